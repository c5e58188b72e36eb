from dataclasses import replace

import pytest

from crawler import crawl_sync
from tests.networks import TOWN

NASTY = ['<img src=x onerror="document.title=1">', "=1+1", "[red]x[/]\x1b[2J", '$\\frac{$ a,"b"\nc']


@pytest.fixture
def hostile():
    """The result of a crawl, stored in crawl.db, whose ids and profiles look like code."""
    ids = [f"{node} #é" if i % 9 == 0 else node for i, node in enumerate(TOWN.ids)]
    names = {"motto": [NASTY[i % 4] for i in range(len(ids))], "weight": [1] * len(ids)}
    graph = replace(TOWN, ids=ids, attributes={**TOWN.attributes, **names})
    questions = ["degree", "age", "motto", f"motto={NASTY[3]}"]
    return crawl_sync(graph, budget=400, walkers=2, estimates=questions, db="crawl.db", seed=1)
