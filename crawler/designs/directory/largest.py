"""The search for the largest accounts, which uniform draws would miss.

The largest accounts are those that everybody follows. So the first page of follows of some drawn
accounts is read, and the profiles of the accounts seen most often are bought. Those are the
take-all stratum: each counts once, and the draws stand for all others. However it is chosen, that
biases no total, so long as its members are in the directory.
"""

from array import array
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from heapq import nlargest

import numpy as np

from adapters.base import Offer
from crawler.designs.asking_again import has_junk
from crawler.designs.design import Context
from crawler.designs.directory.charting import are_embedded, budget_of, page_share, profile_price
from crawler.designs.directory.frame import Layouts
from crawler.designs.directory.tail_questions import are_all_of_the_tail, needs_the_tail
from crawler.designs.needs import AGAIN, PROFILE, Miss, Need
from crawler.designs.slots import Slots
from crawler.questions.question import Question
from crawler.state import Saved, Sequences, Stateful
from crawler.walks.randomness import stream, uniforms

SEQUENCES = ("sighted", "largest")
"""Each entry of the pages of follows that were read, and the members of the stratum."""
FIRST_LOOK, LAST_LOOK = 100, 1600
"""Accounts drawn. At each doubling between these, the questions are judged anew."""
ROUND_GROWTH = 1.05
"""The search goes in rounds, so that it has its share of the budget wherever the crawl stops."""
MAX_OMISSIONS, SURE_SIGHTINGS = 4, 3
"""An account that was seen so often, and that a batch leaves out, is asked for again."""
FULL_PAGES = 3
"""An account's follows are read with a chance in proportion to this power of their first page.

Full pages show most. But lighter users keep a say, since they may follow other accounts.
"""
TRIAL_PAGES, LEAST_INSIDE = 10, 0.05
"""If less of so many pages is in a listed directory, such as a file of ids, the search ends."""
DEEP_RATES, DEEP_FROM = (0.65, 0.12), 100
"""As `rates_of`, where all questions need the tail, and all profiles would cost so many budgets.
The variance falls with pages nearly as it does with draws, and is least at about a third."""

Batch = list[list[int]]
"""Nodes, each with how often it had been left out when it was chosen."""


def rates_of(offer: Offer) -> tuple[float, float]:
    """What goes to pages, and to members' profiles, for each unit that drawn profiles cost.

    Together they take a sixth of the budget, which is what other questions lose.
    """
    return (0.09, 0.15) if offer.profile_batch == 1 else (0.17, 0.07)


def search_share(offer: Offer, questions: Sequence[Question]) -> float:
    """Of the budget, if there is a search."""
    rate = sum(rates_of(offer))
    return rate / (rate + 1 / (1 - page_share(offer, questions)))


def can_search(offer: Offer) -> bool:
    """A directory of whole profiles is too cheap beside a search, and seldom lists everyone."""
    return offer.counts and offer.profile_price is not None and not are_embedded(offer)


@dataclass
class _Progress:
    is_on: bool = False
    is_deep: bool = False
    questions: list[str] = field(default_factory=list)
    judged: int = 0
    """Those that were last judged, and by how many draws."""
    covered: int = 0
    """The draws that have been through a round."""
    pages: int = 0
    batches: int = 0
    outsiders: int = 0
    """Entries of those pages that the directory does not list."""
    given: int = 0
    """How many of the user's own accounts have been taken in."""
    absent: list[int] = field(default_factory=list)


class LargestSearch(Stateful):
    """A task is a drawn account whose follows are to be read, or a batch of members."""

    _progress: Saved[_Progress]
    _chosen: Saved[set[int]]
    _waiting: Saved[deque[int | Batch]]
    _doing: Saved[dict[int, int | Batch]]
    """By walker."""

    def __init__(self, context: Context, frame: Layouts, drawn: Sequence[int]) -> None:
        self._context, self._frame, self._drawn = context, frame, drawn
        self._slots, self._progress = Slots(context.known, context.offer, None), _Progress()
        self._sighted, self._members = array("i"), array("i")
        self._sightings: Counter[int] = Counter()
        self._chosen = set()
        self._waiting = deque()
        self._doing = {}

    def work(self, walker: int, taken: int) -> None:
        """Do what is due once so many accounts have been drawn, or raise `Miss`."""
        self._take_in_given()
        self._judge(taken)
        if not (self._waiting or self._doing) and taken > ROUND_GROWTH * self._progress.covered:
            self._begin_round(taken)
        while walker in self._doing or self._waiting:
            if walker not in self._doing:
                self._doing[walker] = self._waiting.popleft()
            if isinstance(task := self._doing[walker], int):
                self._read_follows(task)
            else:
                self._admit(task)
            del self._doing[walker]
            if isinstance(task, int) and not any(isinstance(each, int) for each in self._tasks):
                self._choose_members()

    @property
    def _tasks(self) -> list[int | Batch]:
        return [*self._doing.values(), *self._waiting]

    def _take_in_given(self) -> None:
        ids = self._context.plan.largest_ids
        if self._progress.given < len(ids):
            inside = self._frame.may_list(ids[self._progress.given :])
            nodes = list(map(self._context.known.number, inside))
            self._progress.given = len(ids)
            self._order([node for node in nodes if node not in self._chosen])

    def _judge(self, taken: int) -> None:
        context, progress = self._context, self._progress
        if progress.is_on or taken < FIRST_LOOK or not can_search(context.offer):
            return
        questions = [each.text for each in context.questions]
        is_due = 2 * progress.judged <= taken and progress.judged < LAST_LOOK
        if is_due or questions != progress.questions:
            progress.questions, progress.judged = questions, taken
            of_everyone = self._frame.accounts * profile_price(context.offer)
            nodes = self._drawn[: min(taken, 2 * LAST_LOOK)]
            progress.is_on = of_everyone > budget_of(context) / 2 and needs_the_tail(context, nodes)
            progress.is_deep = (
                context.offer.profile_batch > 1
                and of_everyone > DEEP_FROM * budget_of(context)
                and are_all_of_the_tail(context.questions, context.offer)
            )

    @property
    def _rates(self) -> tuple[float, float]:
        return DEEP_RATES if self._progress.is_deep else rates_of(self._context.offer)

    def _begin_round(self, taken: int) -> None:
        progress, offer = self._progress, self._context.offer
        # One that was never seen is the user's own.
        if again := [n for n in progress.absent if not 0 < self._sightings[n] < SURE_SIGHTINGS]:
            self._order(again)
            progress.absent, progress.covered = sorted({*progress.absent} - {*again}), taken
        is_outside = len(self._sighted) < LEAST_INSIDE * (len(self._sighted) + progress.outsiders)
        if not progress.is_on or (is_outside and progress.pages >= TRIAL_PAGES):
            return
        due = int(self._rates[0] * taken * profile_price(offer) / (offer.page_price or 1))
        if due > progress.pages:
            scouts = self._draw_scouts(progress.covered, taken, due - progress.pages)
            self._waiting += scouts
            progress.covered, progress.pages = taken, progress.pages + len(scouts)

    def _draw_scouts(self, first: int, last: int, count: int) -> list[int]:
        known, nodes = self._context.known, self._drawn[first:last]
        follows = np.array([sum((known.counts_of(node) or ())[:1]) for node in nodes], float)
        luck = uniforms(stream(self._context.plan.seed, "scouts"), np.arange(first, last))
        shown = np.minimum(follows, self._context.offer.page_size or np.inf)
        priorities = shown**FULL_PAGES / (1 - luck)
        best = np.argsort(-priorities, kind="stable")[:count]
        return [nodes[place] for place in best if follows[place]]

    def _read_follows(self, node: int) -> None:
        ids = self._slots.page(node, 0, 0).ids
        inside = list(map(self._context.known.number, self._frame.may_list(ids)))
        self._progress.outsiders += len(ids) - len(inside)
        self._sighted.extend(inside)
        self._sightings.update(inside)

    def _choose_members(self) -> None:
        """A request for one profile is too dear for an account that was seen once."""
        offer, progress = self._context.offer, self._progress
        due = int(self._rates[1] * progress.covered / offer.profile_batch)
        count = max(due - progress.batches, 0) * offer.profile_batch
        least = 2 if offer.profile_batch == 1 and not offer.embeds_profiles else 1
        seen = [n for n, times in self._sightings.items() if times >= least]
        seen = [node for node in seen if node not in self._chosen]
        if not offer.embeds_profiles:
            seen = nlargest(count, seen, key=self._sightings.__getitem__)
        progress.batches += self._order(seen)

    def _order(self, nodes: Sequence[int]) -> int:
        """Give the number of batches. Profiles that are held take no room in them."""
        known, offer = self._context.known, self._context.offer
        size = max(offer.profile_batch - has_junk(offer), 1)
        batches, room = list[Batch](), 0
        for node in nodes:
            lacks = bool(known.omissions(node)) or not known.has_profile(node)
            if not batches or (lacks and not room):
                batches.append([])
                room = size
            batches[-1].append([node, known.omissions(node)])
            room -= lacks
        self._chosen.update(nodes)
        self._waiting += batches
        return len(batches)

    def _admit(self, batch: Batch) -> None:
        known = self._context.known
        again = [node for node, times in batch if 0 < times == known.omissions(node)]
        if lacking := again + [node for node, _ in batch if not known.has_profile(node)]:
            raise Miss(Need(AGAIN if again else PROFILE, lacking))
        for node, _ in batch:
            if not (omissions := known.omissions(node)):
                self._members.append(node)
            elif omissions < MAX_OMISSIONS:
                self._progress.absent.append(node)

    def sequences(self) -> dict[str, Sequence[int]]:
        return dict(zip(SEQUENCES, (self._sighted, self._members), strict=True))

    def resume(self, sequences: Sequences) -> None:
        self._sighted.extend(sequences["sighted"].tolist())
        self._members.extend(sequences["largest"].tolist())
        self._sightings.update(self._sighted)
        self._chosen.update(self._members)
