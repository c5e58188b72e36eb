"""Multiple-try Metropolis with locally balanced weights."""

from math import inf

from crawler.walks.target import accepts, log_add, log_ratio
from crawler.walks.view import View, any_of

TRIES = 3
BALANCINGS = ("sqrt", "min", "max", "barker", "plus-one")
SQRT, MIN, MAX, BARKER, PLUS_ONE = range(len(BALANCINGS))


def mtm(view: View, here: int, memory: int) -> tuple[int, int]:
    # Each try replaces the choice so far in proportion to its weight.
    there, ratio, forward = here, 0.0, -inf
    for _ in range(TRIES):
        tried = any_of(view, view.neighbors(here))
        tried_ratio = log_ratio(view, here, tried)
        weight = _balance(view, tried_ratio)
        forward = log_add(forward, weight)
        if weight > -inf and accepts(view, weight - forward):
            there, ratio = tried, tried_ratio
    if there == here or len(view.neighbors(there)) == 0:
        return here, memory

    backward = _balance(view, -ratio)
    for _ in range(TRIES - 1):
        reference = any_of(view, view.neighbors(there))
        backward = log_add(backward, _balance(view, log_ratio(view, there, reference)))
    return (there if accepts(view, forward - backward) else here), memory


def _balance(view: View, ratio: float) -> float:
    """log h(r) from log r, for a function with h(r) = r h(1 / r)."""
    if ratio == -inf or view.balancing == SQRT:
        return ratio / 2
    if view.balancing == MIN:
        return min(ratio, 0.0)
    if view.balancing == MAX:
        return max(ratio, 0.0)
    if view.balancing == BARKER:
        return ratio - log_add(ratio, 0.0)
    return log_add(ratio, 0.0)  # PLUS_ONE
