"""How unequally a total is held: Gini's coefficient, and the share of the top accounts."""

from collections.abc import Iterator

import numpy as np

from crawler import doubts
from crawler.doubts import Unanswerable
from crawler.estimates.statistics.quantile import quantile
from crawler.estimates.statistics.statistic import Statistic
from crawler.survey.columns import Array
from crawler.survey.weights import Weights


def lorenz_curves(weights: Weights, values: Array) -> Iterator[tuple[Array, Array]]:
    """Under each row: the share of the accounts up to each distinct value, and of the total."""
    if values.min() < 0:
        raise Unanswerable(doubts.NEGATIVE_VALUES)
    distinct, codes = np.unique(values, return_inverse=True)
    for row in weights:
        sizes = np.bincount(codes, row)
        accounts, held = np.append(0, np.cumsum(sizes)), np.append(0, np.cumsum(sizes * distinct))
        yield accounts / accounts[-1], held / held[-1]


def gini(weights: Weights, values: Array) -> Array:
    """One less twice the area under the Lorenz curve."""
    curves = lorenz_curves(weights, values)
    return np.array([1 - np.diff(accounts) @ (held[1:] + held[:-1]) for accounts, held in curves])


def gini_influence(weights: Weights, values: Array) -> Array:
    accounts, held = next(lorenz_curves(weights, values))
    coefficient = 1 - np.diff(accounts) @ (held[1:] + held[:-1])
    _, codes = np.unique(values, return_inverse=True)
    below, held_below = ((each[1:] + each[:-1])[codes] / 2 for each in (accounts, held))
    relative = values / np.average(values, weights=weights.main)
    influence: Array = relative * (2 * below - 1 - coefficient) + 2 * (1 - held_below)
    return influence


def top(weights: Weights, values: Array, share: float) -> Array:
    """Of the accounts that tie at the border, as many count as make up the share."""
    return np.array([1 - np.interp(1 - share, *curve) for curve in lorenz_curves(weights, values)])


def top_influence(weights: Weights, values: Array, share: float) -> Array:
    held = 1 - np.interp(1 - share, *next(lorenz_curves(weights, values)))
    raised = values.clip(quantile(weights, values, 1 - share)[0])
    influence: Array = (raised - held * values) / np.average(values, weights=weights.main)
    return influence


GINI = Statistic("gini", gini, gini_influence, spelling="gini", bounds=(0, 1), shares_a_total=True)
TOP = Statistic(
    "share",
    top,
    top_influence,
    spelling="top",
    bounds=(0, 1),
    takes_share=True,
    shares_a_total=True,
)
