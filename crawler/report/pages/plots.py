"""Figures, drawn without pyplot so that they need no display and leave no state."""

import base64
import io
from collections.abc import Mapping, Sequence
from itertools import product
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, PercentFormatter
from scipy.special import ndtri

from crawler.checks import choose
from crawler.estimates.estimate import Estimate
from crawler.report.files import check_output, replacing
from crawler.report.words.wording import plain
from crawler.survey.columns import Array

if TYPE_CHECKING:
    from crawler.lab.check import Check
    from crawler.lab.comparison import Comparison

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
MARKERS = "osD^v"
PANEL = (4.8, 3.3)
STYLE: dict[Any, Any] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 10.5,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "text.parse_math": False,
    "pdf.fonttype": 42,  # Journals refuse the default, Type 3.
    "svg.hashsalt": "graphpoll",
}
_PLAIN_NUMBERS = FuncFormatter(lambda value, _: f"{value:,.0f}" if value >= 1000 else f"{value:g}")

MEASURES = {
    "nrmse": "Relative error (NRMSE)",
    "width_ratio": "Width ratio (1 is ideal)",
    "interval_score": "Interval score",
    "tvd": "TVD",
}


def check_plot_path(path: Path) -> None:
    choose("plot format", path.suffix.lower(), (".png", ".svg", ".pdf"))
    check_output(path)


def save(figure: Figure, path: Path, dpi: int = 130) -> None:
    with replacing(path) as draft, mpl.rc_context(STYLE):
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=dpi)


def as_data_url(figure: Figure) -> str:
    svg = io.BytesIO()
    with mpl.rc_context(STYLE):
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def _panels(count: int) -> tuple[Figure, list[Any]]:
    columns = min(count, 2 if count == 4 else 3)
    rows = ceil(count / columns)
    figure = Figure(figsize=(PANEL[0] * columns, PANEL[1] * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def _logarithmic(axes: Any, which: str) -> None:
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    steps = (1,) if high > 300 * low else (1, 2, 5) if high > 3 * low else range(1, 10)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(_PLAIN_NUMBERS)
    axis.set_minor_formatter(NullFormatter())


@mpl.rc_context(STYLE)
def against_spend(name: str, history: Sequence[tuple[int, Estimate]]) -> Figure:
    figure, (axes,) = _panels(1)
    spent = [amount for amount, _ in history]
    value, low, high = np.array([(e.value, e.low, e.high) for _, e in history], float).T
    axes.fill_between(spent, low, high, color=COLOURS[0], alpha=0.18, lw=0, label="95% interval")
    axes.plot(spent, value, color=COLOURS[0], label="estimate")
    final = history[-1][1]
    if final.truth is not None:
        axes.axhline(final.truth, color=COLOURS[1], ls="--", lw=1.2, label="truth")
    if final.value is not None and (final.low or 0) < (final.high or 0):
        # Early intervals can be a thousand times as wide, and are left to run off the plot.
        reach, shown = (
            2.5 * ((final.high or 0) - (final.low or 0)),
            np.array([*low, *high, final.truth], float),
        )
        near = np.clip(shown, final.value - reach, final.value + reach)
        axes.set_ylim(np.nanmin(near) - reach / 20, np.nanmax(near) + reach / 20 or 1)
    axes.yaxis.set_major_formatter(PercentFormatter(1) if final.kind == "share" else _PLAIN_NUMBERS)
    axes.xaxis.set_major_formatter(_PLAIN_NUMBERS)
    axes.locator_params(axis="x", nbins=5)
    axes.set(title=plain(name)[:50], xlabel="Budget spent")
    axes.legend()
    return figure


@mpl.rc_context(STYLE)
def trend(name: str, times: Sequence[str | None], estimate: Estimate) -> Figure:
    """Its earlier answers and itself, at these ISO times. One that is unreliable is hollow."""
    waves, days = [*estimate.earlier, estimate], [(time or "")[:10] for time in times]
    is_dated = all(days) and len(set(days)) == len(days)
    places = np.array(days, "datetime64[D]").astype(int) if is_dated else np.arange(len(days))
    value, low, high = np.array([(each.value, each.low, each.high) for each in waves], float).T
    is_sound, order = np.array([each.reliable for each in waves]), np.argsort(places)
    figure, (axes,) = _panels(1)
    axes.vlines(places, low, high, color=COLOURS[0], alpha=0.4, lw=5, label="95% interval")
    axes.plot(places[order], value[order], "o-", color=COLOURS[0], label="estimate")
    if not is_sound.all():
        hollow = {"color": COLOURS[0], "mfc": "white", "label": "unreliable"}
        axes.plot(places[~is_sound], value[~is_sound], "o", **hollow)
    axes.set_xticks(places, [day or "undated" for day in days], rotation=30, ha="right")
    is_share = estimate.kind == "share"
    axes.yaxis.set_major_formatter(PercentFormatter(1) if is_share else _PLAIN_NUMBERS)
    axes.margins(x=0.1)
    axes.set_title(plain(name)[:50])
    axes.legend()
    return figure


@mpl.rc_context(STYLE)
def tail(name: str, estimate: Estimate) -> Figure:
    """Of a `ccdf`, on log-log axes. A point that is unreliable is hollow."""
    parts = {
        int(n.removeprefix(">=")): part for n, part in estimate.breakdown.items() if part.value
    }
    steps, is_sound = np.array(list(parts)), np.array([part.reliable for part in parts.values()])
    figures = [(part.value, part.low, part.high, part.truth) for part in parts.values()]
    value, low, high, truth = np.array(figures, float).T
    figure, (axes,) = _panels(1)
    axes.fill_between(steps, low, high, color=COLOURS[0], alpha=0.18, lw=0, label="95% interval")
    axes.plot(steps, value, "o-", color=COLOURS[0], ms=4, label="estimate")
    if not is_sound.all():
        hollow = {"color": COLOURS[0], "mfc": "white", "ms": 5, "label": "unreliable"}
        axes.plot(steps[~is_sound], value[~is_sound], "o", **hollow)
    if not np.isnan(truth).all():
        axes.plot(steps, truth, color=COLOURS[1], ls="--", lw=1.2, label="truth")
    for which in "xy":
        _logarithmic(axes, which)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    axes.set(title=plain(name)[:50], xlabel="Value", ylabel="Accounts at or over it")
    axes.legend()
    return figure


@mpl.rc_context(STYLE)
def lorenz(name: str, tops: Mapping[float, Estimate]) -> Figure:
    """From the shares of the total that several top shares of the accounts hold."""
    shares = sorted(tops, reverse=True)
    held = [(tops[each].value, tops[each].high, tops[each].low) for each in shares]
    value, low, high = 1 - np.array([(1, 1, 1), *held, (0, 0, 0)], float).T
    accounts = 1 - np.array([1, *shares, 0])
    figure, (axes,) = _panels(1)
    axes.plot([0, 1], [0, 1], color=COLOURS[-1], ls=":", lw=1, label="all alike")
    axes.fill_between(accounts, low, high, color=COLOURS[0], alpha=0.18, lw=0, label="95% interval")
    is_sound = all(each.reliable for each in tops.values())
    look = {"label": "estimate"} if is_sound else {"label": "estimate (unreliable)", "ls": "--"}
    axes.plot(accounts, value, color=COLOURS[0], **look)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    axes.set(title=plain(name)[:50], xlabel="Accounts, from the least", ylabel="Share of the total")
    axes.legend(loc="upper left")
    return figure


@mpl.rc_context(STYLE)
def degree_distribution(degrees: Array, weights: Array) -> Figure:
    """In classes that double: 1, 2-3, 4-7 and so on."""
    figure, (axes,) = _panels(1)
    known = (weights > 0) & (degrees >= 0)
    shares = np.bincount(np.frexp(degrees[known])[1], weights[known]) / weights[known].sum()
    names = [f"{2 ** (i - 1):,}-{2**i - 1:,}" if i > 1 else str(i) for i in range(len(shares))]
    if not shares[0]:
        names, shares = names[1:], shares[1:]
    bars = axes.barh(names, shares, color=COLOURS[0])
    labels = [f"{s:.1%}" if s >= 0.0005 or not s else "<0.1%" for s in shares]
    axes.bar_label(bars, labels, padding=3, fontsize=9)
    axes.invert_yaxis()
    axes.margins(x=0.15)
    axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
    axes.set(xlabel="Share of accounts", ylabel="Neighbours")
    return figure


@mpl.rc_context(STYLE)
def score_curves(comparison: "Comparison", curves: Sequence[tuple[str | None, str]]) -> Figure:
    """A panel for each estimate and one of its `MEASURES`, with bands of two standard errors."""
    figure, panels = _panels(len(curves))
    labels = list(dict.fromkeys(cell.label for cell in comparison.results))
    for axes, (name, measure) in zip(panels, curves, strict=True):
        lowest = np.inf
        for index, label in enumerate(labels):
            cells = sorted(
                (c for c in comparison.results if c.label == label), key=lambda c: c.amount
            )
            scores = [vars(cell.estimates[name] if name else cell) for cell in cells]
            pairs = [(each[measure], each[f"{measure}_se"]) for each in scores]
            (value, error), amounts = np.array(pairs, float).T, [cell.amount for cell in cells]
            colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
            axes.plot(amounts, value, color=colour, marker=marker, ms=4, label=label)
            low = np.maximum(value - 2 * error, value / 10)
            axes.fill_between(amounts, low, value + 2 * error, color=colour, alpha=0.25)
            lowest = min(lowest, np.nan_to_num(value).min())
        _logarithmic(axes, "x")
        if measure == "width_ratio":
            axes.axhline(1, color="grey", lw=0.8, ls="--")
        elif name and lowest > 1e-9:
            _logarithmic(axes, "y")
        axes.set(xlabel=comparison.unit.title(), ylabel=MEASURES[measure])
        axes.set_title(plain(name)[:50] if name else "Distance from the target")
    figure.legend(
        *panels[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=_legend_columns(labels, len(curves)),
    )
    return figure


def curves_of(comparison: "Comparison") -> list[tuple[str | None, str]]:
    """Three for each estimate, and then the distance from the target."""
    measures = [each for each in MEASURES if each != "tvd"]
    return [*product(comparison.results[0].estimates, measures), (None, "tvd")]


def _legend_columns(labels: Sequence[str], panels: int) -> int:
    return max(1, min(panels, 3) * 60 // (max(map(len, labels)) + 8))


@mpl.rc_context(STYLE)
def quantile_plots(checks: Sequence["Check"]) -> Figure:
    """Errors on the diagonal are normal, with the predicted variance."""
    figure, panels = _panels(len(checks))
    for axes, check in zip(panels, checks, strict=True):
        normal = ndtri((np.arange(len(check.errors)) + 0.5) / len(check.errors))
        axes.plot(normal, normal, color=COLOURS[1], lw=1.2)
        axes.plot(normal, np.sort(check.errors), ".", color=COLOURS[0], ms=3)
        axes.set(xlabel="Predicted quantile", ylabel="Measured quantile")
        axes.set_title(f"{check.walker}, alpha {check.alpha:g}: {plain(check.estimate)[:30]}")
    return figure
