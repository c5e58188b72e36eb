"""What every frame does, and the one that is a list at hand."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from adapters.base import DirectoryPage
from crawler.engine.requests import Answer, Request


class HeldFrame(ABC):
    """A place is as `crawler.designs.needs.DIRECTORY` names it."""

    @abstractmethod
    def page(self, place: Sequence[int]) -> DirectoryPage | None:
        """None if something must be bought first."""

    def request_for(self, place: Sequence[int]) -> Request:
        raise NotImplementedError("a frame that can lack a page needs a request_for method")

    def admit(self, request: Request, answer: Answer) -> None:
        raise NotImplementedError("a frame that makes requests needs an admit method")


class FreeList(HeldFrame):
    """A user's own ids, or all those of a file."""

    def __init__(self, ids: Sequence[str]) -> None:
        self._ids = ids

    def page(self, place: Sequence[int]) -> DirectoryPage:
        after, limit, *_ = place
        ids = self._ids[after + 1 : after + 1 + limit]
        positions = range(after + 1, after + 1 + len(ids))
        return DirectoryPage(ids, positions[-1] if ids else None, positions)
