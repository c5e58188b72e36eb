"""A column's values as dates: text in any usual form, Unix times, or a spreadsheet's serials."""

from collections.abc import Callable
from typing import Any, TypeAlias

from adapters.values.dates import Span, date_of_number, date_of_serial, orders_that_fit, read_date
from crawler import doubts
from crawler.doubts import Unanswerable
from crawler.questions.attributes import as_number
from crawler.survey.columns import Array, Column

DateReader: TypeAlias = Callable[[Any], Span | None]
NEARLY_ALL = 0.9
"""Of the numbers over 0. Counts are spread far wider than the range of Unix times or serials."""
YEARS, SERIALS = range(1950, 2101), range(30_000, 50_000)
"""A number that may be meant as a year; and the serials from 1982 to 2036."""


def date_reader(name: str, column: Column, typed: str | None = None) -> DateReader | None:
    """None if it is to be compared as numbers. `typed` is the date that a question gives."""
    levels = column.used_levels()
    numbers = [n for n in map(as_number, levels) if n is not None and n > 0]
    is_number = typed is not None and as_number(typed) is not None
    if 2 * len(numbers) <= len([each for each in levels if each]):
        has_text = any(isinstance(each, str | tuple) for each in levels)
        return _of_text(_order(name, levels)) if has_text else None
    if is_number and as_number(typed) not in YEARS:
        return None
    if _nearly_all(date_of_number(each) is not None for each in numbers):
        return lambda value: date_of_number(as_number(value) or 0)
    if not is_number and _nearly_all(date_of_serial(each) is not None for each in numbers):
        return lambda value: date_of_serial(as_number(value) or 0)
    if is_number and len(column.codes) > 1 and all(int(each) in SERIALS for each in numbers):
        raise Unanswerable(doubts.MAYBE_DATES.about(name, numbers[0], typed))
    return None


def dates_of(name: str, column: Column, typed: str | None = None) -> Array:
    """In seconds since 1970, or NaN."""
    read = date_reader(name, column, typed)
    return column.numbers(lambda value: date.start if read and (date := read(value)) else None)


def _nearly_all(fits: Any) -> bool:
    fits = list(fits)
    return sum(fits) >= NEARLY_ALL * len(fits)


def _of_text(order: str) -> DateReader:
    return lambda value: read_date(value, order) if isinstance(value, str) else None


def _order(name: str, levels: list[Any]) -> str:
    """Whether its dates begin with the day or the month, where that matters."""
    texts = [v for v in levels if isinstance(v, str) and {"/", "-"} & set(v[1:3])]
    if len(orders := orders_that_fit(texts)) != 1:
        doubt = doubts.AMBIGUOUS_DATES if orders else doubts.MIXED_DATES
        raise Unanswerable(doubt.about(name, texts[0]))
    return orders[0]
