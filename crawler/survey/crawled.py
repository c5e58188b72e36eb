"""What an estimator may see: the samples, and what was paid for."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

from adapters.base import Offer
from crawler.survey.columns import Array, Column, Function

LEFT_OUT = -3


class ListFaults(NamedTuple):
    one_way: int = 0
    """At least so many links are listed at one end only."""
    links: int = 0
    """How many were checked."""
    are_cut: bool = False
    """Whether the longest lists end long before their profiles say."""


class Period(NamedTuple):
    """When a sitting began, and bought its last answer, in seconds since 1970."""

    began: float
    ended: float
    is_reused: bool = False


class FeedPage(NamedTuple):
    """Times are whole milliseconds."""

    times: Sequence[int]
    """Of all its items but the pinned ones, in their order."""
    more: bool
    keys: Sequence[int]
    moments: Sequence[int]
    """For each of the account's own records: a number that no other has, and its time."""

    @property
    def reached(self) -> int | None:
        """By its last two items, so that one date that is out of order ends no feed."""
        return max(self.times[-2:], default=None)


class Contents(Protocol):
    """What some records hold. Each is named by its place among them."""

    def column(self, name: str, words: Sequence[str] | None, places: Array) -> Column:
        """With `words`, a value may be no more than those of them that it contains."""

    def rows(self, places: Array) -> Iterator[tuple[str, Mapping[str, Any]]]:
        """Each one's id and fields."""


class Accounts(Protocol):
    """What a question may read of an array of nodes."""

    def ids(self, nodes: Array) -> Iterator[str]: ...

    def accounts(self, nodes: Array) -> Iterator[tuple[str, Mapping[str, Any]]]:
        """Each node's id and attributes."""

    def column(self, subject: str | Function, nodes: Array) -> Column: ...

    def degrees(self, nodes: Array) -> Array:
        """0 for an unreadable node, or UNBOUGHT."""


class Crawled(Accounts, Protocol):
    """All that one crawl has paid for."""

    @property
    def offer(self) -> Offer: ...

    @property
    def unread_hubs(self) -> Array:
        """The nodes whose whole lists were given up for their length."""

    @property
    def is_closed(self) -> bool:
        """False if the directory is a user's own choice of accounts, whose links lead outside."""

    @property
    def periods(self) -> Sequence[Period]:
        """Those of the sittings that bought something, in order."""

    def sittings(self, nodes: Array) -> Array:
        """For each, the place among the periods at which its profile, or else list, was bought."""

    def in_directory(self, nodes: Array) -> tuple[int, int]:
        """How many of them are on the directory's pages that were read, and how many are in all."""

    def counts(self, nodes: Array) -> Array:
        """A row of two for each: UNBOUGHT, MISSING if the profile has none, or LEFT_OUT."""

    def lists(self, nodes: Array) -> tuple[Array, Array]:
        """The length of each neighbour list (0 if not bought), and the lists end to end."""

    def follows(self, nodes: Array) -> Array:
        """For each whole list: its follows, and how many are returned; or UNBOUGHT twice."""

    def record_page(self, node: int, place: Sequence[int]) -> FeedPage | str | None: ...

    def record_contents(
        self, keys: Array, pages: Array, places: Sequence[tuple[int, Sequence[int]]]
    ) -> Contents:
        """Of the records with these keys. `pages` says which of the `places` holds each."""

    def list_faults(self, nodes: Array) -> ListFaults:
        """Among nodes whose lists were read whole."""


@dataclass(frozen=True)
class Trace:
    """The samples of a crawl, up to some moment."""

    lengths: Sequence[int]
    """How many samples each walker has."""
    read: Callable[[int], Iterable[Array]]
    """A walker's samples, in chunks."""
    sequences: Mapping[str, Array]
    """The lists of nodes that the design keeps, by name."""
    state: Mapping[str, Any] = field(default_factory=dict)
    """What its sampler last saved."""
    feeds: Mapping[str, Any] = field(default_factory=dict)
    """How far the reading of records has come, if any are asked about."""
    part: Any = None
    """If only some of the samples count: which, as the design's `shared_part` gave it."""
    is_earlier: bool = False
    """Whether the crawl went on, and bought more, after this moment."""
    is_trapped: bool = False
    """Whether it ended because the walk found no new accounts."""

    @property
    def samples(self) -> int:
        return sum(self.lengths)

    def until(self, lengths: Sequence[int], sizes: Mapping[str, int]) -> "Trace":
        sequences = {name: nodes[: sizes.get(name, 0)] for name, nodes in self.sequences.items()}
        return replace(
            self, lengths=lengths, sequences=sequences, is_earlier=True, is_trapped=False
        )

    def chunks(self, walker: int) -> Iterator[Array]:
        left = self.lengths[walker]
        for chunk in self.read(walker):
            if left <= 0:
                return
            yield chunk[:left]
            left -= len(chunk)


@dataclass(frozen=True)
class Mark:
    """How far the crawl had come at one moment, so that a report can show how it settled."""

    spent: float
    lengths: Sequence[int]
    sizes: Mapping[str, int]
    """Of each walker's samples, and of the design's sequences."""
