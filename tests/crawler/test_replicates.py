"""An export carries the design: other software gets our values and standard errors from it."""

import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from crawler import crawl_sync
from tests.conftest import ROOT, need_tool
from tests.networks import FOLLOWS, KARATE, TOWN

SERVICE = {"directed": True, "batch": 25, "budget": 900}
DESIGNS = {
    "tours": {"budget": 1500},
    "tours that look ahead": {"budget": 800, "embedded": True, "walkers": 3},
    "chain": {"walker": "mh", "budget": 3000},
    "self-repellent chain": {"walker": "hdt-mh", "budget": 3000, "walkers": 4},
    "sampled lists": SERVICE | {"seek": True},
    "chain on sampled lists": SERVICE | {"walker": "nbrw", "lists": "sampled", "budget": 2500},
    "directory": SERVICE | {"directory": True},
}
NETWORK = replace(
    FOLLOWS, attributes={**FOLLOWS.attributes, "lot": [n % 9 for n in range(len(FOLLOWS))]}
)
IN_R = """
suppressMessages(library(survey))
words <- commandArgs(TRUE)
design <- svrepdesign(data = read.csv(words[1], fileEncoding = "UTF-8-BOM"), weights = ~weight,
  repweights = "^rep_[0-9]+$", type = "other", scale = 1, rscales = 1, mse = TRUE)
x <- reformulate(words[2])
found <- list(svymean(x, design), svytotal(x, design), svyratio(x, ~posts, design))
cat(format(c(coef(found[[as.integer(words[3])]]), SE(found[[as.integer(words[3])]])), digits = 12))
"""


def rscript():
    return need_tool(shutil.which("Rscript"), "R, with its package survey,")


def in_numpy(path, name, statistic):
    table = pd.read_csv(path)
    weights = table[["weight", *table.filter(regex=r"^rep_\d+$")]].to_numpy().T
    assert weights.min() >= 0
    figures = weights @ table[name] / [weights.sum(1), 1, weights @ table.posts][statistic]
    return figures[0], np.linalg.norm(figures - figures[0])


def in_r(path, name, statistic):
    Path("check.R").write_text(IN_R)
    command = [rscript(), "check.R", path, name, str(statistic + 1)]
    return tuple(map(float, subprocess.check_output(command, text=True).split()))


def assert_reproduced(cli, design, software):
    result = crawl_sync(NETWORK, db="a.db", seed=1, **DESIGNS[design])
    drawn = result.sample(300)
    drawn[["id"]].assign(score=drawn.posts % 7 + drawn.bot).to_csv("labels.csv", index=False)
    for name in ("lot", "degree", "score"):
        labels = ["--labels", "labels.csv", "--proxy", "bot"] if name == "score" else []
        for statistic, question in enumerate([name, f"sum({name})", f"sum({name})/sum(posts)"]):
            asked = ["--estimate", question, *labels]
            ours = cli("report", "a.db", *asked, "--json")["estimates"][question]
            cli("export", "a.db", "--replicates", *asked, "-o", "out.csv")
            found = software("out.csv", name, statistic)
            assert found == pytest.approx((ours["value"], ours["se"]), rel=1e-5), question


@pytest.mark.long
@pytest.mark.parametrize("design", DESIGNS)
def test_rs_survey_package_gets_our_values_and_standard_errors(cli, design):
    assert_reproduced(cli, design, in_r)


@pytest.mark.long
def test_the_plain_sum_of_squares_is_our_variance(cli):
    assert_reproduced(cli, "tours", in_numpy)


def test_the_frame_is_the_file_and_weights_alone_come_with_a_warning(cli):
    graph = replace(TOWN, attributes={"rep_1": ["mine"] * len(TOWN)})
    result = crawl_sync(graph, budget=400, db="a.db", estimates="size", seed=1)
    assert "Keep the replicates" in cli("export", "a.db", "--no-replicates").stderr
    assert "Keep the replicates" in result.to_pandas(replicates=False).attrs["notes"][0]
    assert result.to_pandas().weight.sum() == pytest.approx(1)
    frame = result.to_pandas(replicates=True)
    assert frame.weight.sum() == pytest.approx(result.estimates["size"].value)
    assert set(frame["attribute.rep_1"]) == {"mine"}
    readers = {
        "csv": pd.read_csv,
        "parquet": pd.read_parquet,
        "jsonl": partial(pd.read_json, lines=True),
    }
    for kind, read in readers.items():
        assert cli("export", "a.db", "--replicates", "-o", f"a.{kind}", "--json")["warnings"] == []
        pd.testing.assert_frame_equal(read(f"a.{kind}").astype({"id": str}), frame)


@pytest.mark.long
def test_degrees_of_a_subsample_are_never_given_with_the_whole_samples_weights():
    result = crawl_sync(FOLLOWS, seed=1, **DESIGNS["sampled lists"])
    whole, part = result.to_pandas(), result.to_pandas(estimate="degree")
    assert whole.degree.isna().all() and "--estimate degree" in whole.attrs["notes"][-1]
    assert part.degree @ part.weight == pytest.approx(result.estimates["degree"].value)
    assert result.to_pandas("profiles").degree.notna().sum() > 40


@pytest.mark.long
def test_a_sample_of_links_names_both_ends():
    options = DESIGNS["sampled lists"] | {"estimates": "reciprocity"}
    result = crawl_sync(FOLLOWS, seed=1, **options)
    follows = result.to_pandas(estimate="reciprocity")
    assert follows.returned @ follows.weight == pytest.approx(result.estimates["reciprocity"].value)
    for link in result.to_pandas(estimate="assortativity(bot)")[::20].itertuples():
        assert FOLLOWS.index[link.other] in FOLLOWS.neighbors(FOLLOWS.index[link.id])


def test_a_census_has_replicates_that_change_nothing():
    frame = crawl_sync(KARATE).to_pandas(replicates=True)
    assert set(frame[["weight", "rep_1", "rep_2"]].to_numpy().ravel()) == {1}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--replicates --table profiles", "for --table samples"),
        ("--replicates --format graphml", "for tables"),
        ("--estimate agee", "Did you mean 'age'"),
        ("--estimate reciprocity", "no direction"),
    ],
)
def test_what_has_no_replicates_is_refused(cli, words, message):
    crawl_sync(TOWN, budget=50, db="a.db")
    assert message in cli("export", "a.db", *words.split(), status=2).stderr


@pytest.mark.long
def test_the_manuals_regression_is_the_same_in_r_and_in_python(cli):
    text, slopes = (ROOT / "docs" / "publishing.md").read_text("utf-8"), []
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if kind == "sh":
            for line in block.splitlines():
                cli(*shlex.split(line)[1:])
            continue
        Path("script").write_text(block)
        program = rscript() if kind == "r" else sys.executable
        shown = subprocess.check_output([program, "script"], text=True)
        slopes.append(tuple(map(float, re.search(r"^age +(\S+) +(\S+)", shown, re.M).groups())))
    assert len(slopes) == 2
    assert slopes == [pytest.approx(slopes[0], rel=0.01)] * 2
