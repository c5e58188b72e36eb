"""The poll of one crawl. Its answers are held against what is known of how that crawl went."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from crawler import doubts
from crawler.doubts import Doubt, Unanswerable
from crawler.estimates.estimate import Estimate, doubting, not_exactly
from crawler.polls.hubs import blaming_hubs
from crawler.polls.inquiry import Inquiry
from crawler.polls.poll import Poll
from crawler.polls.sittings import Sides, has_moved
from crawler.questions.question import Question
from crawler.survey.crawled import Crawled, ListFaults

MAX_ONE_WAY, STRAY_LINKS = 0.05, 5
"""A share of the links, and a number. Some are made or broken between two requests."""
NO_CENSUS = {
    each.code
    for each in (
        doubts.SITTINGS_DISAGREE,
        doubts.LOSS_JUMPS,
        doubts.DIRECTORY_SHIFTED,
        doubts.SPARSE_POSITIONS,
    )
}
"""After these doubts, a census is of no one moment, or not of everyone."""


class Course(NamedTuple):
    """What only a live crawl knows of how it went."""

    doubts: Sequence[Doubt] = ()
    before_pauses: Callable[[], Sequence[tuple[Poll, Doubt]]] = list
    """The poll as it stood before some pauses, each with what to say if it has moved since."""


@dataclass(frozen=True, eq=False, kw_only=True)
class CrawlPoll(Poll):
    crawled: Crawled
    is_trapped: bool = False
    course: Course | None = None
    """Without one, the source is taken to have held still."""

    def checked(self, question: Question, estimate: Estimate) -> Estimate:
        is_of_labels = self.labels.drawn_among(question.attributes)
        if not (question.function or question.is_of_records or is_of_labels):
            with suppress(Unanswerable):
                estimate = doubting(estimate, self._changes(question, estimate))
                estimate = self._beside_hubs(question, estimate)
        if self.survey.census and estimate.low is not None and not question.is_of_records:
            known = replace(
                self, survey=self.survey.census, course=None, find_gaps=list, totals=None
            )
            exact = known.answer(question)
            if exact.exact and not estimate.low <= (exact.value or 0) <= (estimate.high or 0):
                estimate = doubting(estimate, [doubts.AGAINST_CENSUS])
        if self.exact and (self.list_faults.one_way or self.list_faults.are_cut):
            estimate = not_exactly(estimate)
        estimate = doubting(estimate, self.doubts)
        if estimate.se == 0 and not NO_CENSUS.isdisjoint(estimate.codes):
            return not_exactly(estimate)
        return estimate

    def _beside_hubs(self, question: Question, estimate: Estimate) -> Estimate:
        hubs = self.survey.population.hubs
        if not (len(hubs) and question.is_of_profiles) or (self.exact and not self.gaps):
            return estimate
        sample, size = self.scaled(self.bought_for(question))
        if size.figures is None:
            return estimate
        inquiry = Inquiry(replace(question, by=None), sample.beside(hubs), self.column)
        return blaming_hubs(estimate, inquiry.answer(), len(hubs))

    def _changes(self, question: Question, estimate: Estimate) -> list[Doubt]:
        """Between the crawl's sittings."""
        if not self.course or len(self.crawled.periods) < 2:
            return []
        for before, doubt in () if self.survey.strata else self._once(self.course.before_pauses):
            if has_moved(before.with_labels(self.labels).answer(question), estimate):
                return [doubt]
        return self._sides.doubts(question, self.column) if question.is_of_profiles else []

    @cached_property
    def _sides(self) -> Sides:
        return Sides(self.survey, self.crawled)

    @cached_property
    def list_faults(self) -> ListFaults:
        population = self.survey.population
        if population.has_one_way_links:
            return ListFaults(one_way=1)
        return self.crawled.list_faults(population.listed)

    @cached_property
    def doubts(self) -> list[Doubt]:
        """Those about the crawl as a whole, which hold for a census too."""
        faults, found = self.list_faults, list(self.survey.doubts)
        if self.course:
            found += self.course.doubts
        if self.is_trapped and not self.exact:
            found.append(doubts.TRAPPED)
        if faults.one_way > (0 if self.exact else max(MAX_ONE_WAY * faults.links, STRAY_LINKS)):
            found.append(doubts.ONE_WAY)
        if faults.are_cut:
            found.append(doubts.CUT_LISTS)
        return found
