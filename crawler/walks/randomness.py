"""Random numbers addressed by (key, position), so that a step can be repeated or resumed.

The generator is SplitMix64 (Steele, Lea and Flood, 2014). One formula serves NumPy arrays in a
live crawl and scalars in the compiled lab.
"""

import hashlib
from statistics import NormalDist
from typing import Any

import numpy as np

GOLDEN = (5**0.5 - 1) / 2
"""Steps of this share of a circle leave it evenly covered after any number of them."""

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


def uniform(key: Any, position: Any) -> Any:
    """The number in [0, 1) at `position` of the stream `key`. Both are unsigned 64-bit."""
    bits = key + position * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    bits = bits ^ (bits >> np.uint64(31))
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


def uniforms(key: int, positions: Any) -> Any:
    return uniform(np.uint64(key), np.asarray(positions, np.uint64))


def stream(seed: int, *purpose: object) -> int:
    """The key of an independent stream."""
    digest = hashlib.blake2b(repr((seed, *purpose)).encode(), digest_size=8).digest()
    return int.from_bytes(digest) >> 1


def dirichlet_prior(seed: int, node_id: str) -> float:
    """A chi-squared draw of mean 1. Over the nodes these are Dirichlet(1/2) up to scale."""
    share = ((stream(seed, "prior", node_id) >> 13) + 0.5) / 2**50
    return NormalDist().inv_cdf(share / 2) ** 2
