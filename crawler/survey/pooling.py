"""Samples of separate populations as one. Each population is a stratum, or was drawn by chance.

With a chance p, a population's weights are divided by p. The jackknife over those that were drawn
then shows the share 1 - p of the error within each, and its own replicates add the rest (Sarndal,
Swensson and Wretman, 1992, chapter 4).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from crawler import doubts
from crawler.doubts import Doubt
from crawler.survey.blocks import jackknife
from crawler.survey.columns import Array
from crawler.survey.sample import ENDS, THIN, Sample
from crawler.survey.weights import Weights, padded

WITHIN, STAGGER = 256, 101
"""The populations' own replicates share so many rows, each population from another one on."""


class Stratum(NamedTuple):
    sample: Sample | None
    """Its weights sum to its size. None if it has no accounts, or none could be read."""
    first_node: int
    chance: float = 1.0
    factor: float = 1.0
    """How many populations like it this one stands for."""
    doubts: Sequence[Doubt] = ()


def pooled(strata: Sequence[Stratum]) -> Sample:
    """Subsamples of the same strata get replicates that match."""
    present = [(n, each, each.sample) for n, each in enumerate(strata) if each.sample]
    if not present:
        return Sample.census(np.zeros(0, int))
    between, samples = _between(strata), [sample for _, _, sample in present]
    is_census = len(between) == 1 and all(each.is_census for each in samples)
    rows = 1 if is_census else len(between) + WITHIN
    mixes = [_mix(each, between[:, n], rows, n * STAGGER) for n, each, _ in present]
    weights = Weights(_side_by_side([each.weights for each in samples], mixes))
    lone = [
        (sample.lone_weights if each.chance == 1 else sample.weights.main) * each.factor
        for _, each, sample in present
    ]
    accounts = None
    if samples[0].accounts is not None:
        totals = (padded(np.asarray(each.accounts), len(each.weights)) for each in samples)
        accounts = np.sum([mix @ each for mix, each in zip(mixes, totals, strict=True)], axis=0)
    of_drawn = [each.factor * s.weights.main.sum() for _, each, s in present if each.chance < 1]
    return Sample(
        units=np.concatenate([each.first_node + sample.units for _, each, sample in present]),
        weights=weights,
        df=min(sum(each.df for each in samples) + max(len(between) - 2, 0), rows - 1),
        local_doubts=_local_doubts([each for _, each, _ in present]),
        measured=_measured([each for _, each, _ in present]),
        accounts=accounts,
        is_census=is_census,
        lone_weights=np.concatenate(lone),
        one_more=float(np.mean(of_drawn) / weights.main.sum()) if of_drawn else 0.0,
        is_lumpy=any(each.is_lumpy for each in samples),
    )


def _measured(strata: Sequence[Stratum]) -> dict[str, Array]:
    """What all of them have measured. The stratum of the largest accounts is each one's own."""
    found = []
    for stratum in strata:
        assert stratum.sample
        own = {"chance": np.ones(len(stratum.sample.units)), **stratum.sample.measured}
        found.append(own | {end: own[end] + stratum.first_node for end in own.keys() & ENDS})
    names = set(found[0]).intersection(*found) - {"missed", "followers"}
    return {name: np.concatenate([each[name] for each in found]) for name in names}


def _between(strata: Sequence[Stratum]) -> Array:
    """The factor of each population in the weights, and in each replicate of their draw."""
    chances = np.array([each.chance for each in strata])
    is_drawn = chances < 1
    if not is_drawn.any():
        return np.ones((1, len(strata)))
    dropping = jackknife(np.arange(is_drawn.sum()))
    factors = np.ones((max(len(dropping), 2), len(strata)))
    factors[: len(dropping), is_drawn] += (dropping - 1) * np.sqrt(1 - chances[is_drawn])
    return factors


def _mix(stratum: Stratum, between: Array, rows: int, first: int) -> Array:
    """Each row of the pool, as a combination of this population's."""
    assert stratum.sample
    own = np.arange(1, len(stratum.sample.weights))
    mix = np.zeros((rows, 1 + len(own)))
    mix[len(between) + (first + own) % WITHIN, own] = stratum.chance**0.5
    mix[:, 0] = 1 - mix.sum(1)
    mix[: len(between), 0] = between
    return mix * stratum.factor


def _side_by_side(weights: Sequence[Weights], mixes: Sequence[Array]) -> Any:
    ends = np.cumsum([each.matrix.shape[1] for each in weights])

    def totals(values: Array) -> Any:
        parts = zip(weights, mixes, np.split(values.ravel(), ends[:-1]), strict=True)
        return sum(mix @ (each @ part) for each, mix, part in parts)

    def row(picks: Array) -> Array:
        pairs = zip(weights, mixes, strict=True)
        return np.concatenate([each.matrix.rmatvec(picks.ravel() @ mix) for each, mix in pairs])

    return LinearOperator((len(mixes[0]), int(ends[-1])), totals, row, dtype=float)


def _local_doubts(strata: Sequence[Stratum]) -> list[tuple[Doubt, Array]]:
    found: list[tuple[Doubt, Array]] = []
    by_code: dict[str, tuple[Doubt, list[Array]]] = {}
    for stratum in strata:
        assert stratum.sample
        nodes = stratum.first_node + stratum.sample.units
        if stratum.chance < 1:
            found.append((doubts.FEW_SERVERS, nodes))
        for doubt in dict.fromkeys([*stratum.sample.doubts, *stratum.doubts]):
            if doubt in THIN:  # Many thin samples make a sound one, so these do not add up.
                found.append((doubt, nodes))
            else:
                by_code.setdefault(doubt.code, (doubt, []))[1].append(nodes)
    return found + [(doubt, np.concatenate(parts)) for doubt, parts in by_code.values()]
