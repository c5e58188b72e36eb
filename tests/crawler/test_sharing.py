"""A replication file gives the same answers, and names nobody."""

import io
import re
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from adapters import InputError
from crawler import crawl_sync, load_result, repeat_sync
from tests.networks import FOLLOWS, TOWN

SERVICE = {"directory": True, "directed": True, "batch": 25, "seed": 1}
OF_ACCOUNTS = ["size", "bot by country", "words(bio, fan) where not bot", "median(degree)"]
MARK = "qzx"
"""In every id, name and text."""


def named(graph, server="a"):
    ids = [f"{MARK}{server}{each}" for each in graph.ids]
    texts = {
        "handle": [f"{each}.example" for each in ids],
        "bio": [f"{MARK} {'fan' * (n % 3 == 0)} {n}" for n in range(len(ids))],
        "joined": [f"2024-0{1 + n % 9}-1{n % 7}T10:{n % 60:02}:00Z" for n in range(len(ids))],
    }
    return replace(graph, ids=ids, attributes={**graph.attributes, **texts})


def assert_same(shared, own):
    assert shared.keys() == own.keys()
    for name, estimate in own.items():
        for key in ("value", "low", "high", "se", "reliable"):
            assert shared[name][key] == pytest.approx(estimate[key], rel=1e-9, abs=1e-12), (
                name,
                key,
            )
        for kind in ("breakdown", "differences"):
            assert_same(shared[name].get(kind, {}), estimate.get(kind, {}))


def unpacked(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def walk():
    asked = [*OF_ACCOUNTS, "degree", "gini(age)", "assortativity(age)", "links: same(country)"]
    return crawl_sync(named(TOWN), budget=500, estimates=[*asked, "age by month(joined)"], seed=1)


def directory(server="a"):
    asked = [*OF_ACCOUNTS, "followersCount", "top(followersCount, 1%)", "active by bot, country"]
    graph = named(FOLLOWS, server)
    return crawl_sync(graph, budget=500, estimates=asked, db=f"{server}.db", **SERVICE)


def posts():
    asked = ["posts: size by week(createdAt)", "posts: text~cat", "posts: likes", "posts.count>=1"]
    return crawl_sync(named(FOLLOWS), budget=600, since="30d", estimates=asked, **SERVICE)


def pool():
    directory("a"), directory("b")
    return load_result(["a.db", "b.db"], [*OF_ACCOUNTS, "bot by source"])


def wave():
    directory()
    return repeat_sync("a.db", source=named(FOLLOWS), db="b.db")


def labels():
    sheet = directory().sample(300).assign(coded=lambda rows: rows.active)
    Path("totals.csv").write_text(f"attribute,value,total\nbot,true,{np.mean(sheet.bot)}")
    return load_result("a.db", "coded by bot", labels=sheet, totals="totals.csv")


@pytest.mark.parametrize(
    "poll",
    [
        walk,
        *(pytest.param(p, marks=pytest.mark.long) for p in (directory, posts, pool, wave, labels)),
    ],
)
def test_the_same_answers_from_a_file_that_names_nobody(poll):
    result = poll()
    result.share("poll.shared")
    shared = load_result("poll.shared")
    assert_same(shared.to_dict()["estimates"], result.to_dict()["estimates"])
    assert "seed" not in shared.methods()
    assert all(result.methods()[:15] in each for each in (shared.to_html(), str(shared)))
    for name, content in unpacked("poll.shared").items():
        assert not re.search(f"{MARK}|my cat|example|T10:".encode(), content)
        assert name == "poll.json" or np.load(io.BytesIO(content)).dtype.kind in "bif"


def test_exact_amounts_are_named_and_can_be_coarsened():
    asked = ["followersCount", "median(joined)", "bot"]
    result = crawl_sync(named(FOLLOWS), budget=100, estimates=asked, **SERVICE)
    (note,) = result.share("exact.shared")
    assert "followersCount and joined can single out" in note and "--coarsen" in note
    assert result.share("coarse.shared", coarsen=True) == []
    assert b"T10:" not in unpacked("coarse.shared")["poll.json"]
    coarse, own = (r.estimates["followersCount"] for r in (load_result("coarse.shared"), result))
    assert 0 < abs(coarse.value - own.value) < 0.05 * own.value


@pytest.mark.parametrize("question", ["handle", "bot by bio", "id"])
@pytest.mark.long
def test_a_question_that_lists_names_is_not_shared(question):
    graph = named(TOWN)
    graph = replace(graph, attributes={**graph.attributes, "id": graph.ids})
    with pytest.raises(InputError, match="name accounts or quote them"):
        crawl_sync(graph, budget=200, estimates=question).share("a.shared")
    assert not Path("a.shared").exists()


def test_what_a_shared_file_cannot_give(cli):
    crawl_sync(TOWN, budget=200, estimates="bot", seed=1).share("a.shared")
    assert "holds only" in cli("report", "a.shared", "--estimate", "age", status=2).stderr
    assert "shared" in cli("export", "a.shared", status=2).stderr
    Path("cut.shared").write_bytes(Path("a.shared").read_bytes()[:-99])
    assert "Get it again" in cli("report", "cut.shared", status=2).stderr
