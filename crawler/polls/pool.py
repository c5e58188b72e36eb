"""Polls of separate populations, as one poll whose accounts have the attribute `source`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain
from typing import Any, cast

import numpy as np
from scipy.sparse import hstack

from adapters.values.cells import fold
from crawler import doubts
from crawler.designs.survey import Groups, Population, Size, Survey
from crawler.doubts import Doubt, Unanswerable
from crawler.estimates.differences import MAX_COMPARED, differences
from crawler.estimates.estimate import Estimate, doubting, throughout
from crawler.phases.feeds.records import Feeds
from crawler.phases.labels import Labels
from crawler.polls.poll import Poll
from crawler.questions.question import AUTHOR, Question
from crawler.survey.columns import Array, Column, Function
from crawler.survey.crawled import Contents, Crawled, ListFaults
from crawler.survey.gaps import Gap, summed
from crawler.survey.pooling import Stratum, pooled
from crawler.survey.sample import MAX_DOUBTED, Sample

SOURCE = "source"
_OF_ONE_CRAWL = {
    each.code for each in (doubts.SITTINGS_DISAGREE, doubts.HUBS_LEFT_OUT, doubts.DISAGREEMENT)
}
"""Doubts about a question that only a population's own poll can find."""


@dataclass(frozen=True)
class Part:
    name: str
    poll: Poll | None
    """None for a population that was drawn, and has given no account."""
    nodes: int = 0
    """Its crawl has numbered so many."""
    chance: float = 1.0
    factor: float = 1.0


class PooledPoll(Poll):
    def __init__(self, parts: Sequence[Part], own: Sequence[Doubt], missing: Sequence[Gap]) -> None:
        """The gaps of the populations that are `missing` are given in accounts."""
        self._parts = [_named(each) for each in parts]
        self._polls = {each.name: each.poll for each in self._parts if each.poll}
        self._is_whole = not own and not any(each.doubts for each in self._polls.values())
        self._firsts = np.cumsum([0, *(each.nodes for each in parts)])
        strata = self._strata(lambda poll: poll.sample)
        self.sizes = np.array([s.sample.weights.main.sum() if s.sample else 0 for s in strata])
        """The number of accounts in each."""
        pairs = zip(self._parts, strata, strict=True)
        unsized = [part.name for part, stratum in pairs if part.poll and not stratum.sample]
        found = list(map(doubts.UNWEIGHTED_SOURCE.about, unsized[:1]))
        sample = replace(pooled(strata), doubts=found, gaps=self._of_all(lambda poll: poll.gaps))
        gaps = [each.times(1 / (sample.weights.main.sum() or 1)) for each in missing]
        populations = [each.survey.population for each in self._polls.values()]
        survey = Survey(
            sample=sample,
            population=Population(
                read=sum(each.read for each in populations),
                seen=sum(each.seen for each in populations),
                known=sum(each.known for each in populations),
            ),
            size=lambda: Size(sample.weights.sum()),
            degrees=None if "degree" in sample.measured else self._degrees,
            doubts=own,
        )
        crawled = cast(Crawled, _Purchases(self._parts, self._firsts))
        super().__init__(survey, crawled, feeds=cache(self._all_feeds), gaps=lambda: gaps)

    @property
    def shares(self) -> Array:
        """Of all accounts, that for which each population stands."""
        weights = self.sizes * [each.factor for each in self._parts]
        return np.asarray(weights / (weights.sum() or 1))

    def _of_all(self, gaps: Callable[[Poll], Sequence[Gap]]) -> list[Gap]:
        """The gaps of the populations, as gaps of the pool."""
        pairs = zip(self._parts, self.shares.tolist(), strict=True)
        return summed(
            [
                gap.times(share)
                for part, share in pairs
                if part.poll and share
                for gap in gaps(part.poll)
            ]
        )

    def answer(self, question: Question) -> Estimate:
        if not _is_by_source(question):
            return self._pooled_answer(question)
        plain = replace(question, by=None)
        whole = self._pooled_answer(plain)
        if whole.kind in ("breakdown", "ccdf"):
            return Estimate(kind=whole.kind, doubts=(doubts.DIVIDED_TWICE,))
        largest_first = (self._parts[n] for n in np.argsort(-self.sizes, kind="stable"))
        groups = {each.name: each.poll.answer(plain) for each in largest_first if each.poll}
        compared = {name: groups[name] for name in sorted(list(groups)[:MAX_COMPARED], key=fold)}
        return replace(whole, breakdown=groups, differences=differences(compared, shared=0))

    def _pooled_answer(self, question: Question) -> Estimate:
        if question.needs_lists:
            return Estimate(kind=question.kind, doubts=(doubts.LINKS_OF_A_POOL,))
        estimate = super().answer(question)
        return estimate if self._is_whole else throughout(estimate, partial(replace, exact=False))

    def _checked(self, question: Question, estimate: Estimate) -> Estimate:
        held: dict[str, tuple[Doubt, float]] = {}
        for part, share in zip(self._parts, self.shares, strict=True):
            if part.poll and share > MAX_DOUBTED / 4 and _has_own_checks(part.poll, question):
                for doubt in part.poll.answer(replace(question, by=None)).doubts:
                    held[doubt.code] = doubt, share + held.get(doubt.code, (doubt, 0))[1]
        found = (held[code] for code in sorted(_OF_ONE_CRAWL & held.keys()))
        return doubting(estimate, [doubt for doubt, share in found if share > MAX_DOUBTED])

    def _strata(self, pick: Callable[[Poll], Sample]) -> list[Stratum]:
        found = []
        for part, first in zip(self._parts, self._firsts.tolist(), strict=False):
            stratum = Stratum(None, first, part.chance, part.factor)
            if part.poll and (scaled := _scaled(part.poll, pick)):
                sample, size = scaled
                stratum = stratum._replace(sample=sample, doubts=[*size.doubts, *part.poll.doubts])
            found.append(stratum)
        return found

    def _subsample(self, strata: Sequence[Stratum], shortage: Doubt) -> Sample:
        """Populations that lack one are a gap, which the others' weights fill."""
        lacking = float(self.shares @ [each.sample is None for each in strata])
        if not any(each.sample for each in strata):
            raise Unanswerable(shortage)
        sample = replace(pooled(strata), doubts=self.sample.doubts, gaps=self.sample.gaps)
        ratio = lacking / ((1 - lacking) or 1)
        return sample.with_gaps([Gap(shortage, ratio, ratio)] if lacking else [])

    def _degrees(self, question: Question, _: Groups) -> Sample:
        return self._subsample(self._strata(partial(_with_degrees, question)), doubts.FEW_DEGREES)

    def _all_feeds(self) -> Feeds:
        strata = self._strata(lambda poll: poll.feeds.accounts)
        accounts = self._subsample(strata, doubts.FEW_FEEDS)
        pairs = zip(self._parts, strata, strict=True)
        feeds = [part.poll.feeds for part, stratum in pairs if part.poll and stratum.sample]
        places = np.cumsum([0, *(len(each.is_unread) for each in feeds)])
        rows = np.cumsum([0, *(len(each.keys) for each in feeds)])
        written = [
            each.factor * each.sample.weights.main[own.owners] @ own.factors
            for each, own in zip((each for each in strata if each.sample), feeds, strict=True)
            if each.sample
        ]
        shares = np.divide(written, sum(written) or 1).tolist()
        return Feeds(
            accounts=accounts,
            is_outside=np.concatenate([each.is_outside for each in feeds]),
            is_sliced=np.concatenate([each.is_sliced for each in feeds]),
            slice_errors=hstack([each.slice_errors for each in feeds], "csr"),
            unread=summed(
                [g.times(s) for own, s in zip(feeds, shares, strict=True) for g in own.unread]
            ),
            is_unread=np.concatenate([each.is_unread for each in feeds]),
            owners=np.concatenate(
                [each.owners + n for each, n in zip(feeds, places, strict=False)]
            ),
            factors=np.concatenate([each.factors for each in feeds]),
            keys=np.arange(rows[-1]),
            contents=_Contents([each.contents for each in feeds], rows),
        )


def _is_by_source(question: Question) -> bool:
    by, name = question.by, AUTHOR + SOURCE if question.unit else SOURCE
    return by is not None and by.unit == "value" and fold(by.name) == name


def _has_own_checks(poll: Poll, question: Question) -> bool:
    is_walk = poll.survey.strata is None
    return (is_walk or len(poll.crawled.periods) > 1) and not question.function


def _named(part: Part) -> Part:
    def column(nodes: Array) -> Column:
        return Column(np.zeros(len(nodes), np.int32), [part.name])

    return replace(part, poll=part.poll and part.poll.with_labels(Labels({SOURCE: column})))


def _scaled(poll: Poll, pick: Callable[[Poll], Sample]) -> tuple[Sample, Size] | None:
    try:
        sample = pick(poll)
    except Unanswerable:
        return None
    if not sample.weights.main.any():
        return None
    sample, size = poll.scaled(sample)
    return None if size.figures is None else (sample, size)


def _with_degrees(question: Question, poll: Poll) -> Sample:
    sample = poll.subsample_for(question)
    degrees = sample.measured.get("degree")
    if degrees is None:
        degrees = poll.crawled.degrees(sample.units)
    return replace(sample, measured={"degree": degrees})


def _runs(places: Array, firsts: Array) -> Iterator[tuple[int, Array]]:
    """Runs of places that belong to one part: its number, and the places as it counts them."""
    parts = np.searchsorted(firsts, places, "right") - 1
    cuts = np.flatnonzero(np.diff(parts)) + 1
    for some, run in zip(np.split(parts, cuts), np.split(places, cuts), strict=True):
        if len(run):
            yield int(some[0]), run - firsts[some[0]]


@dataclass(frozen=True)
class _Purchases:
    """As much of `Crawled` as a pool reads. Its nodes are those of the parts, end to end."""

    parts: Sequence[Part]
    firsts: Array

    def _each(self, nodes: Array) -> Iterator[tuple[str, Poll, Array]]:
        for number, own in _runs(nodes, self.firsts):
            part = self.parts[number]
            assert part.poll
            yield part.name, part.poll, own

    def column(self, subject: str | Function, nodes: Array) -> Column:
        return Column.joined([poll.column(subject, own) for _, poll, own in self._each(nodes)])

    def records(self, nodes: Array) -> Iterator[tuple[str, Mapping[str, Any]]]:
        for name, poll, own in self._each(nodes):
            for node_id, attributes in poll.crawled.records(own):
                yield node_id, {**attributes, SOURCE: name}

    def list_faults(self, nodes: Array) -> ListFaults:
        return ListFaults()


@dataclass(frozen=True)
class _Contents:
    parts: Sequence[Contents]
    firsts: Array

    def column(self, name: str, words: Sequence[str] | None, places: Array) -> Column:
        runs = _runs(places, self.firsts)
        return Column.joined([self.parts[n].column(name, words, own) for n, own in runs])

    def rows(self, places: Array) -> Iterator[tuple[str, Mapping[str, Any]]]:
        return chain.from_iterable(self.parts[n].rows(own) for n, own in _runs(places, self.firsts))
