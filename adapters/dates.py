"""Dates as people and programs write them. All are taken to UTC; one without a zone is in it."""

import calendar
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

ORDERS = ("dmy", "mdy")
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DAY, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?", r"(?P<year>\d{4}|\d\d)"
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        r"(?P<year>\d{4})(?:-(?P<month>\d\d))?",
        r"(?P<year>\d{4})([-/.])(?P<month>\d\d?)\2(?P<day>\d\d?)",
        rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_YEAR}",
        rf"(?P<first>\d\d?)([-/])(?P<second>\d\d?)\2{_YEAR}",
        rf"{_DAY}[- /]?{_MONTH}[- /,]*{_YEAR}",
        rf"{_MONTH} {_DAY},? +{_YEAR}",
        rf"{_MONTH}[- ](?P<year>\d{{4}})",
    )
]
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? +")
_TIME = re.compile(
    r"(?:t|,? +(?:at )?)(\d\d?):(\d\d)(?::(\d\d)([.,]\d+)?)?(?: ?([ap])m)?"
    r"(?: ?(?:z|utc|gmt))?(?: ?([-+])(\d\d):?(\d\d)?)?",
    re.ASCII,
)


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
    text = _WEEKDAY.sub("", " ".join(text.lower().split()))
    time = _TIME.search(text)
    day = text[: time.start()] + text[time.end() :] if time else text
    if match := next(filter(None, (form.fullmatch(day) for form in _FORMS)), None):
        with suppress(ValueError, OverflowError):
            return _span(match.groupdict(), order, time)
    return None


def _span(parts: dict[str, str], order: str, time: re.Match[str] | None) -> Span:
    day, month = parts.get("day"), parts.get("month")
    if "first" in parts:
        day, month = (parts["first"], parts["second"])[:: 1 if order == "dmy" else -1]
    elif "name" in parts:
        month = str(_MONTHS.index(parts["name"]) + 1)
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 2000 if year < 69 else 1900
    start = datetime(year, int(month or 1), int(day or 1), tzinfo=UTC)
    if not day:
        days = calendar.monthrange(year, start.month)[1] if month else 365 + calendar.isleap(year)
        return Span(start.timestamp(), start.timestamp() + days * 86400)
    if not time:
        return Span(start.timestamp(), start.timestamp() + 86400)
    hour, minute, second, fraction, half, sign, zone_hours, zone_minutes = time.groups()
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    start = start.replace(hour=hours, minute=int(minute), second=int(second or 0))
    zone = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0))
    moment = (start + (zone if sign == "-" else -zone)).timestamp()
    moment += float((fraction or "0").replace(",", "."))
    return Span(moment, moment + (0.001 if fraction else 1 if second else 60))


def orders_that_fit(texts: Iterable[str]) -> list[str]:
    """Those under which every date among the texts is one. If both do and agree, only the first."""
    readings = [each for text in texts if any(each := [read_date(text, o) for o in ORDERS])]
    fitting = [order for n, order in enumerate(ORDERS) if all(each[n] for each in readings)]
    return fitting[:1] if all(a == b for a, b in readings) else fitting


def write_date(seconds: float) -> str:
    """In ISO form, without a time if that is midnight."""
    moment = datetime.fromtimestamp(0, UTC) + timedelta(seconds=round(seconds))
    return moment.isoformat().replace("+00:00", "Z").removesuffix("T00:00:00Z")
