"""Means, shares and quantiles over the population, or over one group of it."""

from dataclasses import replace
from math import hypot

import numpy as np

from crawler.estimates import doubts
from crawler.estimates.breakdown import split_by_value
from crawler.estimates.columns import Array, Column
from crawler.estimates.estimate import Estimate, Finding, doubting, exactly
from crawler.estimates.weighting import Weighting


class Group:
    def __init__(self, weighting: Weighting, members: Array | None = None) -> None:
        """`members` has a boolean for each node of the tally."""
        self.weighting = weighting if members is None else weighting.for_group(members)
        self.weights: Array = weighting.weights if members is None else weighting.weights * members
        self._is_part = members is not None

    def mean(self, values: Array, *, is_share: bool = False) -> Finding:
        """Of one value for each node of the tally. NaN is missing."""
        weighting, weights = self.weighting, self.weights
        present, absent = ~np.isnan(values) & (weights > 0), np.isnan(values) & (weights > 0)
        blank = Estimate(
            kind="share" if is_share else "mean",
            missing=int(absent.sum()),
            missing_share=float(weights @ absent / (weights.sum() or 1)),
        )
        if not present.any():
            why = doubts.NO_VALUES if weights.any() else doubts.EMPTY_GROUP
            return Finding(doubting(blank, [*weighting.doubts, why]))
        if weighting.exact:
            return Finding(exactly(blank, float(values[present].mean())))
        # Centred, so that large values with a small spread lose no digits.
        centre = float(np.average(values[present], weights=weights[present]))
        offsets = np.where(present, values - centre, 0)
        weight, total, squares = map(weighting.tally.totals, (present * 1.0, offsets, offsets**2))
        ratio = weighting.ratio(total + centre * weight, weight)
        ratio = weighting.with_unseen_error(ratio, offsets / (weights @ present))
        if is_share and ratio.error and weighting.rests_on_few:
            one_more = weighting.tally.sample_share * weighting.weights.sum() / (weights @ present)
            ratio = replace(ratio, error=hypot(ratio.error, one_more))
        ess = (
            float(weights @ offsets**2 / (weights @ present)) / ratio.error**2
            if ratio.error
            else None
        )
        r_hat = weighting.r_hat(weight, total, squares) if ratio.error else None
        value = min(max(ratio.value, 0.0), 1.0) if is_share else ratio.value
        low, high = (ratio.share_interval() if is_share else ratio.interval()) or (None, None)
        estimate = replace(blank, value=value, low=low, high=high, ess=ess, r_hat=r_hat)
        reasons = doubts.about_a_label(values[present], value, ess) if is_share else []
        reasons = reasons or doubts.about_a_ratio(ratio, int((weight != 0).sum()), ess, r_hat)
        if self._is_part and (present.sum() < doubts.MIN_MEMBERS or doubts.FEW_SAMPLES in reasons):
            reasons = [doubts.SMALL_GROUP]
        if weighting.checks_tails and not is_share:
            reasons += doubts.about_the_tail(weights * offsets)
        return Finding(doubting(estimate, [*weighting.doubts, *reasons]), ratio)

    def breakdown(self, column: Column) -> Finding:
        parts = {
            name: self.mean(members, is_share=True).estimate
            for name, members in split_by_value(column, self.weights)
        }
        if not parts:
            return self.mean(np.full(len(column.codes), np.nan))
        # The whole is as sound as its largest part; rare values carry their own doubts.
        largest = max(parts.values(), key=lambda part: part.value or 0)
        return Finding(
            replace(largest, kind="breakdown", value=None, low=None, high=None, breakdown=parts)
        )

    def quantile(self, values: Array, level: float) -> Finding:
        """Woodruff's interval: that of the share below the quantile, mapped back to values."""
        present = ~np.isnan(values) & (self.weights > 0)
        if not present.any():
            return self.mean(values)
        levels, codes = np.unique(values[present], return_inverse=True)
        below = np.cumsum(np.bincount(codes, self.weights[present]))
        below = below / below[-1]

        def place(share: float) -> int:
            return min(int(np.searchsorted(below, share - 1e-12)), len(levels) - 1)

        middle = place(level)
        cut = levels[min(middle, len(levels) - 2)]
        share, ratio = self.mean(np.where(present, values <= cut, np.nan), is_share=True)
        estimate = replace(share, kind="quantile", value=float(levels[middle]))
        if self.weighting.exact:
            return Finding(exactly(estimate, float(levels[middle])))
        if share.low is None or share.high is None:
            return Finding(estimate)
        reach = (share.high - share.low) / 2
        low, high = place(level - reach), place(level + reach)
        if low == high:  # Many ties: it is still only an estimate, so the next values are kept.
            low, high = max(low - 1, 0), min(high + 1, len(levels) - 1)
        return Finding(replace(estimate, low=float(levels[low]), high=float(levels[high])), ratio)
