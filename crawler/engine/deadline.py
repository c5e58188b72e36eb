"""When a crawl must stop, and what its quota allows until then."""

import re
import time
from collections.abc import Sequence
from datetime import datetime, timedelta

from dateutil.parser import isoparse

from adapters.errors import InputError
from adapters.limits import Limit

_UNITS = {"w": 604_800, "d": 86_400, "h": 3600, "m": 60, "s": 1}
_PART = r"(\d{1,6}(?:\.\d{1,3})?) ?([wdhms])(?:in)? ?"
IN_TIME = 0.95
"""The share of the time that is planned for, so that the last phase ends before the deadline."""


def parse_deadline(text: str | None) -> float | None:
    """In seconds since 1970. A time without a zone is local, and one without a day is the next."""
    if text is None:
        return None
    text, now = text.strip(), datetime.now().astimezone()
    if re.fullmatch(f"(?:{_PART})+", text.lower()):
        parts = re.findall(_PART, text.lower())
        return time.time() + sum(float(amount) * _UNITS[unit] for amount, unit in parts)
    try:
        if re.fullmatch(r"\d\d?:\d\d(:\d\d)?", text):
            today = isoparse(f"{now.date()}T{text.zfill(5 if text.count(':') == 1 else 8)}")
            return (today if today.astimezone() > now else today + timedelta(days=1)).timestamp()
        moment = isoparse(text).timestamp()
    except (ValueError, OverflowError):
        raise InputError(
            f"--deadline {text} is no time. Write it like 8h, 18:30 or 2025-01-31T18:30."
        ) from None
    if moment <= time.time():
        raise InputError(f"--deadline {text} has passed. Give a later time.")
    return moment


def requests_until(deadline: float, limits: Sequence[Limit]) -> int | None:
    """None if no limit is known."""
    seconds = max(IN_TIME * (deadline - time.time()), 0)
    windows = (each for each in limits if not each.paging)
    return min((w.requests * (int(seconds / w.seconds) + 1) for w in windows), default=None)
