"""A directory that takes the position after which a page begins, as a relay and GitHub do."""

from typing import Any

from adapters.base import DirectoryPage
from adapters.errors import ServiceError
from adapters.http.frames.frame import Frame


class ByPosition(Frame):
    def place_of(self, after: int, limit: int) -> tuple[int | None, int]:
        return None if after < 0 else after, limit

    def page_of(self, items: list[Any], body: Any, after: int, limit: int) -> DirectoryPage:
        listing, items = self.listing, self._with_ids(items)
        if listing.position:
            positions = [_position(listing.position(item)) for item in items]
            return self._page(items, positions[-1] if items else None, positions)
        cursor = listing.next(body) if listing.next else None
        return self._page(items, None if cursor in (None, "") else _position(cursor), None)


def _position(value: Any) -> int:
    text = str(value)
    if not (type(value) in (int, str) and text.isascii() and text.isdecimal() and len(text) < 20):
        raise ServiceError(
            f"The directory gives {text[:40]!r} for a position, and only whole numbers can be "
            "drawn from. Check --directory-url, or crawl from a --start."
        )
    return int(text)
