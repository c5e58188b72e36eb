"""The gaps that only a live crawl has: answers that could not be had, and a group's outskirts."""

from collections import Counter
from collections.abc import Iterator

from crawler.designs.needs import UNCONFIRMED
from crawler.designs.reach import size_of
from crawler.estimates import doubts
from crawler.estimates.gaps import UNBOUNDED, Gap
from crawler.estimates.survey import Survey
from storage.nodes import OUTSIDE


def lost_answers(reasons: Counter[str], bad: int, lost_pages: float, read: int) -> Iterator[Gap]:
    """`lost_pages` is a multiple of those that were read."""
    sizes = {
        doubts.BAD_ANSWERS: bad / max(read, 1),
        doubts.UNCONFIRMED_ABSENCES: reasons[UNCONFIRMED] / max(read, 1),
        doubts.LOST_PAGES: lost_pages,
    }
    return (Gap(cause, size, size) for cause, size in sizes.items() if size)


def unreached_members(reasons: Counter[str], survey: Survey, stated: int | None) -> Iterator[Gap]:
    """A walk within a group cannot see how many members lie beyond an outsider."""
    if reasons[OUTSIDE]:
        size, error = size_of(survey)
        most = max(stated / size - 1, 0) if stated and error < size else UNBOUNDED
        yield Gap(doubts.UNREACHED_MEMBERS, most)
