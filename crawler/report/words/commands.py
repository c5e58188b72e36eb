"""The command lines that repeat a crawl and continue it."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from adapters.declaring import flags
from adapters.options import DETECTED, Reading
from adapters.values.dialect import Dialect
from crawler.designs.servers import FAILED
from crawler.engine.settings import Settings
from crawler.engine.stored.poll import StoredPoll
from crawler.options import CrawlOptions
from crawler.questions.question import Question
from crawler.walks.catalogue import WALKS


def repeat_command(settings: Settings, reused: str | None) -> str | None:
    """None if the crawl used an object that only Python can pass."""
    plan = settings.plan
    if settings.source is None or plan.walk not in WALKS.values():
        return None
    words = ["graphpoll", "crawl", settings.source]
    words += _flag("--walker", plan.walker) if plan.walker != "auto" else []
    for question in settings.questions:
        words += _flag("--estimate", question.expression)
    values = vars(settings.options) | vars(settings) | vars(plan) | {"reuse": reused}
    values |= {"deadline": None, "budget": settings.asked_budget or plan.budget}
    if settings.chooses_walkers:
        del values["walkers"]
    for each in sorted(flags(CrawlOptions), key=lambda each: each.name == "seed"):
        value = (vars(values[each.bundle]) if each.bundle else values).get(each.name, each.default)
        if value != each.default and not each.is_required:
            for one in value if isinstance(value, list | tuple) else [value]:
                words += _flag(each.flag, one)
    return shlex.join(words)


def command_of(stored: StoredPoll, questions: Sequence[Question]) -> str | None:
    """A panel's draws come from its last wave."""
    if len(stored.files) > 1:
        return report_command(
            [each.database.path for each in stored.files], questions, {}, DETECTED
        )
    database = stored.files[0].database
    settings, last = replace(stored.settings, questions=questions), database.get("last_wave")
    command = repeat_command(settings, database.get("reused"))
    if not (command and settings.plan.panel):
        return command
    words = ["graphpoll", "repeat", last["database"], *_flag("--budget", settings.plan.budget)]
    return shlex.join(words + [w for q in questions for w in _flag("--estimate", q.expression)])


def report_command(
    paths: Sequence[Path], questions: Sequence[Question], given: Mapping[str, Any], dialect: Dialect
) -> str | None:
    """`given` has more options, by their flags. None if one of them is a Python object."""
    words = ["graphpoll", "report", *map(str, paths)]
    for name, values in given.items():
        for value in values if isinstance(values, list | tuple) else [values]:
            if not isinstance(value, str | PathLike | None):
                return None
            words += _flag(f"--{name}", value)
    for each in (each for each in flags(Reading) if each.bundle == "attribute_dialect"):
        words += _flag(each.flag, getattr(dialect, each.name))
    return shlex.join(words + [w for q in questions for w in _flag("--estimate", q.expression)])


def resume_command(stored: StoredPoll, status: str, spent: int, more: int | None) -> str | None:
    words = ["graphpoll", "resume", str(stored.files[0].database.path)]
    if stored.settings.source is None or len(stored.files) > 1:
        return None
    if any(each.status == FAILED for each in stored.servers):  # They may answer now.
        return shlex.join(words)
    if status in ("exhausted", "trapped", "running"):
        return None
    if status == "steps":
        words += _flag("--steps", 4 * stored.crawls[0].trace.samples)
    elif status in ("budget", "precision", "panel"):
        total = spent + (more or 3 * spent)
        words += _flag("--budget", max(total, stored.settings.plan.budget or 0))
    return shlex.join(words)


def _flag(flag: str, value: Any) -> list[str]:
    if isinstance(value, bool):
        return [flag if value else f"--no-{flag[2:]}"]
    return [] if value is None else [flag, str(value)]
