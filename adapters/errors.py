"""Errors, split by whose fault they are and by what the engine should do next."""

OPTED_OUT = "opted out"
"""A reason for `Unreadable`. Of such an account only the id is kept, and nothing is exported."""
MALFORMED = "malformed id"
"""Another: no account can have this id."""


class InputError(ValueError):
    """The user's mistake: a bad option or file. The message gives the cause and the remedy."""


class ServiceError(Exception):
    """The source cannot be used until something changes. The crawl stops and can be resumed."""


class BadAnswer(ServiceError):
    """A reply that cannot be used. If others can, only the account that it is about is left out."""


class Refusal(BadAnswer):
    """The service calls the request itself wrong."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


class Oversized(BadAnswer):
    """A reply that is too large, or nested too deep, to be read."""


class TransientError(ServiceError):
    """A passing failure. It says nothing about the node, and the request is sent again."""


class Redirected(TransientError):
    """Nothing has failed, but the answer takes one more request, which is charged as a retry."""


class Throttled(TransientError):
    """The source asks for a pause: of `wait` seconds, or of unknown length.

    It is not `certain` if the reply could as well be a fault, like a bare 503.
    """

    def __init__(
        self, message: str = "throttled", wait: float | None = None, *, certain: bool = True
    ) -> None:
        super().__init__(message)
        self.wait, self.certain = wait, certain


class Unreadable(Exception):
    """A lasting fact about one node, such as "private" or "gone". It is paid for once."""

    def __init__(self, reason: str = "gone") -> None:
        super().__init__(reason)
        self.reason = reason
