"""A known graph and the terms on which the lab pretends to buy it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from adapters.base import Offer, Profile, Truth
from adapters.errors import InputError
from adapters.graph import Graph
from crawler.estimates.attributes import as_number, attribute_value, check_attributes
from crawler.estimates.crawled import UNBOUGHT, Array, Column
from crawler.estimates.estimate import Estimate
from crawler.estimates.poll import Poll
from crawler.estimates.questions import Function, Question
from crawler.estimates.weighting import Census


@dataclass(frozen=True, kw_only=True)
class Terms:
    """By default a whole list costs one request, and comes with the node's own profile."""

    page_size: int | None = None
    batch: int | None = None
    """How many profiles one request buys, if they are sold."""
    embedded: bool = False

    @property
    def offer(self) -> Offer:
        return Offer(
            page_size=self.page_size,
            profile_price=1 if self.batch else None,
            profile_batch=self.batch or 1,
            exact_degrees=True,
            embeds_profiles=self.embedded,
        )


@dataclass(frozen=True, eq=False)
class World:
    graph: Graph
    readable: Array
    start: int | None = None
    """A node of the population. Without one, the population is the largest component."""
    _columns: dict[str | Function, Column] = field(default_factory=dict)

    @classmethod
    def of(cls, truth: Truth, max_degree: int | None = None, start: str | None = None) -> "World":
        graph, readable = truth
        if max_degree is not None:
            readable = readable & (graph.degrees <= max_degree)
        index = None if start is None else graph.index.get(start)
        if start is not None and (index is None or not readable[index] or not graph.degrees[index]):
            raise InputError(
                f"{start!r} is no readable node with neighbours. Give another --start."
            )
        world = cls(graph, readable, index)
        if len(world.members) < 2:
            raise InputError(
                "No two readable nodes are linked. Lower --private or raise --max-degree."
            )
        return world

    @cached_property
    def degrees(self) -> Array:
        return (self.graph.degrees * self.readable).astype(np.int32)

    @cached_property
    def members(self) -> Array:
        if self.start is None:
            return self.graph.largest_component(self.readable)
        labels = self.graph.components(self.readable)
        return np.flatnonzero(labels == labels[self.start])

    def column(self, subject: str | Function) -> Column:
        if subject not in self._columns:
            if subject == "degree":
                values = self.degrees.tolist()
            elif isinstance(subject, str):
                values = attribute_value(self.graph.attributes, subject) or [None] * len(self.graph)
            else:
                values = [
                    subject(self._profile(i)) if d else None for i, d in enumerate(self.degrees)
                ]
            self._columns[subject] = Column.of(values)
        return self._columns[subject]

    def _profile(self, node: int) -> Profile:
        return Profile(
            self.graph.ids[node], self.graph.attributes_of(node), int(self.degrees[node])
        )

    def target_weights(self, target: str) -> Array:
        if target == "uniform":
            return np.ones(len(self.graph))
        if target == "degree":
            return np.maximum(self.degrees, 1.0)
        weights = self.column(target).numbers(as_number)
        if not (weights[self.members] > 0).all():
            raise InputError(
                f"--target {target} must be a positive number for every node, and is not. "
                "Choose another attribute, or mend the file."
            )
        return np.where(weights > 0, weights, 1.0)

    def truth(self, question: Question) -> Estimate:
        """The exact answer for the population."""
        everything = np.ones(len(self.graph), bool)
        return Poll(Census(self.members, Purchases(self, everything, everything))).answer(question)

    def true_value(self, question: Question) -> float:
        """The one number that runs are scored against."""
        check_attributes([question.attribute], self.graph.attributes)
        truth = self.truth(question)
        if truth.value is None:
            remedy = (
                "Ask for one value, as ATTR=VALUE." if truth.breakdown else "No node has a value."
            )
            raise InputError(
                f"{question.text!r} has no single true value to score against. {remedy}"
            )
        return truth.value


@dataclass(frozen=True)
class Purchases:
    """The part of a world that one run paid for."""

    world: World
    listed: Array
    described: Array
    exact_degrees: bool = True
    embeds_profiles: bool = False

    def degrees(self, nodes: Array) -> Array:
        return np.where(self.described[nodes], self.world.degrees[nodes], UNBOUGHT)

    def lists(self, nodes: Array) -> tuple[Array, Array]:
        graph = self.world.graph
        lengths = self.world.degrees[nodes] * self.listed[nodes]
        offsets = graph.indptr[nodes] - (np.cumsum(lengths) - lengths)
        return lengths, graph.indices[np.repeat(offsets, lengths) + np.arange(lengths.sum())]

    def column(self, subject: str | Function, nodes: Array) -> Column:
        whole = self.world.column(subject)
        return Column(np.where(self.described[nodes], whole.codes[nodes], UNBOUGHT), whole.levels)
