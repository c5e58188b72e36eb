"""The rows that answer one question, without anything that the question does not need."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from adapters.errors import InputError
from adapters.values.dates import read_date, write_date
from crawler.estimates.estimate import Estimate
from crawler.polls.inquiry import Inquiry
from crawler.polls.poll import Poll, at_least
from crawler.questions.conditions import Condition, Given
from crawler.questions.groups import GIVEN, split_into_groups
from crawler.questions.question import Grouping, Question
from crawler.survey.columns import MISSING, UNBOUGHT, Array, Column
from crawler.survey.sample import Sample
from crawler.survey.weights import Weights

_PERSONAL = re.compile(
    r"(?i)(.*[\W_])?(d?id|uri|url|link|acct|handle|login|(user|screen|display|full)?_?name|e?mail"
    r"|text|body|content|title|note|bio|description|avatar|mentions|urls|links)\)?"
)
_KEPT = ("missed", "authors", "merged", "clustering", "follows", "returned", "unbought")
_RANKED = ("degree", "followers")
"""Of these, the verdict needs only the order."""
MOST_LONE = 20
"""A column of text in which more values than this, and over half, belong to one account each."""


@dataclass(frozen=True)
class Evidence:
    question: Question
    """Its conditions and groups are `Given`, as columns."""
    sample: Sample
    columns: Mapping[str, Column]
    """For a sample of edges, each has the owners and then the other ends."""
    known: int

    def answer(self) -> Estimate:
        sample, firsts = self.sample, np.arange(len(self.sample.units))
        if "other" in sample.measured:
            firsts = np.unique(
                np.append(sample.units, sample.measured["other"]), return_index=True
            )[1]
        inquiry = Inquiry(self.question, sample, lambda name, _: self.columns[str(name)].at(firsts))
        return at_least(self.known, self.question, inquiry.answer())

    def telling(self) -> Iterator[str]:
        """The columns in which some amount or time belongs to one account alone."""
        for name, column in self.columns.items():
            levels = (column.levels[code] for code in _lone_codes(column, self.sample))
            if any(_coarse(each) != each for each in levels):
                yield name.partition(" ")[2]


def evidence_for(poll: Poll, question: Question, secret: int, *, coarsen: bool) -> Evidence:
    """`secret` shuffles the rows and the accounts' numbers."""
    sample, read = poll.units_for(question, merged=True)
    column_of, columns = Inquiry(question, sample, read).column, dict[str, Column]()
    ends = 2 if "other" in sample.measured else 1

    def keep(kind: str, name: str, column: Column) -> str:
        columns[key := f"{kind}{len(columns)} {name}"] = column
        return key

    def condition(given: Condition) -> Given:
        is_unbought = np.any([column_of(n).codes == UNBOUGHT for n in given.names], axis=0)
        holds = given.holds(column_of)
        codes = np.where(np.isnan(holds), np.where(is_unbought, UNBOUGHT, MISSING), holds)
        return Given(keep("condition", "", Column(codes.astype(np.int32), [False, True])))

    def attribute(name: str) -> str:
        column = _only_used(column_of(name), coarsen=coarsen)
        _refuse_names(question, name, column, sample)
        return keep("value", name, column)

    def grouping(by: Grouping) -> Grouping:
        then = by.then and grouping(by.then)
        if by.unit == "value":
            return Grouping(attribute(by.name), then=then)
        weights = np.tile(sample.weights.main, ends)
        weights = weights * (question.where.holds(column_of) == 1 if question.where else 1)
        codes, names = column_of(by.name).codes.clip(max=MISSING), list[str]()
        for name, members in split_into_groups(by, column_of(by.name), weights):
            codes[members == 1] = len(names)
            names.append(name)
        return Grouping(keep("group", "", Column(codes, names)), GIVEN, then=then)

    bare = Question(
        question.text,
        question.kind,
        tuple(attribute(t) if isinstance(t, str) else condition(t) for t in question.terms),  # type: ignore[arg-type]
        question.parameters,
        is_categorical=question.is_categorical,
        where=question.where and condition(question.where),
        by=question.by and grouping(question.by),
    )
    order = np.random.default_rng([secret, len(sample.units)]).permutation(len(sample.units))
    rows = np.concatenate([order + end * len(order) for end in range(ends)])
    is_plain = not (question.unit or question.has_link_units or poll.raking)
    return Evidence(
        bare,
        _anonymous(sample, order),
        {name: each.at(rows) for name, each in columns.items()},
        poll.survey.population.known * is_plain,
    )


def _anonymous(sample: Sample, order: Array) -> Sample:
    ends = [
        sample.units[order],
        *(sample.measured[n][order] for n in ["other"] if n in sample.measured),
    ]
    _, firsts, places = np.unique(np.concatenate(ends), return_index=True, return_inverse=True)
    units, *others = np.split(firsts.argsort().argsort()[places], len(ends))
    own = {name: values[order] for name, values in sample.measured.items()}
    measured = {name: own[name] for name in _KEPT if name in own}
    measured |= {n: np.unique(own[n], return_inverse=True)[1] for n in _RANKED if n in own}
    measured |= {"other": others[0]} if others else {}
    measured |= {"record": np.arange(len(order))} if sample.is_of_records else {}
    gaps = [
        g._replace(most=g.most[order]) if isinstance(g.most, np.ndarray) else g for g in sample.gaps
    ]
    return replace(
        sample,
        units=units,
        weights=Weights(np.array([row[order] for row in sample.weights])),
        lone_weights=sample.lone_weights[order],
        measured=measured,
        gaps=gaps,
        blocks=None,
        local_doubts=(),
    )


def _only_used(column: Column, *, coarsen: bool) -> Column:
    used = np.unique(column.codes[column.codes >= 0])
    levels = [column.levels[code] for code in used.tolist()]
    merged = Column.of(map(_coarse, levels) if coarsen else levels)
    codes = column.codes.copy()
    codes[codes >= 0] = merged.codes[np.searchsorted(used, codes[codes >= 0])]
    return Column(codes, merged.levels, column.absence)


def _coarse(level: Any) -> Any:
    """An amount to two digits, and a time to its month."""
    if isinstance(level, str) and len(level) > 7 and (span := read_date(level)):
        return write_date(span.start)[:8] + "15"
    if isinstance(level, bool) or not isinstance(level, int | float):
        return level
    return type(level)(float(f"{level:.2g}"))


def _lone_codes(column: Column, sample: Sample) -> list[int]:
    codes = column.codes[: len(sample.units)]
    pairs = np.unique([codes[codes >= 0], sample.units[codes >= 0]], axis=1)
    return list(map(int, np.flatnonzero(np.bincount(pairs[0]) == 1)))


def _refuse_names(question: Question, name: str, column: Column, sample: Sample) -> None:
    def is_text(level: Any) -> bool:
        return isinstance(level, tuple) or (isinstance(level, str) and not read_date(level))

    lone = sum(is_text(column.levels[code]) for code in _lone_codes(column, sample))
    is_unique = lone > max(MOST_LONE, len(np.unique(sample.units)) / 2)
    if is_unique or (_PERSONAL.fullmatch(name) and set(column.levels) - {0, 1}):
        raise InputError(
            f"{question.text!r} lists the values of {name}, which name accounts or quote them. Ask "
            f"with a condition, such as {name}~WORD, or share other questions with --estimate."
        )
