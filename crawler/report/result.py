"""The result of a crawl, read from its file."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from crawler.engine.stored import StoredCrawl
from crawler.estimates.attributes import check_attributes
from crawler.estimates.estimate import Estimate
from crawler.estimates.questions import Asked, Question, parse_questions
from crawler.report import caveats, subgraph, tables, traces
from crawler.report.commands import repeat_command, resume_command
from crawler.report.summary import Cost, Summary
from crawler.report.verdicts import budget_to_halve, judge
from storage.database import Database


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(Summary):
    """A summary that can go back to the crawl's file for more."""

    _path: Path = field(repr=False)
    _questions: Sequence[Question] = field(repr=False)

    def ask(self, estimates: Asked) -> Mapping[str, Estimate]:
        """Put new questions to the same samples, at no cost."""
        return load_result(self._path, estimates).estimates

    def to_pandas(self, table: str = "samples") -> Any:
        """`samples` (one row an account, with its weight) or `profiles` (every one bought)."""
        with self._stored() as stored:
            return tables.data_frame(stored, table)

    def to_networkx(self) -> Any:
        """The accounts whose lists were read, and all that those lists name."""
        with self._stored() as stored:
            return subgraph.networkx_graph(stored)

    def traces(self) -> dict[str, Any]:
        """For each mean or share, an array of (walker, draw), as `arviz.from_dict` takes it."""
        with self._stored() as stored:
            return traces.traces(stored, self._questions)

    def to_html(self) -> str:
        """The report, as one self-contained page."""
        from crawler.report.pages import crawl_page

        with self._stored() as stored:
            return crawl_page(self, stored, self._questions)

    def _repr_html_(self) -> str:
        from crawler.report.pages import notebook_summary

        return notebook_summary(self)

    def __str__(self) -> str:
        from crawler.report.terminal import as_text, crawl_summary

        return as_text(crawl_summary(self))

    @contextmanager
    def _stored(self) -> Iterator[StoredCrawl]:
        with Database.open(self._path) as database:
            yield StoredCrawl(database)


def load_result(db: str | os.PathLike[str], estimates: Asked | None = None) -> Result:
    """The result of a stored crawl, for its own questions or new ones. No request is sent."""
    with Database.open(Path(db)) as database:
        stored = StoredCrawl(database)
        questions = parse_questions(estimates) if estimates else stored.settings.questions
        if estimates and any(wanted := [question.attribute for question in questions]):
            check_attributes(wanted, stored.attribute_names())
        # Truths are stored by name, and a new question may reuse the name of another.
        truths = database.get("truth", {})
        own = {q.text: truths.get(q.text) for q in questions if q in stored.settings.questions}
        return read_result(stored, questions, own)


def read_result(
    stored: StoredCrawl,
    questions: Sequence[Question],
    truths: Mapping[str, Any],
    failure: str | None = None,
    *,
    kept: bool = True,
) -> Result:
    plan, path = stored.settings.plan, stored.database.path
    outcome = {"status": "failed", "error": failure} if failure else stored.outcome
    estimates = {q.text: _with_truth(judge(stored, q), truths.get(q.text)) for q in questions}
    more = budget_to_halve(stored, estimates)
    unreadable, hubs = stored.unreadable_counts(), caveats.hubs(stored)
    return Result(
        status=outcome["status"],
        error=outcome.get("error"),
        source=stored.settings.source,
        walker=plan.walk.name,
        design=stored.design.choice(),
        walkers=plan.walkers,
        seed=plan.seed,
        steps=stored.trace.samples,
        cost=_cost(stored),
        estimates=estimates,
        warnings=caveats.warnings(stored, questions, estimates, hubs),
        population=caveats.population(stored, unreadable, hubs),
        read=(stored.weighting.census or stored.weighting).read,
        seen=stored.weighting.seen,
        unreadable=unreadable,
        hubs=hubs,
        behind_hubs=caveats.behind_hubs(stored),
        budget_to_halve=more,
        seconds=stored.checkpoint.get("seconds", 0.0),
        simulated_seconds=stored.checkpoint.get("simulated_seconds"),
        database=str(path) if kept else None,
        command=repeat_command(
            replace(stored.settings, questions=questions), stored.database.get("reused")
        ),
        resume_command=resume_command(stored, outcome["status"], more) if kept else None,
        _path=path.resolve(),
        _questions=questions,
    )


def _with_truth(estimate: Estimate, truth: Any) -> Estimate:
    if not isinstance(truth, dict):
        return replace(estimate, truth=truth)
    parts = {
        name: replace(part, truth=truth.get(name)) for name, part in estimate.breakdown.items()
    }
    return replace(estimate, breakdown=parts)


def _cost(stored: StoredCrawl) -> Cost:
    totals, walkers = stored.totals, stored.checkpoint.get("walkers", [])
    return Cost(
        model=stored.settings.plan.cost_model,
        budget=stored.settings.plan.budget,
        spent=stored.spent,
        requests=sum(total.requests for total in totals.values()),
        retries=sum(total.retries for total in totals.values()),
        cache_hits=sum(max(walker["steps"] - walker["paid_steps"], 0) for walker in walkers),
        by_kind={kind: {"requests": t.requests, "spent": t.spent} for kind, t in totals.items()},
    )
