"""A list that has more pages to come. No walk sees it until it is whole."""

import zlib
from dataclasses import dataclass, field

from adapters.base import Page

MAX_PAGES = 100_000
MAX_BARREN_PAGES = 1_000
"""Pages in a row that add no neighbour."""


@dataclass
class Partial:
    cursor: str | None = None
    cursors: list[int] = field(default_factory=list)
    """Digests of those followed so far."""
    outward: list[int] = field(default_factory=list)
    inward: list[int] = field(default_factory=list)
    barren: int = 0
    skipped: int = 0

    def first_entries(self) -> list[int]:
        return [*self.outward[:10], *self.inward[:10]]

    def follow(self, page: Page) -> str | None:
        """Note the cursor of a page, or say why the list would never end."""
        text = (page.cursor or "").encode()
        digest = zlib.crc32(text) << 32 | zlib.adler32(text)
        barren = 0 if page.neighbors or page.followers or page.skipped else self.barren + 1
        if digest in self.cursors:
            return "repeats a cursor"
        if barren > MAX_BARREN_PAGES or len(self.cursors) >= MAX_PAGES:
            return f"has over {MAX_PAGES:,} pages, or {MAX_BARREN_PAGES:,} empty ones in a row"
        self.cursors.append(digest)
        self.barren = barren
        return None
