"""The rules for charging. The engine runs these functions, and the lab compiles them."""

from dataclasses import dataclass

from crawler.checks import MAX_AMOUNT

COST_MODELS = ("requests", "nodes", "paper")
REQUESTS, NODES, PAPER = range(len(COST_MODELS))
PAIR_PRICE = 2
UNLIMITED = MAX_AMOUNT


@dataclass
class Budget:
    """A hard ceiling. A price is reserved before its request is queued, and spent as it leaves."""

    total: int
    spent: int = 0
    reserved: int = 0


def left(budget: Budget) -> int:
    return budget.total - budget.spent - budget.reserved


def reserve(budget: Budget, price: int, keeping: int) -> bool:
    """Set the price aside, unless that would leave less than `keeping`."""
    if price > 0 and price + keeping > left(budget):
        return False
    budget.reserved += price
    return True


def spend(budget: Budget, price: int) -> None:
    budget.reserved -= price
    budget.spent += price


def pay(budget: Budget, price: int, keeping: int) -> bool:
    """Reserve and spend at once."""
    if not reserve(budget, price, keeping):
        return False
    spend(budget, price)
    return True


def request_price(cost_model: int, list_price: int, new_nodes: int) -> int:
    """Of a request that the source sells at `list_price`, and that first tells of some nodes."""
    if cost_model == REQUESTS:
        return list_price
    return new_nodes if cost_model == NODES else 0


def step_price(cost_model: int, pairs: int) -> int:
    """Of a step that evaluated so many pairs of nodes, apart from its requests."""
    return PAIR_PRICE * max(1, pairs) if cost_model == PAPER else 0


def batch_size(cost_model: int, batch: int, budget: Budget) -> int:
    """Where each node is charged, the last batch shrinks to what is left."""
    return max(1, min(batch, left(budget))) if cost_model == NODES else batch
