"""A new wave of a directory poll, which visits the last wave's blocks again.

It takes over the layouts and the directory's stored pages, and so buys the same accounts' profiles
and hardly any page. Accounts that have joined get a layout of their own, as in any later sitting.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from math import ceil
from typing import Any

from crawler.designs.design import Context
from crawler.designs.directory.charting import are_embedded, budget_of, profile_price
from crawler.designs.directory.layout import Layout, layouts_in
from crawler.designs.directory.pages import Edition
from crawler.designs.needs import PROFILE, Miss, Need
from crawler.state import as_json

CHECKED_PAGES, BUDGET_A_PAGE = 8, 50
MAX_CHURN, STRAYS = 0.005, 2
"""The share and the number of a page's accounts that may be new there, or unlisted yet readable."""
NEARLY = 0.9
"""A layout knows its number of accounts only roughly."""
TRIED = 5
"""Of the accounts that are no longer listed, to see whether they have gone."""


def panel_of(visited: Sequence[tuple[Layout, int]], seed: int) -> dict[str, Any]:
    """From each layout and the number of its finished visits."""
    kept = (replace(each, begun=0, since=min(each.since, 1), repeated=n) for each, n in visited)
    return {"seed": seed, "layouts": as_json(list[Layout], list(kept))}


def shared_visits(own: Mapping[str, Any], other: Mapping[str, Any]) -> list[int | None] | None:
    """For each of a poll's layouts: how many visits the other poll made too, if it has it."""
    first, second = layouts_in(own), layouts_in(other)
    if own["seed"] != other["seed"] or first[0].draws != second[0].draws:
        return None
    return [
        min(a.repeated or 0, b.repeated or 0) if b and a.draws == b.draws else None
        for a, b in zip_longest(first, second[: len(first)])
    ]


class NewWave:
    """A first wave has no panel."""

    def __init__(self, context: Context) -> None:
        self._context, self._panel = context, context.plan.panel or {}
        self.first_edition: int = self._panel.get("editions", 0)

    def layouts(self) -> list[Layout]:
        """None where a fresh poll is cheaper, or where positions do not last."""
        offer, layouts = self._context.offer, layouts_in(self._panel)
        is_ranked = offer.directory is not None and offer.directory.by_rank
        if are_embedded(offer) or (is_ranked and not all(each.is_listed for each in layouts)):
            return []
        return [] if self.can_read_all(layouts) else layouts

    def can_read_all(self, layouts: Sequence[Layout]) -> bool:
        """A census needs the directory as it is now, since accounts return to their old places."""
        plan, price = self._context.plan, profile_price(self._context.offer)
        if not layouts or layouts[0].repeated is None:
            return False
        if plan.ceiling <= self._panel["budget"]:
            return layouts[0].repeated == layouts[0].visits
        return price * sum(each.accounts for each in layouts) * NEARLY <= plan.ceiling

    def visits_of(self, layout: Layout, first: Layout) -> int:
        """Unless it has a larger budget, a wave ends when it is as dense as the last."""
        if first.repeated is None or self._context.plan.ceiling > self._panel["budget"]:
            return layout.visits
        if layout is first:
            return first.repeated
        due = ceil(first.repeated / first.visits * layout.visits - layout.phase)
        return max(due, layout.repeated or 0)

    def is_outdated(self, layout: Layout, fresh: Edition) -> bool:
        """Whether some stored pages, read anew, prove to stand for the directory no longer."""
        if fresh.directory.by_rank:
            return False
        count = min(CHECKED_PAGES, budget_of(self._context) // BUDGET_A_PAGE + 1)
        blocks = (int(layout.block_of(visit)) for visit in range(min(count, layout.repeated or 0)))
        stored, compared, gained, lost = Edition(self._context, layout.edition), 0, 0, list[Any]()
        for after in dict.fromkeys(layout.range_of(block)[0] for block in blocks):
            if page := stored.held(after):
                before, now = _overlap(page.ids, fresh.page(after).ids)
                compared, gained = compared + len(before), gained + len({*now} - {*before})
                lost += sorted({*before} - {*now})
        most = max(MAX_CHURN * compared, STRAYS)
        return gained > most or (len(lost) > most and self._readable(lost) * len(lost) > most)

    def _readable(self, ids: Sequence[Any]) -> float:
        """About what share of these accounts still have a profile."""
        known, count = self._context.known, max(self._context.offer.profile_batch, TRIED)
        nodes = list(map(known.number, ids[:: len(ids) // count or 1][:count]))
        if lacking := [node for node in nodes if not known.has_profile(node)]:
            raise Miss(Need(PROFILE, lacking))
        return sum(not known.is_left_out(node) for node in nodes) / len(nodes)


def _overlap(before: Sequence[Any], now: Sequence[Any]) -> tuple[Sequence[Any], Sequence[Any]]:
    """Two pages that begin at one position, up to the last account that both have."""
    places = {each: place for place, each in enumerate(now)}
    for place in reversed(range(len(before))):
        if before[place] in places:
            return before[: place + 1], now[: places[before[place]] + 1]
    return before, now
