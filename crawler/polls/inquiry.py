"""One question, put to the sample that can answer it: its values, its groups and its statistic."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from adapters.values.forms import fold
from crawler import doubts
from crawler.doubts import Unanswerable
from crawler.estimates.differences import MAX_COMPARED, differences
from crawler.estimates.estimate import Estimate, cell_name, doubting, made_of, not_exactly
from crawler.estimates.group_tests import equality_test, independence_test
from crawler.estimates.inference.infer import infer, missing_among
from crawler.estimates.inference.nonresponse import allowing_for_gaps
from crawler.estimates.statistics.agreement import AGREEMENT_OF_CATEGORIES
from crawler.estimates.statistics.assortativity import ASSORTATIVITY_OF_CATEGORIES
from crawler.estimates.statistics.catalogue import STATISTICS
from crawler.estimates.statistics.statistic import Statistic
from crawler.questions.attributes import as_number, is_number_text
from crawler.questions.conditions import Has
from crawler.questions.dated import dates_of
from crawler.questions.groups import merging_case, split_by_value, split_into_groups
from crawler.questions.periods import PERIODS
from crawler.questions.question import MEASURED, Grouping, Question
from crawler.survey.columns import MISSING, UNBOUGHT, Array, Column, Function
from crawler.survey.gaps import Gap, lost_units
from crawler.survey.sample import Sample

if TYPE_CHECKING:
    from crawler.questions.question import Term

MAX_UNBOUGHT = 0.02
"""Of the weight. The budget's end always cuts off the last few purchases."""
MAX_CELLS = 5000
CCDF_STEPS = [digit * 10**power for power in range(19) for digit in (1, 2, 5)]


class Inquiry:
    """For a sample of links, its arrays cover their owners and then their other ends."""

    def __init__(
        self,
        question: Question,
        sample: Sample,
        read: Callable[[str | Function, Array], Column],
    ) -> None:
        self._question, self._sample, self._read = question, sample, read
        self._statistic = STATISTICS[question.kind]
        self._ends = 2 if "other" in sample.measured else 1
        self._nodes = (
            sample.keys if self._ends == 1 else np.append(sample.units, sample.measured["other"])
        )
        self.column: Callable[[str | Function], Column] = cache(self._read_column)

    def answer(self) -> Estimate:
        question = self._question
        members = question.where.holds(self.column) == 1 if question.where else None
        estimate = self._find(members)
        if question.by:
            estimate = self._with_groups(estimate, question.by, members)
        notes = [note for each in question.subjects for note in self.column(each).notes]
        notes += estimate.notes
        return replace(self._noting_unbought(estimate), notes=tuple(dict.fromkeys(notes)))

    def _read_column(self, subject: str | Function) -> Column:
        if self._ends == 2:
            distinct, places = np.unique(self._nodes, return_inverse=True)
            return self._read(subject, distinct).at(places)
        if subject not in MEASURED or subject not in self._sample.measured:
            return self._read(subject, self._nodes)
        values = self._sample.measured[subject]
        return Column.of_counts(values) if subject == "degree" else Column.of(values.tolist())

    def _with_groups(self, whole: Estimate, by: Grouping, members: Array | None) -> Estimate:
        if whole.kind in ("breakdown", "ccdf"):
            raise Unanswerable(doubts.DIVIDED_TWICE)
        inside = np.ones(len(self._nodes), bool) if members is None else members
        weights = np.tile(self._sample.weights.main, self._ends) * inside
        if by.then:
            return self._as_table(whole, by, by.then, inside, weights)
        found, sizes = {}, {}
        for name, is_in in split_into_groups(by, self.column(by.name), weights):
            found[name], sizes[name] = self._find(inside & (is_in == 1)), weights @ (is_in == 1)
        largest = sorted(found, key=lambda name: -sizes[name])[:MAX_COMPARED]
        is_text = by.unit == "value" and self._is_text(by.name)
        compared = sorted(largest, key=fold if is_text else list(found).index)
        return replace(
            whole,
            breakdown=found,
            differences=differences({name: found[name] for name in compared}),
            test=equality_test(found, self._sample.df),
            period=by.unit if by.unit in PERIODS else None,
        )

    def _as_table(
        self, whole: Estimate, down: Grouping, across: Grouping, inside: Array, weights: Array
    ) -> Estimate:
        rows, columns = (
            {
                name: is_in == 1
                for name, is_in in split_into_groups(by, self.column(by.name), weights)
            }
            for by in (down, across)
        )
        if len(rows) * len(columns) > MAX_CELLS:
            raise Unanswerable(doubts.LARGE_TABLE.about(len(rows), len(columns), MAX_CELLS))
        cells = {
            cell_name(row, column): self._find(inside & rows[row] & columns[column])
            for row, column in product(rows, columns)
        }
        test = equality_test(cells, self._sample.df)
        if self._question.kind == "size":
            test = independence_test(cells, list(rows), list(columns), self._sample.df)
        return replace(whole, breakdown=cells, rows=[*rows], columns=[*columns], test=test)

    def _find(self, members: Array | None) -> Estimate:
        question, sample = self._question, self._sample
        if members is not None:  # A link is in a group if both its ends are.
            members = np.asarray(members.reshape(self._ends, -1).all(0))
        if question.kind in ("size", "count") and (
            question.terms or members is not None or self._sample.is_of_records
        ):
            return self._count(members)
        if question.kind == "size":
            return self._size()
        if question.kind == "clustering":
            return self._infer(self._statistic, [sample.measured["clustering"]], members)
        if question.kind == "reciprocity":
            return self._reciprocity(members)
        if question.kind == "agreement":
            return self._agreement(members)
        if question.kind == "assortativity":
            return self._assortativity(members)
        if question.kind in ("mean", "breakdown") and self._is_categorical:
            return self._breakdown(members)
        if question.kind == "ccdf":
            return self._ccdf(members)
        if question.kind == "mean" and self._is_flag:
            return self._infer(STATISTICS["share"], self.values, members)
        if question.kind == "quantile" and self._dates is not None:
            found = self._infer(self._statistic, [self._dates], members, question.parameters)
            return replace(found, unit="date")
        return self._infer(self._statistic, self.values, members, question.parameters)

    def _infer(
        self,
        statistic: Statistic,
        values: Sequence[Array],
        members: Array | None = None,
        parameters: Sequence[float] = (),
    ) -> Estimate:
        estimate = infer(statistic, self._sample, values, members, parameters)
        return self._with_gaps(estimate, statistic, values, members, parameters)

    def _with_gaps(
        self,
        estimate: Estimate,
        statistic: Statistic,
        values: Sequence[Array],
        members: Array | None,
        parameters: Sequence[float] = (),
    ) -> Estimate:
        sample = self._sample
        if not (sample.gaps or statistic.is_total):
            return estimate
        members = np.ones(len(sample.units), bool) if members is None else members
        candidates = members | self._is_unplaced
        if statistic.is_total:
            sample = sample.with_gaps(self._missing_values(members, candidates))
        return allowing_for_gaps(
            estimate, statistic, sample, values, members, candidates, parameters
        )

    @cached_property
    def _is_unplaced(self) -> Array:
        """The units for which a missing value leaves it open in which group they are."""
        where, by = self._question.where, self._question.by
        holds = where.holds(self.column) if where else np.ones(len(self._nodes))
        is_open = np.isnan(holds)
        if by:
            columns = map(self.column, by.names)
            lacks_one = np.any([each.codes < 0 for each in columns if not each.absence], axis=0)
            is_open |= (holds == 1) & lacks_one
        return np.asarray(is_open.reshape(self._ends, -1).any(0))

    def _missing_values(self, members: Array, candidates: Array) -> list[Gap]:
        """A mean is of those that have a value. To a total, the others could add."""
        sample, is_open = self._sample, candidates & ~members
        for values in self.values:
            is_open = (is_open & (values != 0)) | (candidates & np.isnan(values))
        columns = map(self.column, self._question.subjects)
        is_open &= np.any([each.codes == MISSING for each in columns if not each.absence], axis=0)
        is_open &= ~lost_units(sample.gaps, len(is_open))
        return (
            [Gap.of_units(doubts.MISSING_VALUES, sample.weights.main, is_open)]
            if is_open.any()
            else []
        )

    @cached_property
    def values(self) -> list[Array]:
        """For each term, a number for each unit, or NaN."""
        return list(map(self._numbers, self._question.terms))

    def _numbers(self, term: "Term") -> Array:
        if not (isinstance(term, str) or callable(term)):
            return term.holds(self.column)
        if term == "degree":
            degrees = self.column(term).codes
            return np.where(degrees >= 0, degrees, np.nan)
        if isinstance(term, str) and self.column(term).absence and self._levels(term) == [True]:
            return Has(term).holds(self.column)
        numbers = self.column(term).numbers(as_number)
        if np.isnan(numbers).all() and self._is_text(term):
            is_quantile = self._question.kind == "quantile"
            raise Unanswerable(doubts.NO_QUANTILES if is_quantile else doubts.NOT_NUMBERS)
        return numbers

    def _is_text(self, term: "Term") -> bool:
        levels = self._levels(term)
        if any(isinstance(each, tuple) for each in levels):
            return True
        return any(isinstance(each, str) and each and not is_number_text(each) for each in levels)

    def _levels(self, term: "Term") -> Any:
        is_column = term != "degree" and (isinstance(term, str) or callable(term))
        return self.column(term).levels if is_column else ()  # type: ignore[arg-type]

    @cached_property
    def _is_categorical(self) -> bool:
        return self._question.is_categorical or self._is_text(self._question.terms[0])

    @cached_property
    def _is_flag(self) -> bool:
        term = self._question.terms[0]
        return term != "degree" and set(self._levels(term)) <= {0, 1}

    @cached_property
    def _dates(self) -> Array | None:
        (name,) = self._question.terms
        if not (isinstance(name, str) and self._is_text(name)):
            return None
        dates = dates_of(name, self.column(name))
        return None if np.isnan(dates).all() else dates

    def _size(self) -> Estimate:
        estimate = self._infer(self._statistic, [])
        if estimate.se == 0:
            return _whole_number(estimate)
        # Size is told by a rate of meetings. An independent draw's spread is as large as that.
        ess = ((estimate.value or 0) / estimate.se) ** 2 if estimate.se else None
        return replace(estimate, ess=ess)

    def _count(self, members: Array | None) -> Estimate:
        """An account for which it cannot be told is not counted, but the interval allows for it."""
        counted = inside = np.ones(len(self._nodes), bool) if members is None else members
        is_unknown, sample = np.zeros(len(inside), bool), self._sample
        for values in self.values:
            counted, is_unknown = counted & (values == 1), is_unknown | np.isnan(values)
        if self._question.where and not (self.values or self._question.by):
            is_unknown, inside = np.isnan(self._question.where.holds(self.column)), inside | True
        missing, share = missing_among(sample, inside, is_unknown)
        if share == 1:
            return Estimate(
                kind="count", missing=missing, missing_share=1, doubts=(doubts.NO_VALUES,)
            )
        count, values = STATISTICS["count"], counted * 1.0
        estimate = self._with_gaps(infer(count, sample, [values]), count, [values], members)
        estimate = replace(estimate, missing=missing, missing_share=share)
        return _whole_number(estimate) if estimate.se == 0 else estimate

    def _reciprocity(self, members: Array | None) -> Estimate:
        follows, returned = (self._sample.measured[name] for name in ("follows", "returned"))
        is_follower = follows > 0 if members is None else (follows > 0) & members
        return self._infer(self._statistic, [returned, follows], is_follower)

    def _assortativity(self, members: Array | None) -> Estimate:
        statistic = self._statistic
        if self._is_categorical:
            codes = merging_case(self.column(self._question.subjects[0])).codes
            statistic, values = ASSORTATIVITY_OF_CATEGORIES, np.where(codes >= 0, codes, np.nan)
        else:
            (values,) = self.values
        estimate = self._infer(statistic, list(values.reshape(2, -1)), members)
        return replace(estimate, missing=0, missing_share=0.0)

    def _agreement(self, members: Array | None) -> Estimate:
        question = self._question
        if not (question.is_categorical or any(map(self._is_text, question.terms))):
            return self._infer(self._statistic, self.values, members)
        codes = merging_case(Column.joined([*map(self.column, question.subjects[:2])])).codes
        values = np.where(codes >= 0, codes, np.nan).reshape(2, -1)
        return self._infer(AGREEMENT_OF_CATEGORIES, list(values), members)

    def _breakdown(self, members: Array | None) -> Estimate:
        share, sample = STATISTICS["share"], self._sample
        weights = sample.weights.main if members is None else sample.weights.main * members
        parts = {
            name: self._infer(share, [is_in], members)
            for name, is_in in split_by_value(self.column(self._question.subjects[0]), weights)
        }
        if not parts:
            return self._infer(STATISTICS["mean"], [np.full(len(weights), np.nan)], members)
        # The whole is as sound as its largest part; rare values carry their own doubts.
        largest = max(parts.values(), key=lambda part: part.value or 0)
        return made_of(parts, replace(largest, kind="breakdown"))

    def _ccdf(self, members: Array | None) -> Estimate:
        """The share at or over 1, 2, 5, 10 and so on, as far as the sample reaches."""
        (values,), share, sample = self.values, STATISTICS["share"], self._sample
        inside = (sample.weights.main > 0) & (True if members is None else members)
        largest = np.nanmax(values[inside], initial=1)
        parts = {
            f">={step}": self._infer(share, [np.heaviside(values - step, 1)], members)
            for step in CCDF_STEPS
            if step <= largest
        }
        middle = min(parts.values(), key=lambda part: abs((part.value or 0) - 0.5))
        return made_of(parts, replace(middle, kind="ccdf"))

    def _noting_unbought(self, estimate: Estimate) -> Estimate:
        weights = self._sample.weights.main
        unbought = self._sample.measured.get("unbought", np.zeros(len(weights), bool))
        for subject in self._question.subjects:
            is_unbought = self.column(subject).codes == UNBOUGHT
            unbought = unbought | is_unbought.reshape(self._ends, -1).any(0)
        return noting_unbought(estimate, self._sample, unbought)


def noting_unbought(estimate: Estimate, sample: Sample, unbought: Array) -> Estimate:
    share = float(sample.weights.main @ unbought / (sample.weights.main.sum() or 1))
    if sample.is_census and share > 0:
        estimate = not_exactly(estimate)
    elif share <= MAX_UNBOUGHT:
        return estimate
    return doubting(estimate, [doubts.UNBOUGHT.about(share)])


def _whole_number(estimate: Estimate) -> Estimate:
    """Or half of one, since a link without a direction counts half each way."""
    halves = (round(2 * (each or 0)) for each in (estimate.value, estimate.low, estimate.high))
    value, low, high = (each / 2 if each % 2 else each // 2 for each in halves)
    return replace(estimate, value=value, low=low, high=high)
