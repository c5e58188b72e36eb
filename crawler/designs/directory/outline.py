"""The first look at a directory: where it ends, where it has gaps, and how dense it is."""

from dataclasses import dataclass, field
from statistics import fmean
from typing import TypeAlias

from crawler.designs.directory.pages import Edition, uneven

Range: TypeAlias = tuple[int, int]
"""The positions over the first, up to and with the second."""

PROBES = 8
"""Pages that are read at evenly spread positions, in each round."""
FEW_PAGES = 2 * PROBES
"""A directory that seems no longer is listed with no probe."""
GROWTH = 4
SHORT_PAGES = 3
"""So many in a row are the directory's growing end."""
LAST_POSITION = 2**63 - 2
GAP_PAGES = 8
"""An empty range is worth skipping if so many of the densest pages would fit in it."""
LEAST_LISTED = 0.1
"""A few pages may all lie in runs of entries that are no accounts."""
LITTLE = 1 / 16
"""A round of probes is the last if its gaps take no more than this share of the positions."""


@dataclass
class Outline:
    low: int
    tail: int = 0
    """The position after which only one page is left."""
    probed: list[int] = field(default_factory=list)
    """The positions after which pages with accounts were read."""
    gaps: list[Range] = field(default_factory=list)
    page_length: int = 1
    shortest_reach: int = LAST_POSITION
    """Of those pages: the most entries, and the fewest positions that a full one spans."""
    density: float = 1.0
    densest: float = 1.0
    """Entries for each position, outside the gaps: on average, and at most among the probes."""
    listed: float = 1.0
    """The share of the entries that name an account."""

    @property
    def ranges(self) -> list[Range]:
        """What is left before the tail without the gaps."""
        ranges, after = [], self.low
        for start, end in sorted([*self.gaps, (self.tail, self.tail)]):
            if after < min(start, self.tail):
                ranges.append((after, min(start, self.tail)))
            after = max(after, end)
        return ranges

    @property
    def length(self) -> int:
        return sum(end - after for after, end in self.ranges)

    @property
    def pages(self) -> int:
        """About how many it takes to list it."""
        return max(round(self.length * self.density / self.page_length) + 1, len(self.probed))


def outline_of(edition: Edition, low: int, most_rounds: int, turn: int) -> Outline:
    """Of the positions over `low`, of which one at least has an account."""
    outline = Outline(low)
    outline.tail = _find_tail(edition, outline)
    _note_gaps(edition, outline, outline.probed)
    outline.density = outline.densest = min(outline.page_length / outline.shortest_reach, 1)
    outline.listed = _listed_share(edition, outline.probed)
    if outline.length <= FEW_PAGES * outline.shortest_reach:
        return outline
    for _ in range(most_rounds):
        if not (before := outline.length):
            break
        _probe(edition, outline, turn)
        if outline.length >= (1 - LITTLE) * before:
            break
    return outline


def _find_tail(edition: Edition, outline: Outline) -> int:
    """By steps that grow until one overshoots, and then by bisection."""
    tail, step, top, short = outline.low, 0, None, 0
    while (last := _read(edition, outline, tail)) is not None:
        # A busy directory always has a few more entries than it had a moment ago.
        short = short + 1 if 2 * edition.page(tail).length < outline.page_length else 0
        if short == SHORT_PAGES:
            return tail
        if last >= LAST_POSITION:
            raise uneven("The directory's positions have no end")
        if top is not None and top <= last:  # It has grown meanwhile.
            top = None
        while True:
            ahead = step if top is None else (top - last) // 2
            if top is not None and top - last <= last - tail:
                ahead = 0
            after = max(edition.aligned(min(last + ahead, LAST_POSITION)), last)
            if edition.page(after).length:
                break
            if after == last:
                return tail
            top = after
        tail, step = after, GROWTH * (step or last - tail)
    return tail


def _read(edition: Edition, outline: Outline, after: int) -> int | None:
    """Note the page after this position, and give its last."""
    page = edition.page(after)
    if page.length and after not in outline.probed:
        outline.probed.append(after)
    outline.page_length = max(outline.page_length, page.length)
    if page.last is not None and 2 * page.length > outline.page_length:
        outline.shortest_reach = min(outline.shortest_reach, page.last - after)
    return page.last


def _probe(edition: Edition, outline: Outline, turn: int) -> None:
    afters, ranges, length = [], outline.ranges, outline.length
    for number in range(PROBES):
        offset = (2 * number + 1) * length // (2 * PROBES)
        for after, end in ranges:
            if 0 <= offset < end - after:
                afters.append(max(edition.aligned(after + offset), after))
            offset -= end - after
    edition.require(afters, turn)
    densities = []
    for after in afters:
        last = _read(edition, outline, after)
        densities.append(edition.page(after).length / ((last or outline.tail + 1) - after))
    outline.density, outline.densest = min(fmean(densities), 1), min(max(densities), 1)
    outline.listed = _listed_share(edition, afters)
    _note_gaps(edition, outline, afters)


def _listed_share(edition: Edition, afters: list[int]) -> float:
    pages = list(map(edition.page, afters))
    return max(
        sum(len(page.ids) for page in pages) / (sum(p.length for p in pages) or 1), LEAST_LISTED
    )


def _note_gaps(edition: Edition, outline: Outline, afters: list[int]) -> None:
    """Before the first account of each of these pages."""
    least, firsts = GAP_PAGES * outline.shortest_reach, dict[object, int | None]()
    for after in afters:
        page = edition.page(after)
        reach = (page.last or outline.tail) - after
        if page.ids and reach > least:
            if page.ids[0] not in firsts:
                firsts[page.ids[0]] = edition.first_position(after)
            if (first := firsts[page.ids[0]]) is not None and first - after > reach / 2:
                outline.gaps.append((after, first - 1))
