"""Error for each query, and the honesty of intervals: the tables of `docs/estimates.md`.

Usage: python benchmarks/accuracy.py [RUNS [PART...]]
"""

import sys
from statistics import geometric_mean

import generated
import networkx as nx
from measuring import GRAPHS

from adapters import read_graph
from adapters.mock.network import generate_network
from crawler import compare

RUNS = int(sys.argv[1]) if sys.argv[1:] else 2000
PERCENTS = (1, 5, 25)
REAL = {
    "GitHub": ("musae_git_edges.csv", "musae_git_target.csv", ["degree", "ml_target=1"]),
    "LastFM": ("lastfm_asia_edges.csv", "lastfm_asia_target.csv", ["degree", "target=17"]),
    "Gnutella04": ("p2p-Gnutella04.txt", None, ["degree"]),
    "facebook": ("facebook_combined.txt", None, ["degree"]),
}


def real(*names):
    for name in names or REAL:
        edges, labels, questions = REAL[name]
        yield name, read_graph(GRAPHS / edges, labels and GRAPHS / labels), questions


def scores(cases, walker, percents=PERCENTS, **options):
    """For each graph and question, the score at each budget."""
    found = {}
    for name, graph, questions in cases:
        budgets = [len(graph.largest_component()) * percent // 100 for percent in percents]
        options = {"cost_model": "nodes", "runs": RUNS, **options}
        cells = compare(
            graph, walker=walker, budget=budgets, estimates=questions, **options
        ).results
        found |= {f"{name}, `{q}`": [cell.estimates[q] for cell in cells] for q in questions}
    return found


def show(title, rows, percents=PERCENTS):
    print(f"\n{title}\n\n| | " + " | ".join(f"{p}%" for p in percents) + " |")
    print("|---" * (len(percents) + 1) + "|")
    for name, cells in rows.items():
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)


def show_gains(title, plain, own):
    gains = {
        name: [(a.nrmse / b.nrmse) ** 2 for a, b in zip(plain[name], own[name], strict=True)]
        for name in own
    }
    rows = {
        name: [f"{g:.2f} ({s.nrmse:.3f})" for g, s in zip(gains[name], own[name], strict=True)]
        for name in own
    }
    means = [f"{geometric_mean(column):.2f}" for column in zip(*gains.values(), strict=True)]
    show(f"{title}: gain over nbrw (NRMSE)", rows | {"Geometric mean": means})


def show_honesty(title, found, percents=PERCENTS):
    rows = {
        name: [f"{s.coverage:.1%} / {s.reliable:.1%} / {s.misleading:.1%}" for s in some]
        for name, some in found.items()
    }
    show(f"{title}: covered / said reliable / misleading", rows, percents)


def nodes():
    cases = list(real())
    plain, own = scores(cases, "nbrw"), scores(cases, "auto")
    show_gains("auto", plain, own)
    show_honesty("auto", own)
    show_honesty("nbrw", plain)
    show_gains("Embedded profiles", plain, scores(cases, "auto", embedded=True))


def requests():
    cases, terms = list(real()), {"cost_model": "requests", "page_size": 100}
    plain = scores(cases, "nbrw", **terms)
    show_gains("Pages of 100", plain, scores(cases, "auto", **terms))
    show_gains("Pages of 100, batches of 50", plain, scores(cases, "auto", batch=50, **terms))


def shapes():
    cases = [(name, make(), ["degree", "label"]) for name, make in generated.GRAPHS.items()]
    cases.append(("mock", generate_network(), ["degree", "bot"]))
    own = scores(cases, "auto")
    show_gains("Generated graphs", scores(cases, "nbrw"), own)
    show_honesty("Generated graphs", own)


def repellent():
    show_honesty("hdt-mh", scores(real("GitHub"), "hdt-mh", PERCENTS[1:]), PERCENTS[1:])
    options = {"walker": ["mh", "hdt-mh"], "walkers": 4, "steps": 4 * 50_000, "runs": RUNS}
    plain, own = (c.estimates["degree"] for c in compare(nx.karate_club_graph(), **options).results)
    print(
        f"\nkarate club: hdt-mh covers {own.coverage:.1%}, "
        f"at {own.width / plain.width:.3f} of mh's width"
    )


def other_questions():
    ((name, graph, questions),) = real("GitHub")
    found = {}
    for question in ("size", "clustering"):
        found |= scores([(name, graph, [question])], "auto", PERCENTS[1:])
    private = scores([(name, graph, questions)], "auto", PERCENTS[1:], private=0.2)
    found |= {f"{key}, a fifth private": value for key, value in private.items()}
    rows = {
        key: [f"{s.nrmse:.3f} / {s.bias:+.4f} ± {s.bias_se:.4f} / {s.coverage:.1%}" for s in some]
        for key, some in found.items()
    }
    show("NRMSE / bias / covered", rows, PERCENTS[1:])


if __name__ == "__main__":
    for part in (nodes, requests, shapes, repellent, other_questions):
        if part.__name__ in (sys.argv[2:] or [part.__name__]):
            part()
