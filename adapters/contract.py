"""The checks that every adapter must pass, for the tests of plug-ins too."""

from collections.abc import Collection, Mapping

from adapters.base import NeighborAdapter
from adapters.errors import Unreadable

_MAX_PAGES = 10_000


async def check_adapter(
    adapter: NeighborAdapter, expected: Mapping[str, Collection[str]], *, missing: str
) -> None:
    """Raise AssertionError unless the adapter serves these lists as its offer says.

    `expected` gives the neighbours of some nodes, in either direction; `missing` is no node's id.
    """
    await adapter.open()
    try:
        if adapter.greets:
            await adapter.greet()
        identity = adapter.identity
        for node, neighbors in expected.items():
            listed = await _whole_list(adapter, node)
            _require(listed == set(neighbors), f"{node!r} lists {listed}, not {set(neighbors)}")
        if adapter.offer.profile_price is not None:
            await _check_profiles(adapter, expected, missing)
        try:
            _require(not await _whole_list(adapter, missing), "a missing node has neighbours")
        except Unreadable as unreadable:
            _require(bool(unreadable.reason), "Unreadable gives no reason")
        _require(adapter.identity == identity, "the identity changed while the adapter was used")
    finally:
        await adapter.close()


async def _whole_list(adapter: NeighborAdapter, node: str) -> set[str]:
    listed: set[str] = set()
    cursors: list[str | None] = [None]
    while len(cursors) < _MAX_PAGES:
        page = await adapter.neighbors(node, cursors[-1])
        ids = [*page.neighbors, *page.followers]
        _require(all(isinstance(other, str) for other in ids), "ids must be text")
        _require(len(ids) <= (adapter.offer.page_size or len(ids)), "a page exceeds page_size")
        _require(adapter.offer.directed or not page.followers, "followers need a directed offer")
        listed.update(ids)
        if not page.cursor:
            return listed
        _require(page.cursor not in cursors, f"the list of {node!r} repeats a cursor")
        cursors.append(page.cursor)
    raise AssertionError(f"the list of {node!r} does not end")


async def _check_profiles(
    adapter: NeighborAdapter, expected: Mapping[str, Collection[str]], missing: str
) -> None:
    nodes, size = [*expected, missing], adapter.offer.profile_batch
    for start in range(0, len(nodes), size):
        batch = nodes[start : start + size]
        try:
            profiles = await adapter.profiles(batch)
        except Unreadable:
            profiles = []
        found = {profile.id: profile for profile in profiles if not profile.unreadable}
        _require(found.keys() == {*batch} - {missing}, f"asked for {batch}, got {list(found)}")
        if adapter.offer.exact_degrees:
            for node, profile in found.items():
                _require(profile.degree == len(expected[node]), f"{node!r} has a wrong degree")


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)
