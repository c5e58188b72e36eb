"""What a crawl may still spend, and what a request costs."""

from adapters.base import Offer


class Budget:
    """A hard ceiling. A price is reserved before its request is queued, and spent as it leaves."""

    def __init__(self, total: int | None, spent: int) -> None:
        self.total, self.spent, self.reserved = total, spent, 0

    @property
    def left(self) -> float:
        return float("inf") if self.total is None else self.total - self.spent - self.reserved

    def reserve(self, price: int, keeping: int = 0) -> bool:
        affordable = price == 0 or price + keeping <= self.left
        self.reserved += price * affordable
        return affordable

    def spend(self, price: int) -> None:
        """Turn a reservation into spend."""
        self.reserved -= price
        self.spent += price


def price_of(kind: str, offer: Offer, cost_model: str) -> int:
    """Of one try of a request. The other cost models charge for nodes and pairs instead."""
    if cost_model != "requests":
        return 0
    prices = {"profiles": offer.profile_price, "lookup": offer.lookup_price}
    return prices.get(kind, offer.page_price) or 0
