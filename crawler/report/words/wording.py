"""Numbers and outcomes in words, shared by the terminal and the pages."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from itertools import islice
from typing import Any, NamedTuple

from adapters.values.dates import write_date
from crawler.engine import kinds
from crawler.estimates.estimate import Estimate, cell_name
from crawler.report.summary import Wave

MAX_PARTS_SHOWN, LONGEST_PART, MAX_NAMED = 15, 40, 5
STOPPED = {
    "budget": "The budget is spent",
    "steps": "All steps are taken",
    "precision": "The precision asked for is reached",
    "exhausted": "Every reachable account is read",
    "panel": "The last wave's accounts, and a sample of the new ones, are read",
    "trapped": "The walk stopped finding new accounts",
    "deadline": "The time up to the deadline is used",
    "running": "The crawl is still running",
    "interrupted": "The crawl was interrupted",
    "failed": "The crawl failed",
}
KINDS = {name: kind.plural for name, kind in kinds.KINDS.items()}


class Line(NamedTuple):
    """One row of the table of answers."""

    name: str
    value: str = ""
    interval: str = ""
    verdict: str = ""
    truth: str = ""
    ess: str = ""
    r_hat: str = ""
    is_part: bool = False


def change_lines(estimates: Mapping[str, Estimate], waves: Sequence[Wave]) -> Iterator[Line]:
    """For each earlier poll, the latest first."""
    for number, wave in reversed(list(enumerate(waves))):
        yield Line(f"Since {plain(wave.name)}")
        for name, estimate in estimates.items():
            if change := estimate.earlier[number].change:
                is_heading = change.value is None and bool(change.breakdown)
                line = Line(plain(name)) if is_heading else _change_line(name, change)
                yield line._replace(is_part=True)
                for part, each in islice(change.breakdown.items(), MAX_PARTS_SHOWN):
                    yield _change_line(f"  {_cut(part)}", each)._replace(is_part=True)
            for way, count in estimate.switched.items() if wave is waves[-1] else ():
                yield _count_line(f"  accounts that switched {way} it", count)
        if wave.came and wave.went:
            yield _count_line("Accounts that came", wave.came)
            yield _count_line("Accounts that went", wave.went)


def _change_line(name: str, change: Estimate) -> Line:
    line = line_of(name, change, " points")
    is_rise = (change.value or 0) > 0 and not line.value.startswith("+")
    return line._replace(value=f"+{line.value}") if is_rise else line


def _count_line(name: str, count: Estimate) -> Line:
    return line_of(name, count)._replace(ess="", r_hat="", is_part=True)


def answer_lines(estimates: Mapping[str, Estimate]) -> Iterator[Line]:
    for name, estimate in estimates.items():
        is_heading = estimate.value is None and bool(estimate.breakdown)
        yield Line(plain(name)) if is_heading else line_of(name, estimate)
        if estimate.rows:
            continue  # It has a table of its own.
        if estimate.kind == "ccdf" or estimate.period:  # Each of their parts is asked for.
            yield from (
                line_of(*pair)._replace(is_part=True) for pair in estimate.breakdown.items()
            )
        else:
            yield from _part_lines(estimate.breakdown, adds_up=estimate.kind == "breakdown")
        if estimate.differences and not (estimate.period and len(estimate.breakdown) > 5):
            yield Line("Differences", is_part=True)
            # Those that are beyond doubt come first, since not all may be shown.
            ordered = sorted(estimate.differences.items(), key=lambda pair: not _is_clear(pair[1]))
            named = {_difference_name(name, estimate.breakdown): each for name, each in ordered}
            yield from _part_lines(named, adds_up=False, unit=" points")


def lines_of_tests(estimates: Mapping[str, Estimate]) -> Iterator[str]:
    for name, estimate in estimates.items():
        if test := estimate.test:
            claim = (
                "the groups are alike" if test.of == "equality" else "its two ways are unrelated"
            )
            chance = "p < 0.001" if test.p_value < 0.001 else f"p = {test.p_value:.3f}"
            yield (
                f"{plain(name)}: the test that {claim} gives F({test.df[0]:.0f}, {test.df[1]:.0f}) "
                f"= {test.statistic:.2f}, {chance}, on {test.groups:,} of its "
                f"{len(estimate.breakdown):,} groups."
            )


def two_way_table(estimate: Estimate) -> list[list[str]]:
    """The first row is the header. A star marks an unreliable cell."""
    columns = estimate.columns[:MAX_PARTS_SHOWN]
    table = [["", *(plain(_cut(each)) for each in columns)]]
    for row in estimate.rows[: 10 * MAX_PARTS_SHOWN]:
        lines = (line_of("", estimate.breakdown[cell_name(row, each)]) for each in columns)
        cells = (
            each.value
            + f" ({each.interval})" * (each.interval not in ("", "none"))
            + "*" * (each.verdict == "unreliable")
            for each in lines
        )
        table.append([plain(_cut(row)), *cells])
    return table


def two_way_note(estimate: Estimate) -> str:
    is_cut = len(estimate.columns) > MAX_PARTS_SHOWN or len(estimate.rows) > 10 * MAX_PARTS_SHOWN
    more = " The JSON has further rows or columns." if is_cut else ""
    return f"95% intervals are in brackets, and * marks an unreliable cell.{more}"


def _difference_name(key: str, groups: Mapping[str, Estimate]) -> str:
    """With brackets round a group whose name has blanks."""
    for match in re.finditer(" minus ", key):
        pair = key[: match.start()], key[match.end() :]
        if all(name in groups for name in pair):
            return " minus ".join(f"({_cut(n)})" if " " in n else _cut(n) for n in pair)
    return key


def _cut(name: str, most: int = LONGEST_PART) -> str:
    return name if len(name) <= most else f"{name[: most - 3]}..."


def _is_clear(difference: Estimate) -> bool:
    return difference.reliable and (difference.low or 0) * (difference.high or 0) > 0


def _part_lines(parts: Mapping[str, Estimate], *, adds_up: bool, unit: str = "%") -> Iterator[Line]:
    for name, part in islice(parts.items(), MAX_PARTS_SHOWN):
        yield line_of(_cut(name, 2 * LONGEST_PART + 12), part, unit)._replace(is_part=True)
    if rest := [part.value or 0 for part in parts.values()][MAX_PARTS_SHOWN:]:
        total = f"{sum(rest):.1%}" if adds_up else ""
        yield Line(f"{len(rest):,} more (see --json)", total, is_part=True)


def figure(estimate: Estimate, value: float | None, unit: str = "%") -> str:
    """One of an estimate's figures. `unit` is that of a share."""
    if value is None:
        return ""
    if estimate.unit:
        return write_date(value)[:10] if estimate.unit == "date" else f"{value:,.0f} days"
    if estimate.kind == "share":
        return f"{number(100 * value, 3)}%" if unit == "%" else f"{100 * value:+.1f}{unit}"
    return number(round(value) if estimate.kind in ("size", "count") else value)


def line_of(name: str, estimate: Estimate, unit: str = "%") -> Line:
    def show(value: float | None) -> str:
        return figure(estimate, value, unit)

    interval = (
        ""
        if estimate.low is None
        else f"{show(estimate.low).removesuffix(' points')} to {show(estimate.high)}"
    )
    return Line(
        plain(name),
        show(estimate.value) or "unknown",
        "" if estimate.exact else interval or "none",
        verdict_of(estimate),
        show(estimate.truth),
        "" if estimate.ess is None else f"{estimate.ess:,.0f}",
        "" if estimate.r_hat is None else f"{estimate.r_hat:.3f}",
    )


def verdict_of(estimate: Estimate) -> str:
    return "exact" if estimate.exact else "reliable" if estimate.reliable else "unreliable"


def number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "-"
    if not math.isfinite(value) or abs(value) >= 1e15 or 0 < abs(value) < 1e-4:
        return f"{value:.{digits}g}"
    if value == round(value):
        return f"{value:,.0f}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(texts: Sequence[str]) -> str:
    return f"{', '.join(texts[:-1])} and {texts[-1]}" if len(texts) > 1 else "".join(texts)


def with_error(value: float | None, error: float | None, decimals: int = 3) -> str:
    return "-" if value is None else f"{value:.{decimals}f} ± {error or 0:.{decimals}f}"


def period(began: float, ended: float) -> str:
    """Such as "on 2026-03-01 from 09:30 to 17:05 UTC"."""
    first, last = (f"{datetime.fromtimestamp(each, UTC):%Y-%m-%d %H:%M}" for each in (began, ended))
    if first == last:
        return f"on {first[:10]} at {first[11:]} UTC"
    if first[:10] == last[:10]:
        return f"on {first[:10]} from {first[11:]} to {last[11:]} UTC"
    return f"from {first} to {last} UTC"


def records_sentence(records: Mapping[str, Any]) -> str:
    since = f"from {records['since']} " if records["since"] else ""
    return (
        f"The accounts' own {records['name']} {since}up to {records['until']}: {records['read']:,} "
        f"were read, in the feeds of {records['feeds']:,} accounts."
    )


def period_sentence(dates: Mapping[str, str]) -> str:
    times = (datetime.fromisoformat(dates[name]).timestamp() for name in ("first", "last"))
    return f"The accounts as they were {period(*times)}."


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.1f} s"
    minutes = round(seconds / 60)
    days, hours = divmod(minutes // 60, 24)
    parts = [(days, "d"), (hours, "h"), (minutes % 60, "min")]
    return " ".join(f"{amount:,} {unit}" for amount, unit in parts if amount)


def plain(text: str) -> str:
    """Text from a service or a file, with control characters shown instead of obeyed."""
    if text.isprintable():
        return text
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cf", "Cs", "Zl", "Zp") else c
        for c in text
    )


def some_of(values: list[str], width: int = 40) -> str:
    shown, more = ", ".join(v[:width] for v in values[:MAX_NAMED]), len(values) - MAX_NAMED
    return f"{shown} and {more:,} more" if more > 0 else shown
