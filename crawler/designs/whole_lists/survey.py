"""What the surveys of all designs that read whole lists have in common."""

from collections.abc import Callable, Iterator
from functools import cache

from crawler import doubts
from crawler.designs.mixing import Meetings
from crawler.designs.regions import Regions
from crawler.designs.survey import (
    MIN_ACCOUNTS,
    Considered,
    Population,
    Size,
    Subsample,
    Survey,
    for_any_question,
)
from crawler.designs.whole_lists.circles import has_few_circles
from crawler.designs.whole_lists.clustering import exact_clustering, local_clustering
from crawler.designs.whole_lists.edges import edges_of_lists, links_of_lists
from crawler.doubts import Unanswerable
from crawler.survey.columns import UNBOUGHT, Array
from crawler.survey.crawled import Crawled, Trace
from crawler.survey.lists import lists_in_chunks, look_up, owners, places_in
from crawler.survey.sample import Sample

TRAPPED_STEPS = 20 * MIN_ACCOUNTS
"""A walk that has found too few accounts in so many steps is trapped, and not merely short."""


def has_read_all(trace: Trace, crawled: Crawled) -> bool:
    """A walk that buys profiles first never enters those that cannot be read."""
    seen, entered = trace.sequences["seen"], trace.sequences["entered"]
    unread = seen[look_up(places_in(entered), seen) < 0]
    return bool(len(entered) and not crawled.degrees(unread).any())


def _regions(trace: Trace, crawled: Crawled) -> Regions:
    seen, entered = trace.sequences["seen"], trace.sequences["entered"]
    if len(entered) < MIN_ACCOUNTS:
        return Regions([doubts.TRAPPED if trace.samples > TRAPPED_STEPS else doubts.FEW_SAMPLES])
    if has_few_circles(entered, len(seen), crawled):
        return Regions([doubts.FEW_CIRCLES])

    def links() -> Iterator[tuple[Array, Array, Array]]:
        for part, lengths, listed in lists_in_chunks(crawled, entered):
            yield part.start + (owner := owners(lengths)), listed, 1 / lengths[owner]

    return Regions.of(Meetings(entered, int(seen.max()) + 1, links))


def survey_of_lists(
    trace: Trace,
    crawled: Crawled,
    seed: int,
    sample: Sample,
    size: Callable[[], Size],
    of_entered: Callable[[], Sample],
) -> Survey:
    """`of_entered` gives the sample whose units are the entered nodes, since they have lists."""
    seen, entered = trace.sequences["seen"], trace.sequences["entered"]
    degrees, is_whole = crawled.degrees(seen), has_read_all(trace, crawled)
    regions = Regions() if is_whole else _regions(trace, crawled)

    @cache
    def with_lists() -> Sample:
        return regions.added_to(own := of_entered(), own.measured["degree"])

    def clustering() -> Sample:
        values, guessed = local_clustering(entered, seen, seed, crawled)
        return with_lists().measuring(clustering=values, unbought=guessed)

    lists = {
        "clustering": clustering,
        "follows": lambda: _with_follows(with_lists(), crawled),
        "edges": lambda: edges_of_lists(with_lists(), (seen, seed), crawled),
        "links": lambda: links_of_lists(with_lists(), (seen, seed), crawled),
    }
    population = Population(
        read=int((crawled.degrees(entered) > 0).sum()),
        seen=len(seen),
        # A listed account is one, unless some have proved unreadable.
        known=len(seen) if degrees.all() else int((degrees > 0).sum()),
        listed=entered,
        origin=int(entered[0]) if len(entered) else None,
        hubs=crawled.unread_hubs,
    )
    survey = Survey(
        sample=regions.added_to(sample, sample.measured["degree"]),
        population=population,
        size=lambda: regions.added_to_size(size(), sample),
        considered=Considered(with_lists, lambda nodes: crawled.degrees(nodes) != 0),
        subsamples={name: for_any_question(each) for name, each in lists.items()},
    )
    if not is_whole:
        return survey
    # An account without links is of the population only if a roster led to it.
    is_member = crawled.degrees(entered) > 0
    if crawled.offer.roster:
        is_member |= (crawled.counts(entered) == 0).all(1)
    return survey.with_census(*census_of_lists(entered[is_member], crawled))


def census_of_lists(nodes: Array, crawled: Crawled) -> tuple[Sample, dict[str, Subsample]]:
    """The census of nodes whose lists are all held, and what can be measured of those."""
    census = Sample.census(nodes, degree=crawled.degrees(nodes))
    lists = {
        "clustering": lambda: census.measuring(clustering=exact_clustering(nodes, crawled)),
        "follows": lambda: _with_follows(census, crawled),
        "edges": lambda: edges_of_lists(census, None, crawled),
        "links": lambda: links_of_lists(census, None, crawled),
    }
    return census, {name: for_any_question(each) for name, each in lists.items()}


def _with_follows(sample: Sample, crawled: Crawled) -> Sample:
    if not crawled.offer.directed:
        raise Unanswerable(doubts.UNDIRECTED)
    follows, returned = crawled.follows(sample.units).T
    return sample.measuring(
        follows=follows.clip(0), returned=returned.clip(0), unbought=follows == UNBOUGHT
    )
