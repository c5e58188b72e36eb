"""Sampled lists: a walk that buys only the page that a step needs.

An account i has c(i) slots: its following and its followers, as its profile counts them. A mutual
follow fills two, and a slot beyond the end of a list is empty. A step picks a slot and moves to the
account in it. If the slot is empty, or the account cannot be entered, the walker stays. Every link
has a slot at each end, so the walk is reversible, and visits i in proportion to c(i) however much
the counts overstate. A visit that weighs 1 / c(i) therefore counts each account once, as in
respondent-driven sampling (Volz and Heckathorn, 2008).

Looking ahead. A page shows all the places that the step could have led to. So a step is counted
not where it lands, but as the mean of f(j) / c(j) over the page's slots. The owner stands for those
that would have kept the walker there. That has the same mean and less variance. Accounts on the
page whose profiles are held count in full; of the others a random few are bought, in full batches.

Where pages come by cursor, a slot costs all pages before it. Accounts with very long lists, the
hubs, are then left out, and with them the accounts that link to nothing else.

`walk.py` walks, and `weights.py` gives the estimates. `chain.py` runs the named walks on the same
slots. `base.py` and `population.py` have what both need, and `hubs.py` and `probes.py` what they do
about hubs.
"""

from adapters.base import Offer
from adapters.errors import InputError
from crawler.designs.design import Context, Design, Sampler
from crawler.designs.needs import COUNTS
from crawler.designs.paths import counting, sample_width
from crawler.designs.plan import Plan
from crawler.designs.sampled_lists.chain import SlotChainSampler, survey_of_chain
from crawler.designs.sampled_lists.population import Reach
from crawler.designs.sampled_lists.walk import SlotSampler, row_width
from crawler.designs.sampled_lists.weights import SlotSteps
from crawler.designs.survey import Survey
from crawler.survey.crawled import Crawled, Trace

REQUESTS_A_WALKER = 75
"""Each walker's branch ends in an unfinished tour, which must be a small part of its steps."""


class _OnSlots(Design):
    start_need = COUNTS
    reads_whole_lists = False
    method = "by {walk}, which read one random page of neighbours at each step"
    citation = "Volz and Heckathorn, 2008, for the weights"

    def check(self, offer: Offer) -> None:
        if not offer.counts:
            raise InputError(
                "--lists sampled needs profiles that carry counts, and this source sells none. "
                "For a replay, pass --directed or --seek; in a description, give each list a count."
            )
        if self.plan.max_degree:
            raise InputError("--max-degree needs whole lists. With sampled ones, use --max-pages.")

    def page_limit(self, offer: Offer) -> int | None:
        return None if offer.seeks and self.plan.max_pages is None else super().page_limit(offer)


class Sampled(_OnSlots):
    name = "sampled"
    may_split = True
    method = "by a random walk that read one random page of neighbours at each step"
    gloss = "it goes from account to account, and reads one page of neighbours at each"
    sequences = ("queued", "looked", "factors", "dead", "reached")

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.sample_width = row_width(plan)

    def describe(self) -> str:
        return f"A walk on sampled lists{counting(self.plan)}"

    @property
    def ends_when_exhausted(self) -> bool:
        return True

    def check(self, offer: Offer) -> None:
        if self.plan.counts_by and not offer.counts:
            raise InputError(
                "auto counts by group only where profiles carry counts, and this source sells "
                "none. Add --walker hdt-mh."
            )
        super().check(offer)

    def most_walkers(self, requests: int) -> int:
        return requests // REQUESTS_A_WALKER

    def samples_a_request(self, offer: Offer) -> float:
        return 0.6 if offer.seeks and offer.profile_batch >= 10 else 0.12

    def sampler(self, context: Context) -> Sampler:
        return SlotSampler(context, self.page_limit(context.offer))

    def survey(self, trace: Trace, crawled: Crawled) -> Survey:
        return SlotSteps(Reach(trace, crawled, self.page_limit(crawled.offer)), self.plan).survey()


class SampledChain(_OnSlots):
    name = "sampled chain"
    sequences = ("queued", "dead", "reached")
    is_baseline = True

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.sample_width = sample_width(plan)

    def describe(self) -> str:
        return f"{self.plan.walk.name} on sampled lists{counting(self.plan)}"

    @property
    def ends_when_exhausted(self) -> bool:
        return not self.plan.pays_again and self.plan.steps is None

    def sampler(self, context: Context) -> Sampler:
        limit = self.page_limit(context.offer)
        return SlotChainSampler(context, limit, ends=self.ends_when_exhausted)

    def survey(self, trace: Trace, crawled: Crawled) -> Survey:
        return survey_of_chain(self.plan, Reach(trace, crawled, self.page_limit(crawled.offer)))
