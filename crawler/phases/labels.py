"""Labels that a user gives to accounts drawn from the sample.

They are drawn by priority sampling with their weights as sizes, so that all but the heaviest then
weigh the same.

The labelled accounts are calibrated to agree with the whole sample in number, and in the total of a
proxy if there is one. In a large draw that is prediction-powered inference with its best
coefficient, so a useless proxy does no harm.
"""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from adapters.values.forms import fold
from crawler import doubts
from crawler.designs.survey import Survey
from crawler.doubts import Unanswerable
from crawler.phases.feeds.records import Feeds
from crawler.questions.attributes import as_number
from crawler.questions.groups import split_by_value
from crawler.survey.columns import Array, Column
from crawler.survey.gaps import Gap
from crawler.survey.priority import Ranking, chances_under
from crawler.survey.sample import Sample
from crawler.survey.subsample import calibrate, subsample

LONG_RUN = 10
"""Blank rows. Even with a quarter of 400 blank, one sheet in 3,000 has so many in a row."""
MIN_CLASS = 10
"""A class of a proxy with fewer labelled accounts would give those few all of its weight."""


def draw(
    sample: Sample, numbers: Array, size: int, before: Mapping[int, float]
) -> dict[int, float]:
    """The chance of every key drawn so far, of which up to `size` are new."""
    sampled = sample.weights.main > 0
    nodes, weights = sample.keys[sampled], sample.weights.main[sampled]
    is_old = np.isin(nodes, list(before))
    ranking = Ranking(numbers[sampled][~is_old], weights[~is_old])
    chances = chances_under(ranking.threshold(size), weights)
    taken = np.append(np.flatnonzero(is_old), np.flatnonzero(~is_old)[ranking.order[:size]])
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
    sheets: Sequence[Sequence[int]] = ()
    """The nodes of each draw, in the random order of its sheet."""
    proxy: str | None = None
    at_draw: Survey | None = None
    """What was drawn from, if the crawl has gone on since."""
    feeds: Feeds | None = None
    """If the labels are of records: those that were drawn from. Keys then stand for nodes."""
    overlapping: Container[int] = ()
    """The nodes that were drawn by their lasting numbers, as other phases draw."""

    def drawn_among(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if fold(name) in self.of_drawn]


NO_LABELS = Labels()


def labelled_sample(
    whole: Sample, labels: Labels, is_labelled: Array, proxy: Column | None
) -> Sample:
    """The last two are for the whole's units. Those left blank stay as units without weight."""
    chances = np.array([labels.chances.get(node, 0.0) for node in whole.keys.tolist()])
    if "chance" in whole.measured:  # Given that it is in that subsample.
        overlaps = [node in labels.overlapping for node in whole.keys.tolist()]
        chances = (chances / np.where(overlaps, whole.measured["chance"], 1)).clip(max=1)
    is_drawn = (chances > 0) & (whole.weights.main > 0)
    places = np.flatnonzero(is_drawn & is_labelled)
    if not len(places):
        raise Unanswerable(doubts.BLANK_LABELS.about(1))
    drawn = set(whole.keys[is_drawn].tolist())
    sheets = [[key for key in sheet if key in drawn] for sheet in labels.sheets]
    unreached = list(_unreached(sheets, set(whole.keys[places].tolist())))
    blanks = np.flatnonzero(is_drawn & ~is_labelled & ~np.isin(whole.keys, unreached))
    both = np.append(places, blanks)
    # Only the rows that nobody got to are left out by chance.
    chances = chances * len(both) / is_drawn.sum()
    part = subsample(whole, places, chances[places])
    if whole.accounts is None:
        part = calibrate(part, whole, places, *_strata_and_scores(proxy, whole, places))
    part = replace(part, shortage=doubts.FEW_LABELS)
    if not len(blanks):
        return part
    is_blank, nearest = (
        np.arange(len(both)) >= len(places),
        np.arange(len(both)).clip(max=len(places) - 1),
    )
    gap = Gap.of_units(doubts.BLANK_LABELS, whole.weights.main[both] / chances[both], is_blank)
    return replace(
        part,
        units=whole.units[both],
        weights=part.weights.select(nearest, ~is_blank * 1.0),
        lone_weights=part.lone_weights[nearest] * ~is_blank,
        measured={name: values[both] for name, values in whole.measured.items()},
        gaps=[*part.gaps, gap._replace(filled=float(np.sum(gap.most)))],
    )


def _unreached(sheets: Sequence[Sequence[int]], labelled: set[int]) -> Iterator[int]:
    """The blank end of each sheet, and any long run of blanks. They say nothing of an account."""
    for sheet in sheets:
        runs = [list(run) for _, run in groupby(sheet, labelled.__contains__)]
        for run in runs if len(runs) > 1 else ():  # Or a whole sheet was forgotten.
            if run[0] not in labelled and (run is runs[-1] or len(run) >= LONG_RUN):
                yield from run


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
