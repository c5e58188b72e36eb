"""The pipeline from a question to its answer, which every poll runs, live or in the lab.

first sample -> the subsample that has what the question needs -> its labelled part -> raking
    -> gaps -> weights that sum to the size -> records or links -> statistic, interval and verdict
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from operator import call
from typing import Any, NamedTuple, Self

import numpy as np

from adapters.files.tables.totals import Totals
from adapters.values.forms import fold
from crawler import doubts
from crawler.designs.survey import Size, Survey
from crawler.doubts import Doubt, Unanswerable
from crawler.estimates.estimate import Estimate
from crawler.estimates.statistics.catalogue import STATISTICS
from crawler.phases.feeds.records import Feeds, Reader
from crawler.phases.labels import NO_LABELS, Labels, labelled_sample
from crawler.polls import links
from crawler.polls.hubs import for_question
from crawler.polls.inquiry import Inquiry
from crawler.polls.own_statistic import WeightedRows, own_estimate
from crawler.polls.raking import Raking
from crawler.polls.table import account_rows
from crawler.questions.fields import fields_needed
from crawler.questions.groups import split_into_groups
from crawler.questions.question import Question
from crawler.survey.columns import UNBOUGHT, Array, Column, Function
from crawler.survey.crawled import Accounts
from crawler.survey.gaps import Gap, inflation
from crawler.survey.sample import Sample

SIZE, DEGREES = Question("size", "size"), Question("degree=*", "breakdown", ("degree",))
NEARLY_ALL = 0.9
"""Of a subsample's weight: so much must have been in the sample when labels were drawn."""


class Units(NamedTuple):
    """Those that answer a question, and what reads their values."""

    sample: Sample
    read: Reader


@dataclass(frozen=True, eq=False, kw_only=True)
class Poll:
    survey: Survey
    crawled: Accounts
    labels: Labels = NO_LABELS
    read_feeds: Callable[[], Feeds] | None = None
    find_gaps: Callable[[], Sequence[Gap]] = list
    """Those of accounts."""
    totals: Totals | None = None

    @cached_property
    def raking(self) -> Raking | None:
        """A census needs none."""
        if not self.totals or self.exact or not self.sample.weights.main.any():
            return None
        return Raking(self.totals, self.sample, self.column, self._once(self.survey.size))

    @property
    def sample(self) -> Sample:
        return self.survey.sample

    @property
    def exact(self) -> bool:
        return self.sample.is_census

    @property
    def doubts(self) -> Sequence[Doubt]:
        """Those about the poll as a whole, which hold for a census too."""
        return self.survey.doubts

    @cached_property
    def gaps(self) -> Sequence[Gap]:
        return self.find_gaps()

    @property
    def feeds(self) -> Feeds:
        if self.read_feeds is None:
            raise Unanswerable(doubts.FEW_FEEDS)
        return self.labels.feeds or self.read_feeds()

    @cached_property
    def _once(self) -> Callable[[Any], Any]:
        """For the survey's functions, which take time."""
        return cache(call)

    def with_labels(self, labels: Labels) -> Self:
        return self if labels is self.labels else replace(self, labels=labels)

    def answer(self, question: Question) -> Estimate:
        try:
            estimate = self._estimate(question)
        except Unanswerable as error:  # One bad question must not cost the others.
            estimate = Estimate(kind=question.kind, doubts=(error.doubt,))
        return self.checked(question, estimate)

    def parts_for(self, question: Question) -> Mapping[str, "Poll"]:
        """If each group of the question is answered by a poll of its own: those."""
        return {}

    def checked(self, question: Question, estimate: Estimate) -> Estimate:
        """Against what is known of how the sample came about."""
        return estimate

    def _estimate(self, question: Question) -> Estimate:
        if question.function:
            return own_estimate(question.function, self._tables())
        estimate = Inquiry(question, *self.units_for(question, merged=True)).answer()
        if self.raking:
            return self.raking.with_known(question, estimate)
        return at_least(self.survey.population.known, question, estimate)

    def units_for(self, question: Question, *, merged: bool = False) -> Units:
        """With `merged`, records that the question cannot tell apart may be one unit."""
        sample = self.sample_for(question)
        is_total = STATISTICS[question.kind].is_total
        if is_total or question.is_of_records:
            sample, size = self.scaled(sample, question.attributes)
            if is_total and size.figures is None:
                raise Unanswerable(*size.doubts)
            sample = replace(sample, doubts=[*sample.doubts, *(size.doubts if is_total else ())])
        if question.is_of_records:
            return self._records(question, sample, merged=merged)
        if question.has_link_units:
            return Units(links.as_units(sample), links.reader_of(sample, self.column))
        return Units(sample, self.column)

    def sample_for(self, question: Question) -> Sample:
        """The accounts or links of which all that it needs is known, with all their gaps."""
        sample = self._with_labels(question, self.bought_for(question))
        sample = self.raking.applied_to(sample) if self.raking else sample
        if question.kind == "agreement" and not question.is_of_records:
            # It is about the rows that both coders did, and a second coder often does only some.
            return replace(sample, gaps=())
        sample = sample.with_gaps(self._blanks(question, sample))
        return sample.with_gaps([for_question(each, question) for each in self.gaps])

    def bought_for(self, question: Question) -> Sample:
        """The first sample, or that of the later phase which the question needs."""
        if not self.sample.weights.main.any():
            raise Unanswerable(doubts.FEW_SAMPLES)
        if question.is_of_records:
            if not question.measured <= self.feeds.accounts.measured.keys():
                raise Unanswerable(doubts.APART)
            return self.feeds.accounts
        lacking = question.measured & self.survey.subsamples.keys()
        if len(lacking) > 1:
            raise Unanswerable(doubts.APART)
        need = "links" if question.has_link_units else STATISTICS[question.kind].needs
        if not (need := need or next(iter(lacking), None)):
            return self.sample
        if need not in self.survey.subsamples:
            raise Unanswerable(doubts.NOT_MEASURED)
        return self.survey.subsamples[need](question, partial(self._groups_of, question))

    def _groups_of(self, question: Question, sample: Sample) -> list[Array]:
        """Their members in the whole sample, by which a subsample of degrees is calibrated."""
        is_of_labels = self.labels.drawn_among(question.attributes)
        if is_of_labels or not (question.sums_degrees and question.group_names):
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

    def _with_labels(self, question: Question, bought: Sample) -> Sample:
        """The part of it that was drawn for labels, if the question is about such."""
        if self.labels.feeds or not (drawn := self.labels.drawn_among(question.attributes)):
            return bought
        if bought is self.sample:
            return self._labelled(drawn, (self.labels.at_draw or self.survey).sample)
        if question.reads_both_ends:
            raise Unanswerable(doubts.APART)
        if earlier := self.labels.at_draw:
            was_sampled = np.isin(bought.units, earlier.sample.units)
            if np.average(was_sampled, weights=bought.weights.main) < NEARLY_ALL:
                raise Unanswerable(doubts.APART)
        part = self._labelled(drawn, bought)
        return part.among(bought) if question.is_of_records else part

    def _labelled(self, names: Sequence[str], whole: Sample, *, needs_all: bool = True) -> Sample:
        has_values = np.array([self.column(name, whole.units).codes >= 0 for name in names])
        is_labelled = has_values.all(0) if needs_all else has_values.any(0)
        proxy = self.column(self.labels.proxy, whole.units) if self.labels.proxy else None
        return labelled_sample(whole, self.labels, np.asarray(is_labelled), proxy)

    def _blanks(self, question: Question, sample: Sample) -> list[Gap]:
        """Among the labels that need no draw, since nearly the whole sample has them."""
        given = {fold(name) for name in self.labels.names} - self.labels.of_drawn
        names = [name for name in question.attributes if fold(name) in given]
        is_blank = np.any([self.column(name, sample.units).codes < 0 for name in names], axis=0)
        if not is_blank.any():
            return []
        return [Gap.of_units(doubts.BLANK_LABELS, sample.weights.main, np.asarray(is_blank))]

    def scaled(self, sample: Sample, names: Sequence[str] = ()) -> tuple[Sample, Size]:
        """With weights for accounts that sum to the population's size, or to 1 if that is unknown.

        `names` are the attributes asked about, since labels may stand for an earlier moment.
        """
        if self.raking and self.raking.size:
            known = np.array([self.raking.size])
            return sample.scaled_to(known), Size(known)
        survey = self.survey
        if self.labels.at_draw and self.labels.drawn_among(names):
            survey = self.labels.at_draw
        size, figures = self._once(survey.size), np.ones(1)
        if size.figures is not None:
            figures = size.figures * max(survey.population.known / size.figures[0], 1)
            figures = figures * inflation(self.gaps)
        return sample.scaled_to(figures), size

    def _records(self, question: Question, accounts: Sample, *, merged: bool) -> Units:
        """The records of these accounts, or the accounts with their numbers of records."""
        feeds, labels = self.feeds, self.labels
        if merged and not labels.feeds:
            feeds = feeds.for_question(question)
        sample = feeds.sample_for(question, accounts)
        read = feeds.reader(question, self.column, labels.columns if labels.feeds else {})
        if labels.feeds and (drawn := labels.drawn_among(list(fields_needed([question])))):
            if not question.unit:
                raise Unanswerable(doubts.APART)
            is_labelled = np.all([read(name, sample.keys).codes >= 0 for name in drawn], axis=0)
            proxy = read(labels.proxy, sample.keys) if labels.proxy else None
            sample = labelled_sample(sample, labels, np.asarray(is_labelled), proxy)
        return Units(sample, read)

    def _tables(self) -> Iterator[WeightedRows]:
        """For a user's own statistic: that of the sample, and then those of the subsamples."""
        drawn = self.labels.drawn_among(self.labels.names)
        of_all = [name for name in self.labels.names if name not in drawn]

        def table(sample: Sample, names: Sequence[str]) -> WeightedRows:
            sample, size = self.scaled(sample, names)
            rows = account_rows(sample, self.crawled, self.labels, names)
            is_unbought = self.crawled.column("id", sample.units).codes == UNBOUGHT
            return WeightedRows(sample, size, rows, is_unbought)

        yield table(self.sample_for(SIZE), of_all)
        if drawn:
            whole = (self.labels.at_draw or self.survey).sample
            labelled = self._labelled(drawn, whole, needs_all=False)
            yield table(labelled.with_gaps(self.gaps), self.labels.names)
        if "degree" in self.survey.subsamples:
            yield table(self.sample_for(DEGREES), of_all)

    def column(self, subject: str | Function, nodes: Array) -> Column:
        if subject == "degree":
            return Column.of_counts(self.crawled.degrees(nodes))
        if isinstance(subject, str):
            own = None if self.labels.feeds else self.labels.columns.get(fold(subject))
            return own(nodes) if own else self.crawled.column(subject, nodes)
        try:
            return self.crawled.column(subject, nodes)
        except Exception as error:
            raise Unanswerable(doubts.FUNCTION_FAILED.about(repr(error))) from None


def at_least(known: int, question: Question, estimate: Estimate) -> Estimate:
    """No estimate of the population's size is under the number of accounts that are known."""
    is_of_accounts = not (question.where or question.unit or question.has_link_units)
    if question.kind != "size" or not is_of_accounts or estimate.low is None:
        return estimate
    return replace(estimate, value=max(estimate.value or 0, known), low=max(estimate.low, known))
