"""Reading a directory by its positions. What is not held raises `Miss`."""

from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

from adapters.base import DirectoryPage
from adapters.errors import ServiceError
from crawler import doubts
from crawler.designs.design import LOST_PAGE, Context, Unsound
from crawler.designs.needs import DIRECTORY, Miss, Need

BOUNDARY_IDS = 5
"""Several, since one may be deleted between two requests."""
MAX_PAGES = 50
"""Of one range, and of empty ones in a row. Only a burst among sparse positions takes more."""


class LostPage(ServiceError):
    """A visit goes without the page. While the directory is charted, it stops the crawl."""


def uneven(fault: str) -> Unsound:
    remedy = "so it cannot be sampled evenly. Check its address, or walk from a --start."
    return Unsound(f"{fault}, {remedy}", doubts.UNEVEN_DIRECTORY)


class Edition:
    """The directory's pages as one sitting first asked for them. A later edition buys them anew."""

    def __init__(self, context: Context, number: int) -> None:
        assert context.offer.directory
        self.directory, self.number, self._known = context.offer.directory, number, context.known

    def page(self, after: int, limit: int | None = None) -> DirectoryPage:
        """The first that has entries after this position, or else the empty last one."""
        for _ in range(MAX_PAGES):
            place = [after, limit or self.directory.page_size]
            if self.number:
                place.append(self.number)
            if (page := self._known.directory_page(*place)) is None:
                raise Miss(Need(DIRECTORY, place))
            if page is LOST_PAGE:
                raise LostPage(
                    f"The directory's page after position {max(after, 0):,} keeps failing, and it "
                    "cannot be charted without it. Resume later, or walk from a --start."
                )
            if page.length or page.last is None:
                return page
            after = page.last
        raise uneven(f"The directory gives {MAX_PAGES} empty pages in a row")

    def held(self, after: int) -> DirectoryPage | None:
        try:
            return self.page(after)
        except Miss:
            return None

    def require(self, afters: Sequence[int], turn: int) -> None:
        """All these pages. Walkers that pass different turns ask for different ones."""
        if missing := [after for after in afters if self.held(after) is None]:
            self.page(missing[turn % len(missing)])

    def first_position(self, after: int) -> int | None:
        """Of the first account after this position, or one a little before that; if it shows."""
        if self.directory.shows_positions:
            page = self.page(after)
            return next(iter(page.positions or ()), page.last)
        first = self.page(after, 1)
        if first.last is not None or (last := self.page(after).last) is None:
            return first.last
        # A relay gives no cursor for a page of one. So the first is sought just before the second.
        if (second := self.page(after, 2).last) is None:
            return None
        near = max(2 * second - last, after)
        return near + 1 if self.page(near, 2).ids[:1] == first.ids[:1] else None

    def aligned(self, after: int) -> int:
        """Where positions are ranks, a page that begins here takes just one request."""
        size = self.directory.page_size
        return (after + 1) // size * size - 1 if self.directory.by_rank else after

    def between(self, after: int, end: int) -> Sequence[Any]:
        """The ids of the positions over `after`, up to and with `end`."""
        ids: list[Any] = []
        for _ in range(MAX_PAGES):
            page = self.page(after)
            if page.last is None or page.last >= end:
                count = len(page.ids) if page.last == end else self._count_within(page, end)
                return [*ids, *page.ids[:count]] if ids else page.ids[:count]
            ids, after = [*ids, *page.ids], page.last
        return ids

    def _count_within(self, page: DirectoryPage, end: int) -> int:
        if page.positions is not None or not page.ids:
            return bisect_right(page.positions or (), end)
        # Only the cursor shows a position. So the page is cut where the next range begins.
        for limit in (None,) if self.held(end) else (BOUNDARY_IDS, None):
            for node_id in self.page(end, limit).ids:
                if node_id in page.ids:
                    return page.ids.index(node_id)
            if page.last is None:
                return len(page.ids)
        raise uneven(f"The directory's pages do not fit together at {end:,}")
