"""Edge lists: SNAP text, CSV, TSV, KONECT and Network Repository."""

import re
from collections.abc import Iterable
from itertools import chain

from adapters.dialect import Dialect
from adapters.files.edge_layout import after_title, find_ends, find_header, is_size_line
from adapters.files.pair_reader import PairReader
from adapters.files.pairs import Pairs
from adapters.files.table import (
    COMMENT_MARKS,
    Line,
    Splitter,
    detect_splitter,
    usual_width,
)
from adapters.files.text import TextFile
from adapters.graph import Graph


def read_edge_list(file: TextFile, chunks: Iterable[str], dialect: Dialect) -> Graph:
    blocks = file.whole_lines(chunks)
    _, head = next(blocks, (1, ""))
    file.detected["format"] = "edge list"
    splitter, lines = detect_splitter(file, head, dialect)
    if not lines:
        return Pairs().graph()
    _refuse_other_formats(file, lines[0])
    _refuse_one_column(file, splitter, lines[1:])
    width = max(usual_width(splitter, lines), 2)
    lines = after_title(file, splitter, lines, width, dialect)
    names = find_header(splitter, lines, width, dialect)
    file.detected["header"] = names or None
    lines = lines[bool(names) :]
    if not lines:
        return Pairs().graph()
    columns = find_ends(file, names, width, dialect)
    reader = PairReader(file, splitter, max(width, 3) if dialect.columns else width, columns)
    reader.header, reader.widest = names, width

    # Whether the first row is an edge or the graph's size shows only once the rest is read.
    number, line = lines[0]
    first = reader.cells(number, line)
    reader.read(chain([(1, head)], blocks), number + 1)
    is_size = dialect.size_line
    if is_size is None:
        is_size = not names and is_size_line(file, first, reader.pairs, width)
    if is_size:
        file.detected["size_line"] = " ".join(first)
    else:
        source, target = reader.ends(number, first)
        if dialect.header is None and not names and reader.pairs.rows > 2:
            _question_lone_edge(file, number, (source, target), reader.pairs)
        reader.pairs.add([source], [target])
    if re.match(r"% *bip\b", head):
        raise file.error(1, "a bipartite KONECT list numbers both sides from 1. Prefix one side.")
    _note_ignored_columns(file, columns, reader.widest)
    _check_snap_count(file, head, reader.pairs)
    _question_stray_ids(file, reader.pairs)
    file.detected["comment_lines"] = reader.comments + sum(
        line.lstrip().startswith(COMMENT_MARKS) for line in head.split("\n", number)[: number - 1]
    )
    return reader.pairs.graph()


def _refuse_other_formats(file: TextFile, first: Line) -> None:
    number, line = first
    signs = {r"\s*[{\[]": "JSON", r"(?i)\*(vertices|network)": "Pajek", r".*graph.*\{\s*$": "DOT"}
    for sign, name in signs.items():
        if re.match(sign, line[:200]):
            raise file.error(number, f"this looks like {name}. Save it as an edge list or GraphML.")


def _refuse_one_column(file: TextFile, splitter: Splitter, lines: list[Line]) -> None:
    """No separator was found then, and to name one would mislead."""
    if len(lines) > 1 and all(len(splitter.split(line)) < 2 for _, line in lines):
        number, line = lines[0]
        raise file.error(
            number,
            f"expected two node ids, but the lines hold one each, such as {line[:60]!r}. "
            "Add the other end of each edge, or set --separator.",
        )


def _note_ignored_columns(file: TextFile, columns: tuple[int, int], widest: int) -> None:
    if widest > 2:
        ignored = "The others are ignored"
        if columns == (0, 1):
            ignored = "The third column is ignored" + ", like any after it" * (widest > 3)
        file.warnings.append(
            f"Edges were read from columns {columns[0] + 1} and {columns[1] + 1}. {ignored}."
        )


def _question_lone_edge(file: TextFile, number: int, ends: tuple[str, str], rest: Pairs) -> None:
    if not any(end in rest.numbers for end in ends):
        file.warnings.append(
            f"Line {number} was read as an edge, but {ends[0][:40]!r} and {ends[1][:40]!r} occur "
            "nowhere else. If it is a header, pass --header; if a size, --size-line."
        )


def _question_stray_ids(file: TextFile, pairs: Pairs) -> None:
    """Ids are text, but among whole numbers an `NA` or a `1.2E+01` is usually a spreadsheet's."""
    strays = [node for node in pairs.numbers if not (node.isdecimal() and node.isascii())]
    if 0 < len(strays) <= len(pairs.numbers) / 2:
        file.warnings.append(
            f"Most ids are whole numbers, but {len(strays):,} are not, such as "
            f"{strays[0][:40]!r}. Each was read as a node of its own; mend them if they are not."
        )


def _check_snap_count(file: TextFile, head: str, pairs: Pairs) -> None:
    stated = re.search(r"^# Nodes: \d+ Edges: (\d{1,18})", head[:4096], re.MULTILINE)
    if stated and pairs.rows < int(stated[1]):
        file.warnings.append(
            f"The file says that it has {int(stated[1]):,} edges, but it has {pairs.rows:,} rows. "
            "It may be cut short."
        )
