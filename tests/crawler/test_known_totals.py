"""Raking to totals that a service or an earlier study states."""

from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

from crawler import crawl_sync, load_result, repeat_sync
from tests.crawler.test_pipeline import is_near
from tests.networks import FOLLOWS

OPTIONS = {"directory": True, "directed": True, "batch": 25, "seed": 1}
COUNTRIES, ACTIVE = (Counter(FOLLOWS.attributes[name]) for name in ("country", "active"))


def write(**margins):
    rows = [f"{name},{value},{n}" for name, own in margins.items() for value, n in own.items()]
    Path("totals.csv").write_text("\n".join(["attribute,value,total", *rows]))
    return "totals.csv"


@pytest.fixture(scope="module")
def poll(tmp_path_factory):
    path = tmp_path_factory.mktemp("totals") / "a.db"
    crawl_sync(FOLLOWS, budget=100, estimates="bot", db=path, **OPTIONS)
    return path


def test_counts_fix_their_shares_and_the_size_in_every_replicate(poll, cli):
    totals, asked = (
        write(country=COUNTRIES, active=ACTIVE),
        ["size", "active", "active and not bot"],
    )
    plain, raked = (load_result(poll, asked, totals=each).estimates for each in (None, totals))
    assert raked["size"].low == raked["size"].high == pytest.approx(len(FOLLOWS))
    assert raked["active"].value == pytest.approx(ACTIVE[True] / len(FOLLOWS))
    assert all(each.reliable for each in raked.values())
    assert raked["active and not bot"].se < 0.8 * plain["active and not bot"].se
    cli("export", poll, "--replicates", "--totals", totals, "-o", "out.csv")
    sums = pd.read_csv("out.csv").groupby("country").sum().filter(regex="^(weight|rep_)")
    for name in sums:
        assert sums[name].to_dict() == pytest.approx(COUNTRIES)


@pytest.mark.parametrize("form", ["{:.4f}", "{:.2%}"])
def test_shares_leave_the_size_alone_and_may_name_some_values_only(poll, form):
    share = COUNTRIES["US"] / len(FOLLOWS)
    totals, asked = write(country={"us": form.format(share)}), ["size", "country=US"]
    plain, raked = (load_result(poll, asked, totals=each).estimates for each in (None, totals))
    assert raked["country=US"].value == pytest.approx(share, abs=1e-4)
    assert raked["size"].value == pytest.approx(plain["size"].value) and raked["size"].se


@pytest.mark.parametrize(
    ("margins", "message"),
    [
        ({"country": COUNTRIES, "active": {"true": 9000, "false": 9000}}, "contradict each other"),
        ({"country": {**COUNTRIES, "Narnia": 50}}, "country=narnia, which no account"),
        ({"country": {"US": 20_000, "BR": 10_000}}, "give no total for country="),
        ({"country": {"US": 0.7, "BR": 0.6}}, "sum to 1.3"),
        ({"country": {"US": "many"}}, "line 2"),
        ({"county": COUNTRIES}, "Did you mean 'country'"),
    ],
)
def test_totals_that_cannot_hold_are_refused(poll, cli, margins, message):
    assert message in cli("report", poll, "--totals", write(**margins), status=2).stderr


@pytest.mark.parametrize(
    "margins",
    [{"active": {"yes": 0.8, "no": 0.2}}, {"active": {k: 3 * n for k, n in ACTIVE.items()}}],
)
def test_totals_far_from_the_sample_show_a_wrong_frame(poll, margins):
    found = load_result(poll, totals=write(**margins)).estimates["bot"]
    assert found.codes == ("far_totals",)


def test_totals_as_people_type_them(poll):
    clean = load_result(poll, totals=write(active=ACTIVE)).estimates
    yes, no = (f"{ACTIVE[each]:,}".replace(",", ".") for each in (True, False))
    rows = "Attribute;Value;Total", f"ACTIVE;yes;{yes}", f"active;No;{no}", "Total;;30.000"
    Path("totals.csv").write_text("\r\n".join(rows), "utf-8-sig")
    assert load_result(poll, totals="totals.csv").estimates == clean


@pytest.mark.long
def test_a_crawl_keeps_its_totals_and_later_phases_use_them():
    asked = ["size", "median(degree)", "posts: is_reply"]
    options = OPTIONS | {"budget": 900, "since": "30d", "estimates": asked, "db": "a.db"}
    first = crawl_sync(FOLLOWS, totals=write(active=ACTIVE), **options)
    Path("totals.csv").unlink()
    assert load_result("a.db").estimates == first.estimates
    assert first.estimates["size"].se == 0
    assert all(is_near(each, each.truth) for each in list(first.estimates.values())[1:])
    assert repeat_sync("a.db", source=FOLLOWS, db="b.db").estimates["size"].se > 0
