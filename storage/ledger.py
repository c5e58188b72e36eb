"""What was spent, and when."""

from dataclasses import dataclass

from sqlalchemy import func, select

from storage.database import Database
from storage.schema import ledger

_TOTALS = select(
    ledger.c.kind, func.count(), func.sum(ledger.c.price), func.count().filter(ledger.c.retry)
).group_by(ledger.c.kind)


@dataclass(frozen=True)
class Total:
    requests: int
    spent: int
    retries: int


class Ledger:
    """One row for each request, written before it is sent."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def charge(self, time: float, kind: str, price: int, *, retry: bool, paging: bool) -> None:
        self._database.defer(ledger, None, time, kind, price, retry, paging)

    def totals(self) -> dict[str, Total]:
        return {kind: Total(*sums) for kind, *sums in self._database.rows(_TOTALS)}

    def since(self, time: float) -> list[tuple[float, bool, str]]:
        """When each later request was sent, whether it asked for a further page, and its kind."""
        later = select(ledger.c.time, ledger.c.paging, ledger.c.kind).where(ledger.c.time > time)
        return list(self._database.rows(later.order_by(ledger.c.time)))

    def last_time(self) -> float:
        return self._database.value(select(func.max(ledger.c.time))) or 0.0
