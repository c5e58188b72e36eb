"""The response cache, which all walkers share: the next request for a need, and its response."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from adapters.base import DirectoryPage, Offer, Page, Profile
from adapters.records import RecordPage
from crawler.designs.asking_again import MAX_OMISSIONS, has_junk, outage
from crawler.designs.design import Design, ListPage
from crawler.designs.needs import (
    AGAIN,
    BAD_ANSWER,
    COUNTS,
    DEGREE,
    DIRECTORY,
    LIST,
    NAMES,
    RECORDS,
    STALE_CURSOR,
    UNCONFIRMED,
)
from crawler.engine.holdings.dropouts import Dropouts
from crawler.engine.holdings.feed_pages import FeedPages
from crawler.engine.holdings.frames.bought import Entry
from crawler.engine.holdings.frames.frame import HeldFrame
from crawler.engine.holdings.known_accounts import KnownAccounts
from crawler.engine.holdings.list_failures import ListFailures
from crawler.engine.holdings.own_ids import ALIAS, TWICE, UNKNOWN_NAME, OwnIds, stand_in
from crawler.engine.holdings.page_size import PageSize
from crawler.engine.holdings.partial_list import Partial
from crawler.engine.holdings.single_pages import SinglePages
from crawler.engine.requests import Answer, Buyer, Request
from crawler.engine.settings import Settings
from crawler.state import Saved, Sequences
from crawler.survey.crawled import FeedPage
from storage.nodes import OUTSIDE, NodeStore


class ResponseCache(KnownAccounts):
    partial: Saved[dict[str, Partial]]
    beside_start: Saved[dict[str, list[int]]]
    """The first accounts on each start's list, in case it is a hub."""
    wrong_degrees: Saved[int]
    """How many profiles gave a degree that the list did not bear out."""
    _page_size: Saved[PageSize]
    _failures: Saved[ListFailures]
    _dropouts: Saved[Dropouts | None]
    """Uniform draws ask again by themselves."""
    _witness: Saved[str | None]
    """An account whose profile has come. A batch that leaves it out too is void."""

    def __init__(
        self,
        store: NodeStore,
        pages: SinglePages,
        feeds: FeedPages,
        frame: HeldFrame,
        offer: Offer,
        design: Design,
        settings: Settings,
    ) -> None:
        super().__init__(store, offer, design, settings)
        self.pages, self._feeds, self._frame = pages, feeds, frame
        self.own_ids: OwnIds | None = None
        self._mutual = settings.edges == "mutual" and offer.directed
        self.beside_start = {}
        self.partial = {}
        self.wrong_degrees = 0
        self._page_size, self._failures = PageSize(offer.page_size), ListFailures()
        self._dropouts = None if design.covers_all else Dropouts()
        self._witness = None

    @property
    def page_size(self) -> int | None:
        return self._page_size.real

    def may_be_clamped_to(self, entries: int) -> bool:
        return self._page_size.may_be_clamped_to(entries)

    def list_page(self, node: int, side: int, number: int) -> ListPage | None:
        return self.pages.of_list(node, side, number)

    def directory_page(self, *place: int) -> DirectoryPage | None:
        return self._frame.page(place)

    def record_page(self, node: int, place: Sequence[int]) -> FeedPage | str | None:
        return self._feeds.get(node, place)

    def listed_node(self, entry: str) -> int:
        own = self.own_ids
        node = self.number((own.id_of(entry) or stand_in(entry)) if own else str(entry))
        if isinstance(entry, Entry):
            self.note_listed(node, entry.attributes)
        return node

    def _name_of(self, node: int) -> str:
        return self.id_of(node).removeprefix(stand_in(""))

    def names_request(self, nodes: Sequence[int]) -> Request:
        return Request("names", list(map(self.store.id, nodes)))

    def _admit_names(self, nodes: list[int], response: Page | str, bought: float) -> None:
        assert self.own_ids
        profiles = {} if isinstance(response, str) else {p.id: p for p in response.profiles}
        aliases = [profiles.pop(self.id_of(node), None) for node in nodes]
        for profile in profiles.values():
            self.describe(profile, bought)
        for node, alias in zip(nodes, aliases, strict=True):
            node_id = alias.attributes["id"] if alias and alias.unreadable == ALIAS else None
            if not self.own_ids.note(self._name_of(node), node_id, bought):
                self.exclude(node, TWICE, bought)
            elif node_id is None:
                is_bad = response == BAD_ANSWER or (alias and alias.unreadable == BAD_ANSWER)
                self.exclude(node, BAD_ANSWER if is_bad else UNKNOWN_NAME, bought)

    def lacks(self, what: int, node: int) -> bool:
        if what == NAMES:
            own = self.own_ids
            return bool(own and own.id_of(self._name_of(node)) is None)
        if what == COUNTS:
            return self.counts_of(node) is None
        account = self.store[node]
        if what == AGAIN:
            return bool(account.omitted) or account.attributes is None
        if what in (LIST, DEGREE):
            return (account.packed if what == LIST else account.degree) is None
        if account.attributes is None and account.packed and self._offer.profile_price is None:
            self.store.edit(node).attributes = "{}"  # It would have come with the list.
        return account.attributes is None

    def page_request(self, node: int, buyer: Buyer) -> Request:
        first = Request("page", [self.store.id(node)], None, buyer)
        if self._within and self._offer.profile_price is not None and not self.has_profile(node):
            return self.profiles_request([node], buyer)  # To tell whether it may be entered.
        if (partial := self.partial.get(first.key)) is None:
            return first
        is_long = len(partial.outward) + len(partial.inward) >= (self._offer.page_size or 1)
        if is_long and self._judges_by_counts and self._offer.counts and self.lacks(COUNTS, node):
            return self.profiles_request([node], buyer)  # To tell whether it is a hub.
        return Request("page", first.ids, partial.cursor, buyer)

    def single_request(self, what: int, place: Sequence[int], buyer: Buyer) -> Request:
        if what == DIRECTORY:
            return self._frame.request_for(place)
        if what == RECORDS:
            node, *rest = place
            cursor = self._feeds.cursor_for(node, rest)
            return self.revive(Request("records", [self.id_of(node)], cursor, None, tuple(rest)))
        node, side, wanted = place
        number = self._failures.next_page(self.id_of(node), side, wanted)
        cursor = self.pages.cursor_after(node, side, number - 1)
        return self.revive(Request("page", [self.id_of(node)], cursor, buyer, (side, number)))

    def revive(self, request: Request) -> Request:
        """Add what a request's key leaves out."""
        if not (request.ids and request.place):
            return request
        attributes = self.attributes_of(self.store.find(request.ids[0]))
        return replace(request, owner=Profile(request.ids[0], attributes), trim=self._feeds.trim)

    def profiles_request(self, nodes: Sequence[int], buyer: Buyer) -> Request:
        omissions = sum(map(self.omissions, nodes))
        attempt = f"after {omissions} omissions" if omissions else None
        ids, batch = list(map(self.store.id, nodes)), self._offer.profile_batch
        is_vouched = attempt if self._dropouts else has_junk(self._offer)
        if is_vouched and self._witness and self._witness not in ids and batch > 1:
            ids = [*ids[: batch - 1], self._witness]
        return Request("profiles", ids, attempt, buyer)

    def nodes_in(self, request: Request) -> list[int]:
        return self.store.number_all(request.ids)

    def admit(self, request: Request, answer: Answer) -> list[int]:
        """Take in a response. Give the nodes for which the request is now wholly met."""
        asked, (response, bought) = self.nodes_in(request), answer
        if isinstance(response, RecordPage) or request.kind == "records":
            assert request.place and isinstance(response, RecordPage | str)
            self._feeds.add(asked[0], request.place, response, bought)
            return []
        if request.kind in ("directory", "probe"):
            self._admit_to_the_frame(request, answer)
            return []
        assert not isinstance(response, DirectoryPage)
        if request.kind == "names":
            self._admit_names(asked, response, bought)
            return []
        if response == STALE_CURSOR:
            if self._will_reread(request):
                return []
            response = BAD_ANSWER
        if request.kind == "profiles" and isinstance(response, Page):
            return self._admit_profiles(asked, request, response.profiles, bought)
        for profile in () if isinstance(response, str) else response.profiles:
            self.describe(profile, bought)
        if request.place:
            self._add_single_page(asked[0], request, response, bought)
            return []
        if request.kind == "page" and isinstance(response, Page):
            return asked if self._extend(asked[0], request, response, bought) else []
        if request.kind == "page":
            self.partial.pop(_first_page(request).key, None)
        for node in asked:
            self._settle(node, response if isinstance(response, str) else None, bought)
        return asked

    def _admit_to_the_frame(self, request: Request, answer: Answer) -> None:
        self._frame.admit(request, answer)
        if isinstance(page := answer.response, DirectoryPage):
            for node_id, reason in page.left_out.items():
                self.exclude(self.number(node_id), reason, answer.bought)
            for profile in page.profiles:
                self.describe(profile, answer.bought)
        elif request.place:
            self._failures.lost_pages.append(request.place[0])

    def _admit_profiles(
        self, asked: list[int], request: Request, profiles: Sequence[Profile], bought: float
    ) -> list[int]:
        came = {self.number(each.id): each for each in profiles if each.unreadable != UNCONFIRMED}
        self._unconfirmed.difference_update(asked)
        self._unconfirmed.update(self.number(p.id) for p in profiles if p.unreadable == UNCONFIRMED)
        again = self._to_ask_again(self._dropouts, asked, came.keys()) if self._dropouts else []
        for node, profile in came.items():
            if request.cursor:
                self._readmit(node)
            self.describe(profile, bought)
        for node in again:
            self.store.edit(node).omitted = self.omissions(node) + 1
        settled = [node for node in asked if node not in again]
        for node in settled:
            is_unsure = self._dropouts and node in self._unconfirmed
            self._settle(node, UNCONFIRMED if is_unsure else None, bought)
        self._note_witness(asked, came)
        return settled

    def _to_ask_again(
        self, dropouts: Dropouts, asked: list[int], came: Collection[int]
    ) -> list[int]:
        """On a walk: those of a batch whose absence is not settled by it."""
        open_ones = [node for node in asked if not self.has_profile(node)]
        absent = [node for node in open_ones if node not in came]
        if not came and len(open_ones) < len(asked) and not self._unconfirmed.intersection(asked):
            return absent
        again = [node for node in absent if not self.omissions(node)]
        dropouts.barren = 0 if came else dropouts.barren + len(again)
        if again and not dropouts.is_worth_checking():
            again = []
        for node in filter(self.omissions, open_ones):
            if node in self._unconfirmed:
                again += [node] if self.omissions(node) < MAX_OMISSIONS else []
            elif dropouts.note_answer(self.omissions(node), came_back=node in came):
                again.append(node)
        return again

    def _note_witness(self, asked: list[int], came: Mapping[int, Profile]) -> None:
        was_asked = self._witness == self.id_of(asked[-1]) and len(asked) > 1
        self._witness = next((p.id for p in came.values() if not p.unreadable), self._witness)
        if has_junk(self._offer):
            (self._unvouched.difference_update if came else self._unvouched.update)(asked)
        if (
            self._dropouts
            and was_asked
            and self._dropouts.is_out(came=bool(came) or asked[-1] in self._unconfirmed)
        ):
            self._witness = None  # It may be the one that has gone.
            raise outage("profile")

    def describe(self, profile: Profile, bought: float) -> int:
        if self.own_ids and not self.has_profile(self.number(profile.id)):
            self.own_ids.compare(profile, bought)
        return super().describe(profile, bought)

    def _will_reread(self, request: Request) -> bool:
        owner = request.ids[0]
        if request.place:
            side, number = request.place
            refused = self._failures.rereading.get(owner, [side, 0, number])[2]
            self._failures.rereading[owner] = [side, 0, max(number, refused)]
        else:
            self.partial.pop(_first_page(request).key, None)
        return self._failures.may_reread(owner, paging_works=self._page_size.has_successor)

    def _add_single_page(
        self, node: int, request: Request, response: Page | str, bought: float
    ) -> None:
        """A list that cannot be read, though its profile could, is empty."""
        assert request.place
        owner, (side, number) = request.ids[0], request.place
        page = Page(()) if isinstance(response, str) else response
        if response == BAD_ANSWER:
            self._failures.given_up.append(owner)
            self._failures.forget(owner)
        self._failures.note_page(owner, side, number, is_last=not page.cursor)
        self.pages.add_of_list(node, owner, request.place, page, bought)
        before, after = (self.pages.of_list(node, side, number + step) for step in (-1, 1))
        is_one_of_two = bool((before and before.ids) or (after and after.ids))
        self._page_size.note(len(page.neighbors) + page.skipped, follows_another=is_one_of_two)

    def _extend(self, node: int, request: Request, page: Page, bought: float) -> bool:
        key = _first_page(request).key
        partial = self.partial.get(key, Partial())
        if page.cursor and (fault := partial.follow(page)):
            self._failures.stop_once(request.ids[0], fault)
            self.exclude(node, BAD_ANSWER, bought)
        earlier = partial.inward if page.followers else partial.outward
        entries = len(page.neighbors) + len(page.followers)
        self._page_size.note(entries + page.skipped, follows_another=bool(entries and earlier))
        partial.outward += self.store.number_all(page.neighbors)
        partial.inward += self.store.number_all(page.followers)
        partial.skipped += page.skipped
        lengths = len(partial.outward), len(partial.inward)
        is_dear = page.cursor and sum(lengths) + partial.skipped > 2 * max(self._max_degree, 100)
        if max(lengths) > self._max_degree or is_dear:
            self.exclude(node, "too large")
        elif page.cursor and (any(lengths) or partial.skipped):
            self._exclude_if_hub(node, len(partial.cursors) + 1)
            if request.ids[0] in self.starts:
                self.beside_start[request.ids[0]] = partial.first_entries()
        if page.cursor and not self.store[node].unreadable:
            partial.cursor, self.partial[key] = page.cursor, partial
            return False
        self.partial.pop(key, None)
        self._failures.forget(request.ids[0])
        self._complete(node, partial, bought)
        return True

    def _complete(self, node: int, partial: Partial, bought: float) -> None:
        if self._mutual:
            inward = set(partial.inward)
            listed = [other for other in partial.outward if other in inward]
        else:
            listed = partial.outward + partial.inward
        neighbors = [other for other in dict.fromkeys(listed) if other != node]
        account = self.store.edit(node)
        if account.packed is not None:
            return
        account.list_bought = bought
        if self._within and account.attributes is None:  # Its profile should have come with it.
            self.exclude(node, OUTSIDE, bought)
            return
        self.wrong_degrees += account.degree not in (None, len(neighbors))
        if not neighbors or len(neighbors) > self._max_degree:
            self.exclude(node, "too large" if neighbors else "hidden")
        else:
            account.set_neighbors(neighbors)
        if self._offer.directed:
            follows = set(partial.outward) - {node}
            account.follows, account.returned = (
                len(follows),
                len(follows.intersection(partial.inward)),
            )

    def resume(self, sequences: Sequences) -> None:
        self._page_size.described = self._offer.page_size
        for key, partial in list(self.partial.items()):  # The limit may be new.
            node_id = Request.from_key(key).ids[0]
            if self.store[self.number(node_id)].unreadable:
                del self.partial[key]
                continue
            if node_id in self.starts:
                self.beside_start[node_id] = partial.first_entries()
            if partial.outward or partial.inward:
                self._exclude_if_hub(self.number(node_id), len(partial.cursors) + 1)


def _first_page(request: Request) -> Request:
    return request if request.cursor is None else Request("page", request.ids, None, request.buyer)
