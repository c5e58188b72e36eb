"""Serial ids. Every number up to the top is an entry, and only finding that top costs requests.

A *probe* asks for some numbers, and tells the highest that exists. The first climb by doubling. The
later ones are evenly spread over a window above the highest found, which narrows from each to the
next. A probe spans many numbers, so a gap in the ids does not pass for their end. It also names
that highest number, so that an outage does not either.
"""

from collections.abc import Generator, Sequence
from typing import overload

import numpy as np

from adapters.base import DirectoryPage, Page
from adapters.errors import MALFORMED, ServiceError
from crawler.engine.holdings.frames.frame import HeldFrame
from crawler.engine.requests import Answer, Request
from storage.pages import PageStore

LADDER_TOP, LADDERS = 2**31 - 1, 8
"""Many services take no larger number. Higher ones are tried only once accounts come near it."""
LEAST_PROBE, LEAST_LADDER = 12, 32
"""Numbers. Where batches are smaller, a probe takes several requests."""
ABSENT_IN_A_ROW = 1 / 8
"""Of a probe, and at least 4: so many numbers above the highest are taken to show the end."""
CLOSE_ENOUGH = 0.01
"""Of the top. Without large batches, drawing so many absent numbers costs less than more probes."""
MAX_SILENCE = 20
"""Probes in a row that even lack the account which is known."""
LAST_NUMBER = 2**62

Search = Generator[list[int], int | None, int | None]
"""It yields each request's numbers, is sent the highest of them that exists, and gives the top."""


class Numbers(Sequence[str]):
    """A range as ids, which are made only when they are asked for."""

    def __init__(self, numbers: range) -> None:
        self._numbers = numbers

    def __len__(self) -> int:
        return len(self._numbers)

    @overload
    def __getitem__(self, place: int) -> str: ...
    @overload
    def __getitem__(self, place: slice) -> "Numbers": ...
    def __getitem__(self, place: int | slice) -> "str | Numbers":
        return (
            Numbers(self._numbers[place]) if isinstance(place, slice) else str(self._numbers[place])
        )


class SerialIds(HeldFrame):
    """Each edition finds its own top. It is stored like an empty page, with its probes' answers."""

    def __init__(self, store: PageStore, first: int, batch: int) -> None:
        self._store, self._first, self._batch = store, first, batch

    def page(self, place: Sequence[int]) -> DirectoryPage | None:
        after, limit, edition = (*place, 0)[:3]
        if (top := self._stored(edition)[0]) is None:
            return None
        first = max(after + 1, self._first)
        numbers = range(first, min(first + limit, top + 1))
        return DirectoryPage(Numbers(numbers), numbers[-1] if numbers else None, numbers)

    def request_for(self, place: Sequence[int]) -> Request:
        edition = (*place, 0)[2]
        numbers = self._next(answers := self._stored(edition)[1]) or next(self._search())
        assert isinstance(numbers, list)
        return Request("probe", list(map(str, numbers)), f"{edition} {len(answers)}")

    def admit(self, request: Request, answer: Answer) -> None:
        edition, turn = map(int, (request.cursor or "").split())
        if len(answers := self._stored(edition)[1]) != turn:
            return
        profiles = answer.response.profiles if isinstance(answer.response, Page) else ()
        found = (
            p.id
            for p in profiles
            if p.id in request.ids and p.unreadable not in ("gone", MALFORMED)
        )
        answers = [*answers, max(map(int, found), default=None)]
        top = self._next(answers)
        self._store.add(
            _name(edition), [[], top if isinstance(top, int) else None, answers], answer.bought
        )
        if top is None:
            raise ServiceError(
                f"None of the numbers tried, from {self._first:,} up, is an account, or the "
                "service has stopped giving any. Resume when it answers, or mend numbered.first."
            )

    def _stored(self, edition: int) -> tuple[int | None, list[int | None]]:
        _, top, answers = self._store.get(_name(edition)) or ([], None, [])
        return top, answers

    def _next(self, answers: Sequence[int | None]) -> list[int] | int | None:
        """The next request's numbers, or the top. None if a search just failed: it begins anew."""
        numbers = next(search := self._search())
        for turn, answer in enumerate(answers, 1):
            try:
                numbers = search.send(answer)
            except StopIteration as end:
                top: int | None = end.value
                if top is not None or turn == len(answers):
                    return top
                numbers = next(search := self._search())
        return numbers

    def _search(self) -> Search:
        return find_top(self._first, self._batch)


def _name(edition: int) -> str:
    return f"directory top {edition}"


def find_top(first: int, batch: int) -> Search:
    """No account has a higher number, unless it lies far beyond all others."""
    size = max(batch - 1, LEAST_PROBE)
    if (best := (yield from _climb(first, batch))) is None:
        return None
    window, spare = 3 * (best - first) + size, max(round(ABSENT_IN_A_ROW * size), 4)
    while best + window < LAST_NUMBER:
        step = -(-window // size)
        numbers = [best + step * n for n in range(1, size + 1)]
        if (best := (yield from _probe(numbers, batch, best))) is None:
            return None
        if best > numbers[-1 - spare]:
            window *= 4
        elif step == 1:
            return best
        elif size == LEAST_PROBE and spare * step <= CLOSE_ENOUGH * (best - first):
            return best + spare * step
        else:
            window = spare * step
    return None


def _climb(first: int, batch: int) -> Search:
    """Each ladder has its rungs between those of the earlier ones."""
    rungs = max(batch, LEAST_LADDER)
    for shift in (0, 4, 2, 6, 1, 5, 3, 7):
        heights = max(LADDER_TOP - first, first) ** ((np.arange(rungs) + shift / LADDERS) / rungs)
        numbers = sorted({first - 1 + int(each) for each in heights})
        if (best := (yield from _probe(numbers, batch, None))) is not None:
            return best
    return None


def _probe(numbers: list[int], batch: int, known: int | None) -> Search:
    """From the highest down, until one exists. None if not even the one that is known does."""
    for _ in range(1 if known is None else MAX_SILENCE):
        rest = numbers if known is None else [known, *numbers]
        while rest:
            rest, some = rest[:-batch], rest[-batch:]
            if (found := (yield some)) is not None:
                return found
    return None
