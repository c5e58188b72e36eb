"""A reply's body as JSON, within limits of size and depth."""

import json
from contextlib import suppress
from typing import Any

import aiohttp
import numpy as np
from pydantic_core import from_json

from adapters.errors import BadAnswer, Oversized

MAX_REPLY = 16 << 20
MAX_NESTING = 200
NOT_JSON: Any = object()

_BRACKETS = bytes.maketrans(b"{}", b"[]")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


async def read_body(response: aiohttp.ClientResponse) -> bytes:
    data = bytearray()
    async for chunk in response.content.iter_any():
        data += chunk
        if len(data) > MAX_REPLY:
            raise Oversized(
                f"A reply is larger than {MAX_REPLY >> 20} MiB once unpacked. "
                "Ask for smaller pages in the description."
            )
    return bytes(data)


def parse_body(data: bytes) -> Any:
    """JSON, None if it is empty, or NOT_JSON."""
    if not data.strip():
        return None
    try:
        return _parsed(data)
    except ValueError:
        return NOT_JSON


def _parsed(data: bytes) -> Any:
    """The quick parser refuses deep nesting, but also a text that was cut within an emoji."""
    with suppress(ValueError):
        return from_json(data, cache_strings="keys")
    if _is_too_deep(data):
        raise Oversized(f"A reply nests over {MAX_NESTING} deep. Is this the right service?")
    return json.loads(data)


def parse_lines(data: bytes) -> Any:
    """A list. It is NOT_JSON if its first or last line is not, as in HTML or a cut reply."""
    lines, values = [line for line in data.split(b"\n") if line.strip()], []
    for number, line in enumerate(lines, 1):
        try:
            values.append(_parsed(line))
        except ValueError:
            if number in (1, len(lines)):
                return NOT_JSON
            raise BadAnswer(
                f"Line {number:,} of a reply is no JSON. Check the address, or resume later."
            ) from None
    return values


def _is_too_deep(data: bytes) -> bool:
    if data.count(b"[") + data.count(b"{") <= MAX_NESTING or data.lstrip()[:1] not in b"[{":
        return False
    unescaped = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    # Dropping two quotes in a row leaves every bracket on its side of the strings.
    skeleton = unescaped.translate(_BRACKETS, _NOT_STRUCTURE).replace(b'""', b"")
    brackets = np.frombuffer(b"".join(skeleton.split(b'"')[::2]), np.int8)
    # The two brackets stand on either side of 92.
    return bool(np.cumsum(92 - brackets, dtype=np.int32).max(initial=0) > MAX_NESTING)
