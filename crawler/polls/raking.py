"""Raking to known totals (Deming and Stephan, 1940), of the weights and of every replicate.

The factors are found on the first sample. A subsample takes those of its accounts.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from adapters.files.tables.totals import TOLERANCE, Totals, are_counts
from adapters.values.cells import TRUTHS
from adapters.values.forms import fold
from crawler import doubts
from crawler.designs.survey import Size
from crawler.doubts import Doubt, Unanswerable
from crawler.estimates.estimate import Estimate, doubting, throughout
from crawler.questions.grammar import parse_grouping
from crawler.questions.groups import OTHER, split_into_groups
from crawler.questions.question import Question
from crawler.survey.columns import Array, Column
from crawler.survey.sample import Sample
from crawler.survey.weights import Weights, padded

FAR, NEGLIGIBLE = 4.5, 0.1
"""A total is far from the sample's own by so many standard errors, and this share of itself."""
_ROUNDS, _PRECISION = 2000, 1e-13


class Margin(NamedTuple):
    attribute: str
    values: list[str]
    shares: Array
    codes: Array
    """For each unit, the place of its value. That of a unit without one is beyond the last."""


class Raking:
    def __init__(
        self, totals: Totals, sample: Sample, read: Callable[[str, Array], Column], size: Size
    ) -> None:
        """`size` is the sample's own estimate."""
        self.names = {fold(parse_grouping(name, None).name) for name in totals}
        counts = [sum(each.values()) for each in totals.values() if are_counts(each)]
        self.size = max(counts, default=None)
        margins = [_margin(name, totals[name], sample, read) for name in totals]
        cells, self._cell = np.unique([each.codes for each in margins], axis=1, return_inverse=True)
        self._units, self._cell = sample.units, self._cell.ravel()
        table = np.array([np.bincount(self._cell, row) for row in sample.weights])
        self.doubts = list(self._far_ones(margins, cells, table, size))[:1]
        raked = _raked(table, margins, cells)
        self._factors = np.divide(raked, table, out=np.ones(table.shape), where=table > 0)

    def applied_to(self, sample: Sample) -> Sample:
        order = np.argsort(self._units)
        places = order.take(np.searchsorted(self._units, sample.units, sorter=order), mode="clip")
        rows = np.array(list(sample.weights.padded(len(self._factors))))
        for row, factors in zip(rows, padded(self._factors, len(rows)), strict=True):
            row *= factors[self._cell[places]]
        lone_weights = sample.lone_weights * self._factors[0, self._cell[places]]
        return replace(
            sample,
            weights=Weights(rows),
            lone_weights=lone_weights,
            doubts=[*sample.doubts, *self.doubts],
        )

    def with_known(self, question: Question, estimate: Estimate) -> Estimate:
        """An answer that the totals fix has no error, and shows no spread."""
        if not {fold(str(each)) for each in question.subjects} <= self.names or question.unit:
            return estimate

        def fixed(each: Estimate) -> Estimate:
            if each.value is None or each.low is not None:
                return each
            known = replace(each, low=each.value, high=each.value, se=0.0, doubts=())
            return doubting(known, self.doubts)

        return throughout(estimate, fixed)

    def _far_ones(
        self, margins: list[Margin], cells: Array, table: Array, size: Size
    ) -> Iterator[Doubt]:
        figures = None if size.doubts else size.figures
        if self.size and figures is not None and _is_far(figures, self.size):
            stated = f"{self.size:,.0f}", f"{figures[0]:,.0f}"
            yield doubts.FAR_TOTALS.about("the number of accounts", *stated)
        for margin, codes in zip(margins, cells, strict=True):
            sums = table @ _members(codes, len(margin.values))
            shares = sums / sums.sum(1, keepdims=True)
            for value, own, wanted in zip(margin.values, shares.T, margin.shares, strict=True):
                least = (wanted * (1 - wanted) / len(self._units)) ** 0.5
                if _is_far(own, wanted, least):
                    name = f"{margin.attribute}={value}"
                    yield doubts.FAR_TOTALS.about(name, f"{wanted:.1%}", f"{own[0]:.1%}")


def _is_far(figures: Array, stated: float, least_error: float = 0.0) -> bool:
    error = max(float(np.linalg.norm(figures - figures[0])), least_error)
    return bool(abs(figures[0] - stated) > max(FAR * error, NEGLIGIBLE * stated))


def _margin(
    name: str, given: dict[str, float], sample: Sample, read: Callable[[str, Array], Column]
) -> Margin:
    by, weights = parse_grouping(name, None), sample.weights.main
    shares = {value: total for value, total in given.items() if total}
    if are_counts(given) or sum(shares.values()) >= 1 - TOLERANCE:
        shares = {value: total / sum(shares.values()) for value, total in shares.items()}
    else:
        shares[OTHER] = shares.get(OTHER, 0) + 1 - sum(shares.values())
    values, codes = list(shares), np.full(len(weights), len(shares))
    for label, members in split_into_groups(by, read(by.name, sample.units), weights):
        if not weights @ (members == 1):
            continue
        named = [each for each in values if _is_same(each, fold(label))] or [OTHER]
        if named[0] not in shares:
            raise _misfit(f"give no total for {name}={label}. Add one, or one for {OTHER}")
        if (codes[members == 1] < len(values)).any():
            raise _misfit(f"are by {name}, of which an account may have several. Leave those out")
        codes[members == 1] = values.index(named[0])
    seen = np.bincount(codes, weights, len(values) + 1)
    if unseen := [value for value, weight in zip(values, seen, strict=False) if not weight]:
        raise _misfit(
            f"have {name}={unseen[0]}, which no account of the sample has. Check its spelling, or "
            f"add its total to that of another value, such as {OTHER}"
        )
    return Margin(name, values, np.array(list(shares.values())), codes)


def _is_same(given: str, label: str) -> bool:
    truth = TRUTHS.get(given, {"1": True, "0": False}.get(given))
    return given == label or given.removesuffix(".0") == label or label == str(truth).lower()


def _misfit(words: str) -> Unanswerable:
    return Unanswerable(doubts.UNFIT_TOTALS.about(words))


def _members(codes: Array, count: int) -> Array:
    return np.asarray(codes[:, None] == np.arange(count), float)


def _raked(table: Array, margins: list[Margin], cells: Array) -> Array:
    """Each row keeps its sum. Accounts without a value keep their share of it."""
    members = [_members(codes, len(m.values)) for m, codes in zip(margins, cells, strict=True)]
    for _ in range(_ROUNDS):
        worst = 0.0
        for margin, own in zip(margins, members, strict=True):
            sums = table @ own
            factors = margin.shares * sums.sum(1, keepdims=True) / sums.clip(1e-300)
            table = table * (1 + (factors - 1) @ own.T)
            worst = max(worst, np.abs(factors - 1).max())
        if worst < _PRECISION:
            return table
    raise _misfit(
        "contradict each other, as far as the sample shows which values go together. Leave out "
        "one attribute, or merge its rare values"
    )
