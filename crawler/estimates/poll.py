"""Putting questions to the samples of a crawl."""

from dataclasses import replace
from functools import cached_property
from math import exp, hypot

import numpy as np

from crawler.estimates import doubts
from crawler.estimates.attributes import as_number, is_number_text
from crawler.estimates.breakdown import split_by_value
from crawler.estimates.crawled import UNBOUGHT, Array, Column
from crawler.estimates.estimate import Estimate, doubting, exactly, not_exactly
from crawler.estimates.questions import Question
from crawler.estimates.tally import Tally
from crawler.estimates.weighting import Weighting


class Poll:
    def __init__(self, weighting: Weighting) -> None:
        self.weighting, self.exact = weighting, weighting.exact

    @property
    def tally(self) -> Tally:
        return self.weighting.tally

    @cached_property
    def weights(self) -> Array:
        """Each node's weight in every estimate."""
        weights: Array = self.tally.node_weights * self.weighting.readable
        return weights

    def answer(self, question: Question) -> Estimate:
        if not self.weights.any():
            return Estimate(kind=question.kind, reasons=(self.weighting.why_empty,))
        if (better := self.weighting.for_question(question)) is not self.weighting:
            return Poll(better).answer(question)
        if question.kind == "size":
            estimate = self._size()
        elif question.kind == "clustering":
            estimate = self._clustering()
        else:
            estimate = self._of_column(question)
        if (census := self.weighting.census) and estimate.low is not None:
            known = Poll(census).answer(question)
            if known.exact and not estimate.low <= (known.value or 0) <= (estimate.high or 0):
                return doubting(estimate, [doubts.AGAINST_CENSUS])
        return estimate

    def column(self, question: Question) -> Column:
        if question.subject == "degree":
            degrees = self.weighting.degrees
            return Column(degrees, range(int(degrees.max(initial=0)) + 1))
        return self.weighting.crawled.column(question.subject, self.tally.nodes)

    def _of_column(self, question: Question) -> Estimate:
        try:
            column = self.column(question)
        except Exception as error:  # A user's function must not cost the other answers.
            if isinstance(question.subject, str):
                raise
            return Estimate(reasons=(f"The function failed: {error!r}. Mend it, and ask again.",))
        is_text = question.needs_profiles and any(
            isinstance(v, str) and v and not is_number_text(v) for v in column.levels
        )
        if question.kind == "breakdown" or (question.kind == "mean" and is_text):
            estimate = self._breakdown(
                column, ordered=not any(isinstance(v, str) for v in column.levels)
            )
        elif question.kind == "share":
            estimate = self.mean(column.numbers(question.score), is_share=True)
        elif question.kind == "quantile":
            values = column.numbers(as_number)
            if is_text and np.isnan(values).all():
                return Estimate(kind="quantile", reasons=(doubts.NO_QUANTILES,))
            estimate = self._quantile(values, question.level)
        elif question.needs_degrees:
            estimate = self.mean(self.weighting.degree_values())
        else:
            is_share = all(v in (0, 1) for v in column.levels)
            estimate = self.mean(column.numbers(as_number), is_share=is_share)
        return self._noting_unbought(estimate, column.codes == UNBOUGHT)

    def mean(self, values: Array, *, is_share: bool = False) -> Estimate:
        """Estimate the mean of one value for each node of the tally. NaN is missing."""
        present = ~np.isnan(values) & (self.weights > 0)
        absent = ~present & (self.weights > 0)
        blank = Estimate(
            kind="share" if is_share else "mean",
            missing=int(absent.sum()),
            missing_share=float(self.weights @ absent / self.weights.sum()),
        )
        if not present.any():
            return doubting(blank, [*self.weighting.doubts, doubts.NO_VALUES])
        if self.exact:
            return exactly(blank, float(values[present].mean()))
        # Centred, so that large values with a small spread lose no digits.
        centre = float(np.average(values[present], weights=self.weights[present]))
        offsets = np.where(present, values - centre, 0)
        weight, total, squares = map(self.tally.totals, (present * 1.0, offsets, offsets**2))
        ratio = self.weighting.ratio(total + centre * weight, weight)
        if is_share and ratio.error and self.weighting.rests_on_few:
            ratio = replace(ratio, error=hypot(ratio.error, self.tally.sample_share))
        ess = float(squares.sum() / weight.sum()) / ratio.error**2 if ratio.error else None
        r_hat = self.weighting.r_hat(weight, total, squares) if ratio.error else None
        value = min(max(ratio.value, 0.0), 1.0) if is_share else ratio.value
        low, high = (ratio.share_interval() if is_share else ratio.interval()) or (None, None)
        estimate = replace(blank, value=value, low=low, high=high, ess=ess, r_hat=r_hat)
        reasons = doubts.about_a_label(values[present], value, ess) if is_share else []
        reasons = reasons or doubts.about_a_ratio(ratio, int((weight != 0).sum()), ess, r_hat)
        if self.weighting.checks_tails and not is_share:
            reasons += doubts.about_the_tail(self.weights * offsets)
        return doubting(estimate, [*self.weighting.doubts, *reasons])

    def _noting_unbought(self, estimate: Estimate, unbought: Array) -> Estimate:
        share = float(self.weights @ unbought / self.weights.sum())
        if self.exact and share > 0:
            estimate = not_exactly(estimate)
        elif share <= doubts.MAX_UNBOUGHT:
            return estimate
        return doubting(estimate, [doubts.unbought(share)])

    def _breakdown(self, column: Column, *, ordered: bool) -> Estimate:
        parts = {
            name: self.mean(members, is_share=True)
            for name, members in split_by_value(column, self.weights, ordered=ordered)
        }
        if not parts:
            return self.mean(np.full(len(column.codes), np.nan))
        # The whole is as sound as its largest part; rare values carry their own doubts.
        largest = max(parts.values(), key=lambda part: part.value or 0)
        return replace(largest, kind="breakdown", value=None, low=None, high=None, breakdown=parts)

    def _quantile(self, values: Array, level: float) -> Estimate:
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
        share = self.mean(np.where(present, values <= cut, np.nan), is_share=True)
        estimate = replace(share, kind="quantile", value=float(levels[middle]))
        if self.exact:
            return exactly(estimate, float(levels[middle]))
        if share.low is None or share.high is None:
            return estimate
        reach = (share.high - share.low) / 2
        low, high = place(level - reach), place(level + reach)
        if low == high:  # Many ties: it is still only an estimate, so the next values are kept.
            low, high = max(low - 1, 0), min(high + 1, len(levels) - 1)
        return replace(estimate, low=float(levels[low]), high=float(levels[high]))

    def _size(self) -> Estimate:
        weighting = self.weighting
        if self.exact:
            return exactly(Estimate(kind="size"), weighting.read)
        if (size := weighting.size()) is None:
            return Estimate(kind="size", reasons=(doubts.NOT_MEASURED,))
        if (ratio := size.ratio) is None:
            return Estimate(kind="size", reasons=(doubts.FEW_RETURNS,))
        known, blocks = weighting.known, len(self.tally.blocks)
        estimate = Estimate(kind="size", value=max(ratio.value, known))
        if ratio.error:
            # Size is told by a rate of meetings. An independent draw's spread is as large as that.
            down, up = (exp(min(reach / ratio.value, 20)) for reach in ratio.reaches)
            low, high = max(ratio.value / down, known), max(ratio.value, known) * up
            estimate = replace(estimate, low=low, high=high, ess=(ratio.value / ratio.error) ** 2)
        if ratio.error and size.totals:
            above, below = size.totals
            r_hat = weighting.r_hat(above, below, 2 * above / ratio.value**2)
            estimate, blocks = replace(estimate, r_hat=r_hat), int((above != 0).sum())
        reasons = doubts.about_a_ratio(ratio, blocks, estimate.ess, estimate.r_hat)
        if size.witnesses < doubts.MIN_MEETINGS:
            reasons = [doubts.FEW_RETURNS]
        return doubting(estimate, [*weighting.doubts, *reasons])

    def _clustering(self) -> Estimate:
        if (measured := self.weighting.clustering()) is None:
            return Estimate(kind="clustering", reasons=(doubts.NOT_MEASURED,))
        values, guessed = measured
        estimate = self._noting_unbought(self.mean(values), guessed)
        if estimate.low is not None and estimate.high is not None:
            estimate = replace(estimate, low=max(estimate.low, 0.0), high=min(estimate.high, 1.0))
        return replace(estimate, kind="clustering")
