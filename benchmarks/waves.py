"""A repeated poll against two fresh ones.

Usage: python -m benchmarks.waves [RUNS]
"""

import sys
import tempfile
from contextlib import chdir

import numpy as np

from crawler import crawl_sync, load_result, repeat_sync
from tests.servers.relay import Relay, serial_ids

RUNS, ACCOUNTS, BUDGET = int(sys.argv[1]) if sys.argv[1:] else 300, 720_000, 600
POSITIONS = serial_ids(ACCOUNTS + ACCOUNTS // 20)


def waves(seed):
    """For each case: an estimate, its truth and its cost."""
    relay, asked = Relay(POSITIONS), {"budget": BUDGET, "estimates": "active"}
    relay.listed[ACCOUNTS:] = False
    crawl_sync(relay, seed=seed, db="old.db", **asked)
    before, active = relay.truths()["active"], relay.active.copy()

    def against(db, title):
        result, now = load_result(db, against="old.db"), relay.truths()["active"]
        estimate = result.estimates["active"]
        yield f"{title}: the change", estimate.change, now - before, result.cost.spent
        yield f"{title}: the new level", estimate, now, result.cost.spent

    relay.a_month_later(seed)
    repeat_sync("old.db", db="panel.db", source=relay)
    yield from against("panel.db", "Repeated")
    crawl_sync(relay, seed=seed + RUNS, db="fresh.db", **asked)
    yield from against("fresh.db", "Fresh")

    # As many accounts switch back as keep the share where it was.
    members, rng = np.flatnonzero(relay.listed), np.random.default_rng(seed)
    surplus = round(relay.active[members].sum() - before * len(members))
    switched = members[(relay.active != active)[members] & (relay.active[members] == (surplus > 0))]
    relay.active[rng.choice(switched, abs(surplus), replace=False)] ^= True
    repeat_sync("old.db", db="still.db", source=relay)
    yield next(against("still.db", "Repeated, with no true change"))


rows = {}
for seed in range(RUNS):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for title, each, truth, spent in waves(seed):
            misses = each.reliable and not each.low <= truth <= each.high
            rows.setdefault(title, []).append((each.value - truth, each.reliable, misses, spent))
for title, row in rows.items():
    errors, reliable, missed, spent = np.transpose(row)
    print(
        f"| {title} | {100 * np.sqrt(np.mean(errors**2)):.3f} | {100 * errors.mean():+.3f} "
        f"| {missed.sum():.0f} of {reliable.sum():.0f} | {spent.mean():.0f} |"
    )
