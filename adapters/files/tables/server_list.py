"""A user's file of servers: on each line a host or a base URL, and perhaps a size."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from adapters.files.splitter import Line
from adapters.files.tables.cells import Row
from adapters.files.tables.reader import read_list
from adapters.files.text import TextFile
from adapters.options import DETECTED
from adapters.values.dialect import SEPARATORS, Dialect

_HOST = r"(?:[^\W_][\w-]*\.)+[^\W\d_][\w-]*\.?|localhost|\d{1,3}(?:\.\d{1,3}){3}|\[[\da-f:]+\]"
_ADDRESS = re.compile(rf"(?:https?://(?:{_HOST}|[\w-]+)|{_HOST})(?::\d{{1,5}})?(?:/\S*)?", re.I)
_LINE = re.compile(r"""\s*["']?([^\s,;|"']+)["']?[\s,;|]*(.*?)[\s,;|]*(?:(?<!\S)#.*)?""")
_ADDRESS_NAME = re.compile(r"(.*[\W_])?(host(name)?|server|domain|instance|url|address|name)s?")
_SIZE_NAME = re.compile(
    r"((total|n|num|number of)[\W_]?)?(size|users?|accounts?)([\W_]?(count|total))?"
)
_WHOLE = re.compile(r"(\d{1,10}|[1-9]\d{0,2}(?:[,.\s'\u2019]\d{3}){1,3})(?:[.,]0{1,2})?", re.ASCII)
_UNKNOWN = {"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "-", "?", "-1", "unknown"}
_MOST_TITLE_LINES = 10


class Listed(NamedTuple):
    line: int
    address: str
    size: int | None


def read_servers(path: Path, dialect: Dialect = DETECTED) -> tuple[list[Listed], list[str]]:
    """With the warnings about the file."""
    file, servers = TextFile.of_table(path, dialect), []
    rows = read_list(file)
    # Without a header, the separator may also stand inside a size, as in 1,200.
    separator = SEPARATORS.get(file.detected.get("separator", ""), "\t")
    lines = [(line, separator.join(cells)) for line, cells in rows]
    for line, address, size in _table(file, rows) or _plain(lines):
        if not _ADDRESS.fullmatch(address):
            raise file.error(
                line, f"{address[:60]!r} is no host or URL. Write one like example.social."
            )
        servers.append(Listed(line, address, _size(file, line, size)))
    if not servers:
        raise file.error(None, "it holds no servers. Expected a host on each line.")
    return servers, file.warnings


def _plain(lines: list[Line]) -> Iterator[tuple[int, str, str]]:
    for number, line in lines:
        match = _LINE.fullmatch(line)
        yield (number, match[1], match[2].strip("\"'")) if match else (number, line, "")


def _table(file: TextFile, rows: list[Row]) -> list[tuple[int, str, str]]:
    """Nothing, unless a header stands above the first server."""
    opening = [_has_address(" ".join(cells)) for _, cells in rows[: _MOST_TITLE_LINES + 1]]
    above = rows[: opening.index(True)] if any(opening) else []
    if "JSON" in file.detected.get("format", ""):
        above = rows[:1]
    named = [c for _, c in above if any(_ADDRESS_NAME.fullmatch(name.casefold()) for name in c)]
    if not named:
        return []
    header = max(named[::-1], key=len)
    rows = [row for row in rows[len(above) :] if row[1] != header]
    names, first = [name.casefold() for name in header], rows[0][1]
    if first[0].isdecimal():  # Row numbers, which have no name in the header.
        names = [""] * (len(first) - len(header)) + names
    if len(names) == 1:
        return list(_plain([(line, " ".join(cells)) for line, cells in rows]))
    if long := next((row for row in rows if len(row[1]) > len(names)), None):
        raise file.error(long[0], "it has more cells than the header. Quote a size like 1,200.")
    rows = [(line, cells + [""] * len(names)) for line, cells in rows]
    counts = [sum(_is_address(cells[n]) for _, cells in rows) for n in range(len(names))]
    address = max(
        range(len(names)), key=lambda n: (counts[n], bool(_ADDRESS_NAME.fullmatch(names[n])))
    )
    others = [n for n, name in enumerate(names) if name and n != address]
    sizes = [n for n in others if _SIZE_NAME.fullmatch(names[n])]
    if not sizes and others:
        file.warnings.append(
            f"{file.path} has no column named size or users, so it gives no sizes."
        )
    return [(line, cells[address], cells[sizes[0]] if sizes else "") for line, cells in rows]


def _is_address(text: str) -> bool:
    return len(text) < 2000 and _ADDRESS.fullmatch(text) is not None


def _has_address(line: str) -> bool:
    return any(map(_is_address, re.split(r"""[\s,;|"']+""", line)))


def _size(file: TextFile, line: int, text: str) -> int | None:
    if text.casefold() in _UNKNOWN:
        return None
    if re.fullmatch(r"\d(\.\d{1,15})?[eE]\+?0?\d", text, re.ASCII):
        return round(float(text))
    if not (match := _WHOLE.fullmatch(unicodedata.normalize("NFKC", text))):
        raise file.error(
            line,
            f"{text[:40]!r} is no number of accounts. Write a whole number, or nothing. A table "
            "with more columns needs a header, such as host,size.",
        )
    return int(re.sub(r"\D", "", match[1]))
