"""A stored crawl as a table of records, or of the accounts whose feeds were read."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from adapters.errors import InputError
from adapters.files.tables.cells import SEVERAL
from adapters.values.forms import fold
from crawler.doubts import Unanswerable
from crawler.phases.feeds.records import Feeds, Reader
from crawler.polls.table import account_rows, renamed
from crawler.questions.fields import fields_needed
from crawler.questions.question import AUTHOR, Question
from crawler.report.export.tables import NO_REPLICATES, SampleTable
from crawler.report.words.reasons import in_words
from crawler.survey.columns import Array
from crawler.survey.crawled import Accounts
from crawler.survey.sample import Sample

OWN_COLUMNS = ("id", "author", "weight", "key")


@dataclass(frozen=True, kw_only=True)
class FeedTable(SampleTable):
    question: Question

    @cached_property
    def _found(self) -> tuple[Sample, Reader]:
        try:
            return self.poll.units_for(self.question)
        except Unanswerable as error:
            why = in_words(error.doubt)
            raise InputError(f"No sample answers {self.question.text!r}. {why}") from None

    @cached_property
    def _sample(self) -> Sample | None:
        sample, _ = self._found
        if not len(sample.units):
            return None
        return sample if self.replicates else sample.scaled_to(np.ones(1))

    @property
    def notes(self) -> list[str]:
        sample, _ = self._found
        if not self.has_replicates:
            return [] if sample.is_census else [NO_REPLICATES]
        of_totals = self.poll.scaled(self.poll.sample)[1].doubts if self.replicates else ()
        notes = list(map(in_words, [*sample.doubts, *self.poll.doubts]))
        return notes + [f"Do not rely on totals. {in_words(each)}" for each in of_totals]

    def _samples(self) -> Iterator[dict[str, Any]]:
        if not (sample := self._sample):
            return
        (_, read), labels, is_in = self._found, self.poll.labels, sample.weights.main > 0
        if self.question.unit:
            is_drawn = bool(labels.drawn_among(list(fields_needed([self.question]))))
            names = [name for name in labels.names if is_drawn or fold(name) not in labels.of_drawn]
            rows = record_rows(self.poll.crawled, self.poll.feeds, sample.keys[is_in])
        else:
            names = [name for name, _ in self.question.counts]
            rows = account_rows(sample, self.poll.crawled, labels, [])
        added = {
            name: np.array([*read(name, sample.keys).values()], object)[is_in] for name in names
        }
        for place, (row, weight) in enumerate(zip(rows, sample.weights.main[is_in], strict=True)):
            own = {name: values[place] for name, values in added.items()}
            yield {"id": None, "weight": float(weight)} | row | own


def record_rows(crawled: Accounts, feeds: Feeds, keys: Array) -> Iterator[dict[str, Any]]:
    """Each with its id, its fields, and its author's id and attributes."""
    places = feeds.places_of(keys)
    authors = crawled.accounts(feeds.accounts.units[feeds.owners[places]])
    for (own, fields), (author, profile) in zip(feeds.contents.rows(places), authors, strict=True):
        plain = {
            name: SEVERAL.join(map(str, value)) if isinstance(value, list | tuple) else value
            for name, value in fields.items()
        }
        of_author = {AUTHOR + name: value for name, value in profile.items() if value == value}
        yield {"id": own, "author": author} | renamed(plain, OWN_COLUMNS) | of_author
