"""Questions about posts, on a million accounts.

Usage: python -m benchmarks.posts [RUNS [PART...]]
"""

import sys
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

from adapters.mock.follows import generate_follows
from crawler import compare
from crawler.engine.run.feed_rounds import FeedRounds
from crawler.phases.feeds import ranking
from crawler.phases.feeds.reading import Allowance

RUNS = int(sys.argv[1]) if sys.argv[1:] else 300
ASKED = ["posts: size", "posts: langs=ja"]
TERMS = {"walker": "auto", "directed": True, "batch": 25, "budget": 3000, "since": "30d"}
GRAPH = generate_follows()


def show(title, questions, **terms):
    (cell,) = compare(GRAPH, estimates=questions, runs=RUNS, workers=1, **TERMS, **terms).results
    for name, score in cell.estimates.items():
        print(
            f"| {title} | `{name}` | {score.nrmse:.3f} | {score.bias:+.1%} ± {score.bias_se:.1%} "
            f"| {round(score.misleading * RUNS)} of {score.reliable_runs} "
            f"| {score.width / score.truth:.2f} |",
            flush=True,
        )


def directory():
    show("Directory", ASKED, directory=True)


def everyone():
    """The feed of every drawn account that has a count over 0, to the window's start."""
    whole = Allowance(10**4, 10**5, 10**4)
    with ExitStack() as stack:
        stack.enter_context(patch.object(ranking, "design_share", lambda *_: 0.06))
        stack.enter_context(patch.object(ranking, "sizes_of", lambda w, c, _: np.sign(w * c)))
        stack.enter_context(patch.object(FeedRounds, "_allowance", lambda *_: whole))
        show("Every drawn account's feed", ASKED, directory=True)


def more():
    show(
        "Directory, with more questions",
        [*ASKED, "posts.count>=1", "top(posts.count, 1%)"],
        directory=True,
    )


def walk():
    show("Walk by page number", [*ASKED, "posts.count>=1"], seek=True, lists="sampled")


for part in (directory, everyone, more, walk):
    if part.__name__ in (sys.argv[2:] or [part.__name__]):
        part()
