"""The accounts that can be drawn: the directory's layouts, one for each time that it had grown."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from crawler import doubts
from crawler.designs.design import Context, Unsound
from crawler.designs.directory.charting import LISTING_SHARE, MOST_COUNTED, Charting, budget_of
from crawler.designs.directory.layout import TAIL, Layout
from crawler.designs.directory.pages import Edition, LostPage
from crawler.designs.directory.waves import NewWave
from crawler.designs.needs import FROM_THE_FIRST
from crawler.state import Saved, Sequences, Stateful
from crawler.survey.columns import Array

COMPARED = 20
"""Accounts at the head of a page that is read again."""
WITNESSES = 2
"""Further pages that are read again, if the last one has changed beyond recognition."""


class Layouts(Stateful):
    layouts: Saved[list[Layout]]
    _charting: Saved[Charting | None]
    _has_shifted: Saved[bool]
    _is_checked: Saved[bool]

    def __init__(self, context: Context) -> None:
        self._context, self.layouts = context, list[Layout]()
        self._wave = wave = NewWave(context)
        self.layouts += wave.layouts()
        first = Charting(wave.first_edition, FROM_THE_FIRST, budget_of(context))
        self._charting = self._first_charting = None if self.layouts else first
        self._is_new, self._is_checked = not self.layouts, not self.layouts
        self._has_shifted = False
        self._unreviewed: int | None = None
        """This sitting's edition, if a layout that was being made must be finished first."""
        self._earlier: dict[int, set[Any]] = {}
        """For a layout, the ids in it that belong to earlier ones."""
        self._listed: dict[int, Array] = {}
        """For a layout that is listed, the hashes of its ids in order."""

    @property
    def _current(self) -> list[Layout]:
        return [each for each in self.layouts if each.until is None]

    @property
    def is_drawn(self) -> bool:
        """Whether every visit that is wanted has been begun."""
        return not (self._charting or self._unreviewed or self._unfinished)

    @property
    def is_whole(self) -> bool:
        """Whether those are all."""
        return all(each.begun == each.visits for each in self._current)

    @property
    def _unfinished(self) -> list[Layout]:
        layouts = self._current
        return [each for each in layouts if each.begun < self._wave.visits_of(each, layouts[0])]

    @property
    def accounts(self) -> int:
        """About how many."""
        return sum(each.accounts for each in self._current)

    def may_list(self, ids: Sequence[Any]) -> Sequence[Any]:
        """All these ids, unless the whole directory has been read and lacks some."""
        if not all(each.is_listed for each in self._current) or self.accounts > MOST_COUNTED:
            return ids
        hashes, is_listed = np.fromiter(map(hash, ids), np.int64), np.zeros(len(ids), bool)
        for number, layout in enumerate(self.layouts):
            if layout.until is None:
                listed = self._hashes(number)
                is_listed |= np.searchsorted(listed, hashes, "right") > listed.searchsorted(hashes)
        return list(compress(ids, is_listed))

    def _hashes(self, number: int) -> Array:
        if number not in self._listed:
            layout = self.layouts[number]
            afters = (run.after + n * run.width for run in layout.runs for n in range(run.ranges))
            ids = (each for after in afters for each in self._edition(layout).page(after).ids)
            self._listed[number] = np.sort(np.fromiter(map(hash, ids), np.int64))
        return self._listed[number]

    def chart(self, visits: int, turn: int) -> None:
        """Finish the layout that is being made, if any, after so many visits."""
        while self._charting or self._unreviewed:
            if not self._charting:
                self._review(self._unreviewed or 0)
                continue
            layout = self._charting.finish(self._context, turn)
            for earlier in self._current if self._charting.replaces_all else ():
                earlier.until = visits
            layout.since, self._charting = max(visits, len(self._current[:1])), None
            self.layouts.append(layout)

    def begin_visit(self) -> list[int]:
        """The layout and number of the visit that is due first, so that a new layout catches up."""
        layout = min(self._unfinished, key=lambda each: each.due_at(each.begun))
        layout.begun += 1
        return [next(n for n, each in enumerate(self.layouts) if each is layout), layout.begun - 1]

    def accounts_a_visit(self) -> float:
        layout = max(self._current, key=lambda each: each.accounts)
        return layout.accounts / layout.visits

    def ids_of(self, number: int, visit: int) -> Sequence[Any]:
        layout, earlier = self.layouts[number], self._earlier_than(number)
        try:
            ids = layout.ids_of(visit, self._edition(layout), self._context.plan.seed)
        except LostPage:
            return []
        return [each for each in ids if each not in earlier] if earlier else ids

    def _edition(self, layout: Layout) -> Edition:
        return Edition(self._context, layout.edition)

    def _earlier_than(self, number: int) -> set[Any]:
        if number not in self._earlier:
            after = self.layouts[number].runs[0].after
            layouts = (each for each in self.layouts[:number] if each.until is None)
            self._earlier[number] = self._ids_over(after, list(layouts))
        return self._earlier[number]

    def _ids_over(self, after: int, layouts: list[Layout]) -> set[Any]:
        """Their tails, and the pages of listed ones that lie over this position."""
        ids: set[Any] = set()
        for layout in layouts:
            edition = self._edition(layout)
            for run in layout.runs:
                if run.width == TAIL:
                    ids.update(edition.page(run.after).ids)
                elif layout.is_listed and edition.directory.by_rank and run.after >= after:
                    for start in range(run.after, run.after + run.width * run.ranges, run.width):
                        ids.update(edition.between(start, start + run.width))
        return ids

    def review(self, sitting: int) -> None:
        """Read the last page again, and begin a new layout if there is reason to."""
        if not self._is_new:
            self._review(self._wave.first_edition + sitting)

    def _review(self, edition: int) -> None:
        if self._charting:
            self._unreviewed = edition if self._charting.edition < edition else None
            return
        fresh, layouts = Edition(self._context, edition), self._current
        last, budget = layouts[-1], budget_of(self._context)
        if self._wave.can_read_all(layouts) or (
            not self._is_checked and self._wave.is_outdated(layouts[0], fresh)
        ):
            self._charting, self._is_checked = Charting(edition, FROM_THE_FIRST, budget, True), True
            return
        self._is_checked = True
        page = fresh.page(last.end)
        before = self._edition(last).page(last.end).ids if last.has_tail else []
        if not fresh.directory.by_rank:
            self._refuse_another_directory(fresh, before, page.ids)
        unlisted = sum(each.unlisted_pages for each in layouts)
        has_shifted = fresh.directory.by_rank and list(page.ids[: len(before)]) != list(before)
        if unlisted and unlisted * fresh.directory.price <= LISTING_SHARE * (budget - last.budget):
            self._charting = Charting(edition, FROM_THE_FIRST, budget - last.budget, True)
        elif has_shifted and all(each.is_listed for each in layouts):
            self._charting = Charting(edition, FROM_THE_FIRST, budget)
        elif not set(page.ids) <= set(before) or (page.last and fresh.page(page.last).length):
            self._charting = Charting(edition, last.end, budget)
        self._has_shifted |= has_shifted and not all(each.is_listed for each in layouts)
        self._unreviewed = None

    def _refuse_another_directory(
        self, fresh: Edition, tail_before: Sequence[Any], tail_now: Sequence[Any]
    ) -> None:
        if _is_same_page(tail_before, tail_now):
            return
        layout = self._current[0]
        afters = (layout.range_of(int(layout.block_of(visit)))[0] for visit in range(layout.begun))
        pages = ((after, self._edition(layout).held(after)) for after in afters)
        witnesses: dict[int, Sequence[Any]] = {}
        for after, page in pages:
            if page and page.ids and after != layout.end:
                witnesses[after] = page.ids
            if len(witnesses) == WITNESSES:
                break
        if not all(_is_same_page(ids, fresh.page(after).ids) for after, ids in witnesses.items()):
            raise Unsound(
                "The directory now has other accounts at the positions that this crawl has read, "
                "so its address leads to another server. Resume with the former one as "
                "--directory-url, or crawl afresh with --reuse, which keeps the profiles.",
                doubts.DIRECTORY_REPLACED,
            )

    def resume(self, sequences: Sequences) -> None:
        self._is_new = False
        if not (self.layouts or (self._charting and self._charting.chains)):
            self._charting = self._first_charting


def _is_same_page(before: Sequence[Any], now: Sequence[Any]) -> bool:
    """Accounts may have gone since, and a few come back, but the others keep their order."""
    head = now[: min(len(before), COMPARED)]
    places = [before.index(each) for each in head if each in before]
    return bool(places) and 2 * len(places) >= len(head) and places == sorted(places)
