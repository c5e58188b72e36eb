"""When a profile or a feed that did not come is asked for again."""

from adapters.base import Offer
from adapters.errors import ServiceError

EVERY = 10
"""Where a fifth of the accounts have gone, asking every tenth again costs 2% of the budget."""
COMING_BACK = 0.05
"""If fewer come back, it is not worth asking for all."""
MAX_OMISSIONS = 6
"""A service that drops every other answer then loses under 2% of the accounts."""
LEAST_BATCH = 5
"""A smaller one may well bring nobody."""
MAX_OUTAGE = 200
"""Requests in a row that bring nothing. More would only waste the budget."""


def has_junk(offer: Offer) -> bool:
    """Then a batch that brings nobody proves nothing, and each carries an account that is known."""
    return offer.directory is not None and offer.directory.has_junk


def outage(what: str) -> ServiceError:
    return ServiceError(
        f"The service has left out every {what} of {MAX_OUTAGE} requests in a row. Resume the "
        "crawl when it answers again: those accounts are then asked for once more."
    )
