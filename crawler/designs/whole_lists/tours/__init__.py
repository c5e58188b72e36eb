"""Tours from the frontier: what `auto` does where it reads whole lists.

The estimator. Freeze the crawl at any moment. It has entered the nodes E, whose lists it holds.
Those lists name the frontier F. All other nodes, U, are unseen. To estimate the total of f, draw a
root v from F with a known chance p(v). From each edge between v and U, walk without backtracking
until a seen node is reached: an excursion. With d for degree,

    T = sum of f over E  +  (f(v) + sum over the excursions' visits u of f(u) / d(u)) / p(v).

Why it is unbiased. The first term is exact. Over the draw of v, the mean of the second is the
total over F, plus the visits of one excursion from every edge that leads into U, as no edge joins
E and U. Merge the seen nodes into one. A non-backtracking walk crosses all directed edges equally
often, so between its returns to that node those excursions cross each edge into an unseen node
once, on average. They visit u d(u) times, and a visit that weighs 1 / d(u) counts it once. Only an
evenly spaced share of the excursions is walked, and each is weighted by the spacing.

A tour is unbiased whatever came before it, so the crawl freezes afresh for each, and their errors
are uncorrelated. A mean is the ratio of two totals, and the total of f = 1 is the size.

It builds on the weights of Horvitz and Thompson (1952); on regenerative tours for totals
(Massoulie, Le Merrer, Kermarrec and Ganesh, 2006) from a merged set of nodes (Avrachenkov, Ribeiro
and Sreedharan, 2016); and on the non-backtracking walk (Lee, Xu and Eun, 2012).

`moves.py` takes the tours, after a warm-up that makes them short. `weights.py` blends them,
and `look_ahead.py` uses the profiles of seen nodes where those are held.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from adapters.base import Offer
from crawler.costs import UNLIMITED
from crawler.designs.design import (
    EARLY_SAMPLE,
    NO_SAMPLE,
    OUTGROWN,
    SAMPLE,
    Context,
    Design,
    Kernel,
)
from crawler.designs.plan import Plan
from crawler.designs.survey import Survey
from crawler.designs.walker import RANDOM_BLOCK, OutOfRandoms, Walker
from crawler.designs.whole_lists.follow_ups import FollowUps, plan_follow_ups
from crawler.designs.whole_lists.frontier import Frontier, is_exhausted
from crawler.designs.whole_lists.sampler import SEQUENCES, WholeListSampler
from crawler.designs.whole_lists.tours.moves import SAMPLE_FIELDS, Shared, Tour, advance, sample_of
from crawler.designs.whole_lists.tours.weights import survey_of_tours
from crawler.questions.question import Question
from crawler.state import ByWalker, Saved
from crawler.survey.crawled import Crawled, Trace
from crawler.walks.view import NOWHERE

REQUESTS_A_WALKER = 1000
"""The crawl's end cuts off a tour of each walker, and most likely a long one into a sparse region.
With fewer requests for each, the answers on a network of such regions are biased."""
ALWAYS_SMALL = 2000
"""Accounts seen. Up to this many, no budget makes a network large."""


class Tours(Design):
    name = "tours"
    sample_width = len(SAMPLE_FIELDS)
    sequences = SEQUENCES
    may_split = True
    gloss = "short random walks that read all the neighbours of each account on their way"
    method = "by random-walk tours from the part of the network that was already read"
    citation = (
        "Avrachenkov, Ribeiro and Sreedharan, 2016, for tours; Lee, Xu and Eun, 2012, for the "
        "non-backtracking walk"
    )

    @property
    def ends_when_exhausted(self) -> bool:
        return True

    def describe(self) -> str:
        return "Tours over whole lists"

    def most_walkers(self, requests: int) -> int:
        return requests // REQUESTS_A_WALKER

    def sampler(self, context: Context) -> "TourSampler":
        return TourSampler(context, self._follow_ups(context.offer, context.questions))

    def survey(self, trace: Trace, crawled: Crawled) -> Survey:
        # Profiles that were bought at the end must not flatter an earlier moment.
        offer = crawled.offer
        described = offer.exact_degrees and (offer.embeds_profiles or not trace.is_earlier)
        return survey_of_tours(self.plan, trace, crawled, looks_ahead=described)

    def kernel(self, offer: Offer, questions: Sequence[Question]) -> Kernel | None:
        tasks = self._follow_ups(offer, questions)
        return Kernel(
            _move, advance, Shared(splits=self.plan.splits), Tour(), tasks, saved_as="tours"
        )

    def _follow_ups(self, offer: Offer, questions: Sequence[Question]) -> FollowUps:
        return plan_follow_ups(self.plan, offer, questions, looks_ahead=True)


class Pilot(Tours):
    """Tours for as long as the network may be small, and then sampled lists."""

    name = "scout"
    """As stored crawls have it."""

    def sampler(self, context: Context) -> "TourSampler":
        return PilotSampler(context, self._follow_ups(context.offer, context.questions))

    def on_a_large_network(self) -> Plan:
        return _on_sampled_lists(self.plan)

    def kernel(self, offer: Offer, questions: Sequence[Question]) -> None:
        return None


def _on_sampled_lists(plan: Plan) -> Plan:
    reason = "the network is too large for the budget to read whole lists"
    return replace(plan, design="sampled", reason=reason)


class TourSampler(WholeListSampler):
    _shared: Saved[Shared]
    _tours: ByWalker[Tour]

    def __init__(self, context: Context, tasks: FollowUps) -> None:
        super().__init__(context, tasks, ends=True)
        self._shared = Shared(splits=context.plan.splits)
        self._tours = [Tour() for _ in context.walkers]

    def move(self, walker: Walker, most: int) -> None:
        frontier, extent, tour = self.frontier, self.frontier.extent, self._tours[walker.number]
        view, goal = self.views[walker.number].ready(), walker.steps + most
        while walker.steps < goal and not walker.finished and not is_exhausted(frontier):
            walker.begin_step()
            # A move changes the tour as it draws, so it must not run out of numbers half way.
            if walker.unused_at_step < RANDOM_BLOCK // 4:
                raise OutOfRandoms
            entered = extent.entered
            node, weight = advance(view, frontier, self._shared, tour)
            extent.idle = 0 if extent.entered > entered else extent.idle + 1
            if node != NOWHERE and tour.root == NOWHERE:
                walker.end_step(sample_of(tour, node, weight))
            elif node != NOWHERE:  # A tour is whole or worthless, so no burn-in takes from one.
                walker.steps += 1
                walker.unsaved.append(sample_of(tour, node, weight))

    def ending(self) -> str | None:
        return OUTGROWN if self._turns_to_the_frame else super().ending()

    def successor(self) -> Plan | None:
        return self.context.plan.on_the_frame() if self._turns_to_the_frame else None

    @property
    def _turns_to_the_frame(self) -> bool:
        return self.context.plan.frame_at_hubs and self.context.known.has_met_hub


class PilotSampler(TourSampler):
    def ending(self) -> str | None:
        context = self.context
        reach = (context.plan.budget or context.plan.steps or UNLIMITED) // context.offer.page_price
        # Without batches a sampled step is dearer, so tours stay ahead on larger networks.
        small = max(reach * (1 if context.offer.profile_batch > 1 else 2), ALWAYS_SMALL)
        is_large = context.known.has_met_hub or self.frontier.extent.seen > small
        has_counts = is_large and context.known.counts_of(self.frontier.order[0]) != ()
        return OUTGROWN if has_counts else super().ending()

    def successor(self) -> Plan:
        """Where pages come by number, sampled lists leave out no hub."""
        drawn = None if self.context.offer.seeks else super().successor()
        return drawn or _on_sampled_lists(self.context.plan)


def _move(step: Any, view: Any, frontier: Frontier, shared: Shared, tour: Tour, row: Any) -> int:
    if tour.heading != NOWHERE:
        view.neighbors(tour.heading)
    if view.is_void():
        return NO_SAMPLE
    node, weight = step(view, frontier, shared, tour)
    if node == NOWHERE:
        return NO_SAMPLE
    for field, value in enumerate(sample_of(tour, node, weight)):
        row[field] = value
    return EARLY_SAMPLE if tour.root == NOWHERE else SAMPLE
