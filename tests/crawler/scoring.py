"""What statistical tests ask of a score, and of the intervals of many runs together."""

from math import sqrt
from unittest.mock import patch

import numpy as np
import pytest

from crawler import compare
from crawler.lab import scores

WIDEST = 1.35
"""The width ratio, as a geometric mean over questions and settings."""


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
        # By question and run: the value and the interval's ends, less the truth; and the verdict.
        self._settings.append(
            [c.args[1] - c.args[0] * np.array([1, 1, 1, 0]) for c in scoring.mock_calls]
        )
        return cell.estimates

    def assert_covers(self):
        """From both sides. The same check must refuse these intervals if halved or doubled."""
        self._assert_covers(1)
        with pytest.raises(AssertionError, match="miss"):
            self._assert_covers(1 / 2)
        with pytest.raises(AssertionError, match="wide"):
            self._assert_covers(2)

    def _assert_covers(self, width):
        misses = self._misses(width)
        limit = 0.05 + 3 * misses.std(ddof=1) / sqrt(len(misses))
        assert misses.mean() <= limit, f"{misses.mean():.1%} miss, and {limit:.1%} may"
        found = [scores.score(0, answers) for each in self._settings for answers in each]
        ratios, errors = np.transpose(
            [(s.width_ratio, s.width_ratio_se) for s in found if s.width_ratio]
        )
        # The questions of one setting share their runs, so their errors do not average out.
        error = np.mean(errors / ratios) / sqrt(len(self._settings))
        ratio, most = width * np.exp(np.log(ratios).mean()), WIDEST * np.exp(3 * error)
        assert ratio <= most, f"{ratio:.2f} times as wide as the errors, and {most:.2f} may be"

    def _misses(self, width):
        """For each run, the share of its questions. Runs are independent, and questions not."""
        by_run = []
        for setting in self._settings:
            value, low, high, _ = np.transpose(setting)
            low, high = value + width * (low - value), value + width * (high - value)
            by_run.append((~((low <= 1e-9) & (high >= -1e-9))).mean(1))
        return np.concatenate(by_run)
