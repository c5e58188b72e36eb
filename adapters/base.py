"""The seam between the crawler and whatever answers its queries."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import TYPE_CHECKING, Any, NamedTuple

from adapters.clock import Clock
from adapters.errors import InputError
from adapters.limits import Limit, Quota
from adapters.records import RecordPage, Records
from adapters.values.meanings import Meanings

if TYPE_CHECKING:
    from adapters.graph import Graph


@dataclass(frozen=True)
class Profile:
    """One account. Give `degree` only if it equals the length of the neighbour list."""

    id: str
    attributes: Mapping[str, Any] = field(default_factory=dict)
    degree: int | None = None
    unreadable: str | None = None
    """Why its list cannot be read, such as "private", if the profile tells."""
    counts: Sequence[int] | None = None
    """At or above the length of its list; or in a directed source, of following and followers."""


@dataclass(frozen=True)
class Page:
    """One page of a neighbour list. The list goes on until a page has no `cursor`."""

    neighbors: Sequence[str]
    cursor: str | None = None
    profiles: Sequence[Profile] = ()
    """Whole profiles that came with the page: the node's own, its neighbours', or both."""
    followers: Sequence[str] = ()
    """In a directed source, links to the node; `neighbors` are then links from it."""
    skipped: int = 0
    """Entries that were paid for and do not count, such as another server's accounts."""


@dataclass(frozen=True)
class DirectoryPage:
    """Accounts in the order of their positions, which are distinct whole numbers."""

    ids: Sequence[str]
    last: int | None
    """The position of its last entry; None if the directory ends here."""
    positions: Sequence[int] | None = None
    """Of each, where the items show them."""
    left_out: Mapping[str, str] = field(default_factory=dict)
    """For ids that the page itself shows to be unreadable, why."""
    profiles: Sequence[Profile] = ()
    """If the directory embeds them."""
    skipped: int = 0
    """Entries that take a position and are no account, such as the updates in a log."""
    attributes: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """What the directory itself knows of each id. It overrules the profile."""

    @property
    def length(self) -> int:
        return len(self.ids) + self.skipped


@dataclass(frozen=True, kw_only=True)
class Directory:
    """A list of all accounts, which can be entered at any position."""

    page_size: int
    price: int = 1
    shows_positions: bool = False
    limits: Sequence[Limit] | None = None
    """Those of its own host; None if it shares the source's."""
    concurrency: int | None = None
    """That of its own host."""
    has_junk: bool = False
    """Whether it is normal that much of it has no profile, in long runs."""
    numbered_from: int | None = None
    """If it is only the accounts' serial ids: the first. It then has no pages to buy."""
    by_rank: bool = False
    """Whether a position is only a place in the list, which shifts as accounts come or go."""
    covers: str | None = None
    """A sentence on whom it lists, if that is not every account of the service."""
    embeds_profiles: bool = False
    """Whether its pages hold whole profiles."""
    is_roster: bool = False
    """Whether it is only that, which the source does not sell as a directory."""


def serial_ids(first: int = 1, covers: str | None = None) -> Directory:
    """Numbers cost nothing, so a page can be long enough to spread a visit's accounts widely."""
    return Directory(
        page_size=50_000, price=0, shows_positions=True, numbered_from=first, covers=covers
    )


class Roster(NamedTuple):
    """What a source that holds all its accounts, such as a file, states at no charge."""

    accounts: int
    linked: int
    """How many of them can be reached from its default start."""


@dataclass(frozen=True, kw_only=True)
class Offer:
    """What a source sells, and its price for each request."""

    page_price: int = 1
    page_size: int | None = None
    profile_price: int | None = None
    """None if profiles are not sold apart from pages."""
    profile_batch: int = 1
    lookup_price: int | None = None
    """None if a start node is given by its id, with no name to resolve."""
    lookup_batch: int = 1
    """If over 1, `lookups` finds so many names at the price of a batch of profiles."""
    total_price: int | None = None
    """None if the source does not state how many accounts it has."""
    has_links: bool = True
    """False for a source that sells accounts, and no lists of neighbours."""
    exact_degrees: bool = False
    embeds_profiles: bool = False
    directed: bool = False
    counts: bool = False
    """Profiles carry `counts` or exact degrees, and `list_page` sells one page of a list."""
    loose_counts: bool = False
    """Whether counts may be many times their lists, as when they take in other servers."""
    seeks: bool = False
    """Whether `list_page` takes a page's number, with no cursor."""
    directory: Directory | None = None
    roster: Roster | None = None
    records: Records | None = None
    replays: bool = False
    """Whether this is a known graph, whose hubs need not be feared."""
    attributes: Sequence[str] | None = None
    """The names that profiles may hold, if they are known beforehand."""
    personal: Sequence[str] = ()
    """Those that are stored only for a question about them."""
    meanings: Meanings = field(default_factory=Meanings)
    profile_url: str | None = None
    """Where people see an account, with placeholders such as {id} or {login}."""
    limits: Sequence[Limit] = ()
    """They apply unless the user gives rates of their own."""
    concurrency: int | None = None
    throttle_wait: float = 0.25
    """The first pause after a throttle that names none."""
    patience: float = 60
    """How long one request may keep failing before the crawl stops."""

    def __post_init__(self) -> None:
        prices = [self.page_price, self.profile_price, self.lookup_price, self.total_price]
        prices += [each.price for each in (self.directory, self.records) if each]
        if any(price and (price < 0 or price % 1) for price in prices):
            raise InputError(
                "An offer's prices must be whole numbers of 0 or more, so that they add up "
                "exactly. Count them and the budget in a smaller unit."
            )


class Truth(NamedTuple):
    graph: "Graph"
    readable: Any
    """A boolean for each node of the graph."""

    def any_member(self, seed: int, max_degree: int) -> str:
        """A node of the largest component that is left without those of a higher degree."""
        members = self.graph.largest_component(self.readable & (self.graph.degrees <= max_degree))
        if len(members) < 2:
            raise InputError("No two readable nodes are linked. Loosen --max-degree or --within.")
        return self.graph.ids[int(members[Random(seed).randrange(len(members))])]


class NeighborAdapter(ABC):
    """A graph behind a paid interface.

    Each call of an async method but `open` and `close` is one request. The engine does the
    paging, caching, charging, pacing and retrying. Raise `Unreadable` for a lasting fact about
    the node, `Throttled` or `TransientError` to be asked again, and `ServiceError` to stop.
    """

    offer: Offer = Offer()
    clock: Clock = Clock()
    remote: bool = True
    """Whether responses cost something real, so that each must be on disk before the next."""
    is_concurrent: bool = False
    """Whether calls may overlap unasked. They also may if it has a rate limit or a concurrency."""
    greets: bool = False
    """Whether `greet` must be called before `offer` and `identity` hold."""
    notes: Sequence[str] = ()
    """What a reader of the result should know about this source."""
    quota_listener: Callable[[Sequence[Quota]], None] | None = None
    """Set by the engine. Call it with what each reply says of the rate limit."""
    directory_quota_listener: Callable[[Sequence[Quota]], None] | None = None
    """Likewise, for the replies of the directory."""

    @abstractmethod
    async def neighbors(self, node: str, cursor: str | None) -> Page:
        """The first page of a node's list, or the page at `cursor`."""

    async def profiles(self, nodes: Sequence[str]) -> Sequence[Profile]:
        """Up to `offer.profile_batch` profiles, in any order. A node left out is gone."""
        raise NotImplementedError("an offer with a profile_price needs a profiles method")

    async def list_page(self, profile: Profile, side: int, number: int, cursor: str | None) -> Page:
        """One page of one list, as `neighbors`. Side 1 is the followers, and pages count from 0.

        Go by `number` if the offer seeks, and otherwise by the `cursor` of the page before.
        """
        if self.offer.directed or self.offer.seeks:
            raise NotImplementedError("an offer with counts needs a list_page method")
        return await self.neighbors(profile.id, cursor)

    async def directory_page(self, after: int | None, limit: int) -> DirectoryPage:
        """Up to `limit` accounts whose positions are over `after`, or from the first."""
        raise NotImplementedError("an offer with a directory needs a directory_page method")

    async def record_page(
        self, profile: Profile, number: int, cursor: str | None, before: float | None
    ) -> RecordPage:
        """One page of an account's records: the first, or that at the `cursor` of the page before.

        If the records seek pages, go by `number`, which counts from 0. If they seek a time and
        `before` is given, begin with the newest that is older; `cursor` is then the first page's.
        """
        raise NotImplementedError("an offer with records needs a record_page method")

    async def lookup(self, name: str) -> Profile:
        """The account that a user knows by `name`."""
        raise NotImplementedError("an offer with a lookup_price needs a lookup method")

    async def lookups(self, names: Sequence[str]) -> Mapping[str, Profile]:
        """Up to `offer.lookup_batch` accounts, by their names. A name left out is nobody's."""
        raise NotImplementedError("an offer with a lookup_batch needs a lookups method")

    def read_name(self, text: str) -> tuple[str, bool]:
        """An entry of a user's list of accounts, as a bare name or id; and whether it is an id."""
        is_name = self.offer.lookup_price is not None and (text.startswith("@") or "://" in text)
        return text, not is_name

    async def stated_total(self) -> int | None:
        """How many accounts the source says that it has; None if it will not say."""
        raise NotImplementedError("an offer with a total_price needs a stated_total method")

    async def greet(self) -> None:
        """Ask the source what it offers."""
        raise NotImplementedError("an adapter that greets needs a greet method")

    async def ask_terms(self) -> None:
        """For a dry run: as `greet`, but at no charge if the source allows that."""
        await self.greet()

    def is_further_page(self, cursor: str) -> bool:
        """Whether the request at this cursor counts against a paging limit."""
        return True

    def outline(self, node: str) -> Sequence[str]:
        """For a dry run: the requests that read a node with short lists."""
        return [f"neighbors({node!r})"]

    def outline_directory(self) -> str:
        """For a dry run: the request for a page of the directory."""
        return "directory_page(POSITION)"

    def name_of_host(self, *, of_directory: bool) -> str:
        """What a message calls the host that answers: that of the directory, or the other."""
        return "The source"

    def default_start(self, seed: int) -> str | None:
        """Where to begin if the user does not say."""
        return None

    @property
    def ids_on_roster(self) -> Sequence[str]:
        """If the offer has a roster."""
        return ()

    @property
    def identity(self) -> str:
        """Text that changes whenever stored responses would no longer apply. Never a secret."""
        return type(self).__qualname__

    @property
    def truth(self) -> Truth | None:
        """The whole graph, if this is a replay. It is used only to score the result."""
        return None

    async def open(self) -> None:  # noqa: B027
        """Acquire connections. Send no request."""

    async def close(self) -> None:  # noqa: B027
        """Release what `open` acquired."""
