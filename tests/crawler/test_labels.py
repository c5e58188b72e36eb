"""Drawing accounts to label, and estimating from the labels."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from adapters import InputError
from crawler import compare, crawl_sync, load_result, resume_sync
from tests.crawler.scoring import assert_honest
from tests.networks import KARATE, TOWN
from tests.servers.local import running
from tests.servers.stand_ins import Mastodon, follows_of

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
        some = frame.assign(old=frame.old.astype(object).where(frame.index >= blank))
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
    found = cli("report", "a.db", "--labels", "back.csv", "--json")["estimates"]
    assert [(name, each["value"], each["exact"]) for name, each in found.items()] == [
        ("even", 0.5, True)
    ]
    assert "may hold labels" in cli("sample", "a.db", "-o", "back.csv", status=2).stderr


@pytest.mark.long
@pytest.mark.parametrize("proxy", [None, "good", "biased", "useless"])
def test_intervals_cover_whatever_the_proxy(proxy):
    truth, luck = np.array(list(IS_OLD.values())), np.random.default_rng(1).random(len(TOWN))
    columns = {"old": truth, "good": truth ^ (luck < 0.05), "biased": truth | (luck < 0.4)}
    graph = replace(
        TOWN, attributes={k: v.tolist() for k, v in (columns | {"useless": luck}).items()}
    )
    options = {"labelled": "old", "label_size": 150, "proxy": proxy, "runs": 150}
    (cell,) = compare(graph, walker="auto", budget=700, estimates="old", **options).results
    assert_honest(cell.estimates["old"], 150)
