"""What the paid responses say of each account, and which accounts are left out."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from adapters.base import Offer, Profile
from crawler.designs.design import Design
from crawler.designs.slots import pages_for
from crawler.engine.holdings.within import meets
from crawler.engine.settings import Settings
from crawler.state import Saved, Stateful
from storage.nodes import HUB, NO_COUNT, OUTSIDE, NodeStore
from storage.pages import to_json

ABOUT_THE_LIST = ("hidden", "too large", HUB)
"""Reasons that keep a walk on whole lists from an account whose profile can be read."""
LOOSE_PAGES, LOOSENESS = 3, 20
"""Loose counts make a hub only of a list that has taken so many pages, and are so far over."""


class KnownAccounts(Stateful):
    _unconfirmed: Saved[set[int]]
    _unvouched: Saved[set[int]]

    def __init__(self, store: NodeStore, offer: Offer, design: Design, settings: Settings) -> None:
        self.store, self._offer = store, offer
        self._within = settings.condition(offer.attributes)
        self._max_degree = design.plan.max_degree or float("inf")
        self._max_pages = design.page_limit(offer) or float("inf")
        self._judges_by_counts = design.reads_whole_lists and design.page_limit(offer) is not None
        self.has_met_hub = HUB in store.unreadable()
        self.starts: list[str] = []
        self._unconfirmed = set()
        self._unvouched = set()

    @property
    def room(self) -> int:
        return self.store.size

    def list_of(self, node: int) -> Sequence[int] | None:
        return self.store[node].neighbors

    def degree_of(self, node: int) -> int | None:
        return self.store[node].degree

    def has_profile(self, node: int) -> bool:
        return self.store[node].attributes is not None

    def attributes_of(self, node: int) -> Mapping[str, Any]:
        attributes: dict[str, Any] = json.loads(self.store[node].attributes or "{}")
        return attributes

    def id_of(self, node: int) -> str:
        return self.store.id(node)

    def counts_of(self, node: int) -> Sequence[int] | None:
        account = self.store[node]
        if account.unreadable and account.unreadable not in ABOUT_THE_LIST:
            return ()
        if account.following is None:
            return None
        return () if account.following == NO_COUNT else (account.following, account.followers or 0)

    def is_left_out(self, node: int) -> bool:
        return self.store[node].unreadable not in (None, *ABOUT_THE_LIST)

    def omissions(self, node: int) -> int:
        return self.store[node].omitted or 0

    def is_unconfirmed(self, node: int) -> bool:
        return node in self._unconfirmed

    def is_unvouched(self, node: int) -> bool:
        return node in self._unvouched

    def note_listed(self, node: int, attributes: Mapping[str, Any]) -> None:
        """What the directory knows of an account waits for its profile, or joins it."""
        account = self.store.edit(node)
        if account.attributes in (None, "{}"):
            account.listed = to_json(attributes)
        else:
            account.attributes = to_json({**self.attributes_of(node), **attributes})

    def find(self, ids: Sequence[str]) -> Sequence[int]:
        return self.store.find_all(ids)

    def number(self, node_id: str) -> int:
        return self.store.number(node_id)

    def is_charged(self, node: int) -> bool:
        return self.store[node].charged

    def note_charged(self, node: int) -> None:
        self.store.edit(node).charged = True

    def describe(self, profile: Profile, bought: float) -> int:
        node = self.store.number(profile.id)
        before = self.store[node]
        lacks_counts = self._offer.counts and before.following is None
        if before.attributes is not None and not lacks_counts:
            return node
        account = self.store.edit(node)
        if account.listed and profile.attributes:
            profile = replace(
                profile, attributes={**profile.attributes, **json.loads(account.listed)}
            )
        account.attributes, account.profile_bought = to_json(dict(profile.attributes)), bought
        account.listed = None
        exact = self._offer.exact_degrees and profile.degree is not None
        if exact and account.degree is None:
            account.degree = int(profile.degree or 0)
        if exact:
            account.following, account.followers = account.degree, 0
        elif profile.counts:
            account.following = int(profile.counts[0])
            account.followers = int(profile.counts[1]) if len(profile.counts) > 1 else 0
        else:
            account.following = account.followers = NO_COUNT
        if profile.unreadable or account.degree == 0:
            self.exclude(node, profile.unreadable or "hidden")
        elif self._within and not meets(profile.attributes, self._within, self._offer.meanings):
            self.exclude(node, OUTSIDE)
        elif (account.degree or 0) > self._max_degree:
            self.exclude(node, "too large")
        elif self._judges_by_counts and self.starts and profile.id not in self.starts:
            self._exclude_if_hub(node, 0)
        return node

    def _exclude_if_hub(self, node: int, pages: int) -> None:
        """By its counts, or by the pages that it has taken if more are to come."""
        account = self.store[node]
        if self._judges_by_counts and (account.following or 0) >= 0:
            counted = pages_for((account.following or 0, account.followers or 0), self._offer)
            if self._offer.loose_counts:
                counted = counted // LOOSENESS if pages >= LOOSE_PAGES else 0
            pages = max(pages, counted)
        if pages > self._max_pages:
            self.exclude(node, HUB)
            self.has_met_hub |= self.store[node].unreadable == HUB

    def exclude(self, node: int, reason: str, bought: float | None = None) -> None:
        """A list that was once read stays, so that the graph does not change under the walk."""
        account = self.store.edit(node)
        if account.attributes is None:
            account.attributes, account.profile_bought = "{}", bought
        if account.packed is None:
            account.set_neighbors([])
            account.unreadable = reason

    def _readmit(self, node: int) -> None:
        """Only one that was asked for again, since the graph must not change under a walk."""
        if self.omissions(node):
            account = self.store.edit(node)
            account.omitted = account.attributes = None
            if account.unreadable:
                account.unreadable = account.packed = account.degree = None

    def _settle(self, node: int, reason: str | None, bought: float) -> None:
        """One that was asked about. If no profile came, and no reason, it was left out."""
        before = self.store[node]
        is_omitted = before.omitted or (before.attributes is None and not reason)
        if is_omitted and (before.omitted or before.packed is None):
            self.store.edit(node).omitted = self.omissions(node) + 1
        if is_omitted or reason:
            self.exclude(node, reason or "gone", bought)
        if self._offer.counts and self.store[node].following is None:
            self.store.edit(node).following = self.store.edit(node).followers = NO_COUNT
