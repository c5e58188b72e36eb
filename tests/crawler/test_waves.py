"""New waves of a poll, and the change between two polls."""

from pathlib import Path

import numpy as np
import pytest

from adapters import InputError
from crawler import crawl_sync, load_result, repeat_sync, resume_sync
from tests.networks import FOLLOWS, TOWN
from tests.servers.relay import Relay, serial_ids

ASKED = ["active", "size"]


def first_wave(budget=200, **options):
    relay = Relay(serial_ids(120_000))
    relay.listed[100_000:] = False
    options = {"estimates": ASKED, "seed": 1, "db": "1.db", **options}
    return relay, crawl_sync(relay, budget=budget, **options), relay.truths()


def is_near(estimate, truth):
    return estimate.reliable and abs(estimate.value - truth) <= 4 * estimate.se


@pytest.mark.long
def test_a_panel_stands_for_its_own_day_and_tells_the_change_far_better():
    relay, first, before = first_wave()
    stored, was_active, was_member = (
        Path("1.db").read_bytes(),
        relay.active.copy(),
        relay.listed.copy(),
    )
    relay.a_month_later(1, joining=0.08)
    second = repeat_sync("1.db", db="2.db", source=relay)
    assert second.status == "panel" and second.cost.spent <= 200 and "last wave" in second.design
    assert Path("1.db").read_bytes() == stored
    result, now = load_result("2.db", against="1.db"), relay.truths()
    for name, estimate in result.estimates.items():
        assert is_near(estimate, now[name]) and is_near(estimate.change, now[name] - before[name])
        assert estimate.change.value == pytest.approx(estimate.value - first.estimates[name].value)
    active, (wave,) = result.estimates["active"], result.against
    assert active.change.se < np.hypot(active.se, first.estimates["active"].se) / 2
    assert is_near(wave.came, (relay.listed & ~was_member).sum())
    assert is_near(wave.went, (was_member & ~relay.listed).sum())
    stayed = was_member & relay.listed
    assert is_near(active.switched["to"], (stayed & relay.active & ~was_active).sum())
    assert is_near(active.switched["from"], (stayed & ~relay.active & was_active).sum())


@pytest.mark.long
def test_three_waves_give_a_trend(cli):
    relay, _, before = first_wave()
    for wave in (1, 2):
        relay.a_month_later(wave)
        repeat_sync(f"{wave}.db", db=f"{wave + 1}.db", source=relay)
    words = ["report", "3.db", "--against", "2.db", "--against", "1.db", "--estimate", "active"]
    found = cli(*words, "--estimate", "active by bands(posts, 5)", "--html", "a.html", "--json")
    assert [each["database"] for each in found["against"]] == ["1.db", "2.db"]
    active = found["estimates"]["active"]
    since_first, since_last = (each["change"] for each in active["earlier"])
    assert active["change"] == since_last and since_first["se"] < active["se"]
    assert (
        abs(since_first["value"] - relay.truths()["active"] + before["active"])
        < 4 * since_first["se"]
    )
    assert found["estimates"]["active by bands(posts, 5)"]["breakdown"]["<5"]["change"]["reliable"]
    assert "What has changed" in Path("a.html").read_text("utf-8")
    assert "Accounts that came" in cli(*words).stdout


def test_no_change_has_an_interval_round_0_that_is_not_empty():
    relay, *_ = first_wave()
    repeat_sync("1.db", db="2.db", source=relay)
    for estimate in load_result("2.db", against="1.db").estimates.values():
        change = estimate.change
        assert change.value == 0 and change.low < 0 < change.high and change.reliable


@pytest.mark.parametrize("budget", [80, 500])
@pytest.mark.long
def test_waves_of_unequal_budgets_are_compared_by_what_they_share(budget):
    relay, first, before = first_wave()
    relay.a_month_later(2)
    repeat_sync("1.db", db="2.db", source=relay, budget=budget // 2)
    assert resume_sync("2.db", source=relay, budget=budget).cost.spent == budget
    result = load_result("2.db", against="1.db")
    active = result.estimates["active"]
    assert (
        is_near(active, relay.truths()["active"])
        and active.change.se < first.estimates["active"].se
    )
    assert is_near(active.change, relay.truths()["active"] - before["active"])
    assert any("draws that both polls made" in each for each in result.warnings)


@pytest.mark.parametrize("is_listed_now", [True, False])
@pytest.mark.long
def test_a_directory_that_changes_among_its_old_accounts_is_drawn_afresh(is_listed_now):
    relay = Relay(serial_ids(100_000))
    some = relay.active & (np.arange(100_000) % 4 == 0)
    relay.listed[some] = not is_listed_now
    crawl_sync(relay, budget=200, estimates=ASKED, seed=1, db="1.db")
    relay.listed[some] = is_listed_now
    result = repeat_sync("1.db", db="2.db", source=relay)
    assert any("drawn afresh" in each for each in result.warnings)
    assert all(is_near(result.estimates[name], truth) for name, truth in relay.truths().items())
    assert load_result("2.db", against="1.db").against[0].shared == 0


def test_two_censuses_give_an_exact_change():
    relay = Relay(serial_ids(3000))
    relay.listed[2000:] = False
    crawl_sync(relay, budget=400, estimates=ASKED, seed=1, db="1.db")
    before = relay.truths()
    relay.a_month_later(3, joining=0.05)
    assert repeat_sync("1.db", db="2.db", source=relay).status == "exhausted"
    result = load_result("2.db", against="1.db")
    for name, estimate in result.estimates.items():
        assert estimate.change.exact
        assert estimate.change.value == pytest.approx(relay.truths()[name] - before[name])
    assert result.against[0].came.value == 100


@pytest.mark.long
def test_a_walk_is_walked_afresh_and_compared_as_independent(cli):
    first = cli("crawl", "mock", "--budget", 400, "--estimate", "bot", "--db", "1.db", "--json")
    second = cli("repeat", "1.db", "--db", "2.db", "--json")
    assert second["seed"] != first["seed"] and second["cost"]["spent"] == 400
    found = cli("report", "2.db", "--against", "1.db", "--json")
    change, errors = found["estimates"]["bot"]["change"], (first, second)
    assert change["se"] == pytest.approx(np.hypot(*(e["estimates"]["bot"]["se"] for e in errors)))
    assert abs(change["value"]) < 4 * change["se"] and found["against"][0]["came"] is None
    assert "exists" in cli("repeat", "1.db", "--db", "2.db", status=2).stderr
    assert "given twice" in cli("report", "2.db", "--against", "2.db", status=2).stderr


@pytest.mark.parametrize(
    ("options", "code"),
    [({"directory": True}, "other_population"), ({"reuse": "1.db"}, "same_answers")],
)
@pytest.mark.long
def test_polls_that_are_not_alike_give_no_reliable_change(options, code):
    crawl_sync(TOWN, budget=500, estimates="bot", batch=10, seed=1, db="1.db")
    crawl_sync(TOWN, budget=500, estimates="bot", batch=10, seed=2, db="2.db", **options)
    change = load_result("2.db", against="1.db").estimates["bot"].change
    assert code in change.codes and not change.reliable and not change.exact


@pytest.mark.long
def test_the_window_moves_with_the_wave():
    terms = {"directed": True, "directory": True, "batch": 25, "estimates": "posts.count>=1"}
    first = crawl_sync(FOLLOWS, budget=500, since="10d", until="20d", db="1.db", seed=1, **terms)
    second = repeat_sync("1.db", db="2.db", source=FOLLOWS, since="10d")
    assert second.records["since"] > first.records["until"]
    assert load_result("2.db", against="1.db").estimates["posts.count>=1"].change.reliable
    repeat_sync("2.db", db="3.db", source=FOLLOWS, since="30d")
    change = load_result("3.db", against="2.db").estimates["posts.count>=1"].change
    assert "other_window" in change.codes


@pytest.mark.long
def test_labels_belong_to_their_wave():
    relay, first, _ = first_wave()
    old = first.sample(300).assign(keen=lambda table: table.active)
    second = repeat_sync("1.db", db="2.db", source=relay)
    assert any("do not carry over" in each for each in second.warnings)
    with pytest.raises(InputError, match="not drawn at random"):
        load_result("2.db", "keen", labels=old)
    new = second.sample(300).assign(keen=lambda table: table.active)
    alone = load_result("2.db", "keen", labels=new, against="1.db").estimates["keen"].change
    assert alone.value is None and "--against-labels" in alone.reasons[0]
    both = load_result("2.db", "keen", labels=new, against="1.db", against_labels=old)
    assert is_near(both.estimates["keen"].change, 0)
