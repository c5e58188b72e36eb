"""The answers that arrived since the last checkpoint."""

from sqlalchemy import bindparam, select

from storage.database import Database, compiled, upsert
from storage.schema import inbox

_KEEP = upsert(inbox)
_WAITING = compiled(select(inbox.c.request))
_ANSWER = compiled(select(inbox.c.answer).where(inbox.c.request == bindparam("request")))
_DISCARD = compiled(inbox.delete().where(inbox.c.request == bindparam("request")))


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
