"""Uniform draws from a directory of all accounts.

A directory lists accounts by position, with gaps. "The first account after a random position" would
favour those behind gaps. So the positions are cut into M blocks of equal width, and a block is read
from end to end. Each of its accounts then belongs to one of P passes, in turn from a random one.
A visit takes the accounts of one pass in one block, so each visit takes any account with the same
chance, 1 / (M P), wherever it lies. All accounts weigh the same (Horvitz and Thompson, 1952), and
the size is M P times the mean count of a visit.

Visits go round the blocks from a random one, in equal strides, such that whenever the crawl stops
they are evenly spread and none is repeated: after M P of them it is a census. The error is
told by the differences between neighbouring blocks, as for any systematic sample (Wolter, 2007).

A directory that has grown by a later sitting gets a further layout of blocks, for its new accounts.

`outline.py` finds the directory's end and gaps, `charting.py` makes a `layout.py` of that, and
`frame.py` keeps the layouts up to date. `sampler.py` buys, and `absences.py` asks again for the
profiles that did not come. `waves.py` lets a new wave take over the layouts of the last.
`largest.py` finds the largest accounts, if `tail_questions.py` sees a
need. `weights.py` gives the estimates, `stratum.py` adds those accounts, and `shifts.py` a doubt.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from adapters.base import Offer
from adapters.errors import InputError
from crawler.designs.asking_again import has_junk
from crawler.designs.design import Context, Design, PlannedSearch
from crawler.designs.directory import absences, largest, waves
from crawler.designs.directory.charting import are_embedded, page_share, profile_price
from crawler.designs.directory.layout import layouts_in
from crawler.designs.directory.sampler import UniformSampler
from crawler.designs.directory.tail_questions import likely_amounts
from crawler.designs.directory.weights import finished_visits, survey_of_directory
from crawler.designs.survey import Survey
from crawler.questions.question import Question
from crawler.survey.crawled import Crawled, Trace

JUNK_YIELD = 0.5
"""About so many of a junky directory's entries are accounts."""
REQUESTS_A_WALKER = 12
"""Walkers do not change what is drawn. But each has accounts drawn ahead, in vain if it stops."""


class Uniform(Design):
    name = "uniform"
    start_need = None
    sequences = (
        "drawn",
        "visits",
        "later_visits",
        *absences.SEQUENCES,
        *largest.SEQUENCES,
    )
    covers_all = True
    reads_whole_lists = False
    overhead = 120
    method = "with equal chances, from evenly spread blocks of the frame"
    citation = "Horvitz and Thompson, 1952, for the weights; Fay and Train, 1995, for the variance"

    def describe(self) -> str:
        return "Uniform draws from the directory"

    def check(self, offer: Offer) -> None:
        if offer.directory is None or (offer.directory.is_roster and self.plan.named_design):
            raise InputError(
                "Uniform draws need a directory, and this source has none. Pass a file of ids as "
                "--ids, or for a replay --directory; or walk from a --start."
            )
        if self.plan.pays_again or self.plan.lists or self.plan.max_degree or self.plan.burn_in:
            raise InputError(
                "Uniform draws take no walk, so --lists, --max-degree, --burn-in, --no-cache and "
                "the paper cost do not apply. Leave them out, or walk from a --start."
            )

    @property
    def ends_when_exhausted(self) -> bool:
        return True

    def samples_a_request(self, offer: Offer) -> float:
        """With batches a block gives many accounts, and those are a little alike."""
        if are_embedded(offer):
            return 0.5 / profile_price(offer)
        worth = 0.97 if offer.profile_batch == 1 else 0.85
        worth *= JUNK_YIELD if has_junk(offer) else 1
        return worth * (1 - page_share(offer, ())) * offer.profile_batch

    def directory_share(self, offer: Offer, questions: Sequence[Question]) -> float:
        return page_share(offer, questions)

    def planned_search(self, offer: Offer, questions: Sequence[Question]) -> PlannedSearch | None:
        names = likely_amounts(questions, offer) if largest.can_search(offer) else []
        return PlannedSearch(names, largest.search_share(offer, questions)) if names else None

    def recurring_cost(self, spent: Mapping[str, int], trace: Trace, offer: Offer) -> float:
        """The directory is charted once, and a listed one costs nothing more."""
        of_pages, share = spent.get("directory", 0), page_share(offer, ())
        others = sum(spent.values()) - of_pages
        if are_embedded(offer):
            return others + of_pages
        if all(each.is_listed for each in layouts_in(trace.state.get("frame", {}))):
            return others
        return others + min(of_pages, others * share / (1 - share))

    def most_walkers(self, requests: int) -> int:
        return requests // REQUESTS_A_WALKER

    def sampler(self, context: Context) -> UniformSampler:
        return UniformSampler(context)

    def survey(self, trace: Trace, crawled: Crawled) -> Survey:
        return survey_of_directory(trace, crawled)

    def population_guess(self, trace: Trace) -> int | None:
        layouts = [each for each in layouts_in(trace.state.get("frame", {})) if each.until is None]
        return sum(each.accounts for each in layouts) if layouts else None

    def panel(self, trace: Trace, crawled: Crawled) -> dict[str, Any] | None:
        visited = finished_visits(trace, crawled)
        if not (visited and len(visited[0].lengths)):
            return None
        return waves.panel_of(
            [(each.layout, len(each.lengths)) for each in visited], self.plan.seed
        )

    def shared_part(self, own: Mapping[str, Any], other: Mapping[str, Any]) -> Any:
        return waves.shared_visits(own, other)
