"""A crawl as its last checkpoint left it. Reading it sends no request."""

import json
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from adapters.base import Profile
from crawler.designs.catalogue import design_of
from crawler.engine.scheduler import Mark
from crawler.engine.settings import Settings
from crawler.estimates.attributes import attribute_value
from crawler.estimates.crawled import UNBOUGHT, Array, Column, Trace
from crawler.estimates.links import one_way_links
from crawler.estimates.poll import Poll
from crawler.estimates.questions import Function
from crawler.estimates.weighting import Weighting
from storage.database import Database
from storage.ledger import Ledger
from storage.nodes import NUMBER, NodeStore
from storage.sequences import StoredSequence


class StoredCrawl:
    def __init__(self, database: Database) -> None:
        self.database, self.store = database, NodeStore(database)
        self.settings = Settings.from_dict(database.get("settings"))
        self.checkpoint: dict[str, Any] = database.get("checkpoint", {})
        self.source: dict[str, Any] = database.get("source", {})
        self.outcome: dict[str, Any] = database.get("outcome") or {"status": "interrupted"}
        self.totals = Ledger(database).totals()
        self.design = design_of(self.settings.plan)
        self.exact_degrees: bool = self.source.get("exact_degrees", False)
        self.embeds_profiles: bool = self.source.get("embeds_profiles", False)

    @property
    def spent(self) -> int:
        on_pairs = sum(w["spent_on_pairs"] for w in self.checkpoint.get("walkers", []))
        return sum(total.spent for total in self.totals.values()) + int(on_pairs)

    @property
    def marks(self) -> list[Mark]:
        return [Mark(**mark) for mark in self.checkpoint.get("marks", [])]

    @cached_property
    def samples(self) -> list[StoredSequence]:
        names = (f"walker {number}" for number in range(self.settings.plan.walkers))
        return [StoredSequence(self.database, name, self.design.sample_width) for name in names]

    @cached_property
    def rosters(self) -> dict[str, StoredSequence]:
        return {name: StoredSequence(self.database, name) for name in self.design.rosters}

    @cached_property
    def trace(self) -> Trace:
        rosters = {name: nodes.whole() for name, nodes in self.rosters.items()}
        return Trace(list(map(len, self.samples)), lambda w: self.samples[w].chunks(), rosters)

    @cached_property
    def weighting(self) -> Weighting:
        return self.design.weighting(self.trace, self)

    @cached_property
    def poll(self) -> Poll:
        census = self.weighting.census if self.design.ends_when_exhausted else None
        return Poll(census or self.weighting)

    def poll_at(self, mark: Mark) -> Poll:
        """As it stood earlier."""
        return Poll(self.design.weighting(self.trace.until(mark.lengths, mark.sizes), self))

    @cached_property
    def one_way_links(self) -> tuple[int, int]:
        return one_way_links(self.weighting.listed, self)

    @cached_property
    def _degrees(self) -> Array:
        degrees: Array = self.store.degrees(missing=UNBOUGHT)
        return degrees

    def degrees(self, nodes: Array) -> Array:
        return self._degrees[nodes]

    def lists(self, nodes: Array) -> tuple[Array, Array]:
        packed = [data or b"" for (data,) in self.store.read(nodes, "neighbors")]
        lengths = np.fromiter(map(len, packed), np.int64, len(nodes)) // NUMBER.itemsize
        return lengths, np.frombuffer(b"".join(packed), NUMBER)

    def column(self, subject: str | Function, nodes: Array) -> Column:
        sold = self.source.get("sells_profiles", False)

        def value(profile: Profile, bought: bool) -> Any:
            if sold and not bought:
                return ...
            if isinstance(subject, str):
                return attribute_value(profile.attributes, subject)
            return None if profile.unreadable else subject(profile)

        return Column.of(value(*pair) for pair in self.profiles(nodes))

    def profiles(self, nodes: Array) -> Iterator[tuple[Profile, bool]]:
        """Each node's profile, and whether its attributes were bought."""
        rows = self.store.read(nodes, "id", "attributes", "degree", "unreadable")
        for node_id, text, *rest in rows:
            yield Profile(node_id, json.loads(text or "{}"), *rest), text is not None

    def attribute_names(self) -> list[str]:
        """Those that the source declared, or else those of the accounts read."""
        if (declared := self.source.get("attributes")) is not None:
            return list(declared)
        profiles = self.profiles(self.poll.tally.nodes)
        return list({name: None for profile, _ in profiles for name in profile.attributes})
