"""What was spent, and when."""

from dataclasses import dataclass

from sqlalchemy import bindparam, func, select

from storage.database import Database, compiled
from storage.schema import ledger

_CHARGE = compiled(ledger.insert())
_TOTALS = compiled(
    select(
        ledger.c.kind, func.count(), func.sum(ledger.c.price), func.sum(ledger.c.retry)
    ).group_by(ledger.c.kind)
)
_SINCE = compiled(
    select(ledger.c.time, ledger.c.paging).where(ledger.c.time > bindparam("t")).order_by("time")
)
_LAST = compiled(select(func.max(ledger.c.time)))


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
        self._database.run(_CHARGE, (None, time, kind, price, retry, paging))

    def totals(self) -> dict[str, Total]:
        return {kind: Total(*sums) for kind, *sums in self._database.run(_TOTALS)}

    def since(self, time: float) -> list[tuple[float, bool]]:
        """When each later request was sent, and whether it asked for a further page."""
        return self._database.run(_SINCE, [time])

    def last_time(self) -> float:
        return self._database.value(_LAST) or 0.0
