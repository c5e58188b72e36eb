"""Whether the visits of a directory found fewer accounts at one time than at another.

Visits are evenly spread whenever they stop. So on a service that holds still, neither the share of
accounts that cannot be read nor the number that a visit finds has anything to do with time.
"""

import numpy as np

from crawler import doubts
from crawler.doubts import Doubt
from crawler.survey.columns import Array
from crawler.survey.crawled import Crawled
from crawler.survey.pauses import MIN_CHANGE, MIN_Z, Split, splits_of

MIN_VISITS = 20
MAX_EXCURSION = 2.4
"""Of a running sum, in errors of the whole sum. Chance passes it once in 2,000 (Kuiper)."""


def doubts_about_shifts(
    visit: Array, nodes: Array, found: Array, blocks: Array, crawled: Crawled, delayed: Array
) -> list[Doubt]:
    """For each account drawn: its visit, its node, and how many accounts it counts for.

    `blocks` has that of each visit. Visits are numbered in the order of time. Of the `delayed`
    nodes, only those that exist have a later time, so none of them tells of a change.
    """
    if len(blocks) < MIN_VISITS or not found.any():
        return []
    drawn, counted = (np.bincount(visit, each, len(blocks)) for each in (None, found))
    excess = _over_neighbors(counted, blocks)
    timed = ~np.isin(nodes, delayed)
    for split in splits_of(nodes[timed], np.ones(timed.sum()), crawled):
        is_other = _differs(split, visit[timed], found[timed])
        if is_other or _differs_by_visit(split, visit[timed], excess, counted):
            return [split.doubt]
    lost = drawn * found.mean() - counted
    running = np.append(0, np.cumsum(lost))
    # Few visits can look steadier than independent accounts would be.
    error = np.sqrt(max((np.diff(lost) ** 2).sum() / 2, len(found) * found.var()))
    if np.ptp(running) > max(MAX_EXCURSION * error, MIN_CHANGE / 4 * found.sum()):
        first, last = sorted([running.argmin(), running.argmax()])
        is_inside = (first <= visit) & (visit < last)
        if 0 < is_inside.mean() < 1:
            shares = (max(1 - float(found[part].mean()), 0) for part in (is_inside, ~is_inside))
            return [doubts.LOSS_JUMPS.about(*sorted(shares))]
    return []


def _over_neighbors(counted: Array, blocks: Array) -> Array:
    """Each visit's count, less the mean of the two that lie beside it in the directory."""
    order = np.argsort(blocks, kind="stable")
    padded = np.pad(counted[order], 1, "reflect")
    excess = np.empty(len(counted))
    excess[order] = counted[order] - (padded[:-2] + padded[2:]) / 2
    return excess


def _differs(split: Split, visit: Array, found: Array) -> bool:
    """In the share of the accounts drawn that can be read."""
    change = found[split.is_early].mean() - found[~split.is_early].mean()
    scores = np.bincount(visit, (split.is_early - split.is_early.mean()) * (found - found.mean()))
    return bool(abs(change) > MIN_CHANGE * found.mean()) and _is_significant(scores)


def _differs_by_visit(split: Split, visit: Array, excess: Array, counted: Array) -> bool:
    """In the accounts that a visit finds."""
    sizes = np.bincount(visit, minlength=len(excess))
    early = np.bincount(visit, split.is_early, len(excess))[sizes > 0] / sizes[sizes > 0]
    offsets = early - early.mean()
    scores = offsets * excess[sizes > 0]
    is_large = abs(scores.sum()) > MIN_CHANGE * counted.mean() * (offsets @ offsets)
    # Neighbours share their noise, which can raise the error of the sum by a third.
    return bool(is_large) and _is_significant(scores, 4 / 3)


def _is_significant(scores: Array, caution: float = 1.0) -> bool:
    return bool(abs(scores.sum()) > caution * MIN_Z * scores.std() * len(scores) ** 0.5)
