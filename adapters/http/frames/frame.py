"""What every frame does, and what those whose items are accounts have in common."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, ClassVar

from adapters.base import DirectoryPage
from adapters.http.accounts import Misfit, is_id, read_profile, why_unreadable
from adapters.http.description import Description


class Frame(ABC):
    """`after` is -1 for the first page."""

    has_junk: ClassVar[bool] = False
    by_rank: ClassVar[bool] = False
    """As `Directory` has them."""
    is_lines: ClassVar[bool] = False
    """Whether a reply has one JSON value on each line."""
    if_refused: ClassVar[str] = ""
    """What else to try, if the host knows no such request."""

    def __init__(self, description: Description) -> None:
        assert description.directory
        self.listing, self._description = description.directory, description

    @abstractmethod
    def place_of(self, after: int, limit: int) -> tuple[int | str | None, int]:
        """The value of the paging parameter, if it has one, and the size to ask for."""

    @abstractmethod
    def page_of(self, items: list[Any], body: Any, after: int, limit: int) -> DirectoryPage: ...

    def _id_of(self, item: Any) -> Any:
        return self.listing.id(item) if isinstance(item, dict | list) else item

    def _with_ids(self, items: list[Any]) -> list[Any]:
        """One without an id is a stub for a lost account, unless none has one."""
        kept = [item for item in items if is_id(self._id_of(item))]
        if not kept and (odd := [item for item in items if item is not None]):
            raise Misfit("directory.id", "id", odd[0])
        return kept

    def _page(
        self, items: list[Any], last: int | None, positions: list[int] | None
    ) -> DirectoryPage:
        """An account that chose to be listed counts, even if it keeps its follows private."""
        ids = [str(self._id_of(item)) for item in items]
        reasons = (why_unreadable(self.listing.unreadable, item) for item in items)
        left_out = {node: reason for node, reason in zip(ids, reasons, strict=True) if reason}
        embedded = items if self.listing.embeds_profiles else []
        found = [read_profile(self._description, item) for item in embedded]
        shown = [replace(p, unreadable="hidden") if p.unreadable == "private" else p for p in found]
        return DirectoryPage(ids, last, positions, left_out, shown)
