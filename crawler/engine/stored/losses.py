"""The gaps that only a live crawl has: answers that could not be had, and a group's outskirts."""

from collections import Counter
from collections.abc import Iterator

from crawler import doubts
from crawler.designs.needs import UNCONFIRMED
from crawler.designs.reach import SURE, size_of
from crawler.designs.survey import Survey
from crawler.survey.gaps import UNBOUNDED, Gap
from storage.nodes import OUTSIDE

STATED_ERROR = 0.02
"""A service's own count is often a little off, and takes in accounts that it hides."""


def lost_answers(reasons: Counter[str], bad: int, lost_pages: float, read: int) -> Iterator[Gap]:
    """`lost_pages` is a multiple of those that were read."""
    sizes = {
        doubts.BAD_ANSWERS: bad / max(read, 1),
        doubts.UNCONFIRMED_ABSENCES: reasons[UNCONFIRMED] / max(read, 1),
        doubts.LOST_PAGES: lost_pages,
    }
    return (Gap(cause, size, size) for cause, size in sizes.items() if size)


def beyond_the_top(survey: Survey, stated: int) -> Iterator[Gap]:
    """Serial ids should cover everyone. Some may lie behind a gap that passed for their end."""
    size, error = size_of(survey)
    if survey.sample.weights.main.any() and stated > (1 + STATED_ERROR) * size + SURE * error:
        yield Gap(doubts.UNDER_THE_TOTAL, stated / size - 1)


def unreached_members(reasons: Counter[str], survey: Survey, stated: int | None) -> Iterator[Gap]:
    """A walk within a group cannot see how many members lie beyond an outsider."""
    if reasons[OUTSIDE]:
        size, error = size_of(survey)
        most = max(stated / size - 1, 0) if stated and error < size else UNBOUNDED
        yield Gap(doubts.UNREACHED_MEMBERS, most)
