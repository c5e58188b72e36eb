"""Rate limits as users write them and as services report them."""

import re
from dataclasses import dataclass

from adapters.errors import InputError

_SECONDS = {"ms": 0.001, "s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_LIMIT = re.compile(r"\s*(\d{1,12})\s*/\s*(\d{1,9}(?:\.\d+)?)?\s*([a-z]+)\s*", re.ASCII)


@dataclass(frozen=True)
class Limit:
    """At most `requests` in any `seconds`. A paging limit counts only pages after the first."""

    requests: int
    seconds: float
    paging: bool = False

    @classmethod
    def parse(cls, text: str, *, paging: bool = False) -> "Limit":
        """Read a limit such as `300/5m` or `10/s`."""
        match = _LIMIT.fullmatch(text.lower())
        if match and match[3] in _SECONDS:
            limit = cls(int(match[1]), float(match[2] or 1) * _SECONDS[match[3]], paging)
            if limit.requests > 0 and limit.seconds > 0:
                return limit
        raise InputError(
            f"{text!r} is not a rate. Write requests/period with a unit of s, m, h or d, "
            "such as 300/5m or 10/s."
        )


@dataclass(frozen=True)
class Quota:
    """What a reply said of one bucket: `remaining` requests for the next `resets_in` seconds."""

    remaining: int
    resets_in: float
