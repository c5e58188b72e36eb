import csv
import os
import signal
from math import sqrt
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from adapters import InputError
from crawler import compare
from crawler.lab.scores import amount_needed, score
from tests.networks import KARATE, TOWN, write_edges
from tests.servers.local import wait_until

STUDY = {
    "walker": ["auto", "hdt-mh"],
    "budget": [50, 200],
    "runs": 20,
    "estimates": ["degree", "bot"],
}


@pytest.mark.long
def test_results_depend_on_neither_the_workers_nor_the_cluster():
    from distributed import LocalCluster

    alone = compare(TOWN, workers=1, **STUDY)
    assert compare(TOWN, workers=2, **STUDY) == alone
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(
        host="127.0.0.1", scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
    ) as cluster:
        assert compare(TOWN, scheduler=cluster.scheduler_address, **STUDY) == alone
    assert compare(TOWN, workers=1, seed=1, **STUDY).results != alone.results


def test_scores_by_hand():
    nothing = np.nan
    runs = [
        [11, 9, 13, 1],
        [13, 12, 14, 1],
        [7, 6, 8, 0],
        [9, nothing, nothing, 0],
        [nothing] * 3 + [0],
    ]
    found = score(10, np.array(runs))
    assert (found.nrmse, found.bias) == pytest.approx((sqrt(5) / 10, 0))
    assert (found.coverage, found.misleading, found.unanswered) == (0.2, 0.2, 1)


def test_the_budget_needed_is_interpolated_extrapolated_or_denied():
    def at(error, biased=False):
        return score(
            1, np.array([[1 + error, 0, 0, 0], [1 + error * (1 if biased else -1), 0, 0, 0]])
        )

    curve = [(100, at(0.2)), (1600, at(0.05))]
    assert amount_needed(curve, 0.1) == (400, False)
    assert amount_needed(curve, 0.025) == (6400, True)
    assert amount_needed([(100, at(0.2, biased=True))], 0.05) == (None, True)


@pytest.mark.long
def test_sweeps_apply_to_the_walks_that_take_them():
    study = compare(
        KARATE, walker=["mh", "hdt-mh"], alpha=[0, 5], lru=["exact", "50%"], steps=300, runs=9
    )
    cells = {cell.label: cell for cell in study.results}
    assert list(cells) == [
        "mh",
        *(f"hdt-mh alpha={a} lru={n}" for a in (0, 5) for n in ("exact", 17)),
    ]
    assert cells["mh"].tvd == cells["hdt-mh alpha=0 lru=exact"].tvd
    with pytest.raises(InputError, match="keeps no visit counts"):
        compare(KARATE, walker="mh", alpha=5)


@pytest.mark.long
def test_starts_of_low_and_high_degree():
    study = compare(nx.star_graph(9), walker="srw", steps=1, start_degree=["low", "high"], runs=5)
    assert [cell.estimates["degree"].bias for cell in study.results] == pytest.approx(
        [4, 1 / 1.8 - 1]
    )


def test_random_labels_cover_three_tenths():
    (cell,) = compare(TOWN, walker="mh", steps=9, runs=2, random_labels=True).results
    truth = cell.estimates["label=1"].truth
    assert abs(truth - 0.3) < 4 * sqrt(0.3 * 0.7 / len(TOWN))


@pytest.mark.long
def test_the_papers_distances_on_facebook(graphs):
    paper = {
        "mh": 0.520,
        "hdt-mh": 0.371,
        "mtm": 0.487,
        "hdt-mtm": 0.285,
        "mhda": 0.513,
        "hdt-mhda": 0.366,
    }
    study = compare(
        graphs / "facebook_combined.txt",
        walker=list(paper),
        steps=15_000,
        burn_in=5000,
        runs=50,
        workers=1,
    )
    for cell in study.results:
        assert abs(cell.tvd - paper[cell.walker]) < 4 * cell.tvd_se + 0.005


@pytest.mark.long
def test_every_output_of_compare(cli):
    files = ["--csv", "s.csv", "--plot", "p.png", "--plot", "p.svg", "--plot", "p.pdf"]
    words = f"compare {write_edges(TOWN)} --walker nbrw --budget 50 --budget 99 --runs 9".split()
    results = cli(*words, *files, "--json")["results"]
    with Path("s.csv").open(encoding="utf-8-sig") as file:
        assert [float(r["nrmse"]) for r in csv.DictReader(file)] == [
            c["estimates"]["degree"]["nrmse"] for c in results
        ]
    starts = [Path(f"p.{kind}").read_bytes()[:4] for kind in ("png", "svg", "pdf")]
    assert starts == [b"\x89PNG", b"<?xm", b"%PDF"]
    assert f"{results[0]['tvd']:.3f} ± " in cli(*words).stdout


def processes_of(group):
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, _, their_group = stat.read_text().rpartition(")")[2].split()[:3]
        except OSError:
            continue
        if int(their_group) == group and state != "Z":
            yield stat.parent


@pytest.mark.long
@pytest.mark.skipif(not Path("/proc").is_dir(), reason="it looks for workers in /proc")
def test_ctrl_c_leaves_no_worker_behind(launch):
    words = ["--walker", "mh", "--steps", 100_000, "--runs", 100_000, "--workers", 2]
    process = launch("compare", write_edges(TOWN), *words, start_new_session=True)

    def busy_workers():
        others = (p for p in processes_of(process.pid) if p.name != str(process.pid))
        return sum("numba" in (p / "maps").read_text() for p in others)

    wait_until(lambda: busy_workers() == 2, 120)
    os.killpg(process.pid, signal.SIGINT)
    _, err = process.communicate()
    assert (process.returncode, err.strip().splitlines()[-1]) == (130, "Interrupted.")
    assert "Traceback" not in err
    wait_until(lambda: not list(processes_of(process.pid)), 10)
