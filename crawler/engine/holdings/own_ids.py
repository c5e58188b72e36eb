"""A user's own list of accounts, some of them by name, and what those names stand for."""

from collections.abc import Mapping, Sequence

from adapters.base import NeighborAdapter, Profile
from adapters.errors import InputError
from adapters.files.tables.id_list import SecondName
from crawler.engine.holdings.account_names import NAME_FIELDS, may_name, name_in
from storage.pages import PageStore

ALIAS = "alias"
"""In a response, a profile with this reason is a name's, and has its account's `id`."""
TWICE, UNKNOWN_NAME = "named twice", "unknown name"


class OwnIds:
    def __init__(
        self,
        accounts: Mapping[str, Sequence[SecondName]],
        adapter: NeighborAdapter,
        store: PageStore,
    ) -> None:
        """A name is looked up only once it is drawn, and that buys its profile too."""
        read = dict(map(adapter.read_name, accounts))
        self._beside = {adapter.read_name(t)[0]: names for t, names in accounts.items() if names}
        self.entries, self._store = list(read), store
        self._ids = {text for text, is_id in read.items() if is_id}
        self._names = read.keys() - self._ids
        # The file may have been mended since these were found.
        stored = (Profile(*each) for each in store.get("misnamed") or ())
        self._misnamed = [each for each in stored if self._wrong_name(each)]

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

    def compare(self, profile: Profile, bought: float) -> None:
        """With the names that the file has beside its id."""
        if self._wrong_name(profile):
            names = {k: v for k, v in profile.attributes.items() if k in NAME_FIELDS}
            self._misnamed.append(Profile(profile.id, names))
            self._store.add("misnamed", [[p.id, p.attributes] for p in self._misnamed], bought)

    def refuse_misnamed(self) -> None:
        for profile in self._misnamed:
            wrong = self._wrong_name(profile)
            assert wrong
            raise InputError(
                f"Line {wrong.line:,} of --ids has {wrong.text[:60]!r} beside the id {profile.id}, "
                f"but that account is {name_in(profile.attributes)!r}. Was one column sorted "
                "alone, or was the account renamed? If the ids are right, delete the column "
                f"{wrong.column!r} and run `graphpoll resume`. If the names are, delete the ids "
                "and begin a new crawl with --reuse."
            )

    def _wrong_name(self, profile: Profile) -> SecondName | None:
        """An account that is on several rows may have had several names, so one need be right."""
        names = self._beside.get(profile.id)
        if not (names and name_in(profile.attributes)):
            return None
        if any(may_name(each.text, profile.id, profile.attributes) for each in names):
            return None
        return names[0]


def stand_in(name: str) -> str:
    """The id of the node for a name. No account has it, though one may have the name as its id."""
    return f"@{name}"
