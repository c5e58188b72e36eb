"""The command lines that repeat a crawl and continue it."""

import shlex
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from crawler.engine.settings import Settings
from crawler.engine.stored import StoredCrawl
from crawler.walks.catalogue import WALKS

_FLAGS = {"--attr-columns": "--id-column", "--attr-decimal": "--decimal", "--rates": "--rate"}


def repeat_command(settings: Settings) -> str | None:
    """None if the crawl used an object that only Python can pass."""
    plan, options = settings.plan, settings.options
    if settings.source is None or plan.walk not in WALKS.values():
        return None
    words = ["graphpoll", "crawl", settings.source]
    words += _flag("--walker", plan.walk.name) if plan.walk.name != "auto" else []
    for question in settings.questions:
        words += _flag("--estimate", question.expression)
    words += _changed(plan, "--", skipped=("walk", "seed"))
    words += _changed(settings, "--", skipped=("source", "options", "plan", "questions"))
    words += _changed(options, "--", skipped=("dialect", "attribute_dialect"))
    words += _changed(options.dialect, "--")
    words += _changed(options.attribute_dialect, "--attr-")
    return shlex.join([*words, *_flag("--seed", plan.seed)])


def resume_command(stored: StoredCrawl, status: str) -> str | None:
    if stored.settings.source is None or status in ("exhausted", "trapped"):
        return None
    words = ["graphpoll", "resume", str(stored.database.path)]
    if status == "steps":
        words += _flag("--steps", 4 * stored.poll.trace.samples)
    elif status in ("budget", "precision"):
        words += _flag("--budget", max(4 * stored.spent, stored.settings.plan.budget or 0))
    return shlex.join(words)


def _changed(options: Any, prefix: str, skipped: tuple[str, ...] = ()) -> Iterator[str]:
    for field in fields(options):
        value = getattr(options, field.name)
        if field.name not in skipped and value != field.default:
            flag = prefix + field.name.replace("_", "-")
            for each in value if isinstance(value, list | tuple) else [value]:
                yield from _flag(_FLAGS.get(flag, flag), each)


def _flag(flag: str, value: Any) -> list[str]:
    if isinstance(value, bool):
        return [flag if value else f"--no-{flag[2:]}"]
    return [] if value is None else [flag, str(value)]
