import random
from collections import Counter, OrderedDict
from pathlib import Path

import pytest

from storage.counts import ForgetfulCounts, VisitCounts
from storage.database import Database


@pytest.fixture
def database():
    with Database.create(Path("crawl.db"), {}) as database:
        yield database


@pytest.mark.parametrize("capacity", [1, 5, None])
def test_exact_counts_equal_a_counter_through_evictions_and_restarts(database, capacity):
    coin, expected = random.Random(1), Counter()
    counts, other_walker = (VisitCounts(database, walker, capacity) for walker in (0, 1))
    for step in range(2000):
        visited, asked = coin.randrange(30), coin.randrange(40)
        counts.add(visited)
        expected[visited] += 1
        assert counts.visits(asked) == expected[asked]
        if step % 97 == 0:
            counts.save()
        if step % 291 == 0:
            counts = VisitCounts(database, 0, capacity)
    assert not any(map(other_walker.visits, range(30)))


def test_forgetful_counts_keep_the_last_visited_through_restarts(database):
    coin, expected, counts = random.Random(1), OrderedDict(), ForgetfulCounts(database, 0, 8)
    for step in range(2000):
        visited = coin.randrange(14)
        counts.add(visited)
        expected[visited] = expected.pop(visited, 0) + 1
        if len(expected) > 8:
            expected.popitem(last=False)
        assert {n: counts.visits(n) for n in range(14) if counts.visits(n)} == dict(expected)
        if step % 50 == 0:
            counts.save()
        if step % 150 == 0:
            counts = ForgetfulCounts(database, 0, 8)
