"""The kinds of request. Each is one object, which says all that the engine asks about it."""

from collections.abc import Collection
from dataclasses import replace
from math import isfinite

from adapters.base import DirectoryPage, NeighborAdapter, Offer, Page, Profile
from adapters.errors import ServiceError, TransientError, Unreadable
from adapters.opinions import asking_again
from adapters.records import RecordPage
from crawler.designs.asking_again import MAX_OMISSIONS
from crawler.designs.needs import UNCONFIRMED
from crawler.engine.holdings.own_ids import ALIAS, stand_in
from crawler.engine.requests import Request, Response


class EmptyDirectory(TransientError):
    """That is never stored, since a service also says it by mistake."""


class Kind:
    plural: str
    """As a result counts them."""
    can_be_skipped = True
    """Whether a crawl can go on without the answer to one."""

    async def ask(self, adapter: NeighborAdapter, request: Request) -> Response:
        raise NotImplementedError

    def price(self, offer: Offer) -> int | None:
        return offer.page_price

    def is_further_page(self, adapter: NeighborAdapter, request: Request) -> bool:
        """Whether it counts against a paging limit."""
        return False

    def from_a_cache(self, request: Request, response: Response) -> Response:
        """What is left of a second opinion. Nothing that a cache lacks is sure to be absent."""
        return UNCONFIRMED


class _ListPage(Kind):
    plural = "neighbour pages"

    async def ask(self, adapter: NeighborAdapter, request: Request) -> Response:
        if request.owner and request.place:
            side, number = request.place
            return _checked(await adapter.list_page(request.owner, side, number, request.cursor))
        return _checked(await adapter.neighbors(request.ids[0], request.cursor))

    def is_further_page(self, adapter: NeighborAdapter, request: Request) -> bool:
        if request.place:
            return request.place[1] > 0
        return request.cursor is not None and adapter.is_further_page(request.cursor)


class _Profiles(Kind):
    plural = "profile requests"

    async def ask(self, adapter: NeighborAdapter, request: Request) -> Response:
        return _checked(Page((), profiles=await adapter.profiles(request.ids)))

    def price(self, offer: Offer) -> int | None:
        return offer.profile_price

    def from_a_cache(self, request: Request, response: Response) -> Response:
        came = {each.id: each for each in response.profiles} if isinstance(response, Page) else {}
        absent = (Profile(each, unreadable=UNCONFIRMED) for each in request.ids if each not in came)
        return Page((), profiles=[*came.values(), *absent])


class _Probe(_Profiles):
    plural, can_be_skipped = "probes for the highest id", False


class _DirectoryPage(Kind):
    plural = "directory pages"

    async def ask(self, adapter: NeighborAdapter, request: Request) -> Response:
        assert request.place
        after, limit, *_ = request.place
        page = await adapter.directory_page(None if after < 0 else after, limit)
        _checked(Page(page.ids, profiles=page.profiles))
        if after < 0 and not page.ids and page.last is None:
            raise EmptyDirectory
        return page

    def price(self, offer: Offer) -> int | None:
        return offer.directory.price if offer.directory else offer.page_price


class _RecordPage(Kind):
    plural = "feed pages"

    async def ask(self, adapter: NeighborAdapter, request: Request) -> Response:
        assert request.place and request.owner and request.trim
        _, before, number = request.place
        time = before / 1000 if before >= 0 and not number else None
        page = await adapter.record_page(request.owner, number, request.cursor, time)
        if not isinstance(page, RecordPage):
            raise ServiceError(f"The adapter gave a {type(page).__name__}, not a RecordPage.")
        _checked(Page([each.id for each in page.records], page.cursor))
        if not all(isinstance(r.time, int | float) and isfinite(r.time) for r in page.records):
            raise ServiceError("The adapter gave a record whose time is no number of seconds.")
        return request.trim(page)

    def price(self, offer: Offer) -> int | None:
        return offer.records.price if offer.records else None

    def is_further_page(self, adapter: NeighborAdapter, request: Request) -> bool:
        return request.place is not None and (request.place[1] >= 0 or request.place[2] > 0)

    def from_a_cache(self, request: Request, response: Response) -> Response:
        """A witness's later attempts prove nothing, even by their records."""
        assert request.place
        has_records = isinstance(response, RecordPage) and response.records
        return response if has_records and request.place[0] < MAX_OMISSIONS else UNCONFIRMED


class _Lookup(Kind):
    plural, can_be_skipped = "start lookups", False

    async def ask(self, adapter: NeighborAdapter, request: Request) -> Response:
        return _checked(Page((), profiles=[await adapter.lookup(request.ids[0])]))

    def price(self, offer: Offer) -> int | None:
        return offer.lookup_price


class _Names(Kind):
    plural = "name lookups"

    async def ask(self, adapter: NeighborAdapter, request: Request) -> Response:
        """The accounts' profiles, and one more for each name that was found."""
        names = {node_id.removeprefix(stand_in("")): node_id for node_id in request.ids}
        if adapter.offer.lookup_batch > 1:
            found = await adapter.lookups(list(names))
        else:
            found = {name: await adapter.lookup(name) for name in names}
        aliases = [Profile(names[n], {"id": p.id}, unreadable=ALIAS) for n, p in found.items()]
        return _checked(Page((), profiles=[*found.values(), *aliases]))

    def price(self, offer: Offer) -> int | None:
        return offer.profile_price if offer.lookup_batch > 1 else offer.lookup_price


class _StatedTotal(Kind):
    plural, can_be_skipped = "requests for a total", False

    async def ask(self, adapter: NeighborAdapter, request: Request) -> Response:
        """As text, which is empty if the source does not say."""
        return str(await adapter.stated_total() or "")

    def price(self, offer: Offer) -> int | None:
        return offer.total_price


class _Greeting(Kind):
    plural, can_be_skipped = "greetings", False

    async def ask(self, adapter: NeighborAdapter, request: Request) -> Response:
        await adapter.greet()
        return Page(())


KINDS = {
    "page": _ListPage(),
    "profiles": _Profiles(),
    "directory": _DirectoryPage(),
    "probe": _Probe(),
    "records": _RecordPage(),
    "lookup": _Lookup(),
    "names": _Names(),
    "total": _StatedTotal(),
    "greeting": _Greeting(),
}


def list_price(request: Request, offer: Offer) -> int:
    return KINDS[request.kind].price(offer) or 0


async def ask(adapter: NeighborAdapter, request: Request) -> Response:
    if not request.is_second_opinion:
        return await _ask(adapter, request)
    with asking_again() as opinion:
        response = await _ask(adapter, request)
    if not opinion.is_cached:
        return response
    return (
        UNCONFIRMED if request.is_witness else KINDS[request.kind].from_a_cache(request, response)
    )


def without(names: Collection[str], response: Response) -> Response:
    """These attributes must not be stored."""
    if not (names and isinstance(response, Page | DirectoryPage)):
        return response
    profiles = [
        replace(each, attributes={k: v for k, v in each.attributes.items() if k not in names})
        for each in response.profiles
    ]
    return replace(response, profiles=profiles)


async def _ask(adapter: NeighborAdapter, request: Request) -> Response:
    try:
        return await KINDS[request.kind].ask(adapter, request)
    except Unreadable as unreadable:
        if len(request.ids) != 1:
            raise ServiceError(
                f"The source called a whole {request.kind} request {unreadable.reason}, which "
                "says nothing about any one account. Check the service's address and description."
            ) from None
        return unreadable.reason


def _checked(page: Page) -> Page:
    if not isinstance(page, Page):
        raise ServiceError(f"The adapter gave a {type(page).__name__}. It must return a Page.")
    ids = [*page.neighbors, *page.followers, *(profile.id for profile in page.profiles)]
    try:
        "".join([*ids, page.cursor or ""]).encode()
    except (TypeError, UnicodeError):
        raise ServiceError("The adapter gave an id or a cursor that is not text.") from None
    return page
