"""Each walker's draws, as diagnostic libraries take them."""

from collections.abc import Sequence

import numpy as np

from crawler.designs.survey import Survey
from crawler.engine.stored.crawl import StoredCrawl
from crawler.estimates.statistics.mean import mean
from crawler.polls.inquiry import Inquiry
from crawler.polls.poll import Poll
from crawler.questions.question import Question
from crawler.survey.columns import Array
from crawler.survey.sample import Sample


def traces(stored: StoredCrawl, questions: Sequence[Question]) -> dict[str, Array]:
    """Each draw is re-weighted so that the plain mean of a trace is the estimate.

    With a uniform target that leaves the values as they are. For `auto` a draw is a block of
    tours, since one sample of a tour means nothing alone. Where walkers differ in length, some
    draws of the longer ones are merged.
    """
    found, poll = {}, Poll(survey=stored.survey, crawled=stored)
    plain = (q for q in questions if not (q.group_names or q.is_of_records or q.is_of_links))
    for question in (q for q in plain if q.kind in ("mean", "share")):
        if (centre := poll.answer(question).value) is not None:
            sample = poll.sample_for(question)
            (values,) = Inquiry(question, sample, poll.column).values
            found[question.text] = centre + _errors(stored.survey, sample, values)
    return found


def _errors(survey: Survey, sample: Sample, values: Array) -> Array:
    """By walker and draw. A subsample has no draws, and gives its replicates' pseudo-values."""
    present = ~np.isnan(values) & (sample.weights.main > 0)
    if (blocks := sample.blocks) is None:
        figures = mean(sample.weights.select(np.flatnonzero(present)), values[present])[1:]
        return np.array([(figures.mean() - figures) * np.sqrt(len(figures) * (len(figures) - 1))])

    def per_draw(amounts: Array) -> Array:
        totals = blocks.totals(amounts)
        by_walker = [totals[blocks.walker == walker] for walker in np.unique(blocks.walker)]
        chains = list(filter(len, survey.steps(amounts) if survey.steps else by_walker))
        draws = min(map(len, chains))
        return np.array([np.add.reduceat(c, np.arange(draws) * len(c) // draws) for c in chains])

    total, weight = per_draw(np.where(present, values, 0)), per_draw(present * 1.0)
    errors: Array = (total - total.sum() / weight.sum() * weight) / weight.mean()
    return errors
