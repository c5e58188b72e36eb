"""The servers of a poll, as its file has them."""

from collections.abc import Iterator

from crawler.designs.servers import Server
from storage.database import Database


def holds_servers(database: Database) -> bool:
    return database.get("servers") is not None


class StoredServers:
    """A server that has changed since the list was written has a fact of its own."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.servers = list(self._read())
        self.taken: int = database.get("servers_taken", 0)
        """How many, in the order of the draw."""

    def _read(self) -> Iterator[Server]:
        for number, first in enumerate(self._database.get("servers")):
            own = self._database.get(f"server {number}", first)
            yield Server(**own | {"measure": first["measure"]})

    def save(self, number: int) -> None:
        self._database.set(f"server {number}", vars(self.servers[number]))

    def save_all(self) -> None:
        self._database.set("servers", list(map(vars, self.servers)))

    def take(self, count: int) -> None:
        if count != self.taken:
            self.taken = count
            self._database.set("servers_taken", count)
