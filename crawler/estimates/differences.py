"""The differences between groups, and between polls.

Each bound comes from the two intervals and the correlation of their errors, so that it keeps what
those know of skew: the method of variance estimates recovery (Zou and Donner, 2008).
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from math import hypot, inf, sqrt

from scipy.special import stdtrit

from adapters.values.dates import DAY
from crawler.estimates.estimate import Estimate, doubting

MAX_COMPARED = 15
"""Only so many groups are compared: those that the sample has most of."""
EVERY_REPLICATE = None


def differences(
    groups: Mapping[str, Estimate], shared: int | None = EVERY_REPLICATE
) -> dict[str, Estimate]:
    """Of every pair. The intervals are widened for their number, by Bonferroni's rule."""
    pairs = list(combinations([name for name in groups if groups[name].value is not None], 2))
    return {
        f"{a} minus {b}": difference(groups[a], groups[b], shared, len(pairs)) for a, b in pairs
    }


def difference(
    a: Estimate, b: Estimate, shared: int | None, count: int = 1, unseen: float = 0.0
) -> Estimate:
    """The first `shared` replicates of the two are the same luck, and all others independent.

    It is one of `count` differences. `unseen` is a reach that the replicates cannot show.
    """
    scale = 1 / DAY if a.unit == "date" else 1
    value = ((a.value or 0) - (b.value or 0)) * scale
    found = Estimate(kind=a.kind, value=value, exact=a.exact and b.exact, unit=a.unit and "days")
    if a.se == b.se == 0:
        found = replace(found, low=value, high=value, se=0.0)
    elif a.se is not None and b.se is not None:
        df, correlation = min(a.df or inf, b.df or inf), 0.0
        if a.deviations is not None and b.deviations is not None:
            correlation = float((a.deviations[:shared] / a.se) @ (b.deviations[:shared] / b.se))
        widening = scale * float(stdtrit(df, 1 - 0.025 / count) / stdtrit(df, 0.975))
        (a_down, a_up), (b_down, b_up) = _reaches(a), _reaches(b)
        found = replace(
            found,
            low=value - widening * hypot(_joint(a_down, b_up, correlation), unseen),
            high=value + widening * hypot(_joint(a_up, b_down, correlation), unseen),
            se=scale * _joint(a.se, b.se, correlation),
            df=df,
        )
    return doubting(_with_hidden(found, a, b, scale), [*a.doubts, *b.doubts])


def _with_hidden(found: Estimate, a: Estimate, b: Estimate, scale: float) -> Estimate:
    """What gaps could hide is no luck, so it neither cancels nor averages out."""
    if found.low is None or found.high is None:
        return found
    down, up = scale * (a.hidden[0] + b.hidden[1]), scale * (a.hidden[1] + b.hidden[0])
    most = 1.0 if a.kind == "share" else inf
    return replace(
        found,
        low=max(found.low - down, -most),
        high=min(found.high + up, most),
        hidden=(down, up),
        left_out=max(a.left_out, b.left_out),
    )


def _reaches(estimate: Estimate) -> tuple[float, float]:
    value, (down, up) = estimate.value or 0, estimate.hidden
    return value - (estimate.low or 0) - down, (estimate.high or 0) - up - value


def _joint(one: float, other: float, correlation: float) -> float:
    larger = max(one, other) or 1
    one, other = one / larger, other / larger
    return larger * sqrt(max(one * one + other * other - 2 * correlation * one * other, 0))
