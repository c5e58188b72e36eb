"""Answers as figures: points, a line with a band for time, or a heat map for a table."""

from collections.abc import Mapping
from itertools import islice
from math import ceil
from textwrap import fill
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from crawler.estimates.estimate import Estimate, cell_name
from crawler.report.pages.plots import COLOURS, PANEL, STYLE
from crawler.report.words.wording import MAX_PARTS_SHOWN, figure, plain

WIDTH, MOST_TICKS, MOST_WRITTEN = 6.5, 8, 8
"""In inches, as a page has room for; labels of time; and columns whose cells hold their values."""


@mpl.rc_context(STYLE)
def answers_figure(estimates: Mapping[str, Estimate], width: float = WIDTH) -> Figure:
    """A panel for each question."""
    heights = list(map(_height, estimates.values()))
    page = Figure(figsize=(width, sum(heights)), layout="constrained")
    panels = page.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    for panel, (name, estimate) in zip(panels, estimates.items(), strict=True):
        draw = _heat_map if estimate.rows else _line if estimate.period else _points
        draw(panel.add_subplot(), estimate)
        panel.suptitle(fill(plain(name)[:150], int(11 * width)), x=0.01, ha="left", fontsize=11)
    return page


def of_parts(name: str, estimate: Estimate) -> Figure:
    return answers_figure({name: estimate}, PANEL[0])


def _height(estimate: Estimate) -> float:
    if estimate.period:
        return 3.0
    return (
        1.0
        + 0.28 * min(len(estimate.rows or estimate.breakdown) or 1, MAX_PARTS_SHOWN)
        + 0.8 * bool(estimate.rows)
    )


def _figures(parts: list[Estimate]) -> tuple[Any, Any, Any, Any]:
    value, low, high = np.array([(e.value, e.low, e.high) for e in parts], float).reshape(-1, 3).T
    return value, low, high, np.array([each.reliable for each in parts], bool)


def _ticks(parts: list[Estimate]) -> FuncFormatter:
    like = next((each for each in parts if each.value is not None), Estimate())
    if like.unit or like.kind != "share":
        return FuncFormatter(lambda at, _: figure(like, at) if like.unit else f"{at:,.10g}")
    return FuncFormatter(lambda at, _: f"{100 * at:.6g}%")


def _label(name: str) -> str:
    return plain(name if len(name) <= 28 else f"{name[:25]}...")


def _points(axes: Any, estimate: Estimate) -> None:
    named = dict(islice(estimate.breakdown.items(), MAX_PARTS_SHOWN)) or {"all": estimate}
    value, low, high, is_sound = _figures(parts := list(named.values()))
    places = np.arange(len(parts))
    axes.hlines(places, low, high, color=COLOURS[0], lw=2)
    axes.plot(value[is_sound], places[is_sound], "o", color=COLOURS[0])
    axes.plot(value[~is_sound], places[~is_sound], "o", color=COLOURS[0], mfc="white")
    marks = ("" if each.reliable else " (unreliable)" for each in parts)
    axes.set_yticks(places, [_label(name) + mark for name, mark in zip(named, marks, strict=True)])
    axes.set_ylim(len(parts) - 0.4, -0.6)
    axes.xaxis.set_major_formatter(_ticks(parts))
    axes.locator_params(axis="x", nbins=4)
    more = len(estimate.breakdown) - len(named)
    axes.set_xlabel(
        "Estimate and 95% interval" + f"; {more:,} more are not shown" * (more > 0), fontsize=9
    )


def _line(axes: Any, estimate: Estimate) -> None:
    named = {name: each for name, each in estimate.breakdown.items() if name[:1].isdecimal()}
    value, low, high, is_sound = _figures(parts := list(named.values()))
    places = np.arange(len(parts))
    axes.fill_between(places, low, high, color=COLOURS[0], alpha=0.2, lw=0, label="95% interval")
    axes.plot(places, value, ".-" if len(parts) < 40 else "-", color=COLOURS[0], label="estimate")
    if not is_sound.all():
        hollow = {"color": COLOURS[0], "mfc": "white", "ms": 4, "label": "unreliable"}
        axes.plot(places[~is_sound], value[~is_sound], "o", **hollow)
    step = ceil(len(parts) / MOST_TICKS) or 1
    axes.set_xticks(places[::step], list(named)[::step], rotation=30, ha="right")
    axes.yaxis.set_major_formatter(_ticks(parts))
    axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0)


def _heat_map(axes: Any, estimate: Estimate) -> None:
    rows, columns = estimate.rows[:MAX_PARTS_SHOWN], estimate.columns[:MAX_PARTS_SHOWN]
    cells = [estimate.breakdown[cell_name(row, column)] for row in rows for column in columns]
    values = np.ma.masked_invalid(_figures(cells)[0].reshape(len(rows), len(columns)))
    image = axes.pcolormesh(values, cmap="Blues", edgecolors="white", lw=0.5)
    for place, cell in enumerate(cells):
        row, column = divmod(place, len(columns))
        text = figure(cell, cell.value) * (len(columns) <= MOST_WRITTEN) + "*" * (not cell.reliable)
        colour = "white" if cell.value is not None and image.norm(cell.value) > 0.6 else "black"
        axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", color=colour, fontsize=7)
    axes.set_xticks(np.arange(len(columns)) + 0.5, map(_label, columns), rotation=30, ha="right")
    axes.set_yticks(np.arange(len(rows)) + 0.5, map(_label, rows))
    axes.invert_yaxis()
    axes.figure.colorbar(image, ax=axes, format=_ticks(cells))
    is_cut = len(cells) < len(estimate.breakdown)
    notes = ["* unreliable"] * any(not each.reliable for each in cells) + [
        "not all are shown"
    ] * is_cut
    axes.set_xlabel("; ".join(notes), fontsize=9)
