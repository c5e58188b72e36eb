"""Results as text. Nothing from a profile or a file is read as markup."""

import io
from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from crawler.engine.run.rehearsal import ASSUMED_LATENCY, Rehearsal
from crawler.report.pages.lab_tables import TextTable
from crawler.report.summary import Summary
from crawler.report.words.advice import Forecast
from crawler.report.words.wording import (
    KINDS,
    STOPPED,
    Line,
    answer_lines,
    change_lines,
    duration,
    lines_of_tests,
    period_sentence,
    plain,
    records_sentence,
    two_way_note,
    two_way_table,
)

_STYLES = {"unreliable": "bold red", "failed": "bold red", "too short": "yellow", "passed": "green"}
_WIDE = 1000


def show(console: Console, parts: Iterable[RenderableType]) -> None:
    """Lines are left for the terminal to wrap, so that a command can be copied whole."""
    for part in parts:
        console.print(part, soft_wrap=isinstance(part, Text))


def make_console() -> Console:
    console = Console(highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = _WIDE
    return console


def as_text(parts: Iterable[RenderableType]) -> str:
    out = io.StringIO()
    show(Console(file=out, width=_WIDE, color_system=None, force_jupyter=False), parts)
    return out.getvalue().rstrip()


def crawl_summary(result: Summary) -> Iterator[RenderableType]:
    header = ["Estimate", "Value", "95% interval", "Verdict", "Truth", "ESS", "R-hat"]
    yield _table(header, _rows(answer_lines(result.estimates)))
    yield Text()
    for name, estimate in result.estimates.items():
        if estimate.rows:
            top, *rows = two_way_table(estimate)
            yield _table([plain(name), *top[1:]], rows)
            yield Text(f"{two_way_note(estimate)}\n")
    yield from (
        Text.assemble(("Test     ", "bold"), each) for each in lines_of_tests(result.estimates)
    )
    if result.against:
        yield _table(["Change", *header[1:]], _rows(change_lines(result.estimates, result.against)))
        yield Text()
    yield from _warning_lines(result.warnings)
    cost = result.cost
    of_budget = f" of {cost.budget:,}" if cost.budget else ""
    kinds = ", ".join(f"{sums['requests']:,} {KINDS[kind]}" for kind, sums in cost.by_kind.items())
    retries = f"; {cost.retries:,} were retries" if cost.retries else ""
    time = duration(result.seconds)
    if result.simulated_seconds is not None:
        time = f"{duration(result.simulated_seconds)} simulated, in {time}"
    facts = {
        "Stopped": f"{STOPPED[result.status]}. {result.error or ''}".strip(),
        "Design": f"{result.design}.",
        "Covers": result.population,
        "Period": result.period and period_sentence(result.period),
        "Records": result.records and records_sentence(result.records),
        "Spent": f"{cost.spent:,}{of_budget} ({cost.model}): {kinds or 'no request'}{retries}",
        **_progress(result),
        "Time": time,
        "Stored": result.database,
        "To halve": result.budget_to_halve
        and f"the intervals, spend about {result.budget_to_halve:,} more",
        "To reach": result.budget_to_reach
        and f"the precision asked for, spend about {result.budget_to_reach:,} more",
        "Continue": result.resume_command,
    }
    for label, fact in facts.items():
        if fact:
            yield Text.assemble((f"{label:<9}", "bold"), plain(str(fact)))


def _rows(lines: Iterable[Line]) -> list[list[str]]:
    return [[f"  {line.name}" if line.is_part else line.name, *line[1:-1]] for line in lines]


def _progress(result: Summary) -> dict[str, str]:
    seed, read = (
        "no seed shared" if result.seed is None else f"seed {result.seed}",
        f"{result.read:,} accounts read",
    )
    if result.sources:
        polled = sum(not each.is_missing for each in result.sources)
        return {"Sample": f"{read}, from {polled:,} sources"}
    if not result.is_walk:
        largest = f", {result.largest:,} of them counted exactly" if result.largest else ""
        return {"Sample": f"{seed}: {result.steps:,} drawn, {read}{largest}"}
    steps = f"{result.steps:,} steps, {result.cost.cache_hits:,} cache hits"
    return {"Walk": f"{result.walker}, {seed}: {steps}, {read}"}


def forecast_line(forecast: Forecast) -> str:
    goal = f"a precision of {forecast.precision}"
    if forecast.budget is None:
        return (
            f"The crawl cannot tell yet what {goal} takes, since not all its answers are reliable. "
            "`graphpoll report` says why. Nothing was sent."
        )
    if forecast.budget == forecast.spent:
        return f"The crawl has reached {goal}. Nothing was sent."
    return (
        f"Going by the sample so far, {goal} takes a budget of about {forecast.budget:,} in all. "
        f"The rest takes about {duration(forecast.seconds or 0)}. Nothing was sent."
    )


def rehearsal_lines(plan: Rehearsal) -> Iterator[str]:
    yield f"Design: {plan.design}."
    if plan.servers:
        yield f"The budget visits about {plan.servers[0]:,} of the {plan.servers[1]:,} servers."
    if plan.is_forecast:
        yield (
            f"That precision takes a budget of about {plan.budget:,}, for a share of a half on a "
            "large network. After a pilot, `graphpoll resume --dry-run` goes by your own questions."
        )
    elif plan.margin:
        yield f"Expect a share to within about {100 * plan.margin:.1f} points, on a large network."
    if names := plain(" or ".join(plan.largest_for)):
        yield (
            f"If the first draws show a heavy tail in {names}, about {plan.largest_budget:,} of "
            "the budget goes to a take-all stratum: the largest accounts are found through the "
            "follows of drawn ones, and counted exactly."
        )
    if plan.records:
        yield (
            f"About {plan.records_budget:,} of the budget goes to reading the {plan.records} of a "
            "subsample of the accounts."
        )
    if plan.max_pages:
        yield f"Accounts whose lists take over {plan.max_pages:,} pages are left out."
    if plan.directory_request:
        yield f"The directory is read by: {plain(plan.directory_request)}"
    if plan.accounts_drawn is None:
        pages = (
            f", and one more for each further page of {plan.page_size}" if plan.page_size else ""
        )
        yield f"One account's whole lists take these requests{pages}:"
        yield from (f"  {plain(request)}" for request in plan.requests_for_one_node)
    yield f"Limits: {', '.join(plan.limits) or 'none known beforehand'}"
    if plan.accounts_drawn is None:
        yield f"A budget of {plan.budget:,} buys those of at most {plan.most_nodes:,} accounts."
    else:
        yield f"A budget of {plan.budget:,} would draw about {plan.accounts_drawn:,} accounts."
    time = duration(plan.seconds)
    if plan.seconds_if_all_paging > plan.seconds:
        time += f" to {duration(plan.seconds_if_all_paging)}"
    yield f"It takes about {time}, if a reply takes {ASSUMED_LATENCY} s. Nothing was sent."


def study_summary(
    line: str, tables: Iterable[TextTable], warnings: Sequence[str]
) -> Iterator[RenderableType]:
    yield Text(line)
    for table in tables:
        yield Text(f"\n{table.title}", "bold")
        yield _table(table.header, table.rows)
    yield from _warning_lines(warnings)


def _warning_lines(warnings: Sequence[str]) -> Iterator[RenderableType]:
    for warning in warnings:
        yield Text.assemble(("Warning  ", "bold yellow"), plain(warning))


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    used = [i for i in range(len(header)) if any(row[i] for row in rows)]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index in used:
        table.add_column(Text(header[index]), justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(row[index], _STYLES.get(row[index], "")) for index in used))
    return table
