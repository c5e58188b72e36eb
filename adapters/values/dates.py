"""Dates as people and programs write them. All are taken to UTC; one without a zone is in it."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

from dateutil.parser import parse, parserinfo

ORDERS = ("dmy", "mdy")
DAY = 86_400
_FIRST_UNIX, _LAST_UNIX = 1e8, 4_102_444_800
_FIRST_SERIAL, _SERIAL_OF_1970 = 10_000, 25_569
_FIRST_SECOND, _LAST_SECOND = -62_135_596_800, 253_402_300_799
_FIRST, _LAST = datetime(2000, 1, 1), datetime(2004, 12, 31, 23, 59, 59, 999_999)
"""What fills the fields that a text leaves out, for the start of its span and for the end."""
_TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[-+]\d\d:\d\d)?", re.ASCII)
_YEAR_LAST = re.compile(r"(?<![-\w/.:])(\d\d?)([-/]|\. ?)(\d\d?)\2(\d{4}|\d\d)(?![-\d/.:])")
_MONTH = re.compile(r"(?i)(jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]{0,6}")
"""Many languages begin these names alike."""
_LIKE_A_DATE = re.compile(r"^\d{4}(-\d\d)?$|\d{4}([-/.])\d\d?\2\d", re.ASCII)
"""dateutil would also take a plain number, or a time, for a date."""


class _Conventions(parserinfo):
    def convertyear(self, year: int, century_specified: bool = False) -> int:
        """As POSIX reads two digits. dateutil's own rule moves with today's date."""
        if century_specified or year > 99:
            return year
        return year + (2000 if year < 69 else 1900)


_CONVENTIONS = _Conventions()


class Span(NamedTuple):
    """A year, month, day, minute or second, in seconds since 1970. The end is not in it."""

    start: float
    end: float


def read_date(text: str, order: str | None = None) -> Span | None:
    """None if it is no date, or if `order` is needed to tell its day from its month."""
    if order is None:
        readings = {read_date(text, each) for each in ORDERS} - {None}
        return readings.pop() if len(readings) == 1 else None
    if len(text) > 60:
        return None
    try:
        return _span(text, order)
    except (ValueError, ArithmeticError):
        return None


def _span(text: str, order: str) -> Span | None:
    if _TIMESTAMP.fullmatch(text):  # What services send, and far quicker to read.
        start = end = datetime.fromisoformat(text)
    else:
        text = _YEAR_LAST.sub(lambda match: _year_first(match, order), " ".join(text.split()))
        text = _MONTH.sub(r"\1", text)
        if not (_LIKE_A_DATE.search(text) or _MONTH.search(text)):
            return None
        # People mean GMT+1 to be ahead of Greenwich. dateutil follows POSIX, where it is behind.
        text = re.sub(r"(?:GMT|UTC) ?(?=[-+]\d)", "", text.upper())
        start, end = (parse(text, _CONVENTIONS, default=d, tzinfos=_zone) for d in (_FIRST, _LAST))
    if start.year != end.year:
        return None
    moment = start.replace(tzinfo=start.tzinfo or UTC).timestamp()
    if start == end:
        return Span(moment, moment + (0.001 if re.search(r":\d\d[.,]\d", text) else 1))
    return Span(moment, moment + round((end - start).total_seconds()))


def _year_first(match: re.Match[str], order: str) -> str:
    """dateutil would swap a day and a month in silence. With dots, the day always comes first."""
    day, separator, month, year = match.groups()
    if order == "mdy" and "." not in separator:
        day, month = month, day
    return f"{_CONVENTIONS.convertyear(int(year), len(year) > 2):04}-{month:0>2}-{day:0>2}"


def _zone(name: str | None, offset: int | None) -> timezone | None:
    if name and offset is None:
        raise ValueError(f"{name} stands for several zones")
    return None if offset is None else timezone(timedelta(seconds=offset))


def orders_that_fit(texts: Iterable[str]) -> list[str]:
    """Those under which every date among the texts is one. If both do and agree, only the first."""
    readings = [each for text in texts if any(each := [read_date(text, o) for o in ORDERS])]
    fitting = [order for n, order in enumerate(ORDERS) if all(each[n] for each in readings)]
    return fitting[:1] if all(a == b for a, b in readings) else fitting


def in_iso_form(texts: Iterable[str], order: str) -> dict[str, str]:
    """For those of the texts that are dates, and begin with a day or a month."""
    spans = {text: read_date(text, order) for text in texts if re.match(r"\d\d?[-/]", text)}
    return {text: write_date(span.start) for text, span in spans.items() if span}


def is_placeholder(text: str) -> bool:
    """Whether it is a date that programs write for none."""
    return text.startswith(("0000-00-00", "0000-12-3", "0001-01-01", "9999-12-31"))


def date_of_number(number: float) -> Span | None:
    """A Unix time from 1973 to 2100, in seconds or their thousandths; or a day like 20240115."""
    for unit in (1, 1e3, 1e6, 1e9):
        if _FIRST_UNIX <= number / unit < _LAST_UNIX:
            return Span(number / unit, number / unit + 1 / unit)
    if 19_000_000 < number < 21_000_000 and number == int(number):
        return read_date(f"{str(int(number))[:4]}-{str(int(number))[4:6]}-{str(int(number))[6:]}")
    return None


def date_of_serial(number: float) -> Span | None:
    """A spreadsheet's count of days, from 1927 to 2100."""
    start = (number - _SERIAL_OF_1970) * DAY
    if number < _FIRST_SERIAL or start >= _LAST_UNIX:
        return None
    return Span(start, start + (DAY if number == int(number) else 1))


def write_date(seconds: float) -> str:
    """In ISO form, without a time if that is midnight. One beyond the calendar is its end."""
    seconds = min(max(seconds, _FIRST_SECOND), _LAST_SECOND)
    moment = datetime.fromtimestamp(0, UTC) + timedelta(seconds=round(seconds))
    return moment.isoformat().replace("+00:00", "Z").removesuffix("T00:00:00Z")
