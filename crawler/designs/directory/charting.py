"""From a directory's outline to its layout: which of it is listed whole, and which is sampled.

Under serial ids a range of positions holds at most one account for each, so a range that is not
read can hide little. Under sparse ids, such as those made from the time, it can hide any number.
Such a directory is listed whole, if the budget allows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil

from adapters.base import Offer
from crawler.designs.asking_again import has_junk
from crawler.designs.design import Context, empty_directory
from crawler.designs.directory.layout import FIRST_BLOCKS, TAIL, Layout, Ranges, draw_stride
from crawler.designs.directory.outline import PROBES, Outline, Range, outline_of
from crawler.designs.directory.pages import Edition
from crawler.designs.directory.tail_questions import are_all_of_the_tail
from crawler.designs.needs import FROM_THE_FIRST
from crawler.questions.question import Question
from crawler.walks.randomness import stream

SPARSE = 1 / 50
"""Accounts for each position. With more, the range between two of 300 visits hides at most a sixth
as many accounts as the directory has, and a denser run shows in its neighbours."""
LISTING_SHARE, MOST_LISTING_SHARE = 0.4, 0.55
"""Of the budget: sparse positions are listed if that seems to take the first. It is given up at
the second, since a burst makes it take more than it seemed."""
SMALL_PAGES = 100
"""A dense directory is listed if it has no more pages, and sampling it would cost as much."""
MOST_COUNTED = 3_000_000
"""Accounts. Going through a larger directory that is listed for free would take too long."""
PROBING_SHARE = 0.05
LISTED_PASSES = 8
"""Where visits cost nothing, about so many go to each block, so that weights are nearly equal."""


def page_share(offer: Offer, questions: Sequence[Question]) -> float:
    """Of the budget, for the directory. Size hangs on the number of blocks alone."""
    if are_embedded(offer):
        return 0.0  # Its pages are the price of the profiles.
    if offer.directory and not offer.directory.price:
        return 0.0
    for_size = any(question.kind == "size" for question in questions)
    if has_junk(offer) and are_all_of_the_tail(questions, offer):
        return 0.15  # One giant moves such an answer more than any block does.
    if has_junk(offer):  # Whole blocks are then alike in having no accounts.
        return 0.4 if for_size else 0.3
    if offer.profile_batch == 1:
        return 0.12 if for_size else 0.07
    return 0.3 if for_size else 0.2


def are_embedded(offer: Offer) -> bool:
    """Whether the directory's pages hold the profiles."""
    return offer.directory is not None and offer.directory.embeds_profiles


def profile_price(offer: Offer) -> float:
    if offer.directory and are_embedded(offer):
        return max(offer.directory.price, 1) / offer.directory.page_size
    return (offer.profile_price or offer.page_price) / offer.profile_batch


def budget_of(context: Context) -> int:
    """For a crawl by steps, about what those will cost."""
    plan = context.plan
    of_steps = ceil((plan.steps or 0) * profile_price(context.offer) / (1 - LISTING_SHARE))
    return min(plan.ceiling, of_steps or plan.ceiling)


@dataclass
class Charting:
    """The making of one layout, which takes many requests. It is kept as JSON meanwhile."""

    edition: int
    after: int
    """It charts the positions over this one."""
    budget: int
    replaces_all: bool = False
    chains: list[list[int]] | None = None
    """For each range that is being listed: where its pages begin, and lastly its end."""

    def finish(self, context: Context, turn: int) -> Layout:
        """After a `Miss` it goes on where it was."""
        edition = Edition(context, self.edition)
        price = edition.directory.price
        rounds = max(int(PROBING_SHARE * self.budget / (price or 1) / PROBES), 2)
        if _is_gapless(context, edition):
            rounds = 0
        outline = outline_of(edition, self._low(edition), rounds, turn)
        is_sparse, cost = outline.density < SPARSE, outline.pages * price
        if is_sparse:
            is_worth_listing = cost <= LISTING_SHARE * self.budget
        elif are_embedded(context.offer):
            is_worth_listing = outline.pages <= 2  # Visits read more just as cheaply.
        else:
            share = page_share(context.offer, context.questions)
            is_worth_listing = cost <= min(share * self.budget, SMALL_PAGES * price)
        pages: list[Range] = []
        rest = outline.ranges
        if is_worth_listing:
            pages, rest = self._list(edition, outline, turn)
        return self._lay_out(context, edition, outline, pages, rest, is_sparse=is_sparse)

    def _low(self, edition: Edition) -> int:
        if self.after != FROM_THE_FIRST:
            return self.after
        if (first := edition.first_position(FROM_THE_FIRST)) is not None:
            return first - 1
        if not edition.page(FROM_THE_FIRST).length:
            raise empty_directory()
        return FROM_THE_FIRST

    def _list(
        self, edition: Edition, outline: Outline, turn: int
    ) -> tuple[list[Range], list[Range]]:
        """The ranges of the pages read, and those that are left. It begins at every probe."""
        if self.chains is None:
            self.chains = []
            for after, end in outline.ranges:
                inside = sorted(each for each in outline.probed if after < each < end)
                self.chains += map(list, pairwise([after, *inside, end]))
        for chain in self.chains:
            while chain[-2] < chain[-1] and (page := edition.held(chain[-2])):
                chain.insert(-1, chain[-1] if page.last is None else min(page.last, chain[-1]))
        rest = [(chain[-2], chain[-1]) for chain in self.chains if chain[-2] < chain[-1]]
        spent = sum(len(chain) - 2 for chain in self.chains) * edition.directory.price
        if rest and spent < MOST_LISTING_SHARE * self.budget:
            edition.require([after for after, _ in rest], turn)
        return [page for chain in self.chains for page in pairwise(chain[:-1])], rest

    def _lay_out(
        self,
        context: Context,
        edition: Edition,
        outline: Outline,
        pages: list[Range],
        rest: list[Range],
        *,
        is_sparse: bool,
    ) -> Layout:
        in_tail = len(edition.page(outline.tail).ids)
        unread = sum(end - after for after, end in rest) * outline.density
        accounts = round((len(pages) * outline.page_length + unread) * outline.listed + in_tail)
        is_first = self.after == FROM_THE_FIRST
        is_countable = is_first and not rest and accounts <= MOST_COUNTED
        # A small directory has few pages, and an interval needs many blocks.
        block = max(accounts // (2 * FIRST_BLOCKS), 1)
        runs = [
            Ranges(a, end - a, 1, ceil(outline.page_length * outline.listed / block))
            for a, end in pages
        ]
        tail_parts = 1 if rest and are_embedded(context.offer) else ceil(in_tail / block)
        width = _width(edition, outline, is_sparse=is_sparse)
        for after, end in rest:
            whole, left = divmod(end - after, width)
            runs += [Ranges(after, width, whole), Ranges(end - left, left, int(left > 0))]
        runs = [*_joined(runs), Ranges(outline.tail, TAIL, 1, tail_parts or 1)]
        blocks = sum(run.ranges * run.parts for run in runs)
        a_visit, a_page = self._accounts_a_visit(context, edition, blocks, is_listed=not rest)
        passes = max(round(accounts / blocks / a_visit), 1)
        if is_countable:
            accounts = sum(len(edition.between(*page)) for page in pages) + in_tail
        seed = context.plan.seed if not self.edition else stream(context.plan.seed, self.edition)
        return Layout(
            edition=self.edition,
            runs=runs,
            end=outline.tail,
            passes=passes,
            depth=min(max(round(a_page / a_visit), 1), passes),
            first=stream(seed, "block") % blocks,
            stride=draw_stride(blocks, seed),
            phase=stream(seed, "phase") / 2**63,
            accounts=accounts,
            is_counted=is_countable or (is_first and _is_gapless(context, edition)),
            is_listed=not rest,
            unlisted_pages=max(outline.pages, 2 * len(pages)) if rest and is_sparse else 0,
            budget=self.budget,
        )

    def _accounts_a_visit(
        self, context: Context, edition: Edition, blocks: int, *, is_listed: bool
    ) -> tuple[float, float]:
        """And how many would be worth the pages of a block."""
        price, directory = profile_price(context.offer), edition.directory
        if are_embedded(context.offer):
            return directory.page_size, 0
        affordable = min(self.budget / price, context.plan.steps or self.budget / price)
        if is_listed:
            return max(affordable / (LISTED_PASSES * blocks), 1), 0
        share = page_share(context.offer, context.questions)
        of_block = directory.price * (1 if directory.shows_positions else 2)
        worth = of_block * (1 - share) / share / price
        return max(min(worth, affordable / FIRST_BLOCKS), 1), worth


def _is_gapless(context: Context, edition: Edition) -> bool:
    """Ranks have no gaps. Where each probe would cost a whole visit, that is taken on trust."""
    return edition.directory.by_rank and are_embedded(context.offer)


def _width(edition: Edition, outline: Outline, *, is_sparse: bool) -> int:
    """As far as one page reaches where the accounts are densest, but for any burst."""
    if edition.directory.by_rank:
        return outline.shortest_reach
    reach = outline.page_length / outline.densest if is_sparse else outline.shortest_reach
    return max(int(0.9 * reach), 1)


def _joined(runs: list[Ranges]) -> list[Ranges]:
    """In order, and with neighbours of one shape as one."""
    joined: list[Ranges] = []
    for run in sorted(run for run in runs if run.ranges):
        last = joined[-1] if joined else Ranges(0, TAIL)
        is_alike = (run.width, run.parts) == (last.width, last.parts)
        if is_alike and run.after == last.after + last.width * last.ranges:
            joined[-1] = last._replace(ranges=last.ranges + run.ranges)
        else:
            joined.append(run)
    return joined
