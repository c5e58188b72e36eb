"""The methods paragraph of each design, in full."""

from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version

import pytest

from crawler import crawl_sync, load_result
from tests.networks import FOLLOWS, KARATE

OPTIONS = {"directed": True, "batch": 25, "budget": 150, "estimates": "active", "seed": 1}
FRAME = "The population was all accounts of the network. The sampling frame was the directory."
REACH = (
    "The population was the accounts of the network reachable from 1 starting account by links in "
    "either direction."
)
DATE = "The data were collected on {today}."
BLOCKS = "sampled with equal chances, from evenly spread blocks of the frame."
READ = "In all, {result.read:,} accounts were read with {result.cost.requests:,} requests."
EQUAL = (
    "The design gives every account the same chance, and the weights make up for how often each "
    "was in fact drawn"
)
UNEQUAL = "Accounts were weighted for their unequal chances of being sampled"
OF_BLOCKS = "(Horvitz and Thompson, 1952, for the weights; Fay and Train, 1995, for the variance)."
INTERVALS = (
    "Standard errors come from replicate weights that cover every phase (Wolter, 2007), and 95% "
    "intervals from Student's t, lengthened on the skewed side (Hall, 1992)."
)
SOFTWARE = "We used graphpoll {version}, with the random seed 1."
DESIGNS = {
    "directory": (
        {"directory": True},
        f"{FRAME} {DATE} Accounts were {BLOCKS} {READ} The design gives every account the same "
        f"chance {OF_BLOCKS} {INTERVALS}",
    ),
    "posts": (
        {"directory": True, "since": "30d", "estimates": "posts: is_reply", "budget": 600},
        f"{FRAME} {DATE} Accounts were {BLOCKS} {READ} We read {{result.records[read]:,}} posts, "
        "dated from 2025-12-02 up to 2026-01-01, in the feeds of {result.records[feeds]:,} "
        "accounts that were drawn by priority sampling (Duffield, Lund and Thorup, 2007); long "
        f"feeds were read in random slices. {EQUAL} {OF_BLOCKS} {INTERVALS}",
    ),
    "sampled lists": (
        {"lists": "sampled", "seek": True, "budget": 1500},
        f"{REACH} {DATE} Accounts were sampled by a random walk that read one random page of "
        f"neighbours at each step. {READ} {UNEQUAL} (Volz and Heckathorn, 2008, for the weights). "
        f"{INTERVALS}",
    ),
    "tours": (
        {"lists": "whole", "max_pages": 0, "budget": 3000},
        f"{REACH} {DATE} Accounts were sampled by random-walk tours from the part of the network "
        f"that was already read. {READ} {UNEQUAL} (Avrachenkov, Ribeiro and Sreedharan, 2016, for "
        f"tours; Lee, Xu and Eun, 2012, for the non-backtracking walk). {INTERVALS}",
    ),
    "a named walk": (
        {"walker": "hdt-mh", "max_pages": 0, "budget": 600},
        f"{REACH} {DATE} Accounts were sampled by a Metropolis-Hastings walk with a history-driven "
        "target (Hu, Ma and Eun, 2025), at a self-repellence of 5, which read the whole list of "
        f"neighbours of each account. {READ} {EQUAL} (Hansen and Hurwitz, 1943, for the weights; "
        f"Schmeiser, 1982, for batch means). {INTERVALS} The diagnostics marked these estimates as "
        "unreliable: active.",
    ),
}


def assert_reads(result, text):
    facts = {"today": datetime.now(UTC).date(), "version": version("graphpoll")}
    assert result.methods() == f"{text} {SOFTWARE}".format(result=result, **facts)


@pytest.mark.long
@pytest.mark.parametrize("design", DESIGNS)
def test_of_a_design(design):
    options, text = DESIGNS[design]
    assert_reads(crawl_sync(FOLLOWS, **OPTIONS | options), text)


def test_of_a_pool():
    for name in "ab":
        graph = replace(FOLLOWS, ids=[name + each for each in FOLLOWS.ids])
        crawl_sync(graph, db=f"{name}.db", directory=True, **OPTIONS)
    assert_reads(
        load_result(["a.db", "b.db"]),
        f"The population was the accounts of 2 sources (a and b). {DATE} In each source, accounts "
        f"were {BLOCKS} {READ} {UNEQUAL} {OF_BLOCKS} Each source formed a stratum, which was "
        f"weighted to its estimated size. {INTERVALS}",
    )


def test_of_a_census():
    assert_reads(
        crawl_sync(KARATE, directory=True, budget=99, seed=1),
        f"{FRAME} {DATE} {READ} That is the whole population, so the estimates have no sampling "
        "error.",
    )
