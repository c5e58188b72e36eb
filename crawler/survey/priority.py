"""Priority sampling (Duffield, Lund and Thorup, 2007), which draws servers, feeds and labels.

Each unit has a random number u and a size s, and units are taken in the order of u / s. With t that
ratio for the first one left out, a unit's chance is min(t s, 1). A larger draw only raises t.

An account keeps one number for all later phases, and for all waves. So subsamples overlap as far as
they can: an account with the chances p and q in two of them is in both with the chance min(p, q).
"""

from collections.abc import Iterable
from math import inf

import numpy as np

from crawler.survey.columns import Array
from crawler.walks.randomness import stream


def lasting_number(seed: int, node_id: str) -> float:
    return stream(seed, "degree", node_id) / 2**63


def lasting_numbers(seed: int, ids: Iterable[str]) -> Array:
    return np.fromiter((lasting_number(seed, each) for each in ids), float)


class Ranking:
    def __init__(self, numbers: Array, sizes: Array) -> None:
        self.sizes, self._priorities = sizes, numbers / sizes
        self.order = np.argsort(self._priorities, kind="stable")

    def threshold(self, taken: int) -> float:
        return float(self._priorities[self.order[taken]]) if taken < len(self.order) else inf

    def chances(self, taken: int) -> Array:
        """Of every unit, if so many are taken."""
        return chances_under(self.threshold(taken), self.sizes)


def chances_under(threshold: float, sizes: Array) -> Array:
    return np.asarray((threshold * sizes).clip(max=1))
