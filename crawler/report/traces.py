"""Each walker's draws, as diagnostic libraries take them."""

from collections.abc import Sequence

import numpy as np

from crawler.engine.stored import StoredCrawl
from crawler.estimates.crawled import Array
from crawler.estimates.poll import Poll
from crawler.estimates.questions import Question


def traces(stored: StoredCrawl, questions: Sequence[Question]) -> dict[str, Array]:
    """Each draw is re-weighted so that the plain mean of a trace is the estimate.

    With a uniform target that leaves the values as they are. For `auto` a draw is a block of
    tours, since one sample of a tour means nothing alone. Where walkers differ in length, some
    draws of the longer ones are merged.
    """

    def per_draw(poll: Poll, values: Array) -> Array:
        chains = list(filter(len, poll.weighting.draws(values)))
        draws = min(map(len, chains))
        return np.array([np.add.reduceat(c, np.arange(draws) * len(c) // draws) for c in chains])

    found = {}
    for question in (q for q in questions if q.kind in ("mean", "share")):
        poll = Poll(stored.weighting.for_question(question))
        if not poll.weights.any():
            continue
        is_mean_degree = question.needs_degrees and question.kind == "mean"
        values = (
            poll.weighting.degree_values()
            if is_mean_degree
            else poll.column(question).numbers(question.score)
        )
        present = ~np.isnan(values) & poll.weighting.readable
        total, weight = (
            per_draw(poll, each) for each in (np.where(present, values, 0), present * 1.0)
        )
        if weight.any():
            mean = total.sum() / weight.sum()
            centre = poll.answer(question).value if is_mean_degree else mean
            found[question.text] = centre + (total - mean * weight) / weight.mean()
    return found
