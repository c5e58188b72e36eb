"""What a take-all stratum shows of the accounts that were neither found nor drawn.

The stratum holds the accounts that were seen most often on some lists of follows. So it lacks
hardly any of the most followed, and tells nothing of accounts that are large in some other way.
Its sample has measured `followers`, and `missed`: 0 for a unit that was drawn, and for a member
about how many accounts like it the search has missed.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from crawler.survey.blocks import random_signs
from crawler.survey.columns import Array
from crawler.survey.sample import Sample
from crawler.survey.tails import shared_top

REPLICATES = 16
LEAST_MISSED = 1e-4
"""However often a member was seen."""
FEW_MISSED, MIN_MEMBERS = 0.12, 10
"""The search has found nearly all of a kind if it has so many, and missed so few for each."""
SAME_TAIL = 0.9
"""The share of the largest values drawn that must belong to the most followed accounts drawn."""
UNDRAWN = 3.0
"""A kind that should be drawn this often is missed by one sample in 20."""


def with_stratum(
    draws: Sample, is_member: Array, spare_sightings: Array, followers: Array
) -> Sample:
    """Each array is by unit. Sightings are spare beyond those of the accounts that were not bought.

    Halved for each spare sighting, `missed` sums to a little more than Poisson's law would give.
    """
    missed = np.where(is_member, (0.5 ** (1 + spare_sightings.clip(0, 30))).clip(LEAST_MISSED), 0)
    sample, places = draws.beside(draws.units[is_member]), np.flatnonzero(is_member)
    turns = np.arange(len(places))
    entries = np.sqrt(missed[places]) * random_signs(turns), (turns % REPLICATES, places)
    changes = csr_array(entries, shape=(REPLICATES, len(missed)))
    return replace(
        sample,
        weights=sample.weights.with_replicates(changes),
        measured={"missed": missed, "followers": followers},
    )


def drawn_among(sample: Sample, picked: Array) -> Array:
    """Those of the picked units that are no members."""
    return np.asarray(picked & (sample.measured.get("missed", 0) == 0))


def most_missed(sample: Sample, picked: Array) -> float:
    """The weight that accounts like the picked ones may have beyond theirs, if few were drawn."""
    weights, missed = sample.weights.main, sample.measured["missed"]
    is_drawn = drawn_among(sample, picked)
    if not is_drawn.any() and (count := picked.sum()) >= MIN_MEMBERS:
        expected = missed[picked].sum()
        if expected < FEW_MISSED * count:
            return float((expected + 2 * expected**0.5 + 1) * weights[picked].min())
    draws = weights[drawn_among(sample, weights > 0)]
    return float(UNDRAWN * draws.mean() / (1 + is_drawn.sum())) if len(draws) else 0.0


def go_with_followers(sample: Sample, examined: Array, values: Array) -> bool:
    """Whether there is a stratum, and the largest of these values are of the kind that it finds."""
    if "missed" not in sample.measured:
        return False
    is_drawn = drawn_among(sample, examined)
    return shared_top(values[is_drawn], sample.measured["followers"][is_drawn]) >= SAME_TAIL


def ceiling_of(sample: Sample, examined: Array, values: Array) -> float | None:
    """For values that go with followers: one over which hardly any account was missed."""
    is_drawn = drawn_among(sample, examined)
    members = np.flatnonzero(examined & ~is_drawn)
    members = members[np.argsort(-values[members], kind="stable")]
    missed = np.cumsum(sample.measured["missed"][members])
    found = np.flatnonzero(missed < FEW_MISSED * np.arange(1, len(members) + 1))
    if not len(found) or found[-1] + 1 < MIN_MEMBERS:
        return None
    return float(max(values[members[found[-1] // 2]], values[is_drawn].max()))
