"""Putting questions to a crawl. A live crawl and the lab get their verdicts here alike."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from operator import call
from typing import Any, NamedTuple

import numpy as np

from adapters.values.cells import fold
from crawler import doubts
from crawler.designs.survey import Size, Survey
from crawler.doubts import Doubt, Unanswerable
from crawler.estimates.estimate import Estimate, doubting, not_exactly
from crawler.estimates.statistics.catalogue import STATISTICS
from crawler.phases.feeds.records import Feeds, Reader
from crawler.phases.labels import Labels, labelled_sample
from crawler.polls.hubs import blaming_hubs, for_question
from crawler.polls.inquiry import Inquiry
from crawler.polls.own_statistic import Table, own_estimate
from crawler.polls.sittings import Sides, has_moved
from crawler.polls.table import account_rows
from crawler.questions.fields import fields_needed
from crawler.questions.groups import split_into_groups
from crawler.questions.question import Question
from crawler.survey.columns import UNBOUGHT, Array, Column, Function
from crawler.survey.crawled import Crawled, ListFaults
from crawler.survey.gaps import Gap, inflation
from crawler.survey.sample import Sample

NO_LABELS = Labels()
SIZE, DEGREES = Question("size", "size"), Question("degree=*", "breakdown", ("degree",))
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


class History(NamedTuple):
    """What only a live crawl knows of how it went."""

    doubts: Sequence[Doubt] = ()
    before_pauses: Callable[[], Sequence[tuple["Poll", Doubt]]] = list
    """The poll as it stood before some pauses, each with what to say if it has moved since."""


class Poll:
    def __init__(
        self,
        survey: Survey,
        crawled: Crawled,
        labels: Labels = NO_LABELS,
        *,
        is_trapped: bool = False,
        history: History | None = None,
        feeds: Callable[[], Feeds] | None = None,
        gaps: Callable[[], Sequence[Gap]] = list,
    ) -> None:
        """Without a `history`, the source is taken to have held still. `gaps` are of accounts."""
        self.survey, self.crawled, self.labels = survey, crawled, labels
        self.sample, self.exact = survey.sample, survey.sample.is_census
        self._is_trapped, self._history, self._feeds = is_trapped, history, feeds
        self._gaps = gaps
        self._once: Callable[[Any], Any] = cache(call)
        """For the survey's functions, which take time."""

    def with_labels(self, labels: Labels) -> "Poll":
        if labels is self.labels:
            return self
        more: dict[str, Any] = {"is_trapped": self._is_trapped, "history": self._history}
        return Poll(self.survey, self.crawled, labels, feeds=self._feeds, gaps=self._gaps, **more)

    @property
    def gaps(self) -> Sequence[Gap]:
        gaps: Sequence[Gap] = self._once(self._gaps)
        return gaps

    def answer(self, question: Question) -> Estimate:
        try:
            estimate = self._checked(question, self._estimate(question))
        except Unanswerable as error:  # One bad question must not cost the others.
            estimate = Estimate(kind=question.kind, doubts=(error.doubt,))
        if self.survey.census and estimate.low is not None and not question.is_of_records:
            known = Poll(self.survey.census, self.crawled, self.labels).answer(question)
            if known.exact and not estimate.low <= (known.value or 0) <= (estimate.high or 0):
                estimate = doubting(estimate, [doubts.AGAINST_CENSUS])
        if self.exact and (self.list_faults.one_way or self.list_faults.are_cut):
            estimate = not_exactly(estimate)
        estimate = doubting(estimate, self.doubts)
        if estimate.se == 0 and not NO_CENSUS.isdisjoint(estimate.codes):
            return not_exactly(estimate)
        return estimate

    def _checked(self, question: Question, estimate: Estimate) -> Estimate:
        """Against the crawl's earlier sittings, and against the hubs that it left out."""
        if (
            question.function
            or question.is_of_records
            or self.labels.drawn_among(question.attributes)
        ):
            return estimate
        estimate = doubting(estimate, self._changes(question, estimate))
        hubs = self.survey.population.hubs
        if not (len(hubs) and question.is_of_profiles) or (self.exact and not self.gaps):
            return estimate
        sample, size = self.scaled(self.sample)
        if size.figures is None:
            return estimate
        inquiry = Inquiry(
            replace(question, by=None), sample.beside(hubs), self.column, self.crawled
        )
        return blaming_hubs(estimate, inquiry.answer(), len(hubs))

    def _changes(self, question: Question, estimate: Estimate) -> list[Doubt]:
        if not self._history or len(self.crawled.periods) < 2:
            return []
        for before, doubt in () if self.survey.strata else self._once(self._history.before_pauses):
            if has_moved(before.with_labels(self.labels).answer(question), estimate):
                return [doubt]
        return self._sides.doubts(question, self.column) if question.is_of_profiles else []

    @cached_property
    def _sides(self) -> Sides:
        return Sides(self.survey, self.crawled)

    def _estimate(self, question: Question) -> Estimate:
        if question.function:
            return own_estimate(question.function, self._tables())
        if question.is_of_records:
            return Inquiry(question, *self.of_records(question, merged=True), self.crawled).answer()
        sample = self.sample_for(question)
        if not STATISTICS[question.kind].is_total:
            return Inquiry(question, sample, self.column, self.crawled).answer()
        sample, size = self.scaled(sample, question.attributes)
        if size.figures is None:
            raise Unanswerable(*size.doubts)
        sample = replace(sample, doubts=[*sample.doubts, *size.doubts])
        estimate = Inquiry(question, sample, self.column, self.crawled).answer()
        if question.kind == "size" and not question.where and estimate.low is not None:
            known = self.survey.population.known
            return replace(
                estimate, value=max(estimate.value or 0, known), low=max(estimate.low, known)
            )
        return estimate

    @property
    def feeds(self) -> Feeds:
        if self._feeds is None:
            raise Unanswerable(doubts.FEW_FEEDS)
        return self.labels.feeds or self._feeds()

    def of_records(self, question: Question, *, merged: bool = False) -> tuple[Sample, Reader]:
        """The records, or the accounts whose feeds were read; and what reads their values."""
        if not self.sample.weights.main.any():
            raise Unanswerable(doubts.FEW_SAMPLES)
        feeds, labels, accounts = self.feeds, self.labels, self.feeds.accounts
        lacks_degrees = question.needs_degrees and "degree" not in accounts.measured
        if lacks_degrees or (not labels.feeds and labels.drawn_among(question.attributes)):
            raise Unanswerable(doubts.NOT_OF_FEEDS)
        accounts, size = self.scaled(accounts)
        if STATISTICS[question.kind].is_total:
            if size.figures is None:
                raise Unanswerable(*size.doubts)
            accounts = replace(accounts, doubts=[*accounts.doubts, *size.doubts])
        if merged and not labels.feeds:
            feeds = feeds.for_question(question)
        sample = feeds.sample_for(question, accounts.with_gaps(self.gaps))
        read = feeds.reader(question, self.column, labels.columns if labels.feeds else {})
        if labels.feeds and (drawn := labels.drawn_among(list(fields_needed([question])))):
            if not question.unit:
                raise Unanswerable(doubts.NOT_OF_FEEDS)
            is_labelled = np.all([read(name, sample.keys).codes >= 0 for name in drawn], axis=0)
            proxy = read(labels.proxy, sample.keys) if labels.proxy else None
            sample = labelled_sample(sample, labels, np.asarray(is_labelled), proxy)
        return sample, read

    def sample_for(self, question: Question) -> Sample:
        """The sample, or the subsample that has what this question needs, with all its gaps."""
        sample = self.subsample_for(question)
        if question.kind != "agreement":
            sample = sample.with_gaps(self._blanks(question, sample))
            return sample.with_gaps([for_question(each, question) for each in self.gaps])
        # It is about the rows that both coders did, and a second coder often does only some.
        return replace(sample, gaps=())

    def _blanks(self, question: Question, sample: Sample) -> list[Gap]:
        """Among the labels that need no draw, since nearly the whole sample has them."""
        given = {fold(name) for name in self.labels.names} - self.labels.of_drawn
        names = [name for name in question.attributes if fold(name) in given]
        is_blank = np.any([self.column(name, sample.units).codes < 0 for name in names], axis=0)
        if not is_blank.any():
            return []
        return [Gap.of_units(doubts.BLANK_LABELS, sample.weights.main, np.asarray(is_blank))]

    def subsample_for(self, question: Question) -> Sample:
        if not self.sample.weights.main.any():
            raise Unanswerable(doubts.FEW_SAMPLES)
        lacks_degrees = question.needs_degrees and self.survey.degrees is not None
        needs = STATISTICS[question.kind].needs
        if drawn := self.labels.drawn_among(question.attributes):
            if needs or lacks_degrees:
                raise Unanswerable(doubts.LABELS_LACK_LISTS)
            return self._labelled(drawn)
        if needs:
            return self._with_lists(needs)
        if lacks_degrees and self.survey.degrees:
            return self.survey.degrees(question, partial(self._groups_of, question))
        return self.sample

    def _labelled(self, names: Sequence[str], *, needs_all: bool = True) -> Sample:
        whole, labels = (self.labels.at_draw or self.survey).sample, self.labels
        has_values = np.array([self.column(name, whole.units).codes >= 0 for name in names])
        is_labelled = has_values.all(0) if needs_all else has_values.any(0)
        proxy = self.column(labels.proxy, whole.units) if labels.proxy else None
        return labelled_sample(whole, labels, np.asarray(is_labelled), proxy)

    def _tables(self) -> Iterator[Table]:
        """For a user's own statistic: that of the sample, and then those of the subsamples."""
        drawn = self.labels.drawn_among(self.labels.names)
        of_all = [name for name in self.labels.names if name not in drawn]

        def table(sample: Sample, names: Sequence[str]) -> Table:
            sample, size = self.scaled(sample, names)
            rows = account_rows(sample, self.crawled, self.labels, names)
            is_unbought = self.crawled.column("id", sample.units).codes == UNBOUGHT
            return Table(sample, size, rows, is_unbought)

        yield table(self.sample_for(SIZE), of_all)
        if drawn:
            yield table(
                self._labelled(drawn, needs_all=False).with_gaps(self.gaps), self.labels.names
            )
        if self.survey.degrees:
            yield table(self.sample_for(DEGREES), of_all)

    def _with_lists(self, needs: str) -> Sample:
        if needs == "follows" and not self.crawled.offer.directed:
            raise Unanswerable(doubts.UNDIRECTED)
        if needs not in self.survey.lists:
            raise Unanswerable(doubts.NOT_MEASURED)
        sample: Sample = self._once(self.survey.lists[needs])
        return sample

    def _groups_of(self, question: Question, sample: Sample) -> list[Array]:
        """Their members in the whole sample, by which a subsample of degrees is calibrated."""
        if not (question.sums_degrees and question.group_names):
            return []

        def column(name: str) -> Column:
            return self.column(name, sample.units)

        inside = np.ones(len(sample.units), bool)
        if question.where:
            inside = question.where.holds(column) == 1
        if not question.by:
            return [inside]
        weights = sample.weights.main * inside
        groups = split_into_groups(question.by, column(question.by.name), weights)
        return [inside & (members == 1) for _, members in groups]

    def scaled(self, sample: Sample, names: Sequence[str] = ()) -> tuple[Sample, Size]:
        """With weights that sum to the population's size, or to 1 where that is not known.

        `names` are the attributes asked about, since labels may stand for an earlier moment.
        """
        survey = self.survey
        if self.labels.at_draw and self.labels.drawn_among(names):
            survey = self.labels.at_draw
        size, figures = self._once(survey.size), np.ones(1)
        if size.figures is not None:
            figures = size.figures * max(survey.population.known / size.figures[0], 1)
            figures = figures * inflation(self.gaps)
        return sample.scaled_to(figures), size

    def column(self, subject: str | Function, nodes: Array) -> Column:
        if isinstance(subject, str):
            own = None if self.labels.feeds else self.labels.columns.get(fold(subject))
            return own(nodes) if own else self.crawled.column(subject, nodes)
        try:
            return self.crawled.column(subject, nodes)
        except Exception as error:
            raise Unanswerable(doubts.FUNCTION_FAILED.about(repr(error))) from None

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
        if self._history:
            found += self._history.doubts
        if self._is_trapped and not self.exact:
            found.append(doubts.TRAPPED)
        if faults.one_way > (0 if self.exact else max(MAX_ONE_WAY * faults.links, STRAY_LINKS)):
            found.append(doubts.ONE_WAY)
        if faults.are_cut:
            found.append(doubts.CUT_LISTS)
        return found
