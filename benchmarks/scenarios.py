"""Polls of services that change or misbehave.

Usage: python -m benchmarks.scenarios [RUNS [NAME...]]
"""

import sys
import tempfile
from collections import Counter
from contextlib import chdir

from tests.scenarios import SCENARIOS

RUNS = int(sys.argv[1]) if sys.argv[1:] else 100


def outcome(estimate, truth, causes):
    if not estimate.reliable:
        return "flagged" if set(causes) & set(estimate.codes) else f"flagged for {estimate.codes}"
    return "right" if estimate.low <= truth <= estimate.high else "wrong"


for name in sys.argv[2:] or SCENARIOS:
    outcomes = {}
    for seed in range(RUNS):
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            result, truths, causes = SCENARIOS[name](seed)
        for question, truth in truths.items():
            found = outcome(result.estimates[question], truth, causes)
            outcomes.setdefault(question, Counter())[found] += 1
    print(name, {question: dict(counts) for question, counts in outcomes.items()}, flush=True)
