"""Each walker's draws, as diagnostic libraries take them."""

from collections.abc import Sequence

import numpy as np

from crawler.engine.stored import StoredCrawl
from crawler.estimates.columns import Array
from crawler.estimates.poll import Inquiry, Poll
from crawler.estimates.questions import Question
from crawler.estimates.weighting import Weighting


def traces(stored: StoredCrawl, questions: Sequence[Question]) -> dict[str, Array]:
    """Each draw is re-weighted so that the plain mean of a trace is the estimate.

    With a uniform target that leaves the values as they are. For `auto` a draw is a block of
    tours, since one sample of a tour means nothing alone. Where walkers differ in length, some
    draws of the longer ones are merged.
    """

    def per_draw(weighting: Weighting, values: Array) -> Array:
        chains = list(filter(len, weighting.draws(values)))
        draws = min(map(len, chains))
        return np.array([np.add.reduceat(c, np.arange(draws) * len(c) // draws) for c in chains])

    found, poll = {}, Poll(stored.weighting)
    for question in (q for q in questions if q.kind in ("mean", "share") and not q.group_names):
        if (centre := poll.answer(question).value) is None:
            continue
        inquiry = Inquiry(poll, question)
        present = ~np.isnan(inquiry.values) & inquiry.weighting.readable
        sums = np.where(present, inquiry.values, 0), present * 1.0
        total, weight = (per_draw(inquiry.weighting, each) for each in sums)
        found[question.text] = (
            centre + (total - total.sum() / weight.sum() * weight) / weight.mean()
        )
    return found
