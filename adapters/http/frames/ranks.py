"""A directory by page number or by offset, in which a position is only a place in the list."""

from typing import Any

from adapters.base import DirectoryPage
from adapters.http.accounts import Misfit
from adapters.http.frames.frame import Frame


class ByRank(Frame):
    by_rank = True

    def place_of(self, after: int, limit: int) -> tuple[int | None, int]:
        listing = self.listing
        if listing.paging == "page":
            first = 1 if listing.first is None else listing.first
            return first + (after + 1) // listing.page_size, listing.page_size
        return (listing.first or 0) + after + 1, limit

    def page_of(self, items: list[Any], body: Any, after: int, limit: int) -> DirectoryPage:
        """A numbered page answers for all its positions, so a clamped one leaves a gap."""
        size = self.listing.page_size
        if len(items) > size:
            raise Misfit("directory.page_size", f"page of at most {size:,}", len(items))
        first, last = after + 1, after + len(items)
        if self.listing.paging == "page":
            first = first // size * size
            last = first + size - 1
        usable = set(map(id, self._with_ids(items)))
        placed = {
            p: item for p, item in enumerate(items, first) if p > after and id(item) in usable
        }
        positions = list(placed)[:limit]
        if len(placed) > limit:
            last = positions[-1]
        return self._page([placed[each] for each in positions], last if items else None, positions)
