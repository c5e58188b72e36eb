"""The subsamples of a design that does not read whole lists: those for degrees and for links."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

from crawler.designs.design import Context
from crawler.designs.needs import Need
from crawler.designs.survey import Survey
from crawler.designs.walker import Walker
from crawler.phases.degrees import Chance, DegreeBuyer, DegreeSubsample, measured_degrees
from crawler.phases.links import LinkBuyer, has_all_links, link_samples
from crawler.survey.columns import UNBOUGHT, Array
from crawler.survey.crawled import Crawled, Trace
from crawler.survey.sample import Sample

SEQUENCES = ("measured", "linked")


class Subsamples:
    def __init__(self, context: Context, degree_chance: Chance, link_rate: float) -> None:
        self._degrees = DegreeBuyer(context, degree_chance)
        self._links = LinkBuyer(context, link_rate)
        self.are_needed = self._degrees.is_needed or self._links.is_needed

    def consider(self, node: int, weight: float) -> None:
        """A readable node of the sample, with the weight of one visit to it."""
        self._degrees.consider(node)
        self._links.consider(node, weight)

    def follow_up(self, walker: Walker) -> Need | None:
        return self._degrees.follow_up(walker) or self._links.follow_up(walker)

    def in_turn(self, nodes: Iterable[int]) -> list[int]:
        """An order in which a census can stop anywhere, and leave a fair subsample of degrees."""
        return sorted(nodes, key=self._degrees.priority)

    def read_for_census(self, node: int, *, is_in_turn: bool = False) -> None:
        self._degrees.read_for_census(node, is_in_turn=is_in_turn)
        self._links.read_for_census(node)

    def sequences(self) -> dict[str, Sequence[int]]:
        return {"measured": self._degrees.rows, "linked": self._links.rows}

    def save(self) -> dict[str, Any]:
        return {"measurer": self._degrees.save(), "links": self._links.save()}

    def restore(self, state: Mapping[str, Any], sequences: Mapping[str, Array]) -> None:
        self._degrees.restore(state["measurer"], sequences["measured"])
        self._links.restore(state["links"], sequences["linked"])


def with_subsamples(
    survey: Survey,
    trace: Trace,
    crawled: Crawled,
    *,
    candidates: Callable[[], Sample],
    degree_chance: Chance,
    is_member: Callable[[Array], Array],
    everyone: Array | None,
    has_all_follows: bool = False,
) -> Survey:
    """`candidates` weighs the units that were considered. `everyone` is a census, if there is one.

    With `has_all_follows`, every follow of the population is from one of its accounts to another.
    """
    sample, rows, candidates = survey.sample, trace.sequences["linked"], cache(candidates)
    survey = replace(survey, lists=link_samples(candidates, rows, is_member))
    if crawled.offer.exact_degrees:
        degrees = crawled.counts(sample.units)[:, 0].clip(UNBOUGHT)
        survey = replace(
            survey, sample=replace(sample, measured={**sample.measured, "degree": degrees})
        )
    else:
        read = partial(DegreeSubsample, sample, trace.sequences["measured"], crawled, degree_chance)
        subsample = cache(lambda: read(candidates(), has_all_follows=has_all_follows))
        survey = replace(survey, degrees=lambda *asked: subsample().for_question(*asked))
    if everyone is None:
        return survey

    if crawled.offer.exact_degrees:
        degrees = crawled.counts(everyone)[:, 0]
    else:
        degrees = measured_degrees(trace.sequences["measured"], everyone)
    census = Sample.census(everyone)
    if (degrees >= 0).all() and not len(crawled.unread_hubs):
        census = Sample.census(everyone, degree=degrees)
    links = link_samples(lambda: census, rows, is_member) if has_all_links(rows, everyone) else {}
    return survey.with_census(census, links)
