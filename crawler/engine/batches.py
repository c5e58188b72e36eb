"""When it pays for `auto` to buy the profile of every node that it has seen."""

CHEAP_BATCH = 10
"""Profiles are cheap if this many cost no more than one page."""
MAX_SHARE = 1 / 3
"""The share of the budget that they may take."""


def batches_are_cheap(batch: int, profile_price: int, page_price: int) -> bool:
    return batch * page_price >= CHEAP_BATCH * profile_price


def time_to_describe(backlog: int, batch: int, price: int, left: int, budget: int) -> bool:
    """Wait until the profiles would take the rest of the budget: by then their number is known."""
    cost = -(-max(backlog, 1) // batch) * price
    return 0.9 * cost - price <= left <= 1.02 * cost + price and cost <= MAX_SHARE * budget
