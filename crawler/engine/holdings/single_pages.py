"""The part of the response cache that holds single pages of lists."""

from collections.abc import Iterator, Sequence

from adapters.base import Page
from crawler.designs.design import ListPage
from storage.database import Database
from storage.pages import PageStore


class SinglePages:
    def __init__(self, database: Database) -> None:
        self.store = PageStore(database)

    def of_list(self, node: int, side: int, number: int) -> ListPage | None:
        content = self.store.get(f"list {node} {side} {number}")
        return None if content is None else ListPage(content[0], content[1] is not None)

    def cursor_after(self, node: int, side: int, number: int) -> str | None:
        content = self.store.get(f"list {node} {side} {number}")
        cursor: str | None = content and content[1]
        return cursor

    def add_of_list(
        self, node: int, owner: str, place: Sequence[int], page: Page, bought: float
    ) -> None:
        side, number = place
        ids = [other for other in dict.fromkeys(page.neighbors) if other != owner]
        self.store.add(f"list {node} {side} {number}", [ids, page.cursor or None], bought)

    def listed(self) -> Iterator[tuple[int, Sequence[str]]]:
        """The owner and the ids of each saved page."""
        return ((int(name.split()[1]), ids) for name, (ids, _) in self.store.named("list "))
