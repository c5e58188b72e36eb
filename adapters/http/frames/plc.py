"""The export of a PLC directory: a numbered log of all that was ever done to a `did:plc`.

Each DID has just one operation without a predecessor, its creation. Only those are entries.
Their DID, number and time are kept. The server that one names is neither kept nor asked.
"""

from typing import Any

from adapters.base import DirectoryPage
from adapters.errors import BadAnswer, ServiceError, TransientError
from adapters.http.frames.frame import Frame

CREATED_AT = "createdAt"
LONGEST_TEXT, LAST_NUMBER = 64, 2**63 - 2


class PlcLog(Frame):
    is_lines = has_junk = True
    if_refused = " If that host is a relay, crawl with --frame relay."
    _highest = 0

    def place_of(self, after: int, limit: int) -> tuple[int | None, int]:
        """Without a number, the directory would answer in its old form."""
        return max(after, 0), limit

    def page_of(self, items: list[Any], body: Any, after: int, limit: int) -> DirectoryPage:
        if not items and after < self._highest and self._highest:
            raise TransientError("the PLC directory gave an empty page before its end")
        if len(items) > limit:
            raise _malformed(after, f"has {len(items):,} lines, and {limit:,} were asked for")
        created: dict[str, tuple[int, str | None]] = {}
        last = after
        for line in items:
            last = _number_of(line, last, after)
            if line["operation"]["prev"] is None:
                created.setdefault(line["did"], (last, _time_of(line)))
        self._highest = max(self._highest, last if items else 0)
        return DirectoryPage(
            ids=list(created),
            last=last if items else None,
            positions=[number for number, _ in created.values()],
            skipped=len(items) - len(created),
            attributes={CREATED_AT: [time for _, time in created.values()]},
        )


def _number_of(line: Any, before: int, after: int) -> int:
    did, operation = (
        line.get(key) if isinstance(line, dict) else None for key in ("did", "operation")
    )
    is_whole = isinstance(operation, dict) and "prev" in operation
    if not (is_whole and isinstance(did, str) and 0 < len(did) <= LONGEST_TEXT):
        raise _malformed(after, "has a line that is no operation on a DID")
    if "seq" not in line:
        raise ServiceError(
            "This PLC directory does not number its operations (no seq), so they cannot be drawn "
            "from. Give a newer one as --directory-url, or crawl with --frame relay."
        )
    if not (type(line["seq"]) is int and before < line["seq"] < LAST_NUMBER):
        raise _malformed(after, "has numbers that do not rise")
    return line["seq"]


def _time_of(line: dict[str, Any]) -> str | None:
    text = line.get(CREATED_AT)
    return text if isinstance(text, str) and len(text) <= LONGEST_TEXT else None


def _malformed(after: int, fault: str) -> BadAnswer:
    return BadAnswer(
        f"The PLC directory's page after {max(after, 0):,} {fault}. Check --directory-url, or "
        "resume later."
    )
