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
    tours, since one sample of a tour means nothing alone.
    """
    poll = Poll(stored.weighting)

    def per_draw(values: Array) -> Array:
        chains = poll.weighting.draws(values)
        draws = min(map(len, chains))
        return np.array([chain[:draws] for chain in chains])

    found = {}
    for question in (q for q in questions if q.kind in ("mean", "share")):
        values = poll.column(question).numbers(question.score)
        present = ~np.isnan(values) & poll.weighting.readable
        total, weight = per_draw(np.where(present, values, 0)), per_draw(present * 1.0)
        if weight.any():
            mean = total.sum() / weight.sum()
            found[question.text] = mean + (total - mean * weight) / weight.mean()
    return found
