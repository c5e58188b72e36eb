"""Labels that a user gives to accounts drawn from the sample.

Each account has a lasting random number u, and is drawn if u < t w, where w is its weight and t is
set by the size of the draw: priority sampling (Duffield, Lund and Thorup, 2007). Its chance is then
min(t w, 1), so that all but the heaviest weigh the same. A later draw only raises t.

The labelled accounts are calibrated to agree with the whole sample in number, and in the total of a
proxy if there is one. In a large draw that is prediction-powered inference with its best
coefficient, so a useless proxy does no harm.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from adapters.cells import fold
from crawler.estimates import doubts
from crawler.estimates.attributes import as_number
from crawler.estimates.breakdown import split_by_value
from crawler.estimates.columns import Array, Column
from crawler.estimates.doubts import Unanswerable
from crawler.estimates.feeds import Feeds
from crawler.estimates.sample import Sample
from crawler.estimates.subsample import calibrate, subsample
from crawler.estimates.survey import Survey
from crawler.walks.randomness import stream, uniforms

MAX_BLANK = 0.15
"""Blank rows are taken to be like the rest, and beyond this share that guess decides too much."""
MIN_CLASS = 10
"""A class of a proxy with fewer labelled accounts would give those few all of its weight."""


def draw(sample: Sample, size: int, seed: int, before: Mapping[int, float]) -> dict[int, float]:
    """The chance of every node drawn so far, of which up to `size` are new."""
    sampled = sample.weights.main > 0
    nodes, weights = sample.keys[sampled], sample.weights.main[sampled]
    luck = uniforms(stream(seed, "labels"), nodes) / weights
    is_old = np.isin(nodes, list(before))
    order = np.flatnonzero(~is_old)[np.argsort(luck[~is_old])]
    chances = np.minimum(weights * (luck[order[size]] if size < len(order) else np.inf), 1)
    taken = np.append(np.flatnonzero(is_old), order[:size])
    found = zip(nodes[taken].tolist(), chances[taken].tolist(), strict=True)
    return {**before, **{node: max(chance, before.get(node, 0)) for node, chance in found}}


@dataclass(frozen=True)
class Labels:
    """Attributes that the source did not give."""

    columns: Mapping[str, Callable[[Array], Column]] = field(default_factory=dict)
    """By folded name."""
    names: Sequence[str] = ()
    """The same, as they were written."""
    of_drawn: frozenset[str] = frozenset()
    """Those that only the accounts drawn have."""
    chances: Mapping[int, float] = field(default_factory=dict)
    proxy: str | None = None
    at_draw: Survey | None = None
    """What was drawn from, if the crawl has gone on since."""
    feeds: Feeds | None = None
    """If the labels are of records: those that were drawn from. Keys then stand for nodes."""

    def drawn_among(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if fold(name) in self.of_drawn]


def labelled_sample(
    whole: Sample, drawn: Mapping[int, float], is_labelled: Array, proxy: Column | None
) -> Sample:
    """`drawn` has each drawn node's chance. The last two are for the whole's units."""
    chances = np.array([drawn.get(node, 0.0) for node in whole.keys.tolist()])
    is_drawn = (chances > 0) & (whole.weights.main > 0)
    places = np.flatnonzero(is_drawn & is_labelled)
    if not len(places):
        raise Unanswerable(doubts.BLANK_LABELS.about(1))
    blank = 1 - len(places) / is_drawn.sum()
    part = subsample(whole, places, chances[places] * (1 - blank))
    strata, scores = _strata_and_scores(proxy, whole, places)
    part = calibrate(part, whole, places, strata, scores)
    own = [doubts.BLANK_LABELS.about(float(blank))] if blank > MAX_BLANK else []
    return replace(part, doubts=[*whole.doubts, *own], shortage=doubts.FEW_LABELS)


def _strata_and_scores(
    proxy: Column | None, whole: Sample, places: Array
) -> tuple[Array, list[Array]]:
    """A proxy of text gives classes. One of numbers gives scores, and a class that has none."""
    strata = np.zeros(len(whole.units), int)
    if proxy is None:
        return strata, []
    scores = proxy.numbers(as_number)
    if np.isnan(scores).all():
        classes = [members == 1 for _, members in split_by_value(proxy, whole.weights.main)]
        predictors = []
    else:
        classes, predictors = [np.isnan(scores)], [np.nan_to_num(scores - np.nanmean(scores))]
    for number, members in enumerate(classes, 1):
        left = np.count_nonzero(~members[places] & (strata[places] == 0))
        if min(members[places].sum(), left) >= MIN_CLASS:
            strata[members] = number
    return strata, predictors
