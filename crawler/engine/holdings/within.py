"""`--within`: a walk treats an account that does not meet the condition as one that it cannot read.

So no design knows of it, and the population is what can be reached through the other accounts.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from adapters.base import Truth
from adapters.errors import InputError
from adapters.values.meanings import Meanings
from crawler.doubts import Unanswerable
from crawler.questions.attributes import attribute_value
from crawler.questions.conditions import Condition
from crawler.questions.values import with_meanings
from crawler.survey.columns import Column
from storage.database import Database
from storage.nodes import OUTSIDE, NodeStore


def meets(attributes: Mapping[str, Any], condition: Condition, meanings: Meanings) -> bool:
    """A value that is missing, or of another kind, does not."""

    def column(name: str) -> Column:
        return with_meanings(name, Column.of([attribute_value(attributes, name)]), meanings)

    try:
        (holds,) = condition.holds(column)
    except Unanswerable:
        return False
    return bool(holds == 1)


def truth_within(truth: Truth, condition: Condition | None) -> Truth:
    if condition is None:
        return truth
    graph, nothing = truth.graph, [None] * len(truth.graph)
    try:
        holds = condition.holds(
            lambda name: Column.of(attribute_value(graph.attributes, name) or nothing)
        )
    except Unanswerable:
        holds = np.zeros(len(graph))
    if not (holds == 1).any():
        raise InputError("No account meets --within. Check its names and values.")
    return truth._replace(readable=truth.readable & (holds == 1))


def keep_within(database: Database, condition: Condition, meanings: Meanings) -> None:
    """For responses that are reused. A list without its owner's profile must be bought again."""
    store = NodeStore(database)
    for node in range(store.size):
        held = store[node]
        if held.unreadable or (held.attributes is None and held.packed is None):
            continue
        if held.attributes is None:
            store.edit(node).packed = store.edit(node).degree = None
        elif not meets(json.loads(held.attributes), condition, meanings):
            store.edit(node).set_neighbors([])
            store.edit(node).unreadable = OUTSIDE
        if store.is_full:
            store.save()
    store.save()
