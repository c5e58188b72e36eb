"""A user's own list of accounts, some of them by name, and what those names stand for."""

from collections.abc import Sequence

from adapters.base import NeighborAdapter
from storage.pages import PageStore

ALIAS = "alias"
"""In a response, a profile with this reason is a name's, and has its account's `id`."""
TWICE, UNKNOWN_NAME = "named twice", "unknown name"


class OwnIds:
    def __init__(self, texts: Sequence[str], adapter: NeighborAdapter, store: PageStore) -> None:
        """A name is looked up only once it is drawn, and that buys its profile too."""
        read = dict(map(adapter.read_name, texts))
        self.entries, self._store = list(read), store
        self._ids = {text for text, is_id in read.items() if is_id}
        self._names = read.keys() - self._ids

    def id_of(self, entry: str) -> str | None:
        """None for a name that has not been looked up. One that names nobody has a stand-in."""
        if entry not in self._names:
            return entry
        found: str | None = self._store.get(f"name {entry}")
        return found

    def note(self, name: str, node_id: str | None, bought: float) -> bool:
        """False if the list has this account already."""
        is_known = node_id is not None and (
            node_id in self._ids or self._store.get(f"named {node_id}") not in (None, name)
        )
        is_new = node_id is not None and not is_known
        self._store.add(f"name {name}", node_id if is_new else stand_in(name), bought)
        if is_new:
            self._store.add(f"named {node_id}", name, bought)
        return not is_known


def stand_in(name: str) -> str:
    """The id of the node for a name. No account has it, though one may have the name as its id."""
    return f"@{name}"
