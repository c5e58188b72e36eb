"""The part of the response cache that holds single pages: of lists, and of the directory."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from adapters.base import DirectoryPage, Page
from adapters.errors import ServiceError
from crawler.designs.design import ListPage
from storage.database import Database
from storage.pages import PageStore


class SinglePages:
    def __init__(self, database: Database, own_ids: Sequence[str] | None = None) -> None:
        """A user's own ids take the place of the source's directory, and cost nothing."""
        self.store, self._own_ids = PageStore(database), own_ids

    def of_list(self, node: int, side: int, number: int) -> ListPage | None:
        content = self.store.get(f"list {node} {side} {number}")
        return None if content is None else ListPage(content[0], content[1] is not None)

    def cursor_after(self, node: int, side: int, number: int) -> str | None:
        content = self.store.get(f"list {node} {side} {number}")
        return None if content is None else str(content[1])

    def add_of_list(self, node: int, owner: str, side: int, number: int, page: Page) -> None:
        ids = [other for other in dict.fromkeys(page.neighbors) if other != owner]
        self.store.add(f"list {node} {side} {number}", [ids, page.cursor or None])

    def listed(self) -> Iterator[tuple[int, Sequence[str]]]:
        """The owner and the ids of each saved page."""
        return ((int(name.split()[1]), ids) for name, (ids, _) in self.store.named("list "))

    def of_directory(self, after: int, limit: int) -> DirectoryPage | None:
        if self._own_ids is not None:
            ids = self._own_ids[after + 1 : after + 1 + limit]
            positions = range(after + 1, after + 1 + len(ids))
            return DirectoryPage(ids, positions[-1] if ids else None, positions)
        content = self.store.get(f"directory {after} {limit}")
        return None if content is None else DirectoryPage(*content)

    def add_of_directory(self, after: int, limit: int, page: DirectoryPage) -> None:
        _check_order(after, page)
        positions = None if page.positions is None else list(page.positions)
        self.store.add(f"directory {after} {limit}", [list(page.ids), page.last, positions])


def _check_order(after: int, page: DirectoryPage) -> None:
    if len(set(page.ids)) < len(page.ids):
        fault = "lists an account twice"
    elif any(a >= b for a, b in pairwise([after, *(page.positions or ())])):
        fault = "is not in the order of its ids, from the one asked for"
    elif page.last is not None and page.last - after < max(len(page.ids), 1):
        fault = f"gave {len(page.ids):,} accounts that end at {page.last:,}"
    else:
        return
    raise ServiceError(
        f"The directory's page after position {max(after, 0):,} {fault}. Its positions are not "
        "what uniform draws assume. Check its address, or walk from a --start."
    )
