"""What a crawl must settle before it buys records: their window, and their fields."""

import re
import time
from collections.abc import Sequence
from dataclasses import replace

from adapters.base import Offer
from adapters.errors import InputError
from adapters.records import Records
from adapters.values.dates import DAY, read_date, write_date
from crawler.engine.settings import Settings
from crawler.questions.attributes import check_attributes, is_among
from crawler.questions.fields import Needed, fields_needed, lacking_from
from crawler.questions.question import Question

_UNITS = {"h": 3600, "d": DAY, "w": 7 * DAY, "y": 365.25 * DAY}
_LIKE_RECORDS = re.compile(r"(?i)(posts|repos|records)(\s*:|\.count\b)")


def with_window(settings: Settings, offer: Offer) -> Settings:
    """It is fixed the first time that records are asked about. The questions are settled ones."""
    questions, plan, records = settings.questions, settings.plan, offer.records
    refuse_other_records(questions, records, offer.attributes)
    if not (records and any(each.is_of_records for each in questions)):
        if settings.since or settings.until or settings.minimal:
            raise InputError(
                "--since, --until and --minimal are for questions about posts, such as "
                "'posts: size' or 'posts.count>=1', and none is asked. Leave them out."
            )
        return settings
    if plan.cost_model != "requests" or not plan.cache:
        raise InputError("Feeds are charged by the request. Leave out --cost-model and --no-cache.")
    check_fields(questions, records, settings.kept_fields)
    if plan.window:
        return settings
    window = window_of(settings.since, settings.until, records)
    kept = fields_needed(questions) if settings.minimal else None
    return replace(settings, plan=replace(plan, window=window), kept_fields=kept)


def refuse_other_records(
    questions: Sequence[Question], records: Records | None, attributes: Sequence[str] | None
) -> None:
    for name in (name for question in questions for name in question.attributes):
        if (match := _LIKE_RECORDS.match(name)) and not is_among(name, attributes or ()):
            remedy = "For a graph file, pass --records FILE; in a description, add [records]."
            if records:
                remedy = f"It has {records.name}: ask as in '{records.name}: size'."
            raise InputError(f"This source has no {match[1]}. {remedy}")


def check_fields(
    questions: Sequence[Question], records: Records, kept: Needed | None, more: Sequence[str] = ()
) -> None:
    """`more` are labels, which count as fields."""
    wanted = [name for name in fields_needed(questions) if not is_among(name, more)]
    if records.fields is not None:
        check_attributes(wanted, [*records.fields, *more], f"a field of {records.name}")
    if kept is not None and (lacking := set(lacking_from(kept, questions)) & set(wanted)):
        raise InputError(
            f"This crawl was made with --minimal, and kept too little of {min(lacking)} "
            "for this question. Crawl afresh with it."
        )


def window_of(since: str | None, until: str | None, records: Records) -> tuple[float, float]:
    now = int(time.time()) if records.now is None else records.now
    if since is None and records.needs_window:
        raise InputError(
            f"A question about {records.name} needs a window of time. Pass --since, as in "
            "--since 30d or --since 2025-01-01."
        )
    end = now if until is None else _moment("--until", until, now, is_end=True)
    if end > now + _UNITS["d"]:
        raise InputError(f"--until {until} is after {write_date(now)}. Give an earlier time.")
    end = min(end, now)
    start = 0 if since is None else max(_moment("--since", since, end, is_end=False), 0)
    if start >= end:
        raise InputError(
            f"--since must be before {write_date(max(end, 0))}, where the window ends."
        )
    return start, end


def _moment(option: str, text: str, now: float, *, is_end: bool) -> float:
    """A day or a month that ends the window is in it."""
    if match := re.fullmatch(r"(\d{1,6}(?:\.\d{1,3})?) ?([hdwy])", text.strip().lower(), re.ASCII):
        return now - float(match[1]) * _UNITS[match[2]]
    if span := read_date(text.strip()):
        return span.end if is_end and span.end - span.start > 60 else span.start
    raise InputError(
        f"{option} {text} is no time. Write a date such as 2025-01-31, or how long ago: 12h, 30d, "
        "4w or 1y."
    )
