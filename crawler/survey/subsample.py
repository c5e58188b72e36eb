"""A second phase of sampling, for what is too dear to learn of every unit: degrees, links, labels.

A unit drawn with the chance p weighs w / p. The first phase's replicates already show the luck of
that draw in so far as they vary the unit's weight, by v, their sum of squared changes. Further
replicates add the rest of its variance, (1 - p) (w ** 2 - v) / p ** 2. So a subsample of a census
has only its own (Sarndal, Swensson and Wretman, 1992, chapter 9).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import hadamard
from scipy.sparse import csr_array
from scipy.sparse.linalg import aslinearoperator

from crawler.survey.blocks import random_signs
from crawler.survey.columns import Array
from crawler.survey.sample import Sample
from crawler.survey.weights import Weights, padded

REPLICATES = 128
"""A power of two, for Hadamard's matrix. The standard error is then itself good to 6%."""
_NEWTON_STEPS, _TOLERANCE = 60, 1e-6


def subsample(whole: Sample, places: Array, chances: Array, shares: Array | float = 1.0) -> Sample:
    """The units at `places`, each drawn with its chance.

    A place that repeats stands for several links of one account, which are drawn together. A link
    that is on two lists counts on this one for only its share.
    """
    factors = shares / chances
    weights, df = whole.weights.select(places, factors), whole.df
    is_drawn = chances < 1
    if is_drawn.any():
        unshown = (whole.weights.main**2 - whole.weights.variances()).clip(0)
        errors = np.sqrt(unshown[places] * (1 - chances).clip(0)) * factors
        _, first, account = np.unique(whole.keys[places[is_drawn]], True, True)
        turn = first.argsort().argsort()[account]
        entries = errors[is_drawn] * random_signs(turn), (turn % REPLICATES, is_drawn.nonzero()[0])
        groups = csr_array(entries, shape=(REPLICATES, len(places)))
        # Spread over all replicates, each change is too small to make a weight negative.
        spreading = aslinearoperator(hadamard(REPLICATES) / REPLICATES**0.5)
        weights = weights.with_replicates(spreading @ aslinearoperator(groups))
        df = min(df + REPLICATES, len(first) - 1)
    return Sample(
        units=whole.units[places],
        weights=weights,
        df=df,
        doubts=whole.doubts,
        local_doubts=whole.local_doubts,
        gaps=[gap.as_a_whole for gap in whole.gaps],
        notes=whole.notes,
        measured={name: values[places] for name, values in whole.measured.items()},
        accounts=whole.accounts,
        is_census=whole.is_census and not is_drawn.any(),
        lone_weights=np.where(is_drawn, weights.main, whole.lone_weights[places] * factors),
        is_lumpy=whole.is_lumpy,
    )


def calibrate(
    part: Sample,
    whole: Sample,
    places: Array,
    strata: Array,
    predictors: Sequence[Array] = (),
    balanced: Sequence[Array] = (),
) -> Sample:
    """Rake each row of the part's weights, until it agrees with the same row of the whole's.

    They agree in the weight of each stratum and the total of each predictor. Both are given for
    the whole's units, of which the part has those at `places`. The values in `balanced` are the
    part's own, and are brought to a total of 0. A total that no positive weights can give is left
    out.
    """
    present, stratum = np.unique(strata[places], return_inverse=True)
    sizes = np.column_stack([whole.weights @ (strata == each) for each in present])
    rows = np.array(list(part.weights))
    values = np.reshape([*(each[places] for each in predictors), *balanced], (-1, len(places))).T
    totals = [whole.weights @ v for v in predictors] + [np.zeros(len(sizes)) for _ in balanced]
    sizes, targets = (
        padded(sizes, len(rows)),
        padded(np.reshape(totals, (-1, len(sizes))).T, len(rows)),
    )
    kept = list(range(len(totals)))
    if not _rake(rows[:1], stratum, sizes[:1], values, targets[:1])[1]:
        kept = []
        for column in range(len(totals)):
            tried = [*kept, column]
            if _rake(rows[:1], stratum, sizes[:1], values[:, tried], targets[:1, tried])[1]:
                kept = tried
    raked, _ = _rake(rows, stratum, sizes, values[:, kept], targets[:, kept])
    lone_weights = part.lone_weights * raked[0] / rows[0]
    return replace(part, weights=Weights(raked), lone_weights=lone_weights)


def _rake(
    rows: Array, stratum: Array, sizes: Array, values: Array, totals: Array
) -> tuple[Array, bool]:
    """Deville and Sarndal's (1992) factors, exp(values @ slopes) times one for each stratum.

    With whether they reach the totals.
    """
    units, width = values.shape
    members = csr_array((np.ones(units), stratum, np.arange(units + 1)))
    scale = np.abs(values).max(0, initial=0) + 1e-300
    values, totals = values / scale, totals / scale
    for _ in range(_NEWTON_STEPS):
        rows = rows * (sizes / (rows @ members))[:, stratum]
        gaps = totals - rows @ values
        if (np.abs(gaps) <= _TOLERANCE * (rows @ np.abs(values))).all():
            return rows, True
        sums = np.stack([(rows * column) @ members for column in values.T], axis=1)
        squares = np.stack([(rows * column) @ values for column in values.T], axis=1)
        within = squares - (sums / sizes[:, None].clip(1e-300)) @ sums.transpose(0, 2, 1)
        within += 1e-10 * np.eye(width) * sizes.sum(1)[:, None, None]
        steps = np.linalg.solve(within, gaps[..., None])[..., 0] @ values.T
        # Newton's step overshoots where it raises a weight, and falls short where it lowers one.
        rows = rows * np.exp(steps / np.maximum(steps, -steps / 5).max(1, keepdims=True).clip(1))
    return rows * (sizes / (rows @ members))[:, stratum], False
