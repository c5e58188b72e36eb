"""A file that another program wrote is read rightly, refused, or its other reading is named."""

from collections import Counter
from random import Random

import pytest

from adapters import InputError, read_graph
from tests.adapters import writers
from tests.networks import lists_of

ALWAYS_REFUSED = {"networkx multiline", "networkx pajek", "igraph lgl"}


def outcome(seed):
    random = Random(seed)
    graph, every = writers.random_graph(random), writers.KEEP_IDS | writers.NUMBER_IDS
    name = list(every)[seed % len(every)]
    every[name](graph, "edges")
    by_position = name in writers.NUMBER_IDS
    tables = writers.NUMBERED_ATTRIBUTES if by_position else writers.ATTRIBUTES
    table = random.choice([None, *tables])
    if table:
        tables[table](graph, "nodes")
    try:
        found = read_graph("edges", table and "nodes")
    except InputError as error:
        return name, table, "refused", str(error)
    truth = writers.as_text(writers.by_position(graph) if by_position else graph)
    lists = {node: set(others) for node, others in lists_of(found).items() if others}
    is_right = lists == {node: set(truth[node]) for node in truth if truth[node]}
    for node in lists if is_right and table else ():
        values = found.attributes_of(found.index[node])
        is_right &= {key: values[key] for key in ("age", "bot", "town") if key in values} == (
            truth.nodes[node]
        )
    is_told = any("--" in warning for warning in found.warnings)
    return name, table, "right" if is_right else "told" if is_told else "misread", found.warnings


@pytest.mark.parametrize("files", [200, pytest.param(2000, marks=pytest.mark.long)])
def test_no_file_is_misread_in_silence(files):
    outcomes = {seed: outcome(seed) for seed in range(files)}
    assert {seed: each for seed, each in outcomes.items() if each[2] == "misread"} == {}
    counts = Counter(each[2] for each in outcomes.values() if each[0] not in ALWAYS_REFUSED)
    assert counts["right"] > 0.85 * counts.total()
