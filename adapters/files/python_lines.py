"""Edge lists in which NetworkX wrote Python: a dict of data after each edge, or tuples for ids."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from adapters.files.splitter import content_lines
from adapters.files.text import TextFile

_DATA = re.compile(r"([ \t,;|])\{(?:['\"\d(].*)?\} *$", re.MULTILINE)
_TUPLE = re.compile(r'(?<![^\s,;|])\((?:[^()"\n]|\([^()"\n]{0,200}\)){1,200}\)(?![^\s,;|])')


def is_by_networkx(head: str) -> bool:
    """Whether it has the three comments that NetworkX puts above an adjacency list."""
    return re.match(r"#.*\n# GMT .*\n#.*\n", head) is not None


def data_separator(file: TextFile, head: str) -> str | None:
    """What stands before the dict of data, if every line ends in one."""
    lines = list(islice(content_lines(head), 200))
    marks = [match and match[1] for _, line in lines for match in [_DATA.search(line[:10_000])]]
    if any(marks) and is_by_networkx(head):
        raise file.error(None, "multi-line adjacency lists are not read. Use write_edgelist.")
    return marks[0] if marks and all(marks) else None


def has_tuples(head: str) -> bool:
    lines = [line for _, line in islice(content_lines(head), 200)]
    opened = sum(bool(_TUPLE.match(line)) and '"' not in line for line in lines)
    return opened > len(lines) / 2


def as_plain_lines(
    blocks: Iterable[tuple[int, str]], *, data: bool, tuples: bool
) -> Iterator[tuple[int, str]]:
    """Without the data, and with each tuple in quotes."""
    for number, text in blocks:
        plain = _DATA.sub("", text) if data else text
        yield number, _TUPLE.sub(r'"\g<0>"', plain) if tuples else plain
