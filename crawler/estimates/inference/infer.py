"""The one routine that gives a statistic its interval and its verdict."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import norm
from scipy.special import stdtrit

from crawler import doubts
from crawler.doubts import Doubt, Unanswerable
from crawler.estimates.estimate import Estimate, doubting, exactly
from crawler.estimates.inference.extremes import Extremes, extremes_of, extremes_of_owners
from crawler.estimates.inference.interval import Spread
from crawler.estimates.inference.r_hat import split_r_hat
from crawler.estimates.statistics.mean import mean
from crawler.estimates.statistics.statistic import Statistic
from crawler.survey.columns import Array
from crawler.survey.sample import Sample
from crawler.survey.take_all import drawn_among, most_missed
from crawler.survey.weights import Weights

MIN_ESS, MIN_MEMBERS, MIN_BLOCKS = 30, 30, 8
"""Below these, a mean is too far from normal, and its variance too ill known, for Student's t.

A higher bar for the ESS does harm: on a graph with pockets it passes the crawls that missed them.
"""
MIN_CARRIERS = 10
"""Of a label, on its rarer side: the usual rule for the normal law of a count."""
MAX_R_HAT = 1.05
"""Parts of a mixed walk with 10 effective samples each differ by as much."""
MAX_MISSED = 0.25
"""Beside a take-all stratum: the most that may be missing of a group with few drawn accounts."""


class _Evidence(NamedTuple):
    """What the mean of a statistic's influence shows."""

    spread: Spread | None = None
    ess: float | None = None
    r_hat: float | None = None
    one_more: float = 0.0
    """The sample's, as a share of the units examined, for shares and for whole numbers."""
    extremes: Extremes | None = None
    shortage: Doubt | None = None


def infer(
    statistic: Statistic,
    sample: Sample,
    values: Sequence[Array],
    members: Array | None = None,
    parameters: Sequence[float] = (),
) -> Estimate:
    """`values` has an array for each term, with NaN where missing. `members` picks a group."""
    main = sample.weights.main
    inside = main > 0 if members is None else (main > 0) & members
    present = inside & ~np.isnan(values).any(0) if values else inside
    missing, share = missing_among(sample, inside, ~present)
    blank = Estimate(kind=statistic.kind, missing=missing, missing_share=share)
    try:
        if not present.any():
            raise Unanswerable(doubts.NO_VALUES if inside.any() else doubts.EMPTY_GROUP)
        with np.errstate(all="ignore"):  # A figure that is not finite is caught as such.
            estimate = _infer(statistic, sample, values, present, parameters, blank)
    except Unanswerable as error:
        estimate = doubting(blank, [error.doubt])
    own = list(estimate.doubts)
    if members is not None and doubts.FEW_SAMPLES in own:
        own[own.index(doubts.FEW_SAMPLES)] = doubts.SMALL_GROUP
    return doubting(replace(estimate, doubts=()), [*sample.doubts_about(present), *own])


def missing_among(sample: Sample, inside: Array, is_missing: Array) -> tuple[int, float]:
    """How many units of a group lack a value, and their share of its weight."""
    if not is_missing.any():
        return 0, 0.0
    weights = sample.weights.main * inside
    count = ((weights > 0) & is_missing) * sample.measured.get("merged", 1)
    return int(count.sum()), float(weights[is_missing].sum() / (weights.sum() or 1))


def _infer(
    statistic: Statistic,
    sample: Sample,
    values: Sequence[Array],
    present: Array,
    parameters: Sequence[float],
    blank: Estimate,
) -> Estimate:
    places = _places_of(present)
    weights = sample.weights if isinstance(places, slice) else sample.weights.select(places)
    terms = [each[places] for each in values]
    arguments = weights, *terms, *parameters
    figures = statistic.compute(*arguments)
    if not np.isfinite(figures[0]):
        raise Unanswerable(doubts.NOT_FINITE)
    value = float(np.clip(figures[0], *statistic.bounds))
    if sample.is_census:
        return exactly(blank, value)

    evidence, influence = _Evidence(), np.zeros(len(present))
    # A group's total is one of values that are 0 outside it, since its size is unsure too.
    examined = np.ones(len(present), bool) if statistic.is_total else present
    is_group = present.sum() < np.count_nonzero(sample.weights.main)
    everywhere = values if is_group else ()
    if statistic.influence:
        influence[places] = statistic.influence(*arguments)
        of_examined = sample.weights if statistic.is_total else weights
        is_share = statistic.bounds == (0, 1)
        is_mean = statistic.compute is mean
        means = figures if is_mean else mean(of_examined, influence[_places_of(examined)])
        evidence = _examine(sample, of_examined, influence, means, examined, is_share, everywhere)
    if statistic.influence and sample.is_of_records:
        evidence = _by_owner(evidence, sample, influence, examined, is_total=statistic.is_total)
    elif statistic.shares_a_total:  # Its influence hides the tail that its values show.
        means = mean(weights, terms[0])
        found = _examine(sample, weights, values[0], means, present, False, everywhere).extremes
        pull = (1 - value) / means[0]
        evidence = evidence._replace(
            extremes=found and Extremes(found.shortfall * pull, found.doubt)
        )
    if statistic.invert:
        spread, limits = _inverted(statistic, value, evidence.spread, arguments)
    else:
        scale = sample.weights.main.sum() if statistic.is_total else 1.0
        spread = _spread_of(figures, sample, evidence, scale)
        limits = _limits(statistic, spread, terms) if spread else None
    # The ESS of a mean says nothing of a total, whose error is mostly that of the size.
    ess = None if statistic.kind == "total" else evidence.ess
    estimate = replace(blank, value=value, ess=ess, r_hat=evidence.r_hat)
    if spread and limits and np.isfinite(limits).all():
        low, high = np.clip(limits, *statistic.bounds).tolist()
        estimate = replace(
            estimate, low=low, high=high, se=spread.se, df=spread.df, deviations=spread.deviations
        )

    units = sample.units[places]
    is_thin = statistic.is_thin is not None and statistic.is_thin(units, *terms)
    if is_thin or _is_thin(sample, present):
        evidence = evidence._replace(shortage=doubts.FEW_SAMPLES)
    return doubting(estimate, _doubts_from(evidence, estimate, sample))


def _places_of(units: Array) -> Array | slice:
    """A slice copies nothing."""
    return slice(None) if units.all() else np.flatnonzero(units)


def _examine(
    sample: Sample,
    weights: Weights,
    values: Array,
    figures: Array,
    examined: Array,
    is_share: bool,
    everywhere: Sequence[Array],
) -> _Evidence:
    """`weights` are those of the units that are examined, and `figures` their means."""
    places = _places_of(examined)
    total = weights.main.sum()
    offsets = np.where(examined, values - figures[0], 0)
    is_label = _is_label(values)
    is_whole = sample.one_more and (is_share or not (values % 1).any())
    one_more = sample.one_more * sample.weights.main.sum() / total if is_whole else 0.0
    spread = Spread.of(figures, sample.df, is_lumpy=sample.is_lumpy, unseen=one_more)
    extremes = None
    is_bounded = is_share and 0 <= values.min() <= values.max() <= 1
    if spread and not (is_label or is_bounded):
        pull = norm((sample.lone_weights * offsets / total)[places], check_finite=False)
        extremes = extremes_of(sample, examined, values, pull / spread.se, everywhere)
    ess = r_hat = None
    if spread:
        ess = float(weights.main @ (offsets[places] / spread.se) ** 2 / total)
    if spread and sample.blocks and sample.halves is not None:
        sums = map(sample.blocks.totals, (examined, offsets, offsets**2))
        r_hat = split_r_hat(sample.halves, *sums)
    shortage = (
        _label_shortage(values[places][weights.main > 0], figures[0], ess) if is_label else None
    )
    if is_label and "missed" in sample.measured:
        extremes, shortage = _beside_a_stratum(sample, examined, values)
    if ess is not None and not ess >= MIN_ESS:
        shortage = shortage or doubts.FEW_SAMPLES
    return _Evidence(spread, ess, r_hat, one_more, extremes, shortage)


def _is_label(values: Array) -> bool:
    return bool(((values == 0) | (values == 1)).all())


def _by_owner(
    evidence: _Evidence, sample: Sample, values: Array, examined: Array, *, is_total: bool
) -> _Evidence:
    """For records, what counts is how many accounts they come from, and how much from each."""
    weights, shortage = sample.weights.main * examined, None
    if _is_label(values):
        sides = (1,) if is_total else (0, 1)
        owners, side = min((sample.accounts_among((weights > 0) & (values == s)), s) for s in sides)
        shortage = doubts.RARE_LABEL.about(owners, side) if owners < MIN_CARRIERS else None
    offsets = values if is_total else values - weights @ values / weights.sum()
    return evidence._replace(
        extremes=extremes_of_owners(sample, examined, offsets), shortage=shortage
    )


def _beside_a_stratum(
    sample: Sample, examined: Array, values: Array
) -> tuple[Extremes | None, Doubt | None]:
    """For a label. Its members say nothing of how many other accounts carry it."""
    weights = sample.weights.main * examined
    is_set = weights @ (values == 1) < weights.sum() / 2
    carriers = (weights > 0) & (values == is_set)
    if (drawn := np.count_nonzero(drawn_among(sample, carriers))) >= MIN_CARRIERS:
        return None, None
    missed, held = most_missed(sample, carriers), weights @ carriers
    if not drawn_among(sample, weights > 0).any():
        missed = most_missed(sample, weights > 0)
    is_sure = missed * (1 + drawn) <= MAX_MISSED * held
    shortfall = (missed if is_set else -missed) / weights.sum()
    return Extremes(shortfall), None if is_sure else doubts.RARE_LABEL.about(carriers.sum(), is_set)


def _label_shortage(values: Array, share: float, ess: float | None) -> Doubt | None:
    carriers = int(np.count_nonzero(values))
    rarer = min(carriers, len(values) - carriers)
    effective = min(share, 1 - share) * (ess or 0)
    # Accounts that are counted exactly, as hubs are in tours, may be few and yet enough.
    if rarer < MIN_CARRIERS and effective < 10 * MIN_CARRIERS:
        return doubts.RARE_LABEL.about(rarer, rarer == carriers)
    return None


def _spread_of(figures: Array, sample: Sample, evidence: _Evidence, scale: float) -> Spread | None:
    """An error in the mean of the influence makes `scale` times that in the statistic."""
    unseen = scale * evidence.one_more
    spread = Spread.of(figures, sample.df, is_lumpy=sample.is_lumpy, unseen=unseen)
    if spread and evidence.extremes:
        return spread.lengthened(scale * evidence.extremes.shortfall)
    return spread


def _limits(statistic: Statistic, spread: Spread, terms: Sequence[Array]) -> tuple[float, float]:
    if statistic.bounds == (0, 1) and 0 < spread.value < 1:
        return spread.wilson()
    if statistic.is_total and spread.value > 0 and np.min(terms, initial=0) >= 0:
        return spread.logarithmic()
    return spread.linear()


def _inverted(
    statistic: Statistic, value: float, share: Spread | None, arguments: Sequence[object]
) -> tuple[Spread | None, tuple[float, float] | None]:
    """Its standard error is that which Student's interval of the same width would have."""
    if not (share and statistic.invert and 0 < share.value < 1):
        return None, None
    low, high = statistic.invert(share.down, share.up, *arguments)
    se = (high - low) / (2 * float(stdtrit(share.df, 0.975)))
    reaches = value - low, high - value, (high - low) / 2
    spread = Spread(value, share.deviations * se / share.se, se, share.df, *reaches)
    return spread, (low, high)


def _is_thin(sample: Sample, present: Array) -> bool:
    if "missed" in sample.measured:
        if np.count_nonzero(drawn_among(sample, present)) >= MIN_MEMBERS:
            return False
        weight = float(sample.weights.main @ present)
        return (
            int(present.sum()) < MIN_MEMBERS or most_missed(sample, present) > MAX_MISSED * weight
        )
    if sample.blocks and np.count_nonzero(sample.blocks.totals(present)) < MIN_BLOCKS:
        return True
    if sample.blocks and present.sum() == np.count_nonzero(sample.weights.main):
        return False  # The design has judged the whole, which may be all of a small graph.
    if sample.weights.main @ present < sample.least_share * sample.weights.main.sum():
        return True
    return sample.accounts_among(present) < MIN_MEMBERS


def _doubts_from(evidence: _Evidence, estimate: Estimate, sample: Sample) -> list[Doubt]:
    found = []
    if evidence.shortage:
        found.append(sample.shortage or evidence.shortage)
    elif estimate.low is None:
        found.append(doubts.NO_SPREAD)
    if evidence.r_hat is not None and evidence.r_hat > MAX_R_HAT:
        found.append(doubts.DISAGREEMENT)
    if evidence.extremes and evidence.extremes.doubt:
        found.append(evidence.extremes.doubt)
    return found
