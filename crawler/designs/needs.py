"""What a design asks the engine to buy."""

from collections.abc import Sequence
from typing import NamedTuple

NOTHING, LIST, DEGREE, PROFILE, ANY_LIST, COUNTS, PAGE, DIRECTORY, AGAIN, RECORDS, NAMES = range(11)
"""What is needed of each node; or for `ANY_LIST`, the list of the first that is readable.

`PAGE` and `DIRECTORY` name one page in place of nodes: as (node, side, number), and as (after,
limit), with the edition if that is not the first. `AGAIN` is a profile, even one that was absent.
`RECORDS` names a page of a feed: as (node, attempt, before, number). `NAMES` are looked up.
"""
FROM_THE_FIRST = -1
"""As `after`, and as `before`."""
BAD_ANSWER = "bad answer"
"""Why an account is unreadable whose reply could not be used, while those of others could."""
UNCONFIRMED = "unconfirmed"
"""In place of an absence that was asked about again, and that only a cache has repeated."""
STALE_CURSOR = "stale cursor"
"""In place of a further page that the service refused. Its list is read again from the start."""


class Need(NamedTuple):
    what: int
    nodes: Sequence[int]


class Miss(BaseException):
    """A step asked for what is not held. No `except Exception` in a user's walk can swallow it."""

    def __init__(self, need: Need) -> None:
        self.need = need
