"""How the tail of a question's values bears on its interval and its verdict."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crawler import doubts
from crawler.doubts import Doubt
from crawler.survey import take_all
from crawler.survey.columns import Array
from crawler.survey.sample import Sample
from crawler.survey.tails import HEAVY_EXPONENT, RAREST, WELL_FITTED, Tail, fit_tail, shared_top

LIGHT_EXPONENT = 3.0
"""With a tail that is lighter by a standard error, the interval's allowance for skew will do."""
LEAST_FITTED, SELF_SUFFICIENT = 3, 40
"""A group with fewer values in its tail than the second is judged by the whole sample's too."""
HEAVY_FEEDS, OF_FEEDS = 1.0, 0.4
"""Only so much can be posted in a window, and the busiest are drawn more often. So records have a
lower bar, and this share of the shortfall, which had the best interval score on generated feeds."""
LEAST_PULL, MOST_PULL = 0.5, 1.5
"""The range of the single units' pulls, over the standard error, in which a tail drives that error.

Below it they hardly matter. Above it most of the population was drawn, or they cancel, as the
degrees of a hub and its leaves do.
"""


class Extremes(NamedTuple):
    shortfall: float
    """What the values that were missed may add to the mean. It has the sign of their side."""
    doubt: Doubt | None = None
    """If no interval can allow for them."""


class _Fit(NamedTuple):
    """Values are extreme only if they pull the mean as hard. A small weight may offset a value."""

    side: int
    of_values: Tail
    of_pulls: Tail

    @property
    def lighter(self) -> Tail:
        return max(self.of_values, self.of_pulls)

    def at_least_as_heavy_as(self, other: Tail) -> "_Fit":
        tails = (each._replace(exponent=min(each.exponent, other.exponent)) for each in self[1:])
        return _Fit(self.side, *tails)


def extremes_of(
    sample: Sample, examined: Array, values: Array, pull: float, everywhere: Sequence[Array]
) -> Extremes | None:
    """For a group, `everywhere` has the values of each term in the whole sample, or NaN."""
    has_the_hubs = sample.meets_hubs or pull > MOST_PULL
    if pull < LEAST_PULL or (has_the_hubs and _are_like_degrees(sample, examined, values)):
        return None
    total = float(sample.weights.main @ examined)
    if not (fit := _heaviest(sample, examined, values, total)):
        return Extremes(0, doubts.HEAVY_TAIL) if _is_sparse(sample, examined, values) else None
    is_heavy = fit.lighter.is_heavy
    if fit.lighter.fitted < SELF_SUFFICIENT and (whole := _whole_tail(sample, everywhere)):
        if fit.lighter.may_follow(whole):  # A few values of a heavy tail often look light.
            fit = fit.at_least_as_heavy_as(whole)
        is_heavy = fit.lighter.exponent < HEAVY_EXPONENT
    if _is_light(fit.of_values):
        return None
    signed, doubt = fit.side * values, doubts.HEAVY_TAIL if is_heavy else None
    if is_heavy and take_all.go_with_followers(sample, examined, signed):
        if (ceiling := take_all.ceiling_of(sample, examined, signed)) is not None:
            shortfall = _shortfall_under(ceiling, fit, sample, examined, signed)
            return Extremes(fit.side * shortfall / total)
        doubt = doubts.SMALL_STRATUM
    undrawn = min(MOST_PULL / pull, 1) ** 2
    return Extremes(fit.side * undrawn * fit.of_pulls.shortfall(), doubt)


def extremes_of_owners(sample: Sample, examined: Array, values: Array) -> Extremes | None:
    """The records of one account are drawn together, so the tail is that of their summed pulls.

    Those of a label or a group are too few to fit, and borrow the law of all records if they may.
    """
    first, owner = sample.owners
    shares = sample.lone_weights / (sample.weights.main @ examined)
    pulls = np.bincount(owner, shares * examined * values)
    tails = ((fit_tail(side * pulls, LEAST_FITTED), side) for side in (1, -1))
    tail, side = min(((tail, side) for tail, side in tails if tail), default=(None, 0))
    if not tail:
        return None
    whole = fit_tail(sample.lone_weights_by_owner)
    law = whole if whole and tail.is_like(whole) else tail
    if _is_light(law):
        return None
    # Where the weights sum to the population's size, no more accounts than that are in the tail.
    accounts = sample.measured["authors"][first] @ (side * pulls > tail.threshold)
    shortfall = tail.shortfall(1 / accounts if accounts > tail.fitted else RAREST, law)
    is_heavy = law.exponent < HEAVY_FEEDS if law.fitted >= WELL_FITTED else law.is_heavy
    return Extremes(side * OF_FEEDS * shortfall, doubts.HEAVY_FEEDS if is_heavy else None)


def _is_light(tail: Tail) -> bool:
    return bool(tail.exponent >= LIGHT_EXPONENT * (1 + tail.fitted**-0.5))


def _are_like_degrees(sample: Sample, examined: Array, values: Array) -> bool:
    degrees = sample.measured.get("degree")
    return degrees is not None and shared_top(values[examined], degrees[examined]) > 1 / 2


def _heaviest(sample: Sample, examined: Array, values: Array, total: float = 1.0) -> _Fit | None:
    """Of the two sides."""
    is_lone, fits = examined & (sample.lone_weights > 0), []
    values, shares = values[is_lone], sample.lone_weights[is_lone] / total
    for side in (1, -1):
        of_values, of_pulls = (fit_tail(side * values * each, LEAST_FITTED) for each in (1, shares))
        if of_values and of_pulls:
            fits.append(_Fit(side, of_values, of_pulls))
    return min(fits, key=lambda fit: fit.lighter, default=None)


def _is_sparse(sample: Sample, examined: Array, values: Array) -> bool:
    """Whether the draws are all 0 but for a few, which are too few to show a tail."""
    drawn = values[examined & (sample.lone_weights > 0)]
    return 0 < int(np.count_nonzero(drawn)) < min(5 * LEAST_FITTED, len(drawn) / 2)


def _whole_tail(sample: Sample, everywhere: Sequence[Array]) -> Tail | None:
    fits = (_heaviest(sample, ~np.isnan(values), values) for values in everywhere)
    tails = (fit.lighter for fit in fits if fit and fit.lighter.fitted >= WELL_FITTED)
    return min(tails, default=None)


def _shortfall_under(
    ceiling: float, fit: _Fit, sample: Sample, examined: Array, values: Array
) -> float:
    """Of the total. The members between the tail's threshold and the ceiling are not missing."""
    weights, tail = sample.weights.main, fit.of_values
    is_drawn = take_all.drawn_among(sample, examined)
    is_between = examined & ~is_drawn & (values > tail.threshold) & (values <= ceiling)
    found = weights[is_between] @ values[is_between]
    return float(
        max(tail.shortfall(tail.share_over(ceiling)) * weights[is_drawn].mean() - found, 0)
    )
