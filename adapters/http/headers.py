"""Reading rate limits and links from reply headers. Whatever is malformed is ignored."""

import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

from adapters.limits import Quota

_NUMBER = re.compile(r"\s*(\d{1,16}(?:\.\d{1,9})?)\s*", re.ASCII)
_QUOTED = r'"(?:[^"\\]|\\.)*+"'
_MEMBER = re.compile(rf'(?:{_QUOTED}|[^,"])++')
_PARAMETER = re.compile(rf'(?:^|[;,])\s*([\w-]+)\s*=\s*({_QUOTED}|[^;,"]*)')
_LINK = re.compile(rf'<([^<>]*)>((?:{_QUOTED}|[^,"<])*+)')
_EPOCH = 10**9
"""A reset this large is a time, not a wait."""


class ServerClock:
    """The server's time, which resets are measured against, from the `Date` of its replies."""

    def __init__(self) -> None:
        self._offset: float | None = None

    def now(self, headers: Mapping[str, str], sent: float, received: float) -> float:
        # A Date is rounded down and was written earlier, so each gives a lower bound.
        if (date := http_date(headers.get("date", ""))) is not None and not is_cached(headers):
            bound = date - received
            if self._offset is None or not bound < self._offset <= date + 1 - sent:
                self._offset = bound
        return received + (self._offset or 0)


def http_date(text: str) -> float | None:
    try:
        return _timestamp(parsedate_to_datetime(text))
    except (ValueError, OverflowError):
        return None


def retry_after(headers: Mapping[str, str], now: float) -> float | None:
    text = headers.get("retry-after", "")
    if (seconds := _number(text)) is not None:
        return seconds
    date = http_date(text)
    return None if date is None else max(date - now, 0)


def quotas(headers: Mapping[str, str], now: float) -> list[Quota]:
    """`headers` has lower-case names, with the lines of a repeated field joined by commas."""
    if is_cached(headers):
        return []
    return [
        Quota(int(remaining), max(reset, 0))
        for remaining, reset in (*_separate_fields(headers, now), *_combined_field(headers, now))
        if remaining is not None and reset is not None
    ]


def whole_number(headers: Mapping[str, str], name: str) -> int | None:
    number = _number(headers.get(name, ""))
    return None if number is None else int(number)


def next_link(headers: Mapping[str, str]) -> str | None:
    for url, parameters in _LINK.findall(headers.get("link", "")):
        if "next" in _parameters(parameters).get("rel", "").lower().split():
            return str(url).strip()
    return None


def _separate_fields(
    headers: Mapping[str, str], now: float
) -> Iterator[tuple[float | None, float | None]]:
    for prefix in ("ratelimit-", "x-ratelimit-", "x-rate-limit-"):
        if (remaining := headers.get(prefix + "remaining")) is not None:
            text = headers.get(prefix + "reset", "")
            # Bluesky alone puts a time under the draft's name, and rounds it down.
            late = prefix == "ratelimit-" and (_number(text) or 0) >= _EPOCH
            yield _number(remaining), _seconds_until(text, now - late)


def _combined_field(
    headers: Mapping[str, str], now: float
) -> Iterator[tuple[float | None, float | None]]:
    field = headers.get("ratelimit", "")
    if "remaining" in (draft_7 := _parameters(field)):
        yield _number(draft_7["remaining"]), _seconds_until(draft_7.get("reset", ""), now)
    policies = dict(_members(headers.get("ratelimit-policy", "")))
    for name, state in _members(field):
        policy = policies.get(name, {})
        if policy.get("qu", "requests") == "requests":
            yield _number(state.get("r", "")), _number(state.get("t", policy.get("w", "")))


def _members(field: str) -> Iterator[tuple[str, dict[str, str]]]:
    for member in _MEMBER.findall(field):
        name = re.match(rf"\s*({_QUOTED}|[^;]*)", member)
        if name:
            yield name[1].strip().strip('"'), _parameters(member[name.end() :])


def _parameters(text: str) -> dict[str, str]:
    return {key.lower(): value.strip().strip('"') for key, value in _PARAMETER.findall(text)}


def _seconds_until(text: str, now: float) -> float | None:
    if (number := _number(text)) is not None:
        if number < _EPOCH:
            return number
        return (number / 1000 if number >= 1000 * _EPOCH else number) - now
    try:
        return _timestamp(datetime.fromisoformat(text.strip())) - now
    except (ValueError, OverflowError):
        date = http_date(text)
        return None if date is None else date - now


def _timestamp(moment: datetime) -> float:
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _number(text: str) -> float | None:
    return float(match[1]) if (match := _NUMBER.fullmatch(text)) else None


def is_cached(headers: Mapping[str, str]) -> bool:
    marks = " ".join(headers.get(name, "") for name in ("x-cached", "x-cache", "cf-cache-status"))
    return bool(_number(headers.get("age", "")) or re.search("(?i)hit|stale|updating", marks))
