"""The accounts whose feeds were read, and their records, as samples that questions are put to."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from adapters.values.forms import fold
from crawler import doubts
from crawler.estimates.inference.nonresponse import EXTREME, extreme
from crawler.questions.conditions import Condition
from crawler.questions.fields import fields_needed
from crawler.questions.question import AUTHOR, MEASURED, Question, is_of_author
from crawler.survey.columns import MISSING, Array, Column, Function
from crawler.survey.crawled import Contents
from crawler.survey.gaps import Gap, inflation
from crawler.survey.sample import Sample

SLICE_ERROR, SLICE_REPLICATES = 0.2, 32
"""In a census: the standard error allowed for the count of a feed that was read in slices."""

Reader = Callable[[str | Function, Array], Column]


@dataclass(frozen=True)
class _Columns:
    held: Mapping[str, Column]

    def column(self, name: str, words: Sequence[str] | None, places: Array) -> Column:
        return self.held[fold(name)].at(places)

    def rows(self, places: Array) -> Iterator[tuple[str, Mapping[str, Any]]]:
        raise TypeError("merged records have no rows")


@dataclass(frozen=True, kw_only=True, eq=False)
class Feeds:
    accounts: Sample
    is_unread: Array
    is_outside: Array
    """For each of those: whether its feed could not be read; and whether its owner opted out."""
    is_sliced: Array
    """And whether it was read in slices whose error no other luck shows, as in a census."""
    slice_errors: Any
    """For such feeds: a sparse row of changes to the records' factors, for each replicate."""
    unread: Sequence[Gap] = ()
    """The records of those feeds, and of parts of feeds."""
    owners: Array
    factors: Array
    keys: Array
    """For each record: its account's place, how many of that feed it stands for, and its key."""
    contents: Contents
    merged: Array | None = None
    """If records that are alike were merged: how many each is."""

    def for_question(self, question: Question) -> "Feeds":
        """With the records of one account as one, where this question cannot tell them apart."""
        everything, needed = np.arange(len(self.keys)), fields_needed([question])
        columns = {name: self.contents.column(name, needed[name], everything) for name in needed}
        cells = self.owners
        for column in columns.values():
            cells = cells.astype(np.int64) * (len(column.levels) + 2) + column.codes
            cells = np.unique(cells, return_inverse=True)[1]
        _, first, cells, sizes = np.unique(cells, True, True, True)
        merging = csr_array((np.ones(len(cells)), (everything, cells)), (len(cells), len(first)))
        kept = {name: each.at(first) for name, each in columns.items()}
        return replace(
            self,
            owners=self.owners[first],
            factors=np.bincount(cells, self.factors),
            keys=self.keys[first],
            slice_errors=self.slice_errors @ merging,
            contents=_Columns(kept),
            merged=sizes,
        )

    def sample_for(self, question: Question, accounts: Sample) -> Sample:
        """`accounts` are its own, with their weights scaled as wanted."""
        if self.is_outside.any():
            weights = accounts.weights.select(
                np.arange(len(self.is_outside)), ~self.is_outside * 1.0
            )
            lone_weights = accounts.lone_weights * ~self.is_outside
            accounts = replace(accounts, weights=weights, lone_weights=lone_weights)
        if question.unit:
            return self.records_of(accounts)
        if self.is_sliced.any():
            error = SLICE_ERROR * accounts.weights.main * self.is_sliced
            accounts = replace(accounts.with_shortfall(error, SLICE_REPLICATES), is_census=False)
        gaps = [each._replace(filled=0) for each in self.unread if question.sums_counts]
        if self.is_unread.any():
            gaps.append(Gap.of_units(doubts.UNREAD_FEEDS, accounts.weights.main, self.is_unread))
        return accounts.with_gaps(gaps)

    def records_of(self, accounts: Sample) -> Sample:
        """Accounts that are left out may be like the busiest."""
        factors, gaps = self.factors * inflation(self.unread), list(self.unread)
        if accounts.gaps and len(self.owners):
            weights = accounts.weights.main
            written = np.bincount(self.owners, self.factors, len(weights))
            busier = (
                extreme(weights, written, EXTREME) @ written / np.average(written, weights=weights)
            )
            whole = (each.as_a_whole for each in accounts.gaps)
            gaps += [each._replace(most=each.most * busier) for each in whole]
        of_records = accounts.weights.select(self.owners, factors)
        if self.slice_errors.nnz:
            # The spread between drawn accounts shows the rest of this error.
            changes = self.slice_errors.multiply(accounts.weights.main[self.owners] ** 0.5)
            of_records = of_records.with_replicates(changes.tocsr())
            df = accounts.df + np.count_nonzero(np.diff(self.slice_errors.indptr))
            accounts = replace(accounts, df=df, is_census=False)
        return replace(
            accounts,
            gaps=gaps,
            units=accounts.units[self.owners],
            weights=of_records,
            lone_weights=accounts.lone_weights[self.owners] * factors,
            measured={"record": self.keys, "authors": accounts.weights.main[self.owners]}
            | ({} if self.merged is None else {"merged": self.merged}),
        )

    def places_of(self, keys: Array) -> Array:
        return np.asarray(self._order[np.searchsorted(self.keys, keys, sorter=self._order)])

    @cached_property
    def _order(self) -> Array:
        return np.argsort(self.keys, kind="stable")

    def reader(
        self,
        question: Question,
        of_accounts: Reader,
        labels: Mapping[str, Callable[[Array], Column]],
    ) -> Reader:
        """It takes the keys of records for a question about those, and otherwise nodes."""
        words, counts = fields_needed([question]), dict(question.counts)

        def of_records(name: Any, places: Array) -> Column:
            if own := labels.get(fold(name)):
                return own(self.keys[places])
            if not is_of_author(name):
                return self.contents.column(name, words.get(fold(name)), places)
            if (attribute := name[len(AUTHOR) :]) in MEASURED:
                whole = Column.of(self.accounts.measured[attribute].tolist())
            else:
                whole = of_accounts(attribute, self.accounts.units)
            return whole.at(self.owners[places])

        def read(subject: Any, keys: Array) -> Column:
            if question.unit:
                places = np.arange(len(keys)) if keys is self.keys else self.places_of(keys)
                return of_records(subject, places)
            if subject in counts:
                return self._counts(counts[subject], of_records)
            return of_accounts(subject, keys)

        return read

    def _counts(self, condition: Condition | None, read: Reader) -> Column:
        """Of each of the accounts."""
        counted, places = self.factors, np.arange(len(self.keys))
        if condition:
            counted = counted * (condition.holds(lambda name: read(name, places)) == 1)
        counts = np.bincount(self.owners, counted, len(self.is_unread))
        levels, codes = np.unique(np.rint(counts).astype(int), return_inverse=True)
        return Column(np.where(self.is_unread, MISSING, codes), levels.tolist())
