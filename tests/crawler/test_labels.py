"""Drawing accounts to label, and estimating from the labels."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from adapters import InputError
from crawler import crawl_sync, load_result, resume_sync
from tests.networks import KARATE, TOWN, generate_network
from tests.servers.local import running
from tests.servers.stand_ins import Mastodon, follows_of

SPARSE = generate_network(8000, seed=1)
IS_OLD = {node: (age or 0) > 35 for node, age in zip(TOWN.ids, TOWN.attributes["age"], strict=True)}
TRUTH = np.mean(list(IS_OLD.values()))


@pytest.fixture
def crawled():
    return crawl_sync(TOWN, budget=700, db="a.db", seed=1)


def labelled(frame):
    return frame.assign(old=frame.id.map(IS_OLD))


def old(result, labels, **options):
    return result.ask("old", labels=labels, **options)["old"]


def assert_near(estimate):
    assert estimate.reliable
    assert abs(estimate.value - TRUTH) < estimate.high - estimate.low


def test_a_second_draw_adds_to_the_first_and_narrows_the_interval(crawled):
    first, second = (labelled(crawled.sample(150, seed=seed)) for seed in (1, 2))
    assert len({*first.id, *second.id}) == 300
    assert first.weight.max() < 2 * first.weight.min()
    one, both = old(crawled, first), old(crawled, [first, second])
    assert_near(one)
    assert_near(both)
    assert both.margin < 0.9 * one.margin
    assert "no label" in old(crawled, second).reasons[0]


def test_labels_keep_to_the_sample_that_they_were_drawn_from(crawled):
    first = labelled(crawled.sample(200))
    before, later = old(crawled, first), resume_sync("a.db", source=TOWN, budget=1100)
    assert old(later, first).value == pytest.approx(before.value, abs=0.01)
    assert_near(old(later, [first, labelled(later.sample(200))]))


def test_blank_rows_are_reported_and_many_are_unreliable(crawled):
    frame = labelled(crawled.sample(200))
    for blank, is_reliable in ((10, True), (60, False)):
        some = frame.assign(old=frame.old.astype(object).where(frame.index % 20 >= blank / 10))
        result = load_result("a.db", "old", labels=some)
        assert result.estimates["old"].reliable == is_reliable
        assert f"{blank} of the 200 accounts drawn were left blank" in str(result)


def test_accounts_that_were_not_drawn_are_no_sample(crawled):
    chosen = labelled(crawled.to_pandas()[["id"]]).query("old").head(80)
    with pytest.raises(InputError, match="not drawn at random"):
        old(crawled, chosen)
    drawn = labelled(crawled.sample(200))
    result = load_result("a.db", "old", labels=[drawn, chosen])
    assert result.estimates["old"].value == old(crawled, drawn).value
    assert "not drawn, and are ignored" in str(result)


def test_a_file_for_the_whole_sample_adds_attributes_and_can_be_a_proxy(crawled):
    scores = labelled(crawled.to_pandas()[["id"]]).rename(columns={"old": "score"})
    whole = crawled.ask("score", labels=scores)["score"]
    assert_near(whole)
    drawn = labelled(crawled.sample(100))
    corrected = old(crawled, [drawn, scores], proxy="score")
    assert (corrected.value, corrected.low) == pytest.approx((whole.value, whole.low), abs=0.02)
    assert corrected.margin < 0.7 * old(crawled, drawn).margin
    with pytest.raises(InputError, match="needs a value for the whole sample"):
        old(crawled, drawn, proxy="old")


def test_too_few_labels_ask_for_more_labels_and_not_for_budget(crawled):
    assert old(crawled, labelled(crawled.sample(15))).codes == ("few_labels",)


@pytest.mark.parametrize(
    ("separator", "encoding", "marks"),
    [
        (",", "utf-8", ("0", "1")),
        (";", "cp1252", ("FALSCH", "WAHR")),
        ("\t", "utf-16", ("n", "Yes")),
    ],
)
@pytest.mark.long
def test_a_file_comes_back_however_a_spreadsheet_saved_it(cli, separator, encoding, marks):
    with running(Mastodon(follows_of(KARATE))) as site:
        for node in KARATE.ids:
            site.extra[node] |= {"note": '=cmd()\nGrüße; "x"', "url": f"https://m.test/@{node}"}
        crawl_sync("mastodon", base_url=site.url, start="user0", budget=999, db="a.db")
    cli("sample", "a.db", "--size", 99, "-o", "out.csv")
    with Path("out.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert all(row["note"].startswith("'=") and row["link"] == row["url"] for row in rows)
    for row in rows:
        row |= {"even": marks[int(row["id"]) % 2 == 0], "id": f"{float(row['id']):.5E}"}
    pd.DataFrame(rows).to_csv("back.csv", sep=separator, encoding=encoding, index=False)
    found = cli("report", "a.db", "--labels", "back.csv", "--encoding", encoding, "--json")[
        "estimates"
    ]
    assert [(name, each["value"], each["exact"]) for name, each in found.items()] == [
        ("even", 0.5, True)
    ]
    assert "may hold labels" in cli("sample", "a.db", "-o", "back.csv", status=2).stderr


def test_labels_of_a_population_that_was_read_whole_have_only_the_error_of_their_draw():
    result = crawl_sync(TOWN, budget=2000, seed=1)
    found = old(result, labelled(result.sample(1100)))
    assert_near(found)
    expected = (TRUTH * (1 - TRUTH) / 1100 * (1 - 1100 / len(TOWN))) ** 0.5
    assert found.se == pytest.approx(expected, rel=4 / (2 * found.df) ** 0.5)


@pytest.mark.long
def test_labels_outlast_a_change_of_design():
    options = {"directed": True, "batch": 25, "page_size": 100, "estimates": "bot", "seed": 1}
    small = crawl_sync(SPARSE, budget=120, db="a.db", **options)
    first = small.sample(40).assign(old=lambda table: table.bot)
    before, large = old(small, first), resume_sync("a.db", source=SPARSE, budget=600)
    assert (small.design[:5], large.design[:23]) == ("Tours", "A walk on sampled lists")
    assert old(large, first).value == pytest.approx(before.value, abs=before.se)

    second = large.sample(300).assign(old=lambda table: table.bot)
    both = old(large, [first, second])
    assert both.codes == large.estimates["bot"].codes
    assert abs(both.value - np.mean(SPARSE.attributes["bot"])) < 4 * both.se
    used = large.to_pandas(labels=[first, second])
    assert set(second.id) < set(used.id) <= {*first.id, *second.id}

    # Until it has read 1,000 accounts, a crawl among communities is itself in doubt.
    longer = resume_sync("a.db", source=SPARSE, budget=1800)
    third = longer.sample(300).assign(old=lambda table: table.bot)
    assert old(longer, [first, second, third]).reliable
