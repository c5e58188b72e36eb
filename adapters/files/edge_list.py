"""Graphs as lines of text: edge lists, and the layouts that could be taken for them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

from adapters.errors import InputError
from adapters.files.adjacency import is_adjacency_list, read_adjacency, rows_of_distinct_nodes
from adapters.files.damaged_ids import mend_ids
from adapters.files.edge_layout import (
    after_title,
    find_ends,
    find_header,
    is_row_of_units,
    is_size_line,
    sensible_splitter,
)
from adapters.files.matrix import could_be_matrix, read_matrix
from adapters.files.pair_reader import PairReader
from adapters.files.pairs import Pairs
from adapters.files.python_lines import as_plain_lines, data_separator, has_tuples, is_by_networkx
from adapters.files.splitter import (
    COMMENT_MARKS,
    Line,
    Splitter,
    commented_header,
    content_lines,
    detect_splitter,
    is_by_pandas,
    usual_width,
)
from adapters.files.text import TextFile
from adapters.graph import Graph
from adapters.values.dialect import Dialect


class _Text:
    """Blocks of lines. Those that were looked at are kept, so that they can be read again."""

    def __init__(self, blocks: Iterator[tuple[int, str]]) -> None:
        self._held, self._rest = [next(blocks, (1, ""))], blocks
        self.head = self._held[0][1]

    def lines(self, first: int) -> Iterator[Line]:
        for place, (start, text) in enumerate(self.blocks()):
            if place == len(self._held):
                self._held.append((start, text))
            numbered = ((start - 1 + number, line) for number, line in content_lines(text))
            yield from (line for line in numbered if line[0] >= first)

    def blocks(self) -> Iterator[tuple[int, str]]:
        return chain(list(self._held), self._rest)


def read_edge_list(file: TextFile, chunks: Iterable[str], dialect: Dialect) -> Graph:
    text = _Text(file.whole_lines(chunks))
    file.detected["format"] = "edge list"
    _refuse_other_formats(file, text.head)
    before_data, tuples = data_separator(file, text.head), has_tuples(text.head)
    if before_data or tuples:
        text = _Text(as_plain_lines(text.blocks(), data=bool(before_data), tuples=tuples))
    if before_data:
        dialect = replace(dialect, separator=dialect.separator or before_data)
    splitter, lines = detect_splitter(file, text.head, dialect)
    if not lines:
        return Pairs().graph()
    if not dialect.separator:
        splitter = sensible_splitter(splitter, lines)
        file.detected["separator"] = splitter.name
    if before_data:
        if long := next((line for line in lines if len(splitter.split(line[1])) > 2), None):
            raise _separator_in_ids(file, splitter, long)
        dialect = replace(dialect, header=bool(dialect.header), size_line=bool(dialect.size_line))
    pairs = _read_other_layout(file, text, splitter, lines, dialect)
    pairs = pairs or _read_edges(file, text, splitter, lines, dialect)
    mend_ids(file, pairs, literal=dialect.literal_ids)
    return pairs.graph()


def _read_other_layout(
    file: TextFile, text: _Text, splitter: Splitter, lines: list[Line], dialect: Dialect
) -> Pairs | None:
    """None if the lines are edges."""
    layout, first = dialect.layout or ("edges" if dialect.columns else None), lines[0][0]
    layout = layout or ("adjacency" if is_by_networkx(text.head) else None)
    pairs, name = None, "adjacency matrix"
    if layout == "matrix" or (not layout and could_be_matrix(splitter, lines)):
        pairs = read_matrix(file, splitter, text.lines(first), is_stated=bool(layout))
        if layout and not pairs:
            raise file.error(first, "this is no square table of numbers. Leave out --layout.")
    if layout == "adjacency":
        rows = [splitter.cells(file, *line) for line in text.lines(first + bool(dialect.header))]
        pairs, name = read_adjacency(rows), "adjacency list"
        # NetworkX gives each node one line.
        if not dialect.layout and not len(pairs.numbers) == len(rows) == len(
            {r[0] for r in rows if r}
        ):
            raise _separator_in_ids(file, splitter, lines[0])
    elif not (layout or pairs) and max(len(splitter.split(line)) for _, line in lines) > 2:
        width = usual_width(splitter, lines)
        body = after_title(TextFile(file.path, dialect), splitter, lines, width, dialect)
        if not find_header(splitter, body, width, dialect):
            distinct = rows_of_distinct_nodes(file, splitter, text.lines(first))
            if is_adjacency_list(file, splitter, lines if distinct else body, distinct):
                pairs, name = read_adjacency(distinct or ()), "adjacency list"
    if pairs:
        file.detected["format"] = name
        if not layout:
            file.warnings.append(
                f"The file was read as an {name}. If each line is one edge, pass --layout edges."
            )
    return pairs


def _read_edges(
    file: TextFile, text: _Text, splitter: Splitter, lines: list[Line], dialect: Dialect
) -> Pairs:
    head = text.head
    _refuse_one_column(file, splitter, lines[1:])
    width = max(usual_width(splitter, lines), 2)
    lines = after_title(file, splitter, lines, width, dialect)
    names = find_header(splitter, lines, width, dialect)
    lines = lines[bool(names) :]
    if names and lines and is_row_of_units(splitter, lines):
        file.warnings.append(f"Line {lines[0][0]} was skipped as the columns' units.")
        lines = lines[1:]
    if not lines:
        return Pairs()
    width = max(width, len(names))
    labels = names or commented_header(splitter, head, lines[0][0], width)
    file.detected["header"] = names or None
    rows, is_stated = [splitter.split(line) for _, line in lines], dialect.columns or dialect.layout
    if not (is_stated or names) and _cuts_through_ids(rows):
        raise _separator_in_ids(file, splitter, lines[0])
    columns = find_ends(file, labels, rows, width, dialect)
    reader = PairReader(file, splitter, max(width, 3) if is_stated else width, columns)
    reader.header, reader.widest = names, width

    # Whether the first row is an edge or the graph's size shows only once the rest is read.
    number, line = lines[0]
    first = reader.cells(number, line)
    reader.read(text.blocks(), number + 1)
    is_size = dialect.size_line
    if is_size is None:
        is_size = not names and is_size_line(file, first, reader.pairs, width)
    may_be_pandas = dialect.header is None and not names and splitter.separator != " "
    if is_size:
        file.detected["size_line"] = " ".join(first)
    elif may_be_pandas and is_by_pandas(first) and _is_pandas_header(file, rows, reader.pairs):
        file.detected["header"] = first
    else:
        source, target = reader.ends(number, first)
        if dialect.header is None and not names and reader.pairs.rows > 2:
            _question_lone_edge(file, number, (source, target), reader.pairs)
        reader.pairs.add([source], [target])
    if not is_stated and width > 2 and reader.pairs.numbers.keys() <= {"0", "1", "0.0", "1.0"}:
        _refuse_table_of_links(file, reader.pairs)
    _note_ignored_columns(file, columns, reader.widest)
    _check_snap_count(file, head, reader.pairs)
    file.detected["comment_lines"] = comments = reader.comments + sum(
        line.lstrip().startswith(COMMENT_MARKS) for line in head.split("\n", number)[: number - 1]
    )
    if comments:
        _question_comments(file, head, splitter, width, reader.pairs)
    return reader.pairs


def _refuse_other_formats(file: TextFile, head: str) -> None:
    number, line = next(content_lines(head), (1, ""))
    signs = {
        r"\s*[{\[]": "JSON",
        r"(?i)\*(vertices|network)": "Pajek",
        r".*graph.*\{\s*$|/\* Created by igraph": "DOT",
        r"nodedef>": "GDF",
        r"(?i)dl\s*$|dl[ ,]+n\s*=": "UCINET DL",
        r"(?i)\*node data": "VNA",
        r"LEDA\.GRAPH": "LEDA",
        r"c created by igraph|p (edge|max|sp) \d": "DIMACS",
    }
    name = next((name for sign, name in signs.items() if re.match(sign, line[:200])), None)
    heads = re.findall(r"^# (\S+)\n(?=[^#\n])", head[:4096], re.MULTILINE)
    if len(heads) > 1 and re.match(r"# \S+\n\S+ [-\d.]+\n", head) and "\n# " in head:
        name = "LGL" if set(heads) & set(re.findall(r"^[^#\s]+", head, re.MULTILINE)) else name
    if name:
        raise file.error(number, f"this looks like {name}. Save it as an edge list or GraphML.")
    if re.match(r"% *bip\b", head):
        raise file.error(1, "a bipartite KONECT list numbers both sides from 1. Prefix one side.")


def _separator_in_ids(file: TextFile, splitter: Splitter, line: Line) -> InputError:
    return file.error(
        line[0],
        f"the ids hold the separator ({splitter.name}), so {line[1][:60]!r} cannot be cut into "
        "them. Write the file with another delimiter, such as a tab.",
    )


def _cuts_through_ids(rows: list[list[str]]) -> bool:
    """As in `Lee, Ann Ray, Bob`: the first cells recur only as the last word of the second."""
    firsts, seconds = ({cells[i] for cells in rows if len(cells) > 2} for i in (0, 1))
    words = {cell.rpartition(" ")[2] for cell in seconds}
    return all(" " in cell for cell in seconds) and bool(firsts & words) and not firsts & seconds


def _refuse_table_of_links(file: TextFile, pairs: Pairs) -> None:
    if pairs.rows > 2:
        raise file.error(
            None,
            "its only ids would be 0 and 1, so it looks like a matrix, but is not square. "
            "Set --skip-lines if it has a title, or else --columns.",
        )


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
            ignored = "The third column is ignored"
            if widest > 3:
                ignored += ", like any after it"
        file.warnings.append(
            f"Edges were read from columns {columns[0] + 1} and {columns[1] + 1}. {ignored}."
        )


def _is_pandas_header(file: TextFile, rows: list[list[str]], rest: Pairs) -> bool:
    """A first row of 0,1 is an edge if both are nodes, or if the edges are in order."""
    firsts = [int(cells[0]) for cells in rows if cells[0].isdecimal() and len(cells[0]) < 20]
    is_in_order = len(firsts) == len(rows) and firsts == sorted(firsts) and firsts[1:2] <= [2]
    if is_in_order or rest.rows < 2:
        return False
    is_header = not {"0", "1"} & rest.numbers.keys()
    taken, option = (
        ("the header that pandas writes", "--no-header") if is_header else ("an edge", "--header")
    )
    file.warnings.append(
        f"The first row, {','.join(rows[0])}, was read as {taken}. If it is not, pass {option}."
    )
    return is_header


def _question_lone_edge(file: TextFile, number: int, ends: tuple[str, str], rest: Pairs) -> None:
    if not any(end in rest.numbers for end in ends):
        file.warnings.append(
            f"Line {number} was read as an edge, but {ends[0][:40]!r} and {ends[1][:40]!r} occur "
            "nowhere else. If it is a header, pass --header; if a size, --size-line."
        )


def _question_comments(
    file: TextFile, head: str, splitter: Splitter, width: int, pairs: Pairs
) -> None:
    """Hashtags look like comments at the start of a line, but not at its end."""
    for line in re.findall(r"^#\w.{0,200}$", head[:100_000], re.MULTILINE):
        cells = Splitter(splitter.separator, None).split(line)
        if len(cells) == width and (cells[0] in pairs.numbers or cells[1].startswith("#")):
            file.warnings.append(
                f"{line[:60]!r} was skipped as a comment. If ids begin with #, put them in quotes."
            )
            return


def _check_snap_count(file: TextFile, head: str, pairs: Pairs) -> None:
    stated = re.search(r"^# Nodes: \d+ Edges: (\d{1,18})", head[:4096], re.MULTILINE)
    if stated and pairs.rows < int(stated[1]):
        file.warnings.append(
            f"The file says that it has {int(stated[1]):,} edges, but it has {pairs.rows:,} rows. "
            "It may be cut short."
        )
