"""From the JSON of a feed to records, and the request for a page that begins at a time."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from adapters.errors import Unreadable
from adapters.http.accounts import Misfit, read_id, why_unreadable
from adapters.http.client import Client, Reply
from adapters.http.endpoints import Feed
from adapters.record_table import TIME
from adapters.records import Record
from adapters.values.dates import read_date, write_date

_MILLISECONDS = re.compile(r"\d{12,13}(?!\d)", re.ASCII)
MAX_VALUES = 100
"""Of one field."""


def read_records(feed: Feed, items: list[Any]) -> list[Record]:
    """An item without a time is a stub for a lost one, unless none has one."""
    records = []
    for item in items:
        if (time := _time(feed.time(item))) is None:
            continue
        is_own = not feed.keep or bool(feed.keep(item))
        if is_own and (reason := why_unreadable(feed.unreadable, item)):
            raise Unreadable(reason)
        fields = _fields(feed, item, time) if is_own else {}
        is_pinned = bool(feed.pinned and feed.pinned(item))
        records.append(Record(read_id(feed.id, item), time, fields, is_own, is_pinned))
    if not records and (odd := [item for item in items if item is not None]):
        raise Misfit("records.time", "time", odd[0])
    return records


def _time(found: Any) -> float | None:
    """Of several, the earliest: a client may claim any date, and a service caps it at its own."""
    if isinstance(found, list):
        return min((time for each in found if (time := _time(each)) is not None), default=None)
    if isinstance(found, str) and not found.isdecimal():
        return (read_date(found) or [None])[0]
    if type(found) not in (int, float, str) or len(str(found)) > 20 or not 0 <= float(found) < 1e14:
        return None
    return float(found) / (1000 if float(found) > 1e11 else 1)


def _fields(feed: Feed, item: Any, time: float) -> dict[str, Any]:
    fields: dict[str, Any] = {TIME: write_date(time)} if time < 2.5e11 else {}
    for name, query in feed.fields.items():
        if isinstance(value := query(item), list):
            fields[name] = [each for each in value if _is_plain(each)][:MAX_VALUES]
        elif _is_plain(value):
            fields[name] = value
    return fields


def _is_plain(value: Any) -> bool:
    return isinstance(value, str | int | float)


def at_time(feed: Feed, time: float, cursor: Any) -> Mapping[str, str]:
    """The parameter of a page that begins before this time. `cursor` is one that the feed gave."""
    milliseconds, form = round(time * 1000), feed.before_format
    iso = (
        datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    )
    if form == "like the cursor" and (found := _MILLISECONDS.match(str(cursor))):
        # The rest breaks ties, and so decides only about records of the very millisecond.
        return {feed.before or "": f"{milliseconds}{str(cursor)[found.end() :]}"}
    forms = {"seconds": -(-milliseconds // 1000), "milliseconds": milliseconds}
    return {feed.before or "": str((forms | {"snowflake": milliseconds << 16}).get(form, iso))}


def after_last(feed: Feed, client: Client, reply: Reply, items: list[Any]) -> str | None:
    """The link that a server has left out. Such a one may also clamp its pages to half."""
    if not feed.after_last or "link" in reply.headers or 2 * len(items) < feed.page_size:
        return None
    last = read_id(feed.id, items[-1])
    if reply.url.query.get(feed.after_last) == last:
        raise Misfit("records.after_last", "further page", items[-1])
    return client.without_token(reply.url.update_query({feed.after_last: last})).raw_path_qs
