"""Two estimates combined: the difference between groups, and a size times a share.

Each bound comes from the two intervals and the correlation of their errors, so that it keeps what
those know of skew: the method of variance estimates recovery (Zou and Donner, 2008).
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from math import exp, inf, log, sqrt

from scipy.special import stdtrit

from crawler.estimates.estimate import Estimate, Finding, doubting
from crawler.estimates.interval import Ratio

MAX_COMPARED = 15
"""Only so many groups are compared: those that the sample has most of."""
DAY = 86400


def differences(groups: Mapping[str, Finding]) -> dict[str, Estimate]:
    """Of every pair. The intervals are widened for their number, by Bonferroni's rule."""
    valued = [name for name, group in groups.items() if group.estimate.value is not None]
    pairs = list(combinations(valued, 2))
    return {f"{a} minus {b}": _difference(groups[a], groups[b], len(pairs)) for a, b in pairs}


def _difference(first: Finding, second: Finding, count: int) -> Estimate:
    a, b = first.estimate, second.estimate
    scale = 1 / DAY if a.unit == "date" else 1
    value = ((a.value or 0) - (b.value or 0)) * scale
    found = Estimate(kind=a.kind, value=value, exact=a.exact and b.exact, unit=a.unit and "days")
    if (one := _reaches(a)) and (other := _reaches(b)):
        freedom = min((each.ratio.freedom for each in (first, second) if each.ratio), default=1e6)
        scale *= float(stdtrit(freedom, 1 - 0.025 / count) / stdtrit(freedom, 0.975))
        against = -_correlation(first, second)
        down, up = _joint(one[0], other[1], against), _joint(one[1], other[0], against)
        most = 1.0 if a.kind == "share" else inf
        low, high = max(value - scale * down, -most), min(value + scale * up, most)
        found = replace(found, low=low, high=high)
    return doubting(found, [*a.reasons, *b.reasons])


def product(size: Finding, share: Finding) -> Finding:
    a, b = size.estimate, share.estimate
    found = Estimate(kind="count", ess=b.ess, r_hat=b.r_hat)
    found = doubting(found, [*a.reasons, *b.reasons])
    if a.value is None or b.value is None:
        return Finding(found)
    value = a.value * b.value
    if not (a.low and a.high and b.low and b.high and share.ratio):
        return Finding(replace(found, value=value))
    along = _correlation(size, share)
    down = _joint(log(a.value / a.low), log(b.value / b.low), along)
    up = _joint(log(a.high / a.value), log(b.high / b.value), along)
    found = replace(found, value=value, low=value / exp(down), high=value * exp(up))
    return Finding(found, _product_of_ratios(size.ratio, share.ratio, a.value))


def _product_of_ratios(size: Ratio | None, share: Ratio, total: float) -> Ratio:
    if share.residuals is None or size is None or size.residuals is None:
        return share
    if len(size.residuals) != len(share.residuals):
        return share
    errors = (size.error or 0) * share.value, (share.error or 0) * total
    residuals = size.residuals * share.value + share.residuals * total
    return replace(share, error=_joint(*errors, size.correlation(share)), residuals=residuals)


def _reaches(estimate: Estimate) -> tuple[float, float] | None:
    if estimate.value is None or estimate.low is None or estimate.high is None:
        return None
    return estimate.value - estimate.low, estimate.high - estimate.value


def _correlation(first: Finding, second: Finding) -> float:
    return first.ratio.correlation(second.ratio) if first.ratio and second.ratio else 0.0


def _joint(one: float, other: float, correlation: float) -> float:
    return sqrt(max(one**2 + other**2 + 2 * correlation * one * other, 0))
