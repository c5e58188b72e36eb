"""What may hold of an account. Each gives 1, 0, or NaN where a value that decides it is missing."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from adapters.values.cells import TRUTHS
from adapters.values.dates import Span, read_date
from adapters.values.forms import fold, normal_form
from crawler import doubts
from crawler.doubts import Unanswerable
from crawler.questions.attributes import as_number
from crawler.questions.dated import DateReader, date_reader
from crawler.questions.texts import Search
from crawler.survey.columns import MISSING, NEVER, Array, Column

Columns: TypeAlias = Callable[[str], Column]

ORDERS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
MAX_SHOWN = 12


class Misreading(NamedTuple):
    """Why a value without quotes may not be meant as one."""

    words: str
    is_sure: bool


@dataclass(frozen=True)
class Relation:
    name: str
    relation: str
    wanted: str
    misreading: Misreading | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def holds(self, columns: Columns) -> Array:
        self.check(column := columns(self.name))
        read = date_reader(self.name, column, self.wanted) if self._span else None
        by_truth = self._truth is not None and _is_of_truths(column)
        found = column.numbers(lambda value: self._holds_for(value, read, by_truth=by_truth))
        if np.isnan(found).all() and (values := column.used_levels()):
            raise Unanswerable(doubts.NOT_COMPARABLE.about(self.name, str(values[0]), self.wanted))
        if column.absence == NEVER and self._span and _has_values(column):
            found[column.codes == MISSING] = self.relation in ("<", "<=", "!=")
        return found

    def check(self, column: Column) -> None:
        """One account alone cannot show that nobody has the value."""
        if not self.misreading or (len(column.codes) == 1 and not self.misreading.is_sure):
            return
        has_it = replace(self, relation="~" if self.relation == "~" else "=")
        found = (has_it._holds_for(each, None, by_truth=False) for each in column.used_levels())
        if self.misreading.is_sure or not any(found):
            raise Unanswerable(doubts.LOOKS_LIKE_SYNTAX.about(self.misreading.words))

    @cached_property
    def spellings(self) -> set[str]:
        """The value as it was typed, and in the form that the data has."""
        form = normal_form(self.name)
        return {fold(self.wanted), fold(form(self.wanted) if form else self.wanted)}

    @cached_property
    def _span(self) -> Span | None:
        return None if self.relation == "~" else read_date(self.wanted)

    @property
    def _truth(self) -> bool | None:
        return TRUTHS.get(fold(self.wanted))

    def _holds_for(self, value: Any, read: DateReader | None, *, by_truth: bool) -> bool | None:
        if isinstance(value, tuple):  # Several values: one of them will do, but for "!=".
            found = [self._holds_for(each, read, by_truth=False) for each in value]
            return all(found) if self.relation == "!=" else any(found)
        number, wanted = as_number(value), as_number(self.wanted)
        if self.relation == "~":
            return any(each in fold(str(value)) for each in self.spellings)
        if self._span and read and (date := read(value)):
            # The day, month or year that was typed stands for all its moments.
            number, wanted = (date.start >= self._span.end) - (date.start < self._span.start), 0
        elif self.relation not in ORDERS and isinstance(value, str):
            is_alike = by_truth and TRUTHS.get(fold(value)) == self._truth
            return (is_alike or fold(value) in self.spellings) == (self.relation != "!=")
        elif read and not isinstance(value, str):
            return None  # Such as a Unix time of 0.
        wanted = self._truth if wanted is None and self.relation not in ORDERS else wanted
        if number is None or wanted is None:
            return None
        if self.relation in ORDERS:
            return bool(ORDERS[self.relation](number, wanted))
        return (number == wanted) == (self.relation != "!=")


@dataclass(frozen=True)
class Has:
    """Whether an attribute has a value that is not empty."""

    name: str

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def holds(self, columns: Columns) -> Array:
        column = columns(self.name)
        if not _has_values(column):
            return np.full(len(column.codes), np.nan)
        empty = ("", (), 0) if self.name.endswith(".length") else ("", ())
        found = column.numbers(lambda value: value not in empty)
        return np.where(column.codes == MISSING, 0, found)


@dataclass(frozen=True)
class Flag:
    """An attribute by itself: a yes, a count over 0, or something that may be left empty."""

    name: str

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def holds(self, columns: Columns) -> Array:
        if (column := columns(self.name)).absence:
            return Has(self.name).holds(columns)
        self.check(column)
        return column.numbers(_truth_of)

    def check(self, column: Column) -> None:
        """Refuse a category, a code and a score."""
        values = [each for each in column.used_levels() if not isinstance(each, tuple)]
        numbers = {each for each in values if not isinstance(each, str)}
        is_count = 0 in numbers and max(numbers) > 2 and all(n >= 0 and n % 1 == 0 for n in numbers)
        is_plain = numbers <= {0, 1} or is_count or len(column.codes) == 1
        if None in map(_truth_of, values) or not (is_plain or self.name.endswith(".length")):
            sizes = np.bincount(column.codes[column.codes >= 0])
            usual = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)][:MAX_SHOWN]
            shown = tuple(column.levels[code] for code in usual.tolist())
            raise Unanswerable(doubts.NO_CONDITION.about(self.name, shown, len(values)))


def no_condition(name: str, shown: tuple[Any, ...], count: int) -> str:
    """Why an attribute cannot stand as a condition, with the question that was probably meant."""
    texts = [str(each)[:40] for each in shown]
    likely = [t for t in texts if _truth_of(t) or (len(t) > 1 and fold(t) in fold(name))] or texts
    meant = f"{name}={likely[0]}"
    if count > MAX_SHOWN and not any(isinstance(each, str) for each in shown):
        meant = f"{name}>{likely[0]}"
    more = f" and {count - len(texts):,} more" if count > len(texts) else ""
    return (
        f"{name} is no yes or no: its values are {', '.join(map(repr, texts))}{more}. Name the "
        f"one that you mean, as in {meant}; or for any value at all, write has({name})."
    )


def _truth_of(value: Any) -> bool | None:
    if not isinstance(value, str):
        return bool(value)
    number = as_number(value)
    return TRUTHS.get(fold(value), bool(number) if number in (0, 1) or not value else None)


def _is_of_truths(column: Column) -> bool:
    """Whether its text has words for both yes and no, among a few others."""
    levels = column.levels if len(column.levels) <= MAX_SHOWN else ()
    truths = [TRUTHS.get(fold(each)) for each in levels if isinstance(each, str)]
    return {True, False} <= set(truths) and 2 * truths.count(None) <= len(truths)


def _has_values(column: Column) -> bool:
    """A name that never holds one may be mistyped. One account alone cannot show that."""
    return len(column.codes) == 1 or bool((column.codes >= 0).any())


@dataclass(frozen=True)
class Given:
    """One that was worked out beforehand, and is a column of yes and no."""

    name: str

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def holds(self, columns: Columns) -> Array:
        return columns(self.name).numbers(float)


@dataclass(frozen=True)
class Not:
    part: "Condition"

    @property
    def names(self) -> tuple[str, ...]:
        return self.part.names

    def holds(self, columns: Columns) -> Array:
        return 1 - self.part.holds(columns)


@dataclass(frozen=True)
class Joined:
    """One part that is false decides an `and`, and one that is true an `or`."""

    word: str
    parts: tuple["Condition", ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for part in self.parts for name in part.names)

    def holds(self, columns: Columns) -> Array:
        found, deciding = np.array([part.holds(columns) for part in self.parts]), self.word == "or"
        return np.where((found == deciding).any(0), float(deciding), found.max(0))


Condition: TypeAlias = Relation | Flag | Has | Search | Given | Not | Joined


def leaves_of(condition: Condition) -> Iterator[Relation | Flag | Has | Search | Given]:
    if isinstance(condition, Not):
        yield from leaves_of(condition.part)
    elif isinstance(condition, Joined):
        for part in condition.parts:
            yield from leaves_of(part)
    else:
        yield condition
