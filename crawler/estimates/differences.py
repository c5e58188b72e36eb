"""The differences between groups.

Each bound comes from the two intervals and the correlation of their errors, so that it keeps what
those know of skew: the method of variance estimates recovery (Zou and Donner, 2008).
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from math import hypot, inf, sqrt

from scipy.special import stdtrit

from crawler.estimates.estimate import Estimate, Finding, doubting

MAX_COMPARED = 15
"""Only so many groups are compared: those that the sample has most of."""
DAY = 86400


def differences(groups: Mapping[str, Finding]) -> dict[str, Estimate]:
    """Of every pair. The intervals are widened for their number, by Bonferroni's rule."""
    valued = [name for name, group in groups.items() if group.estimate.value is not None]
    pairs = list(combinations(valued, 2))
    return {f"{a} minus {b}": _difference(groups[a], groups[b], len(pairs)) for a, b in pairs}


def _difference(first: Finding, second: Finding, count: int) -> Estimate:
    (a, one), (b, other) = first, second
    scale = 1 / DAY if a.unit == "date" else 1
    value = ((a.value or 0) - (b.value or 0)) * scale
    found = Estimate(kind=a.kind, value=value, exact=a.exact and b.exact, unit=a.unit and "days")
    if a.se == b.se == 0:
        found = replace(found, low=value, high=value, se=0.0)
    elif one and other:
        df = min(one.df, other.df)
        widening = scale * float(stdtrit(df, 1 - 0.025 / count) / stdtrit(df, 0.975))
        correlation = float((one.deviations / one.se) @ (other.deviations / other.se))
        (a_down, a_up), (b_down, b_up) = _reaches(a), _reaches(b)
        most = 1.0 if a.kind == "share" else inf
        found = replace(
            found,
            low=max(value - widening * _joint(a_down, b_up, correlation), -most),
            high=min(value + widening * _joint(a_up, b_down, correlation), most),
            se=scale * hypot(*(one.deviations - other.deviations)),
            df=df,
        )
    return doubting(found, [*a.doubts, *b.doubts])


def _reaches(estimate: Estimate) -> tuple[float, float]:
    value = estimate.value or 0
    return value - (estimate.low or 0), (estimate.high or 0) - value


def _joint(one: float, other: float, correlation: float) -> float:
    return sqrt(max(one * one + other * other - 2 * correlation * one * other, 0))
