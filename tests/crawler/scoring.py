"""What statistical tests ask of a score, and of the intervals of many runs together."""

from math import sqrt
from unittest.mock import patch

import numpy as np
import pytest

from crawler import compare
from crawler.lab import scores


def at_most(share, limit, runs):
    return share <= limit + 4 * sqrt(limit * (1 - limit) / runs)


def assert_covers(score, runs):
    """It finds a bias, or one question that is far out. `Pool` is the test of the 95%."""
    assert abs(score.bias) < 4.5 * score.bias_se
    assert at_most(1 - score.coverage, 0.05, runs)


def assert_honest(score, runs):
    assert_covers(score, runs)
    assert at_most(1 - score.reliable, 0.1, runs)


class Pool:
    """The runs of several settings. One setting has too few to tell 10% of misses from 5%."""

    def __init__(self):
        self._settings = []

    def compare(self, graph, **options):
        """The scores of one setting, whose runs join the pool."""
        with patch("crawler.lab.comparison.score", wraps=scores.score) as scoring:
            (cell,) = compare(graph, seed=len(self._settings), workers=1, **options).results
        # By question and run: the value and the interval's ends, less the truth.
        self._settings.append([call.args[1][:, :3] - call.args[0] for call in scoring.mock_calls])
        return cell.estimates

    def assert_covers(self):
        """At most 5% miss. The same check must refuse these intervals when they are narrowed."""
        self._assert_covers(1)
        with pytest.raises(AssertionError, match="miss"):
            self._assert_covers(self._narrowing_to(0.1))

    def _narrowing_to(self, share):
        return next(w for w in np.arange(1, 0, -0.01) if self._misses(w).mean() >= share)

    def _assert_covers(self, width):
        misses = self._misses(width)
        limit = 0.05 + 3 * misses.std(ddof=1) / sqrt(len(misses))
        assert misses.mean() <= limit, f"{misses.mean():.1%} miss, and {limit:.1%} may"

    def _misses(self, width):
        """For each run, the share of its questions. Runs are independent, and questions not."""
        by_run = []
        for setting in self._settings:
            value, low, high = np.transpose(setting)
            low, high = value + width * (low - value), value + width * (high - value)
            by_run.append((~((low <= 1e-9) & (high >= -1e-9))).mean(1))
        return np.concatenate(by_run)
