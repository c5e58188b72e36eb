"""A known graph and the terms on which the lab pretends to buy it."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from adapters.base import Offer, Profile, Truth
from adapters.declaring import pick
from adapters.errors import InputError
from adapters.graph import BACK, FORTH, Graph
from adapters.options import Selling
from adapters.records import Records
from adapters.replay.adapter import FILE_OFFER
from adapters.replay.paged_graph import PagedGraph
from adapters.values.meanings import Meanings
from crawler.designs.design import Design
from crawler.designs.groups import group_key
from crawler.designs.reach import asks_about_all
from crawler.designs.slots import pages_for
from crawler.designs.survey import Population, Survey
from crawler.designs.whole_lists.survey import census_of_lists
from crawler.estimates.estimate import Estimate
from crawler.lab.feeds import TableContents, all_feeds, feed_page
from crawler.phases.feeds.records import Feeds
from crawler.polls.poll import Poll
from crawler.questions.attributes import as_number, attribute_value
from crawler.questions.grammar import parse_grouping
from crawler.questions.question import Question
from crawler.survey.columns import UNBOUGHT, Array, Column, Function
from crawler.survey.crawled import LEFT_OUT, FeedPage, ListFaults
from crawler.survey.lists import owners
from crawler.survey.sample import Sample

EVERYONE = -1
"""In place of a limit on pages."""
BEHIND_HUBS = 8


def limit_of(design: Design, offer: Offer) -> int:
    """The limit on pages of the population that was asked about; 0 if it has none."""
    if design.covers_all or asks_about_all(design.plan, offer):
        return EVERYONE
    return (design.page_limit(offer) or 0) if design.plan.is_narrowed else 0


@dataclass(frozen=True, kw_only=True)
class Terms:
    """By default a whole list costs one request, and comes with the node's own profile."""

    page_size: int | None = None
    batch: int | None = None
    """How many profiles one request buys, if they are sold."""
    embedded: bool = False
    directed: bool = False
    seek: bool = False
    directory: bool = False
    overstate: float | None = None
    sold_records: Records | None = None

    @cached_property
    def offer(self) -> Offer:
        return replace(
            pick(Selling, self).offer(FILE_OFFER), replays=True, records=self.sold_records
        )


@dataclass(frozen=True, eq=False)
class World:
    graph: Graph
    readable: Array
    starts: tuple[int, ...] = ()
    """The population is what they reach. Without any, it is the largest component."""
    is_everyone: bool = False
    """Whether it is every readable node instead."""
    window: Sequence[float] | None = None
    """That of the records asked about."""
    is_directed: bool = False
    """Whether its links are sold as follows."""
    _columns: dict[str | Function, Column] = field(default_factory=dict)
    _parts: dict[tuple[object, ...], "World"] = field(default_factory=dict)

    @classmethod
    def of(cls, truth: Truth, max_degree: int | None = None, starts: Sequence[str] = ()) -> "World":
        graph, readable = truth
        if max_degree is not None:
            readable = readable & (graph.degrees <= max_degree)
        for start in starts:
            if (node := graph.index.get(start)) is None or not readable[node] * graph.degrees[node]:
                raise InputError(
                    f"{start!r} is no readable node with neighbours. Give another --start."
                )
        world = cls(graph, readable, tuple(graph.index[start] for start in starts))
        if len(world.members) < 2:
            raise InputError(
                "No two readable nodes are linked. Lower --private or raise --max-degree."
            )
        return world

    def covered_by(self, design: Design, offer: Offer, paged: PagedGraph) -> "World":
        return self.part(limit_of(design, offer), offer, paged)

    def part(self, max_pages: int | None, offer: Offer, paged: PagedGraph) -> "World":
        key = max_pages, offer.page_size, paged.directed, paged.overstate
        if max_pages and key not in self._parts:
            is_hub = pages_for(paged.counts.T, offer) > max_pages
            if max_pages == EVERYONE:
                part = replace(self, is_everyone=True, _parts={})
            elif is_hub.any():
                part = replace(self, readable=self.readable & ~is_hub, _parts={})
                if len(part.members) < BEHIND_HUBS:  # From there a walk finds its way round them.
                    part = replace(part, starts=())
            else:
                return self
            self._parts[key] = part
        return self._parts.get(key, self)

    @cached_property
    def degrees(self) -> Array:
        return (self.graph.degrees * self.readable).astype(np.int32)

    @cached_property
    def members(self) -> Array:
        if self.is_everyone:
            return np.flatnonzero(self.readable)
        if not self.starts:
            return self.graph.largest_component(self.readable)
        labels = self.graph.components(self.readable)
        return np.flatnonzero(np.isin(labels, labels[list(self.starts)]))

    def column(self, subject: str | Function) -> Column:
        if subject not in self._columns:
            if subject == "degree":
                values = self.degrees.tolist()
            elif isinstance(subject, str):
                values = attribute_value(self.graph.attributes, subject) or [None] * len(self.graph)
            else:
                values = [
                    subject(self._profile(i)) if ok else None for i, ok in enumerate(self.readable)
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

    def groups(self, counts_by: str) -> Array:
        """Each node's group, numbered from 0."""
        if counts_by not in self._groups:
            by = parse_grouping(counts_by, self.graph.attributes)
            column = self.column(by.name)
            keys = [group_key(by, Meanings(), level) for level in [*column.levels, None, None]]
            _, groups = np.unique(np.array(keys)[column.codes], return_inverse=True)
            self._groups[counts_by] = groups.astype(np.int32)
        return self._groups[counts_by]

    @cached_property
    def _groups(self) -> dict[str, Array]:
        return {}

    def truth(self, question: Question) -> Estimate:
        """The exact answer for the population."""
        if question not in self._truths:
            everything, members = np.ones(len(self.graph), bool), self.members
            offer = replace(
                Terms().offer,
                directed=question.kind == "reciprocity"
                or (question.has_link_units and self.is_directed),
            )
            paged = PagedGraph(self.graph, directed=False)
            bought = Purchases(self, offer, paged, everything, everything)
            census, lists = census_of_lists(members, bought)
            population = Population(read=len(members), seen=len(members))
            whole = Survey(sample=census, population=population).with_census(census, lists).census
            assert whole
            poll = Poll(survey=whole, crawled=bought, read_feeds=lambda: self._feeds)
            self._truths[question] = poll.answer(question)
        return self._truths[question]

    @cached_property
    def _feeds(self) -> Feeds:
        assert self.graph.records and self.window
        census = Sample.census(self.members, degree=self.degrees[self.members])
        return all_feeds(self.graph.records, census, self.window)

    @cached_property
    def _truths(self) -> dict[Question, Estimate]:
        return {}

    @cached_property
    def follows(self) -> Array:
        """For each node its follows, and how many are returned."""
        graph = self.graph
        if graph.ways is None:
            return np.column_stack([graph.degrees, graph.degrees])
        kinds = (graph.ways & FORTH) > 0, graph.ways == FORTH | BACK
        return np.column_stack([np.diff(np.append(0, np.cumsum(k))[graph.indptr]) for k in kinds])


@dataclass(frozen=True)
class Purchases:
    """The part of a world that one run paid for."""

    world: World
    offer: Offer
    paged: PagedGraph
    listed: Array
    described: Array
    unread_hubs: Array = field(default_factory=lambda: np.zeros(0, int))
    directory_pages: Sequence[range] = ()
    feed_pages: Container[tuple[int, ...]] = ()
    is_closed = True
    periods = ()

    def sittings(self, nodes: Array) -> Array:
        return np.zeros(len(nodes), int)

    def in_directory(self, nodes: Array) -> tuple[int, int]:
        is_read = np.zeros(len(self.listed), bool)
        for page in self.directory_pages:
            is_read[page.start : page.stop] = True
        return int(is_read[nodes].sum()), int(is_read.sum())

    @cached_property
    def _degrees(self) -> Array:
        if not len(self.unread_hubs):
            return self.world.degrees
        degrees = self.world.degrees.copy()
        degrees[self.unread_hubs] = 0
        return degrees

    def degrees(self, nodes: Array) -> Array:
        known = (self.described if self.offer.exact_degrees else self.listed)[nodes]
        return np.where(known, self._degrees[nodes], UNBOUGHT)

    def counts(self, nodes: Array) -> Array:
        counts = np.where(self.world.readable[nodes, None], self.paged.counts[nodes], LEFT_OUT)
        return np.where(self.described[nodes, None], counts, UNBOUGHT)

    def lists(self, nodes: Array) -> tuple[Array, Array]:
        graph = self.world.graph
        lengths = self._degrees[nodes] * self.listed[nodes]
        offsets = graph.indptr[nodes] - (np.cumsum(lengths) - lengths)
        places = np.repeat(offsets, lengths) + np.arange(lengths.sum())
        if self.offer.directed and graph.ways is not None:  # The following come first.
            places = places[np.lexsort((~graph.ways[places] & FORTH, owners(lengths)))]
        return lengths, graph.indices[places]

    def follows(self, nodes: Array) -> Array:
        return np.where(self.listed[nodes, None], self.world.follows[nodes], UNBOUGHT)

    def column(self, subject: str | Function, nodes: Array) -> Column:
        whole = self.world.column(subject)
        return Column(np.where(self.described[nodes], whole.codes[nodes], UNBOUGHT), whole.levels)

    def ids(self, nodes: Array) -> Iterator[str]:
        return map(self.world.graph.ids.__getitem__, nodes.tolist())

    def accounts(self, nodes: Array) -> Iterator[tuple[str, Mapping[str, Any]]]:
        graph = self.world.graph
        for node in nodes.tolist():
            yield graph.ids[node], graph.attributes_of(node) if self.described[node] else {}

    def record_page(self, node: int, place: Sequence[int]) -> FeedPage | str | None:
        assert self.world.graph.records
        is_held = (node, *place) in self.feed_pages
        return feed_page(self.world.graph.records, node, place) if is_held else None

    def record_contents(
        self, keys: Array, pages: Array, places: Sequence[tuple[int, Sequence[int]]]
    ) -> TableContents:
        assert self.world.graph.records
        return TableContents(self.world.graph.records, keys)

    def list_faults(self, nodes: Array) -> ListFaults:
        """A graph holds each edge at both ends, and its lists are sold whole."""
        return ListFaults()
