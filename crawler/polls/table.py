"""A sample as a table of accounts."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from adapters.values.forms import fold
from crawler.phases.labels import Labels
from crawler.survey.crawled import Accounts
from crawler.survey.sample import ENDS, Sample

OWN_COLUMNS = ("id", "weight", "degree", "unreadable", "read")


def is_replicate(column: str) -> bool:
    return re.fullmatch(r"rep_\d+", column) is not None


def account_rows(
    sample: Sample, crawled: Accounts, labels: Labels, names: Sequence[str]
) -> Iterator[dict[str, Any]]:
    """For each unit of some weight: its id, what was measured, its profile and the named labels."""
    places = np.flatnonzero(sample.weights.main > 0)
    nodes, own = sample.units[places], dict[str, Iterator[Any]]()
    if "degree" in sample.measured:
        own["degree"] = (d if d >= 0 else None for d in sample.measured["degree"][places].tolist())
    for name in ("clustering", "follows", "returned"):
        if name in sample.measured:
            own[name] = iter(sample.measured[name][places].tolist())
    for end in sample.measured.keys() & ENDS:
        own[end] = crawled.ids(sample.measured[end][places])
    added = {name: labels.columns[fold(name)](nodes).values() for name in names}
    taken = [*OWN_COLUMNS, *own]
    for node_id, attributes in crawled.accounts(nodes):
        labelled = {**attributes, **{name: next(values) for name, values in added.items()}}
        measured = {name: next(values) for name, values in own.items()}
        yield {"id": node_id, **measured, **renamed(labelled, taken)}


def renamed(attributes: Mapping[str, Any], own: Sequence[str] = OWN_COLUMNS) -> dict[str, Any]:
    """Without NaNs, and under names that none of our own columns has."""
    return {
        f"attribute.{name}" if name in own or is_replicate(name) else name: value
        for name, value in attributes.items()
        if value == value
    }
