"""The responses that arrived since the last checkpoint."""

from sqlalchemy import bindparam, select

from storage.database import Database
from storage.schema import inbox

_ITS = inbox.c.request == bindparam("key")
_RESPONSE = select(inbox.c.response, inbox.c.bought).where(_ITS)
_DISCARD = inbox.delete().where(_ITS)


class Inbox:
    """A crawl that restarts from its checkpoint asks the same again, and is answered from here."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._left_over = {request for (request,) in database.rows(select(inbox.c.request))}
        self._used: set[str] = set()

    def keep(self, request: str, response: str, bought: float) -> None:
        self._database.defer(inbox, request, response, bought)
        self._used.discard(request)  # The same may be asked twice, of a service that changes.

    def claim(self, request: str) -> tuple[str, float] | None:
        """A response that an earlier process paid for, and when. Each is given once."""
        if request not in self._left_over:
            return None
        self._left_over.remove(request)
        ((response, bought),) = self._database.rows(_RESPONSE, key=request)
        return response, bought

    def mark_used(self, request: str) -> None:
        self._used.add(request)

    def save(self) -> None:
        """Drop what the checkpoint now holds."""
        if self._used:
            self._database.execute(_DISCARD, [{"key": request} for request in self._used])
        self._used.clear()
