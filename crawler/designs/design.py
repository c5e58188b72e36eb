"""The seam between a way of sampling and all that runs, stores or reports it.

A `Design` says what it needs of a source. Its `Sampler` says what to buy next, and its `survey`
weighs the samples. None of them does I/O: a step that lacks something raises `Miss`, the engine
buys it, and the step runs again with the same random numbers.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, ClassVar, NamedTuple, Protocol

from adapters.base import DirectoryPage, Offer
from adapters.errors import ServiceError
from crawler import doubts
from crawler.costs import Budget
from crawler.designs.needs import LIST, Need
from crawler.designs.plan import Plan
from crawler.designs.survey import Survey
from crawler.designs.walker import Walker
from crawler.doubts import Doubt
from crawler.questions.question import Question
from crawler.state import Stateful
from crawler.survey.crawled import Crawled, FeedPage, Trace
from storage.counts import VisitCounts

OUTGROWN = "outgrown"
"""An ending after which the sampler's successor takes over."""
LOST_PAGE = DirectoryPage((), None)
"""This very object stands for a page of the directory that could not be had, while others could."""


class Unsound(ServiceError):
    """The source is not as the weights assume. The crawl stops, and none of its answers holds."""

    def __init__(self, message: str, doubt: Doubt) -> None:
        super().__init__(message)
        self.doubt = doubt


def empty_directory() -> Unsound:
    return Unsound(
        "The directory is empty. Check its address, or walk from a --start.", doubts.EMPTY_DIRECTORY
    )


class ListPage(NamedTuple):
    ids: Sequence[Any]
    """Distinct, and without the owner's."""
    more: bool


class Known(Protocol):
    """What has been paid for, by node number. None stands for what has not."""

    @property
    def room(self) -> int:
        """Every node that can be named so far has a smaller number."""

    def list_of(self, node: int) -> Sequence[int] | None:
        """Empty if the node cannot be read."""

    def degree_of(self, node: int) -> int | None:
        """0 if the node cannot be read."""

    def has_profile(self, node: int) -> bool: ...

    def attributes_of(self, node: int) -> Mapping[str, Any]: ...

    def id_of(self, node: int) -> str: ...

    def counts_of(self, node: int) -> Sequence[int] | None:
        """Of its two lists; empty if it is left out, or its profile has none."""

    def is_left_out(self, node: int) -> bool:
        """Whether it is known to be gone, private or the like."""

    def omissions(self, node: int) -> int:
        """How often a batch of profiles has left it out; 0 once one has brought it."""

    def is_unconfirmed(self, node: int) -> bool:
        """Whether the last batch to leave it out was asked again, and came from a cache."""

    def is_unvouched(self, node: int) -> bool:
        """Among junk: whether the last batch to leave it out did not even bring its witness."""

    @property
    def page_size(self) -> int | None:
        """That of the offer, unless the source has shown that its pages hold less."""

    def may_be_clamped_to(self, entries: int) -> bool:
        """Whether a successor to a page of so many entries would show that."""

    def list_page(self, node: int, side: int, number: int) -> ListPage | None: ...

    def directory_page(self, *place: int) -> DirectoryPage | None:
        """The place is as `needs.DIRECTORY` names it."""

    def record_page(self, node: int, place: Sequence[int]) -> FeedPage | str | None:
        """Text says why it cannot be read."""

    def listed_node(self, entry: Any) -> int:
        """That of an entry of the directory. A name's lacks `NAMES` until it is looked up."""

    def lacks(self, what: int, node: int) -> bool: ...

    def find(self, ids: Sequence[Any]) -> Sequence[int]:
        """The nodes of a page's ids, or NOWHERE for those that have no number yet."""

    def number(self, node_id: Any) -> int: ...

    @property
    def has_met_hub(self) -> bool:
        """Whether a whole list was given up for its length."""


@dataclass(frozen=True)
class Context:
    """All that a sampler may see."""

    plan: Plan
    offer: Offer
    questions: Sequence[Question]
    known: Known
    budget: Budget
    walkers: Sequence[Walker]
    counts: Callable[[int], VisitCounts]
    """A walker's visit counts, which the engine stores."""


class Later(Protocol):
    """The later phases, which draw from the accounts that a design offers them."""

    are_needed: bool

    def consider(self, node: int, weight: float) -> None:
        """A readable node of the sample, with the weight of one visit to it."""

    def in_turn(self, nodes: Iterable[int]) -> list[int]:
        """An order in which a census can stop anywhere, and leave a fair subsample."""

    def read_for_census(self, node: int, *, is_in_turn: bool = False) -> None:
        """It may raise `Miss`."""


class Sampler(Stateful, ABC):
    """The state of a running design, for all its walkers."""

    later: Later
    """The scheduler sets it."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.until_pause: Callable[[], float] = lambda: inf
        """About how many more requests it gets, before the engine turns to something else."""

    def begin_at(self, start: int) -> None:
        """Called once for each start, if the design needs one."""

    def review(self, sitting: int) -> Iterator[Need]:
        """What a resumed crawl buys first, to see whether the source has changed.

        If it has not, the state must stay as it is. Each sitting has a higher number than the last.
        """
        return iter(())

    @abstractmethod
    def move(self, walker: Walker, most: int) -> None:
        """Take up to `most` steps. Each calls `walker.begin_step`, and may then raise `Miss`."""

    def notice(self, nodes: Sequence[int]) -> None:
        """A response has arrived, and it completes what was asked about these nodes."""

    def follow_up(self, walker: Walker, closing: bool) -> Need | None:
        """The next purchase that the estimates need, though no step does."""
        return None

    def held_back(self) -> int:
        """What steps must leave of the budget, for the last follow-ups."""
        return 0

    def ending(self) -> str | None:
        """The crawl's status, if there is no use in going on."""
        return None

    def successor(self) -> Plan | None:
        """The plan that takes over, with the same responses, if this one is `OUTGROWN`."""
        return None

    def last_needs(self) -> Iterator[Need]:
        """What is still worth buying after an ending. Each is met before the next is asked."""
        return iter(())

    def sequences(self) -> Mapping[str, Sequence[int]]:
        """Lists of 32-bit numbers that only grow, under the names of `Design.sequences`."""
        return {}


NO_SAMPLE, EARLY_SAMPLE, SAMPLE = range(3)
"""What a kernel's move gave. A burn-in drops early samples."""


class Kernel(NamedTuple):
    """A whole-list sampler's move in the part of Python that numba compiles, for a quick lab.

    It is called as `move(step, view, frontier, shared, own, row)`, and writes its sample to `row`.
    """

    move: Callable[..., int]
    step: Callable[..., Any]
    shared: Any
    own: Any
    """Dataclasses of numbers: the first state of all walkers, and of each."""
    follow_ups: Any
    saved_as: str = "own"
    """Where `Sampler.save` keeps the second, if the survey reads it."""


class PlannedSearch(NamedTuple):
    """For the largest accounts."""

    attributes: Sequence[str]
    """Those that call for it."""
    share: float
    """Of the budget."""


class Design(ABC):
    name: ClassVar[str]
    start_need: ClassVar[int | None] = LIST
    """What must be bought of the start before the first step; None if there is no start."""
    sample_width: int | None = None
    """A sample is a node, or a row of this many numbers that begins with one."""
    sequences: ClassVar[Sequence[str]] = ()
    is_baseline: ClassVar[bool] = False
    """The lab scores a baseline by its own estimator, even if it has read everything."""
    covers_all: ClassVar[bool] = False
    """Whether its population is every account, linked or not."""
    reads_whole_lists: ClassVar[bool] = True
    may_split: ClassVar[bool] = False
    """Whether a walker can join later, where the walk has come to."""
    overhead: ClassVar[int] = 0
    """About how many requests it takes to get going, whatever the budget."""
    gloss: ClassVar[str] = ""
    """What it does, for someone who has not met its name."""
    method: ClassVar[str] = "by {walk}"
    citation: ClassVar[str] = ""
    """For a paper: how accounts were sampled, and the works that the weights rest on."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    @property
    def has_equal_chances(self) -> bool:
        return self.covers_all or (self.plan.stationary == "uniform" and not self.plan.log_law)

    def describe(self) -> str:
        """What it does, in a few words."""
        return self.name

    def choice(self) -> str:
        """What was chosen and why, in one line."""
        what = f"{self.describe()} ({self.gloss})" if self.gloss else self.describe()
        return f"{what}, since {self.plan.reason}" if self.plan.reason else what

    def page_limit(self, offer: Offer) -> int | None:
        """Lists that take more pages are not read, and a walk leaves their accounts out."""
        plan = self.plan
        return plan.default_pages if plan.max_pages is None else plan.max_pages or None

    def samples_a_request(self, offer: Offer) -> float | None:
        """About how many effective samples of a share it buys on a large network."""
        return None

    def directory_share(self, offer: Offer, questions: Sequence[Question]) -> float:
        """About what share of its requests are for pages of the directory."""
        return 0.0

    def planned_search(self, offer: Offer, questions: Sequence[Question]) -> PlannedSearch | None:
        """As far as can be told before any request."""
        return None

    def recurring_cost(self, spent: Mapping[str, int], trace: Trace, offer: Offer) -> float:
        """What as many samples again would cost, from what each kind of request has cost."""
        return sum(spent.values())

    def most_walkers(self, requests: int) -> int:
        """How many can share so many requests, and lose next to nothing of their precision."""
        return 1

    def on_a_large_network(self) -> Plan | None:
        """The plan that takes over there, if this one is only for a small one."""
        return None

    def check(self, offer: Offer) -> None:  # noqa: B027
        """Raise `InputError` if the source does not sell what this design needs."""

    @property
    def ends_when_exhausted(self) -> bool:
        """Whether it stops, with exact answers, once it has read the whole population."""
        return False

    @abstractmethod
    def sampler(self, context: Context) -> Sampler: ...

    @abstractmethod
    def survey(self, trace: Trace, crawled: Crawled) -> Survey:
        """The weighted sample that a trace gives, and whom it covers."""

    def population_guess(self, trace: Trace) -> int | None:
        """Roughly how many accounts there are, if it knows that before it has samples."""
        return None

    def panel(self, trace: Trace, crawled: Crawled) -> dict[str, Any] | None:
        """What a new wave needs in order to draw the same accounts, as JSON. A walk has none."""
        return None

    def shared_part(self, own: Mapping[str, Any], other: Mapping[str, Any]) -> Any:
        """Of the panels of two polls: the `Trace.part` in which this one has the other's luck.

        There the replicates of the two match one for one. None if they were drawn apart.
        """
        return None

    def kernel(self, offer: Offer, questions: Sequence[Question]) -> Kernel | None:
        """Without one, the lab runs the sampler itself."""
        return None
