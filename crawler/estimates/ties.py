"""Questions about links: Newman's (2003) assortativity, and reciprocity."""

from dataclasses import replace

import numpy as np

from crawler.estimates import doubts
from crawler.estimates.columns import Array
from crawler.estimates.edges import Edges
from crawler.estimates.estimate import Estimate, Finding, doubting, exactly
from crawler.estimates.weighting import Weighting

MIN_OWNERS = 50
NO_VARIETY = "The linked accounts of the sample do not differ in this. Check the question."


def assortativity(
    weighting: Weighting, edges: Edges, values: Array, *, is_categorical: bool
) -> Finding:
    """`values` are those of the tally's nodes and then of the edges' other ends, or NaN.

    The error is that of a mean of each edge's influence on the coefficient.
    """
    count = len(weighting.weights)
    own, theirs = values[edges.places], values[count:]
    kept = ~np.isnan(own + theirs) & (weighting.weights[edges.places] > 0)
    places, weights, own, theirs = edges.places[kept], edges.weights[kept], own[kept], theirs[kept]
    shares = weighting.weights[places] * weights
    if len(np.unique([own, theirs])) < 2:
        return Finding(Estimate(kind="assortativity", reasons=(NO_VARIETY,)))
    of_kind = _of_categories if is_categorical else _of_numbers
    value, influence = of_kind(own, theirs, shares / shares.sum())
    drawn = np.bincount(places, weights * influence * edges.is_drawn[kept], count)
    above, below = (np.bincount(places, weights * each, count) for each in (value + influence, 1))
    found = _ratio(weighting, above, below, drawn, "assortativity")
    if is_categorical or len(np.unique(own)) == 2:
        # Where one kind is rare, its few links with itself decide the coefficient.
        rarer = own != own[np.argmax([shares @ (own == each) for each in own[:20]])]
        is_thin = len(np.unique(places[rarer])) < doubts.MIN_MEMBERS and not weighting.exact
        return found._replace(estimate=doubting(found.estimate, [doubts.FEW_SAMPLES] * is_thin))
    return found


def _of_numbers(own: Array, theirs: Array, shares: Array) -> tuple[float, Array]:
    centre = shares @ (own + theirs) / 2
    products, squares = (
        (own - centre) * (theirs - centre),
        (own - centre) ** 2 + (theirs - centre) ** 2,
    )
    variance = shares @ squares / 2
    value = float(shares @ products / variance)
    return value, (products - value * squares / 2) / variance


def _of_categories(own: Array, theirs: Array, shares: Array) -> tuple[float, Array]:
    ends = np.append(own, theirs).astype(int)
    sizes = np.bincount(ends, np.tile(shares, 2)) / 2
    alike, by_chance = shares @ (own == theirs), sizes @ sizes
    value = float((alike - by_chance) / (1 - by_chance))
    on_chance = sizes[ends].reshape(2, -1).sum(0) - 2 * by_chance
    return value, ((own == theirs) - alike - (1 - value) * on_chance) / (1 - by_chance)


def reciprocity(weighting: Weighting, follows: Array) -> Finding:
    """`follows` has a row for each node of the tally: its follows, and those that are returned."""
    given, returned = (follows * (weighting.weights > 0)[:, None]).T
    if not given.any():
        return Finding(Estimate(kind="share", reasons=(doubts.EMPTY_GROUP,)))
    share = (weighting.weights @ returned) / (weighting.weights @ given)
    drawn = (returned - share * given) * weighting.draws_links
    return _ratio(weighting, returned, given, drawn, "share")


def _ratio(weighting: Weighting, above: Array, below: Array, drawn: Array, kind: str) -> Finding:
    """`drawn` is the part of each node's residual that comes from links drawn at random."""
    tally, total = weighting.tally, weighting.weights @ below
    if weighting.exact:
        return Finding(exactly(Estimate(kind=kind), float(above.sum() / below.sum())))
    totals = tally.totals(below * 1.0)
    ratio = weighting.ratio(tally.totals(above * 1.0), totals)
    ratio = ratio.with_variance(float(tally.shared_squares @ drawn**2 / total**2))
    low, high = (ratio.share_interval() if kind == "share" else ratio.interval()) or (None, None)
    estimate = Estimate(kind=kind, value=ratio.value)
    if low is not None and high is not None:
        estimate = replace(estimate, low=max(low, -1.0), high=min(high, 1.0))
    reasons = doubts.about_a_ratio(ratio, int((totals != 0).sum()), None, None)
    reasons += [doubts.FEW_SAMPLES] * int(np.count_nonzero(below) < MIN_OWNERS)
    return Finding(doubting(estimate, [*weighting.doubts, *reasons]), ratio)
