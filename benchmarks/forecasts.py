"""The budget that is forecast for a share within 1 point, over that which it then takes.

Usage: python -m benchmarks.forecasts [RUNS]
"""

import sys
import tempfile

import numpy as np

from adapters.mock.follows import generate_follows
from crawler import crawl_sync, resume_sync
from crawler.api.crawling import prepare
from crawler.engine.run.rehearsal import rehearse
from crawler.options import CrawlOptions

RUNS, GRAPH = int(sys.argv[1]) if sys.argv[1:] else 30, generate_follows()
TERMS = {"directory": True, "directed": True, "page_size": 100, "precision": "1pt"}


def without_a_pilot(seed, **options):
    plan = rehearse(*prepare(CrawlOptions(GRAPH, **options), is_dry_run=True))
    return plan.budget, crawl_sync(GRAPH, budget=10 * plan.budget, seed=seed, **options).cost.spent


def after_a_pilot(seed, budget, **options):
    with tempfile.TemporaryDirectory() as folder:
        pilot = crawl_sync(GRAPH, budget=budget, seed=seed, db=f"{folder}/a.db", **options)
        result = resume_sync(f"{folder}/a.db", source=GRAPH, budget=100 * budget, precision="1pt")
    return budget + (pilot.budget_to_reach or 0), result.cost.spent


def show(title, forecast, **options):
    forecasts, spent = np.transpose([forecast(seed, **TERMS, **options) for seed in range(RUNS)])
    within = (abs(forecasts / spent - 1) <= 0.25).sum()
    print(
        f"| {title} | `{options['estimates']}` | {np.median(forecasts):,.0f} "
        f"| {np.median(spent):,.0f} | {within} of {RUNS} |",
        flush=True,
    )


show("Dry run, batches of 25", without_a_pilot, estimates="active", batch=25)
show("Pilot of 200, batches of 25", after_a_pilot, budget=200, estimates="active", batch=25)
show("Dry run, single profiles", without_a_pilot, estimates="active")
show("Pilot of 1,000, single profiles", after_a_pilot, budget=1000, estimates="bot")
