"""The adapter for any service that a description covers."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from adapters.base import DirectoryPage, NeighborAdapter, Page, Profile
from adapters.errors import (
    MALFORMED,
    OPTED_OUT,
    BadAnswer,
    InputError,
    Redirected,
    Refusal,
    ServiceError,
    Unreadable,
)
from adapters.http import headers
from adapters.http.accounts import (
    Misfit,
    is_id,
    read_count,
    read_ids,
    read_items,
    read_profile,
    why_unreadable,
)
from adapters.http.client import Client, Reply, user_agent
from adapters.http.description import Description
from adapters.http.endpoints import DirectoryListing, Endpoint, ForOne, Listing, Paged
from adapters.http.feeds import after_last, at_time, read_records
from adapters.http.frames import FRAMES
from adapters.http.offers import offer_of
from adapters.http.paging import Place, next_at, page_call
from adapters.http.tokens import choose_variable, read_token
from adapters.http.urls import Call, fill, follow, is_loopback, parse_base_url
from adapters.http.verdict import judge
from adapters.options import SourceOptions
from adapters.records import RecordPage

T = TypeVar("T")

MAX_REDIRECTS = 5
_ERROR_KEYS = {"error", "errors", "message", "code", "status", "links"}


class HttpAdapter(NeighborAdapter):
    is_concurrent = True
    watcher: Callable[[str, int, int | None], None] | None = None
    """It is told each request as it may be shown, its reply's status, and any X-Total-Count."""

    def __init__(self, description: Description, options: SourceOptions) -> None:
        self.description, auth, token_env = description, description.auth, options.token_env
        base = parse_base_url(options.base_url or description.base_url, description.base_path)
        variable, self._token_notice = choose_variable(description, base, options)
        token = read_token(variable, required=auth.required or bool(token_env))
        self._headers = {"User-Agent": user_agent(options.contact), **description.headers}
        self._lacks_contact = description.needs_contact and not (
            options.contact or is_loopback(base)
        )
        self.client = Client(base, self._headers, auth, token, description.timeout)
        listing = description.directory
        self._frame = FRAMES[listing.paging](description) if listing else None
        self.offer, self.notes = offer_of(description), list(description.notes)
        if token:
            self.offer = replace(self.offer, limits=auth.all_limits or self.offer.limits)
            self.notes += filter(None, [auth.note])
        self._directory_client = self._own_directory_client(options, token) or self.client
        self._token_hint = f"Put a valid token in {variable or 'a variable named by --token-env'}."
        placeholders = {name for each in description.lists for name in each.placeholders}
        self._named_by = placeholders - {"id"}
        of_feed = description.records.placeholders if description.records else set()
        self._feed_named_by = of_feed - {"id"}
        self._moved: dict[Call, tuple[Call, int]] = {}
        self._no_names: set[str] = set()
        self._renamed: dict[str, Profile | None] = {}
        """For each account whose list was not found by name: its profile, once read anew."""

    def _own_directory_client(self, options: SourceOptions, token: str | None) -> Client | None:
        """A token stays with its origin. So does a crawl whose --base-url is not the public one."""
        description, offered = self.description, self.offer.directory
        if not (description.directory and offered):
            if options.directory_url:
                raise InputError("This source has no directory. Leave out --directory-url.")
            return None
        listing = description.directory
        url = options.directory_url or (None if options.base_url else listing.base_url)
        if listing.base_path is not None:
            url = url or str(self.client.base.origin())
        path = description.base_path if listing.base_path is None else listing.base_path
        base = parse_base_url(url, path) if url else self.client.base
        is_apart = base.origin() != self.client.base.origin()
        limits = (offered.limits or description.all_limits) if is_apart else None
        self.offer = replace(self.offer, directory=replace(offered, limits=limits))
        token = None if is_apart else token
        parts = self._headers, description.auth, token, description.timeout
        return Client(base, *parts) if url else None

    @property
    def identity(self) -> str:
        return f"{self.description.name} ({self.description.meaning}) at {self.client.base}"

    def name_of_host(self, *, of_directory: bool) -> str:
        client = self._directory_client if of_directory else self.client
        return client.base.authority.removesuffix(":443")

    async def open(self) -> None:
        if self._lacks_contact:
            raise InputError(
                "This service asks every crawler for an address. Pass your e-mail address or your "
                "project's page as --contact."
            )
        if self._token_notice:
            logging.getLogger("graphpoll").warning(self._token_notice)
        for client in {self.client, self._directory_client}:
            await client.open()

    async def close(self) -> None:
        for client in {self.client, self._directory_client}:
            await client.close()

    def is_further_page(self, cursor: str) -> bool:
        return Place.of(cursor).at is not None

    def outline(self, node: str) -> Sequence[str]:
        description, client = self.description, self.client
        place = Place(names={name: name.upper() for name in self._named_by})
        node = "ID" if description.lookup else node
        lines = [
            f"{client.shown(page_call(client, listing, node, place))} (paging: {listing.paging})"
            for listing in description.lists
        ]
        if self._named_by and description.profile:
            lines.insert(0, client.shown(fill(client.base, description.profile, {"id": node})))
        return lines

    def outline_directory(self) -> str:
        if not self._frame:  # Its accounts are numbered.
            single = self.description.profile
            call = (
                fill(self.client.base, single, {"id": "N"}) if single else self._batch_call(["N"])
            )
            return self.client.shown(call)
        return self._directory_client.shown(self._directory_call("POSITION", "N"))

    async def neighbors(self, node: str, cursor: str | None) -> Page:
        place = Place.of(cursor) if cursor else Place()
        if self._named_by and place.names is None:
            return await self._find_names(node, place)
        listing = self.description.lists[place.listing]
        try:
            return await self._page(listing, place, page_call(self.client, listing, node, place))
        except Unreadable:
            if not self._named_by or place.renamed:
                raise
            # The name may have been given up since the profile was read. The id still holds.
            return Page((), replace(place, names=None, renamed=True).cursor)

    async def list_page(self, profile: Profile, side: int, number: int, cursor: str | None) -> Page:
        listing = self.description.lists[side]
        place = Place.of(cursor) if cursor else Place(side)
        place = replace(place, names=await self._current_names(profile, self._named_by))
        at = (
            {listing.number_param: listing.first_page + number}
            if self.offer.seeks and listing.number_param
            else {}
        )
        with self._perhaps_renamed(profile, place):
            page = await self._page(listing, place, self._call(listing, profile, place, at))
        goes_on = page.cursor is not None and self.is_further_page(page.cursor)
        cursor = page.cursor if goes_on else None
        return Page(page.neighbors or page.followers, cursor, page.profiles, skipped=page.skipped)

    async def record_page(
        self, profile: Profile, number: int, cursor: str | None, before: float | None
    ) -> RecordPage:
        feed, place = self.description.records, Place.of(cursor) if cursor else Place()
        assert feed
        place = replace(place, names=await self._current_names(profile, self._feed_named_by))
        at: Mapping[str, Any] = {}
        if before is not None:
            at, place = at_time(feed, before, place.at), replace(place, at=None, passed=None)
        elif feed.number_param:
            at = {feed.number_param: feed.first_page + number}
            passed = number * feed.page_size
            place = replace(place, at=feed.first_page + number, passed=place.passed or passed)

        def read(reply: Reply) -> RecordPage:
            items = read_items(feed, reply.body)
            following = next_at(self.client, feed, place, reply, len(items))
            if following is None:
                following = after_last(feed, self.client, reply, items)
            passed = (place.passed or 0) + len(items) if feed.length_header else None
            cursor = None if following is None else Place(at=following, passed=passed).cursor
            return RecordPage(read_records(feed, items), cursor)

        with self._perhaps_renamed(profile, place):
            return await self._read(feed, self._call(feed, profile, place, at), read)

    def _call(self, listing: Paged, owner: Profile, place: Place, at: Mapping[str, Any]) -> Call:
        """With parameters that say where the page is; or without any, by the place."""
        if not at:
            return page_call(self.client, listing, owner.id, place)
        return fill(self.client.base, listing, {**(place.names or {}), "id": owner.id}, at)

    @contextmanager
    def _perhaps_renamed(self, profile: Profile, place: Place) -> Iterator[None]:
        """An account that is not found by its name is looked for by its id, once."""
        try:
            yield
        except Unreadable:
            if not place.names or profile.id in self._renamed:
                raise
            self._renamed[profile.id] = None
            raise Redirected("its name may have changed") from None

    async def _current_names(self, profile: Profile, wanted: set[str]) -> Mapping[str, str]:
        """A name may have been given up since the profile was read. The id still holds."""
        if profile.id not in self._renamed:
            return _names(profile, wanted)
        if (current := self._renamed[profile.id]) is not None:
            return _names(current, wanted)
        current = self._renamed[profile.id] = await self._one_profile(profile.id)
        if _names(current, wanted) == _names(profile, wanted):
            raise Unreadable("gone")
        raise Redirected("its name has changed")

    async def directory_page(self, after: int | None, limit: int) -> DirectoryPage:
        frame, position = self._frame, -1 if after is None else after
        assert frame
        at, size = frame.place_of(position, limit)

        def read(reply: Reply) -> DirectoryPage:
            items = read_items(frame.listing, reply.body)
            return frame.page_of(items, reply.body, position, limit)

        try:
            return await self._read(frame.listing, self._directory_call(at, str(size)), read)
        except Refusal as refusal:
            raise Refusal(f"{refusal}{frame.if_refused}", refusal.status) from None
        except Unreadable:
            raise ServiceError(
                f"{self.name_of_host(of_directory=True)} has no directory, "
                "or has switched it off. Check the address; or walk from a --start, or ask its "
                "administrator for a file of ids to pass as --ids."
            ) from None

    async def stated_total(self) -> int | None:
        endpoint = self.description.total
        assert endpoint
        try:
            reply = await self.send(fill(self.client.base, endpoint, {}), endpoint)
        except (Unreadable, BadAnswer):
            return None
        return read_count(endpoint.item(reply.body))

    def _directory_call(self, at: int | str | None, limit: str) -> Call:
        assert self._frame
        listing, base = self._frame.listing, self._directory_client.base
        call = fill(base, listing, {"limit": limit}, {} if at is None else {listing.param: at})
        return call._replace(is_lines=self._frame.is_lines)

    async def profiles(self, nodes: Sequence[str]) -> Sequence[Profile]:
        pattern = self.description.profiles and self.description.profiles.id_pattern
        malformed = [node for node in nodes if pattern and not pattern.fullmatch(node)]
        valid = [node for node in nodes if node not in malformed]
        found = await self._profiles(valid) if valid else []
        return [*found, *(Profile(node, unreadable=MALFORMED) for node in malformed)]

    async def _profiles(self, nodes: Sequence[str]) -> Sequence[Profile]:
        description, batch = self.description, self.description.profiles
        if description.profile and (len(nodes) == 1 or not batch):
            return [await self._one_profile(nodes[0])]
        assert batch

        def read(reply: Reply) -> list[Profile]:
            items = [item for item in read_items(batch, reply.body) if item is not None]
            found = [read_profile(description, item) for item in items]
            if found and {profile.id for profile in found}.isdisjoint(nodes):
                raise Misfit("account.id", "id that was asked for", items[0])
            return found

        return await self._read(batch, self._batch_call(nodes), read)

    def read_name(self, text: str) -> tuple[str, bool]:
        lookup = self.description.lookup
        return lookup.read_entry(text) if lookup else (text, True)

    async def lookups(self, names: Sequence[str]) -> Mapping[str, Profile]:
        description = self.description
        batch, lookup = description.profiles, description.lookup
        assert batch and lookup and lookup.batch_by
        name_of = lookup.batch_by

        def read(reply: Reply) -> dict[str, Profile]:
            items = {str(name_of(each)).casefold(): each for each in read_items(batch, reply.body)}
            found = (name for name in names if name.casefold() in items)
            return {n: read_profile(description, items[n.casefold()]) for n in found}

        return await self._read(batch, self._batch_call(names), read)

    def _batch_call(self, ids: Sequence[str]) -> Call:
        batch = self.description.profiles
        assert batch
        joined = batch.separator.join(ids) if batch.separator else ids
        return fill(self.client.base, batch, {"ids": joined})

    async def lookup(self, name: str) -> Profile:
        lookup = self.description.lookup
        assert lookup
        name = lookup.bare(name)
        if name in self._no_names or (lookup.id_pattern and lookup.id_pattern.fullmatch(name)):
            return await self._one_profile(name)
        call = fill(self.client.base, lookup, {"name": name.removeprefix("@")})
        try:
            return await self._read(
                lookup, call, lambda r: read_profile(self.description, _item(lookup, r))
            )
        except Refusal as refusal:
            if refusal.status not in (400, 422):
                raise
            raise Unreadable("the service takes it for no name") from None
        except Unreadable:
            if not (lookup.fallback_pattern and lookup.fallback_pattern.fullmatch(name)):
                raise
            self._no_names.add(name)  # The second request is charged, as a retry is.
            raise Redirected("no account has that name") from None

    async def send(self, call: Call, endpoint: Endpoint | None = None) -> Reply:
        """One request. A redirect is noted and tried as a new one, which is charged like any."""
        of_directory = isinstance(endpoint, DirectoryListing)
        client = self._directory_client if of_directory else self.client
        target, hops = self._moved.get(call, (call, 0))
        reply = await client.send(target)
        if self.watcher:
            length = headers.whole_number(reply.headers, "x-total-count")
            self.watcher(client.shown(target), reply.status, length)
        quotas = headers.quotas(reply.headers, reply.server_time)
        if listener := self.directory_quota_listener if of_directory else self.quota_listener:
            listener(quotas)
        # A GraphQL reply with errors has nulls where its data failed, so none of it counts.
        is_full = endpoint is not None and call.body is None and _holds_data(endpoint, reply)
        advice = self._token_hint, endpoint.scope if endpoint else None
        judge(reply, quotas, self.description.replies, *advice, is_full=is_full)
        if reply.status >= 300:
            if hops >= MAX_REDIRECTS or "location" not in reply.headers:
                raise ServiceError(
                    f"The redirects of {call.url.path} lead nowhere. Check --base-url."
                )
            url = client.without_token(follow(target.url, reply.headers["location"]))
            self._moved[call] = call._replace(url=url), hops + 1
            raise Redirected("redirected")
        self._moved.pop(call, None)
        return reply

    async def _read(self, endpoint: Endpoint, call: Call, read: Callable[[Reply], T]) -> T:
        reply = await self.send(call, endpoint)
        try:
            return read(reply)
        except Misfit as misfit:
            raise BadAnswer(
                f"The reply to {self.client.shown(call)[:300]} does not fit the description: "
                f"{misfit}. Mend that key; `graphpoll check` shows what each one finds."
            ) from None

    async def _one_profile(self, node: str) -> Profile:
        endpoint = self.description.profile
        assert endpoint

        def read(reply: Reply) -> Profile:
            profile = read_profile(self.description, item := _item(endpoint, reply))
            if profile.id != node:
                raise Misfit("account.id", f"id {node!r}", item)
            return profile

        return await self._read(endpoint, fill(self.client.base, endpoint, {"id": node}), read)

    async def _find_names(self, node: str, place: Place) -> Page:
        profile = await self._one_profile(node)
        if profile.unreadable:
            raise Unreadable(profile.unreadable)
        return Page((), replace(place, names=_names(profile, self._named_by)).cursor, [profile])

    async def _page(self, listing: Listing, place: Place, call: Call) -> Page:
        return await self._read(listing, call, partial(self._read_page, listing, place))

    def _read_page(self, listing: Listing, place: Place, reply: Reply) -> Page:
        account, profiles = self.description.account, []
        if listing.subject and (subject := listing.subject(reply.body)):
            if reason := why_unreadable(account.unreadable, subject):
                raise Unreadable(reason)
            if listing.subject_is_whole:
                profiles.append(read_profile(self.description, subject))
        items = read_items(listing, reply.body)
        at = next_at(self.client, listing, place, reply, len(items))
        kept = list(filter(listing.keep, items)) if listing.keep else items
        found = read_ids(listing, kept)
        if listing.embeds_profiles:
            profiles += [
                read_profile(self.description, i) for i in found.values() if isinstance(i, dict)
            ]
        elif opts_out := account.unreadable.get(OPTED_OUT):
            profiles += [Profile(n, unreadable=OPTED_OUT) for n, i in found.items() if opts_out(i)]
        passed = (place.passed or 0) + len(items) if listing.length_header else None
        following = replace(place, at=at, passed=passed)
        if at is None:
            following = replace(place, listing=place.listing + 1, at=None, passed=None)
        cursor = following.cursor if following.listing < len(self.description.lists) else None
        out, back = ((), list(found)) if place.listing else (list(found), ())
        return Page(out, cursor, profiles, back, len(items) - len(kept))


def _names(profile: Profile, wanted: set[str]) -> dict[str, str]:
    for name in wanted:
        if not is_id(profile.attributes.get(name)):
            misfit = Misfit(f"{{{name}}}", "id", profile.attributes)
            raise BadAnswer(f"A list's placeholder {misfit}. Name a field of it.")
    return {name: str(profile.attributes[name]) for name in wanted}


def _item(endpoint: ForOne, reply: Reply) -> Any:
    if (item := endpoint.item(reply.body)) is None:
        raise Misfit(endpoint.item.key, "account", reply.body)
    return item


def _holds_data(endpoint: Endpoint, reply: Reply) -> bool:
    """Whether it has more than an error. If the whole reply is the account, that takes fields."""
    if not (isinstance(reply.body, dict) and reply.body.keys() & {"error", "errors"}):
        return True
    items = endpoint.found_in(reply.body)
    return bool(items) and (items is not reply.body or len(reply.body.keys() - _ERROR_KEYS) > 1)
