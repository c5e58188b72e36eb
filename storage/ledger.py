"""What was spent, and the answers that arrived since the last checkpoint."""

from dataclasses import dataclass

from sqlalchemy import bindparam, func, select

from storage.database import Database, compiled, upsert
from storage.schema import inbox, ledger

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
_KEEP = upsert(inbox)
_WAITING = compiled(select(inbox.c.request))
_ANSWER = compiled(select(inbox.c.answer).where(inbox.c.request == bindparam("request")))
_DISCARD = compiled(inbox.delete().where(inbox.c.request == bindparam("request")))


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


class Inbox:
    """A crawl that restarts from its checkpoint asks the same again, and is answered from here."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._left_over = {request for (request,) in database.run(_WAITING)}
        self._used: set[str] = set()

    def keep(self, request: str, answer: str) -> None:
        self._database.run(_KEEP, (request, answer))

    def claim(self, request: str) -> str | None:
        """An answer that an earlier process paid for. Each is given once."""
        if request not in self._left_over:
            return None
        self._left_over.remove(request)
        answer: str = self._database.value(_ANSWER, [request])
        return answer

    def mark_used(self, request: str) -> None:
        self._used.add(request)

    def save(self) -> None:
        """Drop what the checkpoint now holds."""
        self._database.run_many(_DISCARD, zip(self._used))
        self._used.clear()
