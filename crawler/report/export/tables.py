"""A stored crawl as a table of accounts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from adapters.base import Profile
from adapters.errors import OPTED_OUT, InputError
from crawler import doubts
from crawler.checks import choose
from crawler.doubts import Unanswerable
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.poll import StoredPoll
from crawler.extras import require
from crawler.phases.degrees import measured_degrees
from crawler.polls.poll import SIZE, Poll
from crawler.polls.pool import SOURCE
from crawler.polls.table import account_rows, renamed
from crawler.questions.question import Question
from crawler.report.words.reasons import in_words
from crawler.survey.columns import Array
from crawler.survey.sample import Sample

TABLES = ("samples", "profiles")
_CHUNK = 20_000
"""Rows whose replicates are held at once."""
NO_REPLICATES = (
    "These weights give estimates, but not their errors: the rows are not independent draws, and "
    "intervals from weights alone can be half as wide as they should be. Keep the replicates."
)
NO_DEGREES = (
    "The column degree is empty, since only a subsample's lists were read, and it needs weights of "
    "its own. Pass --estimate degree for that subsample."
)


@dataclass(frozen=True)
class SampleTable:
    stored: StoredPoll
    poll: Poll
    name: str = "samples"
    question: Question | None = None
    """It picks the subsample that answers it."""
    replicates: bool | None = None
    """By default samples have them. Asked for, they also bring weights that sum to the size."""

    def __post_init__(self) -> None:
        choose("--table", self.name, TABLES)
        if self.name != "samples" and (self.question or self.replicates):
            raise InputError("--replicates and --estimate are for --table samples. Leave it out.")

    @cached_property
    def _sample(self) -> Sample | None:
        """Its weights sum to 1; if replicates were asked for, to the size if that is known."""
        try:
            sample = self.poll.sample_for(self.question or SIZE)
        except Unanswerable as error:
            if error.doubt.code == doubts.UNFIT_TOTALS.code:
                raise InputError(in_words(error.doubt)) from None
            if self.question:
                why = in_words(error.doubt)
                raise InputError(f"No sample answers {self.question.text!r}. {why}") from None
            return None
        if self._sums_to_size:
            return self.poll.scaled(sample, self._attributes)[0]
        return replace(sample, accounts=None).scaled_to(np.ones(1))

    @property
    def _sums_to_size(self) -> bool:
        return bool(self.replicates) and not (
            self.question and self.question.kind in ("assortativity", "reciprocity")
        )

    @property
    def has_replicates(self) -> bool:
        return self.name == "samples" and self.replicates is not False

    @property
    def _attributes(self) -> Sequence[str]:
        return self.question.attributes if self.question else ()

    @property
    def notes(self) -> list[str]:
        """What a user of this table should know."""
        sample, notes = self._sample, list[str]()
        if sample is None or self.name != "samples":
            return []
        if self.has_replicates:
            notes += map(
                in_words, [*sample.doubts_about(sample.weights.main > 0), *self.poll.doubts]
            )
            if self._sums_to_size:
                size = self.poll.scaled(sample, self._attributes)[1]
                notes += [f"Do not rely on totals. {in_words(each)}" for each in size.doubts]
        elif not sample.is_census:
            notes.append(NO_REPLICATES)
        if (
            "degree" not in sample.measured
            and sample.accounts is None
            and self.stored.offer.has_links
        ):
            notes.append(NO_DEGREES)
        return notes

    def rows(self) -> Iterator[dict[str, Any]]:
        if self.name == "profiles":
            yield from self._profiles()
        elif self.has_replicates:
            names = self._replicate_names
            for row, weights in zip(self._samples(), self._replicates(), strict=True):
                yield row | dict(zip(names, weights.tolist(), strict=True))
        else:
            yield from self._samples()

    def columns(self) -> list[str]:
        plain = self._profiles() if self.name == "profiles" else self._samples()
        return [*{name: None for row in plain for name in row}, *self._replicate_names]

    def data_frame(self) -> Any:
        pandas = require("pandas", "pandas")
        frame = pandas.DataFrame(list(self._samples() if self.has_replicates else self.rows()))
        if self.has_replicates and len(frame):
            weights = pandas.DataFrame(np.array(list(self._replicates())))
            frame = frame.join(weights.set_axis(self._replicate_names, axis=1))
        frame.attrs = {"notes": self.notes, "df": self._sample.df if self._sample else 0}
        return frame

    @property
    def _replicate_names(self) -> list[str]:
        """A census gets two that change nothing, since survey software wants some."""
        if not (self.has_replicates and self._sample):
            return []
        count = max(len(self._sample.weights) - 1, 2)
        return [f"rep_{number}" for number in range(1, count + 1)]

    def _samples(self) -> Iterator[dict[str, Any]]:
        if not (sample := self._sample):
            return
        labels, weights = self.poll.labels, sample.weights.main
        is_drawn = bool(labels.drawn_among(self._attributes))
        names = [name for name in labels.names if is_drawn or not labels.drawn_among([name])]
        rows = account_rows(sample, self.poll.crawled, labels, names)
        for row, weight in zip(rows, weights[weights > 0].tolist(), strict=True):
            yield {"id": None, "weight": weight, "degree": None} | row

    def _replicates(self) -> Iterator[Array]:
        """A row for each of the samples."""
        if not (sample := self._sample):
            return
        places = np.flatnonzero(sample.weights.main > 0)
        weights = sample.weights.padded(1 + len(self._replicate_names))
        for start in range(0, len(places), _CHUNK):
            yield from np.transpose([row[places[start : start + _CHUNK]] for row in weights][1:])

    def _profiles(self) -> Iterator[dict[str, Any]]:
        sample, crawls = self._sample, self.stored.crawls
        degrees = np.concatenate([np.zeros(0, int), *map(_degrees_read, crawls)])
        weights = np.zeros(len(degrees))
        if sample:
            weights[sample.units] = sample.weights.main
            degrees[sample.units] = sample.measured.get("degree", degrees[sample.units])
        rows = zip(weights.tolist(), degrees.tolist(), self._all_profiles(), strict=True)
        for weight, degree, (profile, bought, source) in rows:
            if (bought or profile.degree is not None) and profile.unreadable != OPTED_OUT:
                is_known = degree > 0 or (degree == 0 and weight > 0)
                own = {"id": profile.id, "weight": weight, "degree": degree if is_known else None}
                attributes = renamed({**profile.attributes, **source})
                yield own | {"unreadable": profile.unreadable} | attributes

    def _all_profiles(self) -> Iterator[tuple[Profile, bool, dict[str, str]]]:
        """Of each node in turn: its profile, whether that was bought, and its source in a pool."""
        for member in (each for each in self.stored.members if each.stored):
            source = {SOURCE: member.name} if self.stored.is_pool else {}
            for profile, bought in member.crawl.profiles(np.arange(member.crawl.store.size)):
                yield profile, bought, source


def _degrees_read(crawl: StoredCrawl) -> Array:
    nodes = np.arange(crawl.store.size)
    measured = measured_degrees(crawl.trace.sequences["measured"], nodes)
    return np.asarray(np.maximum(crawl.degrees(nodes), measured))


def column_types(rows: Iterable[dict[str, Any]]) -> dict[str, type]:
    """For each column the one of bool, int, float and str that holds all its values."""
    found: dict[str, set[type]] = {}
    for row in rows:
        for name, value in row.items():
            huge = type(value) is int and abs(value) >= 2**63
            found.setdefault(name, set()).add(str if huge else type(value))
    return {name: _common_type(types - {type(None)}) for name, types in found.items()}


def _common_type(types: set[type]) -> type:
    if types == {int, float}:
        return float
    return types.pop() if len(types) == 1 and types <= {bool, int, float} else str
