"""How many entries a page of a list really holds. A server may give fewer than it is asked for."""

from dataclasses import dataclass


@dataclass
class PageSize:
    described: int | None
    longest: int = 0
    has_successor: bool = False
    """Whether some page was followed by another with entries, and so was as full as pages get."""

    def note(self, entries: int, *, follows_another: bool) -> None:
        self.longest = max(self.longest, entries)
        self.has_successor |= follows_another and entries > 0

    @property
    def is_short(self) -> bool:
        return self.described is not None and 0 < self.longest < self.described

    @property
    def is_clamped(self) -> bool:
        return self.is_short and self.has_successor

    @property
    def real(self) -> int | None:
        return self.longest if self.is_clamped else self.described

    def may_be_clamped_to(self, entries: int) -> bool:
        """Whether it would show a clamp if a page of so many entries had a successor."""
        return self.is_short and not self.has_successor and 2 * entries > self.longest
