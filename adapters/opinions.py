"""A request that checks an earlier answer must reach the service itself, and not a cache."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass
class SecondOpinion:
    is_cached: bool = False
    """An adapter sets it, if it can tell."""


_WANTED: ContextVar[SecondOpinion | None] = ContextVar("second opinion", default=None)


def second_opinion() -> SecondOpinion | None:
    """If the request that is being made is one."""
    return _WANTED.get()


@contextmanager
def asking_again() -> Iterator[SecondOpinion]:
    before = _WANTED.set(opinion := SecondOpinion())
    try:
        yield opinion
    finally:
        _WANTED.reset(before)
