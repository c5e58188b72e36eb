"""The adapter for any service that a description covers."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any

from yarl import URL

from adapters.base import DirectoryPage, NeighborAdapter, Page, Profile
from adapters.errors import InputError, ServiceError, TransientError, Unreadable
from adapters.http import headers
from adapters.http.accounts import read_directory_page, read_id, read_profile, why_unreadable
from adapters.http.client import Client, Reply
from adapters.http.description import Description, Endpoint, Listing
from adapters.http.tokens import read_token
from adapters.http.urls import fill, follow, parse_base_url
from adapters.http.verdict import judge
from adapters.options import SourceOptions

MAX_REDIRECTS = 5


@dataclass(frozen=True)
class Place:
    """How far the reading of a node has come. As JSON it is the engine's cursor."""

    listing: int = 0
    at: str | int | None = None
    """The service's cursor, link, page or offset."""
    names: Mapping[str, str] | None = None
    """Placeholders that the node's profile filled, such as a login."""
    renamed: bool = False


class HttpAdapter(NeighborAdapter):
    def __init__(self, description: Description, options: SourceOptions) -> None:
        self.description, auth, token_env = description, description.auth, options.token_env
        token = read_token(token_env or auth.env, required=auth.required or bool(token_env))
        base = parse_base_url(options.base_url or description.base_url)
        self.client = Client(base, description.headers, auth, token, description.timeout)
        self.offer, self.notes = description.offer, description.notes
        if token:
            self.offer = replace(self.offer, limits=auth.limits or self.offer.limits)
            self.notes = [*self.notes, *filter(None, [auth.note])]
        self._directory_client = self._own_directory_client(options, token) or self.client
        variable = token_env or auth.env or "a variable named by --token-env"
        self._token_hint = f"Put a valid token in {variable}."
        placeholders = {name for each in description.lists for name in each.endpoint.placeholders}
        self._named_by = placeholders - {"id"}
        self._moved: dict[URL, tuple[URL, int]] = {}

    def _own_directory_client(self, options: SourceOptions, token: str | None) -> Client | None:
        """A token stays with its origin. So does a crawl whose --base-url is not the public one."""
        description, offered = self.description, self.offer.directory
        if not (description.directory and offered):
            if options.directory_url:
                raise InputError("This source has no directory. Leave out --directory-url.")
            return None
        url = options.directory_url or (
            None if options.base_url else description.directory.base_url
        )
        base = parse_base_url(url) if url else self.client.base
        is_apart = base.origin() != self.client.base.origin()
        limits = (offered.limits or description.offer.limits) if is_apart else None
        self.offer = replace(self.offer, directory=replace(offered, limits=limits))
        token = None if is_apart else token
        parts = description.headers, description.auth, token, description.timeout
        return Client(base, *parts) if url else None

    @property
    def identity(self) -> str:
        return f"{self.description.name} ({self.description.meaning}) at {self.client.base}"

    async def open(self) -> None:
        for client in {self.client, self._directory_client}:
            await client.open()

    async def close(self) -> None:
        for client in {self.client, self._directory_client}:
            await client.close()

    def is_further_page(self, cursor: str) -> bool:
        return Place(*json.loads(cursor)).at is not None

    def outline(self, node: str) -> Sequence[str]:
        description = self.description
        place = Place(names={name: name.upper() for name in self._named_by})
        node = "ID" if description.lookup else node
        lines = [
            f"GET {self._page_url(listing, node, place)} (paging: {listing.paging})"
            for listing in description.lists
        ]
        if self._named_by and description.profile:
            lines.insert(0, f"GET {fill(self.client.base, description.profile, {'id': node})}")
        return lines

    def outline_directory(self) -> str:
        return f"GET {self._directory_url('POSITION', 'N')}"

    async def neighbors(self, node: str, cursor: str | None) -> Page:
        place = Place(*json.loads(cursor)) if cursor else Place()
        if self._named_by and place.names is None:
            return await self._find_names(node, place)
        listing = self.description.lists[place.listing]
        try:
            reply = await self.get(self._page_url(listing, node, place))
        except Unreadable:
            if not self._named_by or place.renamed:
                raise
            # The name may have been given up since the profile was read. The id still holds.
            return Page((), _cursor(replace(place, names=None, renamed=True)))
        return self._page(listing, place, reply)

    async def list_page(self, profile: Profile, side: int, number: int, cursor: str | None) -> Page:
        listing = self.description.lists[side]
        place = Place(*json.loads(cursor)) if cursor else Place(side, names=self._names(profile))
        if self.offer.seeks and listing.seek:
            values = {**(place.names or {}), "id": profile.id}
            at = {listing.seek: str(listing.first_page + number)}
            url = fill(self.client.base, listing.endpoint, values, **at)
        else:
            url = self._page_url(listing, profile.id, place)
        page = self._page(listing, place, await self.get(url))
        goes_on = page.cursor is not None and self.is_further_page(page.cursor)
        return Page(
            page.neighbors or page.followers, page.cursor if goes_on else None, page.profiles
        )

    async def directory_page(self, after: int | None, limit: int) -> DirectoryPage:
        assert self.description.directory
        url = self._directory_url(None if after is None else str(after), str(limit))
        reply = await self.get(url, of_directory=True)
        items = _items(self.description.directory.endpoint, reply.body)
        return read_directory_page(self.description.directory, items, reply.body)

    def _directory_url(self, after: str | None, limit: str) -> URL:
        listing = self.description.directory
        assert listing
        at = {} if after is None else {listing.param: after}
        return fill(self._directory_client.base, listing.endpoint, {"limit": limit}, **at)

    async def profiles(self, nodes: Sequence[str]) -> Sequence[Profile]:
        description = self.description
        if description.profile and (len(nodes) == 1 or not description.batch):
            return [await self._one_profile(nodes[0])]
        assert description.batch
        separator = description.batch_separator
        ids = separator.join(nodes) if separator else nodes
        url = fill(self.client.base, description.batch, {"ids": ids})
        items = _items(description.batch, (await self.get(url)).body)
        return [read_profile(description.account, item) for item in items if item is not None]

    async def lookup(self, name: str) -> Profile:
        description = self.description
        assert description.lookup
        if description.id_pattern and description.id_pattern.fullmatch(name):
            return await self._one_profile(name)
        item = await self._item(description.lookup, "name", name.removeprefix("@"))
        return read_profile(description.account, item)

    async def get(self, url: URL, *, of_directory: bool = False) -> Reply:
        """One request. A redirect is noted and tried as a new one, which is charged like any."""
        target, hops = self._moved.get(url, (url, 0))
        reply = await (self._directory_client if of_directory else self.client).get(target)
        quotas = headers.quotas(reply.headers, reply.server_time)
        if listener := self.directory_quota_listener if of_directory else self.quota_listener:
            listener(quotas)
        judge(reply, quotas, self.description.rules, self._token_hint)
        if reply.status >= 300:
            if hops >= MAX_REDIRECTS or "location" not in reply.headers:
                raise ServiceError(f"The redirects of {url.path} lead nowhere. Check --base-url.")
            self._moved[url] = follow(target, reply.headers["location"]), hops + 1
            raise TransientError("redirected")
        self._moved.pop(url, None)
        return reply

    async def _item(self, endpoint: Endpoint, placeholder: str, value: str) -> Any:
        reply = await self.get(fill(self.client.base, endpoint, {placeholder: value}))
        return endpoint.items(reply.body)

    async def _one_profile(self, node: str) -> Profile:
        assert self.description.profile
        item = await self._item(self.description.profile, "id", node)
        profile = read_profile(self.description.account, item)
        if profile.id != node:
            raise TransientError(f"asked for {node!r}, and got the profile of {profile.id!r}")
        return profile

    async def _find_names(self, node: str, place: Place) -> Page:
        profile = await self._one_profile(node)
        if profile.unreadable:
            raise Unreadable(profile.unreadable)
        return Page((), _cursor(replace(place, names=self._names(profile))), [profile])

    def _names(self, profile: Profile) -> dict[str, str]:
        return {
            name: read_id(profile.attributes.get(name), f"{{{name}}}") for name in self._named_by
        }

    def _page_url(self, listing: Listing, node: str, place: Place) -> URL:
        if listing.paging == "link" and place.at is not None:
            return follow(self.client.base, str(place.at))
        is_counted = listing.paging in ("page", "offset")
        at = listing.first if place.at is None and is_counted else place.at
        more = {} if at is None else {listing.param: str(at)}
        return fill(self.client.base, listing.endpoint, {**(place.names or {}), "id": node}, **more)

    def _page(self, listing: Listing, place: Place, reply: Reply) -> Page:
        account, profiles = self.description.account, []
        if listing.subject and (subject := listing.subject(reply.body)):
            if reason := why_unreadable(account.unreadable, subject):
                raise Unreadable(reason)
            if listing.subject_is_whole:
                profiles.append(read_profile(account, subject))
        items = _items(listing.endpoint, reply.body)
        at = self._next(listing, place, reply, len(items))
        if listing.keep:
            items = list(filter(listing.keep, items))
        key = f"{listing.endpoint.section}.id"
        ids = [
            read_id(listing.id(item) if isinstance(item, dict | list) else item, key)
            for item in items
        ]
        if listing.embeds:
            profiles += [read_profile(account, item) for item in items if isinstance(item, dict)]
        following = replace(place, listing=place.listing + (at is None), at=at)
        cursor = _cursor(following) if following.listing < len(self.description.lists) else None
        return Page((), cursor, profiles, ids) if place.listing else Page(ids, cursor, profiles)

    def _next(self, listing: Listing, place: Place, reply: Reply, count: int) -> str | int | None:
        """A short page never ends a list: servers clamp and filter."""
        if listing.paging == "none" or (listing.more and not listing.more(reply.body)):
            return None
        if listing.next:
            cursor, key = listing.next(reply.body), f"{listing.endpoint.section}.next"
            return None if cursor in (None, "") else read_id(cursor, key)
        if listing.paging == "link":
            link = headers.next_link(reply.headers)
            return None if link is None else follow(reply.url, link).raw_path_qs
        if count == 0 and not listing.more:
            return None
        current = listing.first if place.at is None else int(place.at)
        return current + (1 if listing.paging == "page" else count)


def _cursor(place: Place) -> str:
    return json.dumps(astuple(place))


def _items(endpoint: Endpoint, body: Any) -> list[Any]:
    items = endpoint.items(body)
    if not isinstance(items, list):
        raise TransientError(
            f"the description's {endpoint.section}.items finds no list in the reply"
        )
    return items
