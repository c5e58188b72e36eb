"""Uniform draws from a PLC directory and from serial ids: the table of `docs/measurements.md`.

Usage: python -m benchmarks.frames [RUNS [PART...]]
"""

import sys
import tempfile
from functools import cache

import numpy as np

from benchmarks.measuring import in_fresh_process
from crawler import crawl_sync
from tests.servers.local import running
from tests.servers.numbered import Numbered
from tests.servers.plc import AppView, Directory, InProcess, Network

RUNS = int(sys.argv[1]) if sys.argv[1:] else 200
NETWORKS = 4
"""Runs take turns among so many, each with its own runs of junk."""
NO_WAITING = "9999999/s"
SHARE = "postsCount>0"


@cache
def network(seed):
    made = Network(seed=seed)
    return made, made.truths()


def plc(run):
    made, truths = network(run % NETWORKS)
    return InProcess(made), truths


@cache
def numbered_truths():
    return Numbered().truths()


def show(title, source_of, budget, questions):
    """The poll is made for the first question, and the others are asked afterwards."""
    rows = {question: [] for question in questions}
    for run in range(RUNS):
        source, truths = source_of(run)
        with tempfile.TemporaryDirectory() as folder:
            options = {"db": f"{folder}/a.db", "rates": NO_WAITING, "seed": run}
            result = crawl_sync(source, budget=budget, estimates=questions[0], **options)
            answers = result.ask(questions)
        for question, each in answers.items():
            truth = truths[question]
            is_miss = not each.low <= truth <= each.high
            rows[question].append([each.value / truth - 1, truth, each.reliable, is_miss])
    for question, found in rows.items():
        errors, truth, reliable, misses = np.transpose(found)
        nrmse, is_share = np.sqrt(np.mean(errors**2)), truth.max() < 1
        worth = f"{(1 / truth.mean() - 1) / nrmse**2 / budget:.1f}" if is_share else ""
        print(
            f"| {title} | {budget:,} | `{question}` | {nrmse:.2%} | {worth} "
            f"| {errors.mean():+.2%} ± {errors.std() / RUNS**0.5:.2%} "
            f"| {reliable.sum():.0f} | {reliable @ misses:.0f} |",
            flush=True,
        )
        print(f"  of all {RUNS} intervals, {misses.sum():.0f} missed", file=sys.stderr)


def small():
    show("PLC", plc, 450, [SHARE, "size"])


def large():
    show("PLC", plc, 3000, [SHARE, "size"])


def followers():
    show("PLC", plc, 3000, ["followersCount"])


def serial():
    show("Serial ids", lambda _: (Numbered(), numbered_truths()), 450, ["active", "size"])


def memory():
    """Over HTTP, with the stand-ins in this process and the crawl in another."""
    made, peaks = Network(), []
    with running(AppView(made)) as view, running(Directory(made)) as directory:
        for budget in (3000, 30_000):
            with tempfile.TemporaryDirectory() as folder:
                options = {"base_url": view.url, "directory_url": directory.url, "budget": budget}
                options |= {"estimates": SHARE, "rates": NO_WAITING, "db": f"{folder}/a.db"}
                work = f"assert crawl_sync('bluesky', **{options}).cost.spent > 0.99 * {budget}"
                peaks.append(in_fresh_process("from crawler import crawl_sync", work)[1])
    print(f"Memory: {peaks[0]:.0f} MB, then {peaks[1]:.0f} MB: {peaks[1] / peaks[0]:.2f} times")


if __name__ == "__main__":
    for part in (small, large, followers, serial, memory):
        if part.__name__ in (sys.argv[2:] or [part.__name__]):
            part()
