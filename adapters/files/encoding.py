"""Telling a file's encoding from its bytes."""

import codecs
import re

from adapters.values.dialect import Dialect

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""")


def is_mostly_utf_8(block: bytes) -> bool:
    """Then a bad byte is damage, and reading all of it in a code page would garble the rest."""
    text = block.decode(errors="replace")
    bad = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - bad > 4 * bad


def _as_latin_1(error: UnicodeError) -> tuple[str, int]:
    """Keep the five bytes that Windows-1252 leaves undefined distinct, so no ids merge."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("latin-1"), error.end


def marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:4096:2], head[1:4096:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 4 > letters.count(0):
            return encoding
    if declared := _DECLARED.match(head):
        return Dialect(encoding=declared[1].decode()).encoding
    return None


def legacy_decoder() -> codecs.IncrementalDecoder:
    codecs.register_error("graphpoll-latin-1", _as_latin_1)
    return codecs.getincrementaldecoder("cp1252")("graphpoll-latin-1")
