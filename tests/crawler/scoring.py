"""What statistical tests ask of a score."""

from math import sqrt


def at_most(share, limit, runs):
    return share <= limit + 4 * sqrt(limit * (1 - limit) / runs)


def assert_covers(score, runs):
    assert abs(score.bias) < 4.5 * score.bias_se
    assert at_most(1 - score.coverage, 0.05, runs)


def assert_honest(score, runs):
    assert_covers(score, runs)
    assert at_most(1 - score.reliable, 0.1, runs)
