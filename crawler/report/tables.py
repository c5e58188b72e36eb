"""A stored crawl as a table of accounts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from adapters.errors import OPTED_OUT
from crawler.checks import choose
from crawler.engine.stored import StoredCrawl
from crawler.extras import require

TABLES = ("samples", "profiles")
_OWN_COLUMNS = ("id", "weight", "degree", "unreadable", "read")


def records(stored: StoredCrawl, table: str) -> Iterator[dict[str, Any]]:
    """One for each account. Weights sum to 1, and a weighted mean gives the crawl's estimate."""
    choose("--table", table, TABLES)
    weights = np.zeros(stored.store.size)
    weights[stored.poll.tally.nodes] = stored.poll.weights / (stored.poll.weights.sum() or 1)
    degrees = stored.degrees(np.arange(len(weights)))
    if weights.any():
        known = stored.poll.weighting.degrees >= 0
        degrees[stored.poll.tally.nodes[known]] = stored.poll.weighting.degrees[known]
    nodes = np.flatnonzero(weights) if table == "samples" else np.arange(len(weights))
    rows = zip(
        weights[nodes].tolist(), degrees[nodes].tolist(), stored.profiles(nodes), strict=True
    )
    for weight, degree, (profile, bought) in rows:
        is_held = table == "samples" or bought or profile.degree is not None
        if is_held and profile.unreadable != OPTED_OUT:
            is_known = degree > 0 or (degree == 0 and weight > 0)
            own = {"id": profile.id, "weight": weight, "degree": degree if is_known else None}
            if table == "profiles":
                own["unreadable"] = profile.unreadable
            yield own | renamed(profile.attributes)


def renamed(attributes: Mapping[str, Any], own: Sequence[str] = _OWN_COLUMNS) -> dict[str, Any]:
    """Without NaNs, and under names that none of our own columns has."""
    return {
        f"attribute.{name}" if name in own else name: value
        for name, value in attributes.items()
        if value == value
    }


def data_frame(stored: StoredCrawl, table: str) -> Any:
    return require("pandas", "pandas").DataFrame(list(records(stored, table)))


def column_types(records: Iterable[dict[str, Any]]) -> dict[str, type]:
    """For each column the one of bool, int, float and str that holds all its values."""
    found: dict[str, set[type]] = {}
    for record in records:
        for name, value in record.items():
            huge = type(value) is int and abs(value) >= 2**63
            found.setdefault(name, set()).add(str if huge else type(value))
    return {name: _common_type(types - {type(None)}) for name, types in found.items()}


def _common_type(types: set[type]) -> type:
    if types == {int, float}:
        return float
    return types.pop() if len(types) == 1 and types <= {bool, int, float} else str
