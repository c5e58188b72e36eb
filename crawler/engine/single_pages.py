"""The part of the response cache that holds single pages: of lists, and of the directory."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from adapters.base import DirectoryPage, Page
from crawler.designs.design import LOST_PAGE, ListPage, Unsound
from crawler.engine.own_ids import OwnIds
from crawler.estimates import doubts
from storage.database import Database
from storage.pages import PageStore


class SinglePages:
    def __init__(self, database: Database) -> None:
        self.store = PageStore(database)
        self.own_ids: OwnIds | None = None
        self.free_list: Sequence[str] | None = None
        """Those or a roster's. They take the place of the source's directory, and cost nothing."""
        self.lost: set[tuple[int, ...]] = set()
        """The directory's pages that could not be had. A later sitting may try them again."""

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

    def of_every_directory(self) -> Iterator[Sequence[str]]:
        """The ids of each saved page of the directory."""
        return (ids for _, (ids, *_) in self.store.named("directory "))

    def of_directory(self, place: Sequence[int]) -> DirectoryPage | None:
        if self.free_list is not None:
            after, limit, *_ = place
            ids = self.free_list[after + 1 : after + 1 + limit]
            positions = range(after + 1, after + 1 + len(ids))
            return DirectoryPage(ids, positions[-1] if ids else None, positions)
        if tuple(place) in self.lost:
            return LOST_PAGE
        content = self.store.get(_directory_name(place))
        return None if content is None else DirectoryPage(*content)

    def add_of_directory(self, place: Sequence[int], page: DirectoryPage, bought: float) -> None:
        _check_order(place[0], page)
        positions = None if page.positions is None else list(page.positions)
        self.store.add(_directory_name(place), [list(page.ids), page.last, positions], bought)


def _directory_name(place: Sequence[int]) -> str:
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
