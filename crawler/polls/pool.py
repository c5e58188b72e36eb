"""Polls of separate populations, as one poll whose accounts have the attribute `source`.

Each is a stratum. Every sample and subsample of the pool is those of its strata side by side.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from itertools import chain
from typing import Any

import numpy as np
from scipy.sparse import hstack

from adapters.values.forms import fold
from crawler import doubts
from crawler.designs.survey import Groups, Population, Size, Survey
from crawler.doubts import Doubt, Unanswerable
from crawler.estimates.differences import MAX_COMPARED, differences
from crawler.estimates.estimate import Estimate, doubting, throughout
from crawler.estimates.group_tests import equality_test
from crawler.phases.feeds.records import Feeds
from crawler.phases.labels import Labels
from crawler.polls.crawl import CrawlPoll
from crawler.polls.poll import Poll
from crawler.questions.fields import fields_needed
from crawler.questions.question import AUTHOR, Question
from crawler.survey.columns import Array, Column, Function
from crawler.survey.crawled import Contents
from crawler.survey.gaps import Gap, summed
from crawler.survey.pooling import Stratum, pooled
from crawler.survey.sample import MAX_DOUBTED, Sample
from crawler.walks.randomness import stream

SOURCE = "source"
_OF_ONE_CRAWL = {
    each.code for each in (doubts.SITTINGS_DISAGREE, doubts.HUBS_LEFT_OUT, doubts.DISAGREEMENT)
}
"""Doubts about a question that only a population's own poll can find."""


@dataclass(frozen=True)
class Part:
    name: str
    poll: CrawlPoll | None
    """None for a population that was drawn, and has given no account."""
    first_node: int = 0
    """The pool numbers its nodes from here."""
    chance: float = 1.0
    factor: float = 1.0

    @property
    def salt(self) -> int:
        """The key of one of its records in the pool is its own key, exclusive-or this."""
        return stream(self.first_node) if self.first_node else 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Pool(Poll):
    strata: "Strata"

    @classmethod
    def of(cls, parts: Sequence[Part], own: Sequence[Doubt], missing: Sequence[Gap]) -> "Pool":
        """The gaps of the populations that are `missing` are given in accounts."""
        strata = Strata(list(map(_named, parts)))
        sample, surveys = strata.sample, [each.survey for each in strata.polls]
        survey = Survey(
            sample=sample,
            population=Population(
                read=sum(each.population.read for each in surveys),
                seen=sum(each.population.seen for each in surveys),
                known=sum(each.population.known for each in surveys),
            ),
            size=lambda: Size(sample.weights.sum()),
            subsamples={name: strata.subsample for each in surveys for name in each.subsamples},
            doubts=own,
        )
        gaps = [each.times(1 / (sample.weights.main.sum() or 1)) for each in missing]
        feeds = cache(strata.feeds)
        return cls(
            survey=survey, crawled=strata, strata=strata, read_feeds=feeds, find_gaps=lambda: gaps
        )

    def parts_for(self, question: Question) -> Mapping[str, Poll]:
        """Each source answers for itself, as far as it knows what the question is about."""
        names = [*question.attributes, *fields_needed([question])]
        is_of_labels = not self.labels.columns.keys().isdisjoint(map(fold, names))
        if is_of_labels or self.totals or not _is_by_source(question):
            return {}
        parts = (self.strata.parts[n] for n in np.argsort(-self.strata.sizes, kind="stable"))
        return {each.name: each.poll for each in parts if each.poll}

    def answer(self, question: Question) -> Estimate:
        if not (parts := self.parts_for(question)):
            return super().answer(question)
        whole = super().answer(plain := replace(question, by=None))
        return of_sources(whole, {name: each.answer(plain) for name, each in parts.items()})

    def checked(self, question: Question, estimate: Estimate) -> Estimate:
        estimate = doubting(estimate, [*self._doubts_of_parts(question), *self.doubts])
        if self.doubts or any(each.doubts for each in self.strata.polls):
            return throughout(estimate, partial(replace, exact=False))
        return estimate

    def _doubts_of_parts(self, question: Question) -> list[Doubt]:
        if question.function or not self.labels.columns.keys().isdisjoint(
            map(fold, question.attributes)
        ):
            return []
        held: dict[str, tuple[Doubt, float]] = {}
        for part, share in zip(self.strata.parts, self.strata.shares, strict=True):
            if part.poll and share > MAX_DOUBTED / 4 and _has_own_checks(part.poll):
                for doubt in part.poll.answer(replace(question, by=None)).doubts:
                    held[doubt.code] = doubt, share + held.get(doubt.code, (doubt, 0))[1]
        found = (held[code] for code in sorted(_OF_ONE_CRAWL & held.keys()))
        return [doubt for doubt, share in found if share > MAX_DOUBTED]


def of_sources(whole: Estimate, groups: Mapping[str, Estimate]) -> Estimate:
    """With the answers of the sources, whose errors are independent, as its groups."""
    if whole.kind in ("breakdown", "ccdf"):
        return Estimate(kind=whole.kind, doubts=(doubts.DIVIDED_TWICE,))
    compared = {name: groups[name] for name in sorted(list(groups)[:MAX_COMPARED], key=fold)}
    df = sum(each.df or 0 for each in groups.values() if each.reliable)
    test = equality_test(groups, df, are_independent=True)
    return replace(whole, breakdown=groups, differences=differences(compared, 0), test=test)


class Strata:
    """The populations of a pool. Its nodes are theirs, end to end."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts, self.polls = parts, [each.poll for each in parts if each.poll]
        self._firsts = np.array([each.first_node for each in parts])
        self._whole = self._strata(lambda poll: poll.sample)
        self.sizes = np.array([s.sample.weights.main.sum() if s.sample else 0 for s in self._whole])
        """The number of accounts in each."""
        weights = self.sizes * [each.factor for each in parts]
        self.shares: Array = weights / (weights.sum() or 1)
        """Of all accounts, that for which each stands."""

    @cached_property
    def sample(self) -> Sample:
        unsized, gaps = list[Doubt](), list[Gap]()
        for part, stratum, share in zip(self.parts, self._whole, self.shares, strict=True):
            if part.poll and not stratum.sample:
                unsized.append(doubts.UNWEIGHTED_SOURCE.about(part.name))
            elif part.poll:
                gaps += [each.times(float(share)) for each in part.poll.gaps]
        return replace(pooled(self._whole), doubts=unsized[:1], gaps=summed(gaps))

    def _strata(self, pick: Callable[[CrawlPoll], Sample]) -> list[Stratum]:
        found = []
        for part in self.parts:
            stratum = Stratum(None, part.first_node, part.chance, part.factor)
            if part.poll and (scaled := _scaled(part.poll, pick)):
                sample, size = scaled
                stratum = stratum._replace(sample=sample, doubts=[*size.doubts, *part.poll.doubts])
            found.append(stratum)
        return found

    def _filled(self, strata: Sequence[Stratum], shortage: Doubt) -> Sample:
        """Populations that lack a subsample are a gap, which the others' weights fill."""
        lacking = float(self.shares @ [each.sample is None for each in strata])
        if not any(each.sample for each in strata):
            raise Unanswerable(shortage)
        sample = replace(pooled(strata), doubts=self.sample.doubts, gaps=self.sample.gaps)
        ratio = lacking / ((1 - lacking) or 1)
        return sample.with_gaps([Gap(shortage, ratio, ratio)] if lacking else [])

    def subsample(self, question: Question, _: Groups) -> Sample:
        # A stratum's subsample is drawn whatever the groups, which may be labels of the pool.
        bare = replace(question, where=None, by=None) if question.sums_degrees else question
        shortage = doubts.FEW_LINKS if question.needs_lists else doubts.FEW_DEGREES
        return self._filled(self._strata(lambda poll: poll.bought_for(bare)), shortage)

    def feeds(self) -> Feeds:
        strata = self._strata(lambda poll: poll.feeds.accounts)
        accounts = self._filled(strata, doubts.FEW_FEEDS)
        feeds, keys, owners, written, first = [], [], [], [], 0
        for part, stratum in zip(self.parts, strata, strict=True):
            if part.poll and stratum.sample:
                feeds.append(own := part.poll.feeds)
                keys.append(own.keys ^ part.salt)
                owners.append(own.owners + first)
                written.append(part.factor * stratum.sample.weights.main[own.owners] @ own.factors)
                first += len(own.is_unread)
        shares = np.divide(written, sum(written) or 1).tolist()
        unread = (g.times(s) for own, s in zip(feeds, shares, strict=True) for g in own.unread)
        return Feeds(
            accounts=accounts,
            is_outside=np.concatenate([each.is_outside for each in feeds]),
            is_sliced=np.concatenate([each.is_sliced for each in feeds]),
            is_unread=np.concatenate([each.is_unread for each in feeds]),
            slice_errors=hstack([each.slice_errors for each in feeds], "csr"),
            unread=summed(list(unread)),
            owners=np.concatenate(owners),
            factors=np.concatenate([each.factors for each in feeds]),
            keys=np.concatenate(keys),
            contents=_Contents([each.contents for each in feeds], np.cumsum([0, *map(len, keys)])),
        )

    # What `Accounts` asks for.

    def _each(self, nodes: Array) -> Iterator[tuple[str, CrawlPoll, Array]]:
        for number, own in _runs(nodes, self._firsts):
            part = self.parts[number]
            assert part.poll
            yield part.name, part.poll, own

    def ids(self, nodes: Array) -> Iterator[str]:
        return chain.from_iterable(poll.crawled.ids(own) for _, poll, own in self._each(nodes))

    def accounts(self, nodes: Array) -> Iterator[tuple[str, Mapping[str, Any]]]:
        for name, poll, own in self._each(nodes):
            for node_id, attributes in poll.crawled.accounts(own):
                yield node_id, {**attributes, SOURCE: name}

    def column(self, subject: str | Function, nodes: Array) -> Column:
        return Column.joined([poll.column(subject, own) for _, poll, own in self._each(nodes)])

    def degrees(self, nodes: Array) -> Array:
        found = (poll.crawled.degrees(own) for _, poll, own in self._each(nodes))
        return np.concatenate([np.zeros(0, int), *found])


def _is_by_source(question: Question) -> bool:
    name = AUTHOR + SOURCE if question.unit else SOURCE
    by = question.by
    return by is not None and (fold(by.name), by.unit, by.then) == (name, "value", None)


def _has_own_checks(poll: CrawlPoll) -> bool:
    is_walk = poll.survey.strata is None
    return is_walk or len(poll.crawled.periods) > 1


def _named(part: Part) -> Part:
    def column(nodes: Array) -> Column:
        return Column(np.zeros(len(nodes), np.int32), [part.name])

    return replace(part, poll=part.poll and part.poll.with_labels(Labels({SOURCE: column})))


def _scaled(poll: CrawlPoll, pick: Callable[[CrawlPoll], Sample]) -> tuple[Sample, Size] | None:
    try:
        sample = pick(poll)
    except Unanswerable as error:
        if error.doubt == doubts.UNDIRECTED:
            raise
        return None
    if not sample.weights.main.any():
        return None
    sample, size = poll.scaled(sample)
    return None if size.figures is None else (sample, size)


def _runs(places: Array, firsts: Array) -> Iterator[tuple[int, Array]]:
    """Runs of places that belong to one part: its number, and the places as it counts them."""
    parts = np.searchsorted(firsts, places, "right") - 1
    cuts = np.flatnonzero(np.diff(parts)) + 1
    for some, run in zip(np.split(parts, cuts), np.split(places, cuts), strict=True):
        if len(run):
            yield int(some[0]), run - firsts[some[0]]


@dataclass(frozen=True)
class _Contents:
    parts: Sequence[Contents]
    firsts: Array

    def column(self, name: str, words: Sequence[str] | None, places: Array) -> Column:
        runs = _runs(places, self.firsts)
        return Column.joined([self.parts[n].column(name, words, own) for n, own in runs])

    def rows(self, places: Array) -> Iterator[tuple[str, Mapping[str, Any]]]:
        return chain.from_iterable(self.parts[n].rows(own) for n, own in _runs(places, self.firsts))
