"""A small corner of the calibration matrix."""

import pytest

from benchmarks.calibration import CELL_LIMIT, POOLED_LIMIT, cells, score
from tests.crawler.scoring import at_most

RUNS = 90


def is_chosen(cell):
    is_small = cell.options["budget"] <= 500 and cell.graph in ("Gnutella08", "small")
    return is_small or (cell.graph, cell.axis) == ("LastFM", "walkers")


@pytest.mark.long
@pytest.mark.parametrize("name", ["Gnutella08", "LastFM", "small"])
def test_few_of_the_runs_called_reliable_miss(graphs, name):
    scores = [each for cell in filter(is_chosen, cells([name])) for each in score(cell, RUNS)]
    judged = [each for each in scores if each.reliable]
    assert max(each.reliable for each in judged) > 0.8 * RUNS
    assert all(at_most(each.missed_when_reliable, CELL_LIMIT, each.reliable) for each in judged)
    assert sum(each.missed for each in judged) <= POOLED_LIMIT * sum(s.reliable for s in judged)
