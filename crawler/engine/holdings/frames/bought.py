"""A directory whose pages are bought, and stored."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from cachetools import LRUCache

from adapters.base import DirectoryPage
from crawler import doubts
from crawler.designs.design import LOST_PAGE, Unsound
from crawler.engine.holdings.frames.frame import HeldFrame
from crawler.engine.requests import Answer, Request
from storage.pages import PageStore

RECENT_PAGES = 32


class Entry(str):
    """An id, with what the directory knows of its account."""

    attributes: dict[str, Any]


class BoughtPages(HeldFrame):
    def __init__(self, store: PageStore) -> None:
        self._store = store
        self._recent: LRUCache[str, DirectoryPage] = LRUCache(RECENT_PAGES)
        self._lost: set[str] = set()
        """Those that could not be had. A later sitting may try them again."""

    def page(self, place: Sequence[int]) -> DirectoryPage | None:
        if (name := _name(place)) in self._lost:
            return LOST_PAGE
        if name not in self._recent and (content := self._store.get(name)) is not None:
            self._recent[name] = _page_of(*content)
        return self._recent.get(name)

    def request_for(self, place: Sequence[int]) -> Request:
        return Request("directory", place=tuple(place))

    def admit(self, request: Request, answer: Answer) -> None:
        assert request.place
        if not isinstance(page := answer.response, DirectoryPage):
            self._lost.add(_name(request.place))
            return
        _check_order(request.place[0], page)
        content = [
            list(page.ids),
            page.last,
            None if page.positions is None else list(page.positions),
        ]
        more = [page.skipped, dict(page.attributes)] if page.skipped or page.attributes else []
        self._store.add(_name(request.place), [*content, *more], answer.bought)


def ids_on_pages(store: PageStore) -> Iterator[Sequence[str]]:
    """Of each page that is saved."""
    return (ids for _, (ids, *_) in store.named("directory "))


def _page_of(
    ids: list[str],
    last: int | None,
    positions: list[int] | None,
    skipped: int = 0,
    attributes: dict[str, list[Any]] | None = None,
) -> DirectoryPage:
    if attributes:
        entries = list(map(Entry, ids))
        for place, entry in enumerate(entries):
            entry.attributes = {n: v[place] for n, v in attributes.items() if v[place] is not None}
        return DirectoryPage(entries, last, positions, skipped=skipped)
    return DirectoryPage(ids, last, positions, skipped=skipped)


def _name(place: Sequence[int]) -> str:
    return " ".join(["directory", *map(str, place)])


def _check_order(after: int, page: DirectoryPage) -> None:
    if len(set(page.ids)) < len(page.ids):
        fault = "lists an account twice"
    elif any(a >= b for a, b in pairwise([after, *(page.positions or ())])):
        fault = "is not in the order of its ids, from the one asked for"
    elif page.last is not None and page.last - after < max(len(page.ids), 1):
        fault = f"gave {len(page.ids):,} accounts that end at {page.last:,}"
    else:
        return
    raise Unsound(
        f"The directory's page after position {max(after, 0):,} {fault}. Its positions are not "
        "what uniform draws assume. Check its address, or walk from a --start.",
        doubts.UNEVEN_DIRECTORY,
    )
