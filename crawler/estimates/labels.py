"""Labels that a user gives to accounts drawn from the sample: a second phase of sampling.

Each account has a lasting random number u, and is drawn if u < t w, where w is its weight and t is
set by the size of the draw: priority sampling (Duffield, Lund and Thorup, 2007). Its chance is then
min(t w, 1), so that all but the heaviest weigh the same. A later draw only raises t.

The labelled accounts are weighted to agree with the whole sample in number, and in the total of a
proxy if there is one: the regression estimator (Sarndal, Swensson and Wretman, 1992), which is
prediction-powered inference with its best coefficient. A useless proxy gets a coefficient near 0.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from crawler.estimates.attributes import as_number, fold
from crawler.estimates.breakdown import split_by_value
from crawler.estimates.columns import Array, Column
from crawler.estimates.interval import Ratio
from crawler.estimates.tally import Tally
from crawler.estimates.weighting import Weighting
from crawler.walks.randomness import stream, uniforms

MAX_BLANK = 0.15
MAX_CLASSES = 10
"""Of a proxy that is text."""
BLANKS = (
    "{share:.0%} of the accounts drawn have no label, and those may differ from the rest. "
    "Fill them in, and pass the files of all draws."
)
FEW_LABELS = "There are too few labels. Draw more with `graphpoll sample`."


def draw(
    weighting: Weighting, size: int, seed: int, before: Mapping[int, float]
) -> dict[int, float]:
    """The chance of every node drawn so far, of which up to `size` are new."""
    sampled = weighting.weights > 0
    nodes, weights = weighting.tally.nodes[sampled], weighting.weights[sampled]
    luck = uniforms(stream(seed, "labels"), nodes) / weights
    is_old = np.isin(nodes, list(before))
    order = np.flatnonzero(~is_old)[np.argsort(luck[~is_old])]
    chances = np.minimum(weights * (luck[order[size]] if size < len(order) else np.inf), 1)
    taken = np.append(np.flatnonzero(is_old), order[:size])
    found = zip(nodes[taken].tolist(), chances[taken].tolist(), strict=True)
    return {**before, **{node: max(chance, before.get(node, 0)) for node, chance in found}}


@dataclass(frozen=True)
class Labels:
    """Attributes that the source did not give."""

    columns: Mapping[str, Callable[[Array], Column]] = field(default_factory=dict)
    """By folded name."""
    of_drawn: frozenset[str] = frozenset()
    """Those that only the accounts drawn have."""
    chances: Mapping[int, float] = field(default_factory=dict)
    proxy: str | None = None
    at_draw: Weighting | None = None
    """The sample that was drawn from, if the crawl has gone on since."""

    def drawn_among(self, names: list[str]) -> list[str]:
        return [name for name in names if fold(name) in self.of_drawn]


@dataclass(frozen=True, kw_only=True)
class _Calibrated(Tally):
    """A block's total is that of a regression's predictions, and of its residuals where known."""

    whole: Tally
    expansion: Array
    """1 / chance for a node that is labelled, and otherwise 0."""
    predictors: Array

    @cached_property
    def _fit(self) -> Array:
        """What gives the regression's coefficients from the values."""
        weighted = self.predictors.T * (self.whole.node_weights * self.expansion)
        fit: Array = np.linalg.pinv(weighted @ self.predictors) @ weighted
        return fit

    @cached_property
    def node_weights(self) -> Array:
        weights: Array = self.whole.node_weights @ self.predictors @ self._fit
        return weights.clip(1e-9 * weights.max() * (self.expansion > 0))

    def residuals(self, values: Array) -> Array:
        """Each stands for the unlabelled accounts too."""
        residuals: Array = self.expansion * (values - self.predictors @ (self._fit @ values))
        return residuals

    def totals(self, values: Array) -> Array:
        return self.whole.totals(self.predictors @ (self._fit @ values) + self.residuals(values))


class LabelWeighting(Weighting):
    def __init__(
        self,
        whole: Weighting,
        chances: Mapping[int, float],
        is_labelled: Array,
        proxy: Column | None,
    ) -> None:
        """The last two are for the nodes of the whole's tally."""
        super().__init__(whole.trace, whole.crawled)
        self._whole, self._proxy = whole, proxy
        self._chances = np.array([chances.get(node, 0.0) for node in whole.tally.nodes.tolist()])
        self._chances *= whole.weights > 0
        self._is_labelled = is_labelled & (self._chances > 0)
        self._blank = 1 - self._is_labelled.sum() / max(np.count_nonzero(self._chances), 1)
        self.exact = whole.exact and bool(self._is_labelled[whole.weights > 0].all())
        self.why_empty = BLANKS.format(share=1)

    @cached_property
    def tally(self) -> _Calibrated:
        whole, labelled = self._whole.tally, self._is_labelled
        expansion = labelled / np.where(labelled, self._chances * (1 - self._blank), 1)
        predictors = self._predictors() * (self._whole.weights > 0)[:, None]
        return _Calibrated(
            whole.nodes, whole.blocks, whole=whole, expansion=expansion, predictors=predictors
        )

    def _predictors(self) -> Array:
        columns, weights = [np.ones(len(self._chances))], self._whole.weights
        if self._proxy is not None:
            scores = self._proxy.numbers(as_number)
            if np.isnan(scores).all():
                classes = split_by_value(self._proxy, weights)
                columns += [members == 1 for _, members in classes][:MAX_CLASSES]
            else:
                scaled = (scores - np.nanmean(scores)) / (np.nanstd(scores) or 1)
                columns += [np.nan_to_num(scaled), np.isnan(scores)]
        # A predictor that few labelled accounts have would give those few all of its weight.
        kept = [each for each in columns[1:] if np.count_nonzero(each[self._is_labelled]) >= 10]
        return np.column_stack([columns[0], *kept])

    @cached_property
    def degrees(self) -> Array:
        return self._whole.degrees

    @cached_property
    def readable(self) -> Array:
        return self._whole.readable

    def ratio(self, above: Array, below: Array) -> Ratio:
        return self._whole.ratio(above, below)

    def r_hat(self, weight: Array, total: Array, squares: Array) -> None:
        """The labels of a few blocks differ by chance. The whole sample has its own doubts."""

    def with_unseen_error(self, ratio: Ratio, influence: Array) -> Ratio:
        """The draw's error is known by formula. The blocks add what their spread has beyond it."""
        tally, whole, count = self.tally, self._whole.tally, int(self._is_labelled.sum())
        unlabelled = 1 - 1 / np.maximum(tally.expansion, 1)
        squares = unlabelled * tally.residuals(influence) ** 2 * count / max(count - 2, 1)
        of_draw = float(whole.node_weights**2 @ squares)
        of_crawl = max((ratio.error or 0) ** 2 - of_draw + float(whole.shared_squares @ squares), 0)
        if (variance := of_draw + of_crawl) <= 0 or not influence.any():
            return ratio
        freedom = variance**2 / (of_draw**2 / count + of_crawl**2 / max(ratio.freedom, 1))
        return Ratio(ratio.value, variance**0.5, freedom, 0.0, ratio.residuals)

    @cached_property
    def doubts(self) -> list[str]:
        blanks = [BLANKS.format(share=self._blank)] * int(self._blank > MAX_BLANK)
        return self._whole.doubts + blanks
