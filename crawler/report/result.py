"""The result of a crawl, read from its file."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from adapters.errors import InputError
from adapters.files.tables.totals import Totals, read_totals
from adapters.options import DETECTED, FilePath
from adapters.values.dialect import Dialect
from crawler import doubts
from crawler.checks import as_list, choose
from crawler.engine.stored.poll import StoredPoll, open_polls
from crawler.estimates.differences import difference
from crawler.estimates.estimate import Estimate
from crawler.extras import require
from crawler.phases.labels import NO_LABELS, Labels
from crawler.polls.pool import SOURCE
from crawler.questions.grammar import parse_questions
from crawler.questions.question import Asked, Question
from crawler.report.against import compared
from crawler.report.asking import questions_and_labels, table_of, without_labels
from crawler.report.export import subgraph, traces
from crawler.report.labels.drawing import draw_for_labels
from crawler.report.pages.paper import save_answers
from crawler.report.sharing.answers import read_shared, write_shared
from crawler.report.sharing.archive import is_shared
from crawler.report.summary import Summary, cost_of, period_of, sources_of
from crawler.report.words import caveats, coverage
from crawler.report.words.advice import budget_to_halve, budget_to_reach, remedy
from crawler.report.words.caveats import Caveat, CaveatKind
from crawler.report.words.commands import command_of, report_command, resume_command
from crawler.report.words.methods import methods_paragraph
from crawler.report.words.reasons import with_reasons
from crawler.report.words.wording import counted

Paths: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(Summary):
    """A summary that can go back to the crawl's file for more."""

    _paths: Sequence[Path] = field(repr=False)
    _questions: Sequence[Question] = field(repr=False)
    _labels: Labels = field(repr=False)
    _caveats: Sequence[Caveat] = field(repr=False)
    _dialect: Dialect = field(default=DETECTED, repr=False)
    _methods: str | None = field(default=None, repr=False)
    """Only a shared file has this, and no crawl to go back to."""
    _totals: Totals | None = field(default=None, repr=False)

    def ask(
        self, estimates: Asked, *, labels: Any = None, proxy: str | None = None, against: Paths = ()
    ) -> Mapping[str, Estimate]:
        """Put new questions to the same samples, at no cost. `load_result` explains the rest.

        A question may be a statistic of your own: a function of a DataFrame and an array of
        weights, which gives a number, or a Series or dict of them. It gets an interval too.
        """
        return load_result(
            self._paths,
            estimates,
            labels=labels,
            proxy=proxy,
            against=against,
            attribute_dialect=self._dialect,
            totals=self._totals,
        ).estimates

    def difference(self, question: str, one: str, other: str) -> Estimate:
        """Between two groups of a question with `by`. Its interval holds for this pair alone."""
        choose("question", question, self.estimates)
        groups = self.estimates[question].breakdown
        choose("group", one, groups)
        choose("group", other, groups)
        by = next((each.by for each in self._questions if each.text == question), None)
        are_apart = self.sources and by and by.names == [SOURCE] and not self._totals
        return with_reasons(difference(groups[one], groups[other], 0 if are_apart else None))

    def sample(self, size: int, *, seed: int | None = None, table: str = "accounts") -> Any:
        """Draw accounts, or `posts`, to label. The crawl remembers them; more draws add."""
        pandas = require("pandas", "pandas")
        return pandas.DataFrame(draw_for_labels(self._paths, size, seed, None, table))

    def methods(self) -> str:
        """A paragraph for a paper: the design, population, budget, dates, version and seed."""
        if self._methods:
            return self._methods
        with self._stored() as stored:
            return methods_paragraph(
                self, stored, stored.poll.with_labels(self._labels), self._questions
            )

    def save(self, path: FilePath) -> None:
        """The answers as .csv, .md or .tex; or their figure as .png, .svg or .pdf."""
        save_answers(self.estimates, Path(path))

    def share(self, path: FilePath, *, coarsen: bool = False) -> list[str]:
        """Write a replication file that names nobody. Give the notes to read before passing it on.

        With `coarsen`, amounts are rounded to two digits and times to their month.
        """
        with self._stored() as stored:
            poll = stored.poll.with_labels(self._labels)
            methods = methods_paragraph(replace(self, seed=None), stored, poll, self._questions)
            return write_shared(Path(path), self, poll, self._questions, methods, coarsen=coarsen)

    def to_pandas(
        self,
        table: str = "samples",
        *,
        replicates: bool | None = None,
        estimate: str | None = None,
        labels: Any = None,
        proxy: str | None = None,
    ) -> Any:
        """`samples` (one row an account, with its weight), `profiles` (all bought) or `posts`.

        Standard errors come from the columns `rep_1`, `rep_2` and so on. The weights sum to 1, or
        with `replicates=True` to the population's size; `False` leaves those columns out.
        `estimate` picks the subsample that answers it, such as "degree". Read `attrs["notes"]`.
        """
        with self._stored() as stored:
            found = table_of(stored, table, replicates, estimate, labels, proxy, self._labels)
            return found.data_frame()

    def to_networkx(self) -> Any:
        """The accounts whose lists were read, and all that those lists name."""
        with self._stored() as stored:
            return subgraph.networkx_graph(stored.crawl_for("Graphs"))

    def traces(self) -> dict[str, Any]:
        """For each mean or share, an array of (walker, draw), as `arviz.from_dict` takes it."""
        with self._stored() as stored:
            return traces.traces(
                stored.crawl_for("Traces"), without_labels(self._questions, self._labels)
            )

    def to_html(self) -> str:
        """The report, as one self-contained page."""
        from crawler.report.pages.html import crawl_page

        with nullcontext() if self._methods else self._stored() as stored:
            questions = without_labels(self._questions, self._labels)
            return crawl_page(self, stored, questions, self.methods(), self._cautions)

    def _repr_html_(self) -> str:
        from crawler.report.pages.html import notebook_summary

        return notebook_summary(self, self._cautions)

    def __str__(self) -> str:
        from crawler.report.pages.terminal import as_text, crawl_summary

        return as_text(crawl_summary(self))

    @property
    def _cautions(self) -> list[str]:
        return [each.text for each in self._caveats if each.kind != CaveatKind.ROUTINE]

    @contextmanager
    def _stored(self) -> Iterator[StoredPoll]:
        with open_polls(self._paths, self._dialect, totals=self._totals) as stored:
            yield stored


def load_result(
    db: Paths,
    estimates: Asked | None = None,
    *,
    labels: Any = None,
    proxy: str | None = None,
    against: Paths = (),
    against_labels: Any = None,
    attribute_dialect: Dialect = DETECTED,
    totals: FilePath | Totals | None = None,
) -> Result:
    """The result of a stored crawl, for its own questions or new ones. No request is sent.

    `labels` is a table's path or a DataFrame, or a list of them, with a column `id`. Its other
    columns become attributes: of the accounts that `sample` drew, or of the whole sample. `proxy`
    names one of the second kind, such as a classifier's score, that helps to estimate the first.

    A list of crawls is pooled as separate populations. With `against`, one or several earlier
    polls, each estimate has its `change`. `against_labels` are the labels of the earlier poll.
    `totals` is a table of known totals, to which the weights are raked. `attribute_dialect` says
    how tables are written, where that cannot be told.
    """
    if is_shared(_paths(db)[0]):
        others = labels is not None or against or totals or len(_paths(db)) > 1
        return _of_shared(_paths(db)[0], estimates, asks_more=bool(others))
    if against_labels is not None and len(as_list(against)) != 1:
        raise InputError("--against-labels are those of one earlier poll. Pass one --against.")
    known = (
        totals
        if totals is None or isinstance(totals, dict)
        else read_totals(Path(totals), attribute_dialect)
    )
    with open_polls(_paths(db), attribute_dialect, totals=known) as stored:
        questions, joined, notes = questions_and_labels(stored, estimates, labels, proxy)
        result = read_result(stored, questions or stored.questions, labels=joined, notes=notes)
        _refuse_categories(result.estimates if estimates or totals else {})
        given = {
            "labels": labels,
            "proxy": proxy,
            "totals": totals,
            "against": against,
            "against-labels": against_labels,
        }
        if labels is not None or against or totals:
            command = report_command(_paths(db), result._questions, given, attribute_dialect)
            result = replace(result, command=command, crawl_command=result.command)
        result = replace(result, _dialect=attribute_dialect, _totals=known)
        if not against:
            return result
        polls = stored, _paths(against), joined, against_labels, attribute_dialect
        answers, waves, found = compared(result.estimates, result._questions, *polls)
    return replace(
        result,
        estimates=answers,
        against=waves,
        warnings=[*result.warnings, *(each.text for each in found)],
        _caveats=[*result._caveats, *found],
    )


def _of_shared(path: Path, estimates: Asked | None, *, asks_more: bool) -> Result:
    fields, methods = read_shared(path)
    held, names = fields["estimates"], [each.text for each in parse_questions(estimates or ())]
    if asks_more or (estimates and not held.keys() >= set(names)):
        raise InputError(
            f"{path} is a shared file, and holds only what these questions need: "
            f"{'; '.join(held)}. For anything else, ask whoever has the poll itself."
        )
    fields["estimates"] = {name: held[name] for name in (names if estimates else held)}
    found = list(map(Caveat, fields["warnings"]))
    return Result(
        **fields, _paths=[path], _questions=(), _labels=NO_LABELS, _caveats=found, _methods=methods
    )


def _refuse_categories(estimates: Mapping[str, Estimate]) -> None:
    """Where a question is put for free, one that cannot be meant is an error."""
    for each in estimates.values():
        for code, reason in zip(each.codes, each.reasons, strict=True):
            if code in (
                doubts.NO_CONDITION.code,
                doubts.LOOKS_LIKE_SYNTAX.code,
                doubts.UNFIT_TOTALS.code,
            ):
                raise InputError(reason)


def _paths(given: Paths) -> list[Path]:
    if not (paths := list(map(Path, as_list(given)))):
        raise InputError("Name the file of a stored crawl.")
    return paths


def read_result(
    stored: StoredPoll,
    questions: Sequence[Question],
    truths: Mapping[str, Any] | None = None,
    failure: str | None = None,
    *,
    labels: Labels = NO_LABELS,
    notes: Sequence[str] = (),
) -> Result:
    """`notes` are those on the labels. Without `truths`, the stored ones are taken."""
    questions, poll, crawls = (
        stored.settled(questions),
        stored.poll.with_labels(labels),
        stored.crawls,
    )
    of_crawl, plan = without_labels(questions, labels), stored.settings.plan
    truths = _stored_truths(stored, of_crawl) if truths is None else truths
    status, error = ("failed", failure) if failure else stored.outcome
    estimates = {}
    for question in questions:
        estimate = _with_truth(poll.answer(question), truths.get(question.text))
        estimates[question.text] = with_reasons(estimate, remedy(stored, status, estimate))
    goal, own = stored.settings.precision, [estimates[each.text] for each in of_crawl]
    to_halve, to_reach = budget_to_halve(stored, own), goal and budget_to_reach(stored, goal, own)
    found = [*caveats.caveats(stored, questions, estimates), *map(Caveat, notes)]
    paths, cost, sources = (
        [each.database.path for each in stored.files],
        cost_of(stored),
        sources_of(stored),
    )
    return Result(
        status=status,
        error=error,
        source=stored.settings.source if len(paths) == 1 else counted(len(sources), "source"),
        walker=plan.walker,
        design=coverage.design(stored),
        walkers=sum(each.settings.plan.walkers for each in crawls),
        seed=plan.seed,
        steps=sum(each.trace.samples for each in crawls),
        cost=cost,
        estimates=estimates,
        warnings=[each.text for each in found],
        population=coverage.population(stored),
        period=period_of(stored.periods),
        records=coverage.records_read(stored),
        skipped=[
            text
            for m in stored.members
            if m.stored
            for text in stored.named(m, m.stored.bad_answers)
        ],
        read=sum((each.survey.census or each.survey).population.read for each in crawls),
        seen=poll.survey.population.seen,
        unreadable=dict(sum((Counter(each.unreadable_counts()) for each in crawls), Counter())),
        largest=sum(len(coverage.largest(each)) for each in crawls),
        hubs=[hub for each in crawls for hub in coverage.hubs(each)],
        behind_hubs=sum(coverage.behind_hubs(each) or 0 for each in crawls) or None,
        budget_to_halve=to_halve,
        budget_to_reach=to_reach or None,
        is_walk=not (stored.is_pool or crawls[0].design.covers_all),
        seconds=max((each.checkpoint.get("seconds", 0.0) for each in crawls), default=0.0),
        simulated_seconds=sum(c.checkpoint.get("simulated_seconds") or 0 for c in crawls) or None,
        database=str(paths[0]) if len(paths) == 1 else None,
        command=command_of(stored, of_crawl),
        resume_command=resume_command(stored, status, cost.spent, to_reach or to_halve),
        sources=sources,
        _paths=[each.resolve() for each in paths],
        _questions=questions,
        _labels=labels,
        _caveats=found,
    )


def _stored_truths(stored: StoredPoll, questions: Sequence[Question]) -> dict[str, Any]:
    """Those of a replay. They are stored by name, and a new question may reuse that of another."""
    truths = {} if stored.is_pool else stored.files[0].database.get("truth", {})
    own = stored.settled(stored.questions) if truths else []
    return {each.text: truths.get(each.text) for each in questions if each in own}


def _with_truth(estimate: Estimate, truth: Any) -> Estimate:
    """A truth is a number, those of a breakdown's parts, or all three of a question by groups."""
    if not isinstance(truth, dict | list):
        return replace(estimate, truth=truth)
    whole, *truths = truth if isinstance(truth, list) else (None, truth, {})
    breakdown, differences = (
        {name: replace(part, truth=known.get(name)) for name, part in parts.items()}
        for parts, known in zip((estimate.breakdown, estimate.differences), truths, strict=True)
    )
    return replace(estimate, truth=whole, breakdown=breakdown, differences=differences)
