"""Label sheets as coders return them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

from adapters import InputError
from crawler import crawl_sync, load_result
from tests.networks import KARATE
from tests.servers.local import running
from tests.servers.relay import Relay, serial_ids
from tests.servers.stand_ins import Bluesky, follows_of


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    relay, path = Relay(serial_ids(20_000)), tmp_path_factory.mktemp("sheets") / "a.db"
    relay.posts = np.random.default_rng(1).integers(0, 501, 20_000)
    return path, crawl_sync(relay, budget=100, estimates="posts", db=path, seed=1).sample(400)


@pytest.fixture
def sheet(drawn):
    shutil.copy(drawn[0], "a.db")
    return drawn[1].assign(is_bot=np.where(drawn[1].posts >= 375, "y", "n"))


def ask(table, question="posts where is_bot", **more):
    if not isinstance(table, str | list):
        table.to_csv(table := "labels.csv", index=False)
    result = load_result("a.db", question, labels=table, **more)
    return result.estimates[question], str(result.warnings)


def is_right(estimate):
    return estimate.reliable and abs(estimate.value - 437.5) < 4 * estimate.se < 20


@pytest.mark.parametrize("odd", ["n/a", "unsure"])
def test_one_odd_cell_is_a_missing_label(sheet, odd):
    sheet.loc[7, "is_bot"] = odd
    estimate, warnings = ask(sheet)
    assert is_right(estimate) and repr(odd) in warnings


@pytest.mark.parametrize(
    ("words", "meant"),
    [
        (("yes", "no", "unsure"), "is_bot=yes"),
        (("bot", "human", "human"), "is_bot=bot"),
        ((1, 2, 2), "is_bot=1"),
    ],
)
@pytest.mark.long
def test_a_category_is_no_condition(sheet, cli, words, meant):
    third = sheet.index % 5 == 0
    sheet["is_bot"] = np.where(sheet.is_bot == "y", words[0], np.where(third, words[2], words[1]))
    sheet.to_csv("labels.csv", index=False)
    error = cli(
        "report", "a.db", "--labels", "labels.csv", "--estimate", "posts where is_bot", status=2
    )
    assert meant in error.stderr and all(f"'{each}'" in error.stderr for each in words)
    assert is_right(ask(sheet, f"posts where {meant}")[0])


def test_a_questions_value_is_read_as_the_cells_are(sheet):
    shares = {ask(sheet, f"is_bot={word}")[0].value for word in ("y", "true", "1", "Yes")}
    assert shares == {ask(sheet, "is_bot")[0].value} and 0.2 < shares.pop() < 0.3
    assert ask(sheet, "is_bot=bot")[0].codes == ("not_comparable",)


def test_identifiers_that_disagree_are_refused_but_task_numbers_are_not(sheet):
    with pytest.raises(InputError, match="'key' and 'id' name different accounts"):
        ask(sheet.assign(id=sorted(sheet.id)))
    assert is_right(ask(sheet.assign(id=range(1, 401)))[0])
    assert is_right(ask(sheet.assign(user_id=sheet.id, id=range(1, 401)).drop(columns="key"))[0])


def test_labels_come_back_as_a_workbook_or_json(sheet):
    short = sheet[["id", "is_bot"]].rename(columns={"id": "user_id"})
    short.to_excel("a.xlsx", index=False)
    short.to_json("a.json", orient="records")
    rows = short.to_dict("records")
    of_doccano = (
        {"id": n, "meta": {"user_id": r["user_id"]}, "is_bot": [r["is_bot"]]}
        for n, r in enumerate(rows)
    )
    Path("a.jsonl").write_text("\n".join(map(json.dumps, of_doccano)))
    choice = {"from_name": "is_bot", "type": "choices"}
    tasks = [
        {
            "id": n,
            "data": {"id": r["user_id"]},
            "annotations": [{"result": [choice | {"value": {"choices": [r["is_bot"]]}}]}],
        }
        for n, r in enumerate(rows)
    ]
    Path("tasks.json").write_text(json.dumps(tasks))
    found = [ask(name)[0] for name in ("a.xlsx", "a.json", "a.jsonl", "tasks.json")]
    assert found == [ask(sheet)[0]] * 4


@pytest.mark.long
def test_scores_with_an_open_mark_or_an_error(sheet, cli):
    sheet.to_csv("labels.csv", index=False)
    scores = load_result("a.db").to_pandas()[["id", "posts"]]
    scores["score"] = [f"{1 + each // 100},{each % 100:02}1" for each in scores.pop("posts")]
    scores.loc[5, "score"] = "error"
    scores.to_csv("scores.csv", index=False)
    words = [
        "report",
        "a.db",
        "--labels",
        "labels.csv",
        "--labels",
        "scores.csv",
        "--proxy",
        "score",
    ]
    assert "--decimal" in cli(*words, status=2).stderr
    found = cli(*words, "--decimal", ",", "--estimate", "is_bot", "--html", "a.html", "--json")
    clean = scores.assign(score=pd.to_numeric(scores.score.str.replace(",", "."), errors="coerce"))
    clean.to_csv("clean.csv", index=False)
    expected, _ = ask(["labels.csv", "clean.csv"], "is_bot", proxy="score")
    assert found["estimates"]["is_bot"]["se"] == pytest.approx(expected.se)
    assert expected.se != pytest.approx(ask(sheet, "is_bot")[0].se)
    assert "'error' was read as a missing value" in str(found["warnings"])
    repeat = "--labels labels.csv --labels scores.csv --proxy score --decimal , --estimate is_bot"
    assert found["command"].endswith(repeat) and repeat in Path("a.html").read_text("utf-8")


def test_rows_that_were_not_drawn_have_no_say(sheet):
    others = load_result("a.db").to_pandas()[["id"]].query("id not in @sheet.id").head(60)
    estimate, warnings = ask(pd.concat([sheet, others.assign(is_bot="skip")]))
    assert is_right(estimate) and "60 rows are of accounts not drawn" in warnings


def test_two_coders_give_krippendorffs_alpha(sheet):
    sheet["is_bot_2"] = np.where(sheet.posts >= 340, "y", "n")
    found = load_result("a.db", labels=sheet).estimates["agreement(is_bot, is_bot_2)"]
    both = np.array([sheet.is_bot, sheet.is_bot_2]) == "y"
    by_chance = 2 * both.sum() * (800 - both.sum()) / (800 * 799)
    assert found.value == pytest.approx(1 - (both[0] != both[1]).mean() / by_chance, abs=0.003)
    assert found.reliable and found.low < found.value < found.high < 1
    kinds = sheet.assign(a=sheet.posts % 3, b=sheet.posts % 3 % 2)
    of_numbers, of_names = (ask(kinds, f"agreement(a{how}, b)")[0].value for how in ("", "=*"))
    assert of_numbers < 0 < of_names


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
@pytest.mark.long
def test_any_text_survives_a_sheet_and_accounts_may_be_named(cli, name):
    site = Bluesky(follows_of(KARATE))
    for node in KARATE.ids:
        site.extra[node] |= {"description": "=1+1\0\x1b[2J\ud800" + "x" * 200_000 * (node == "3")}
    with running(site):
        crawl_sync("bluesky", base_url=site.url, budget=99, estimates="size", db="a.db")
    cli("sample", "a.db", "-o", name)
    table = pd.read_excel(name) if name.endswith("xlsx") else pd.read_csv(name)
    table["even"] = [int(each.rpartition(":")[2]) % 2 == 0 for each in table.id]
    if name.endswith("xlsx"):
        cells = {
            (c.data_type, c.value[:4])
            for row in load_workbook(name).active
            for c in row
            if "=1" in str(c.value)
        }
        assert cells == {("s", "=1+1")}
    names = np.choose(table.index % 3, [table.handle, "@" + table.handle.str.upper(), table.link])
    for labels in (table, pd.DataFrame({"account": names, "even": table.even})):
        assert ask(labels, "even")[0].value == 0.5
    cli("export", "a.db", "-o", "all.csv")
    Path("scores.csv").write_text(Path("all.csv").read_text("utf-8-sig").replace("weight", "w", 1))
    assert ask("scores.csv", "sum(w)")[0].value == pytest.approx(1)
    assert "\x1b" not in cli("export", "a.db").stdout
    assert len(cli("report", "a.db", "--estimate", "size by description").stdout) < 5000
