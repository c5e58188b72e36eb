"""The responses that arrived since the last checkpoint."""

from sqlalchemy import bindparam, select

from storage.database import Database
from storage.schema import inbox

_ITS = inbox.c.request == bindparam("key")
_RESPONSE = select(inbox.c.response).where(_ITS)
_DISCARD = inbox.delete().where(_ITS)


class Inbox:
    """A crawl that restarts from its checkpoint asks the same again, and is answered from here."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._left_over = {request for (request,) in database.rows(select(inbox.c.request))}
        self._used: set[str] = set()

    def keep(self, request: str, response: str) -> None:
        self._database.defer(inbox, request, response)

    def claim(self, request: str) -> str | None:
        """A response that an earlier process paid for. Each is given once."""
        if request not in self._left_over:
            return None
        self._left_over.remove(request)
        response: str = self._database.value(_RESPONSE, key=request)
        return response

    def mark_used(self, request: str) -> None:
        self._used.add(request)

    def save(self) -> None:
        """Drop what the checkpoint now holds."""
        if self._used:
            self._database.execute(_DISCARD, [{"key": request} for request in self._used])
        self._used.clear()
