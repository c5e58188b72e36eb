"""A small corner of the calibration matrix."""

import pytest

from benchmarks.calibration import LIMIT, cells, score
from tests.crawler.scoring import at_most

RUNS = 90


def is_chosen(cell):
    is_small = cell.options["budget"] <= 500 and cell.graph in ("Gnutella08", "small")
    return is_small or (cell.graph, cell.axis) == ("LastFM", "walkers")


@pytest.mark.long
@pytest.mark.parametrize("name", ["Gnutella08", "LastFM", "small"])
def test_no_cell_misleads(graphs, name):
    scores = [each for cell in filter(is_chosen, cells([name])) for each in score(cell, RUNS)]
    assert max(each.reliable for each in scores) > 0.8
    assert [each for each in scores if not at_most(each.misleading, LIMIT, each.runs)] == []
