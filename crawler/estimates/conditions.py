"""What may hold of an account. Each gives 1, 0, or NaN where a value that decides it is missing."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from adapters.dates import Span, orders_that_fit, read_date
from crawler.estimates import doubts
from crawler.estimates.attributes import as_number, fold
from crawler.estimates.columns import Array, Column
from crawler.estimates.doubts import Unanswerable

Columns: TypeAlias = Callable[[str], Column]

ORDERS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


@dataclass(frozen=True)
class Comparison:
    name: str
    relation: str
    wanted: str

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def holds(self, columns: Columns) -> Array:
        column = columns(self.name)
        order = date_order(self.name, column) if self._span else "dmy"
        found = column.numbers(lambda value: self._holds_for(value, order))
        if np.isnan(found).all() and (values := column.used_levels()):
            raise Unanswerable(doubts.NOT_COMPARABLE.about(self.name, str(values[0]), self.wanted))
        return found

    @cached_property
    def _span(self) -> Span | None:
        return None if self.relation == "~" else read_date(self.wanted)

    def _holds_for(self, value: Any, order: str) -> bool | None:
        if isinstance(value, tuple):  # Several values: one of them will do, but for "!=".
            found = [self._holds_for(each, order) for each in value]
            return all(found) if self.relation == "!=" else any(found)
        number, wanted = as_number(value), as_number(self.wanted)
        if self.relation == "~":
            return fold(self.wanted) in fold(str(value))
        if self._span and (number is None or wanted is None) and (date := as_date(value, order)):
            # The day, month or year that was typed stands for all its moments.
            number, wanted = (date.start >= self._span.end) - (date.start < self._span.start), 0
        elif self.relation not in ORDERS and isinstance(value, str):
            return (fold(value) == fold(self.wanted)) == (self.relation != "!=")
        if self.relation in ORDERS:
            return (
                None if number is None or wanted is None else ORDERS[self.relation](number, wanted)
            )
        return (number == TRUTHS.get(self.wanted.lower(), wanted)) == (self.relation != "!=")


@dataclass(frozen=True)
class Flag:
    """An attribute by itself: it holds unless it is false, 0 or empty."""

    name: str

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    def holds(self, columns: Columns) -> Array:
        return columns(self.name).numbers(
            lambda value: bool(value) and TRUTHS.get(str(value).lower(), as_number(value)) != 0
        )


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


Condition: TypeAlias = Comparison | Flag | Not | Joined


def leaves_of(condition: Condition) -> Iterator[Comparison | Flag]:
    if isinstance(condition, Not):
        yield from leaves_of(condition.part)
    elif isinstance(condition, Joined):
        for part in condition.parts:
            yield from leaves_of(part)
    else:
        yield condition


def as_date(value: Any, order: str) -> Span | None:
    return read_date(value, order) if isinstance(value, str) else None


def date_order(name: str, column: Column) -> str:
    """Whether its dates begin with the day or the month, where that matters."""
    texts = [v for v in column.used_levels() if isinstance(v, str) and {"/", "-"} & set(v[1:3])]
    if len(orders := orders_that_fit(texts)) != 1:
        doubt = doubts.AMBIGUOUS_DATES if orders else doubts.MIXED_DATES
        raise Unanswerable(doubt.about(name, texts[0]))
    return orders[0]


def dates_of(name: str, column: Column) -> Array:
    """In seconds since 1970, or NaN."""
    order = date_order(name, column)
    return column.numbers(lambda value: (as_date(value, order) or [None])[0])
