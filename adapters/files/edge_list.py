"""Edge lists: SNAP text, CSV, TSV, KONECT and Network Repository."""

import re
from collections.abc import Iterable
from itertools import chain

from adapters.files.dialect import Dialect
from adapters.files.pairs import PairReader, Pairs
from adapters.files.table import Splitter, detect_splitter, find_column, is_number, usual_width
from adapters.files.text import TextFile
from adapters.graph import Graph

Line = tuple[int, str]

_SOURCE = re.compile(r"(source|src|from|start|tail|follower|sender|ego)(node|user)?(id)?")
_TARGET = re.compile(r"(target|dst|dest|to|end|head|followee|receiver|alter)(node|user)?(id)?")
_NUMBERED = re.compile(r"((?:node|id|user|vertex|nodeid|userid|name)+)([12ab])")
_MAX_TITLE_LINES = 5


def read_edge_list(file: TextFile, chunks: Iterable[str], dialect: Dialect) -> Graph:
    blocks = file.whole_lines(chunks)
    _, head = next(blocks, (1, ""))
    file.detected["format"] = "edge list"
    splitter, lines = detect_splitter(file, head, dialect)
    if not lines:
        return Pairs().graph()
    _refuse_other_formats(file, lines[0])
    width = max(usual_width(splitter, lines), 2)
    lines = _after_title(file, splitter, lines, width, dialect)
    names = _header(splitter, lines, width, dialect)
    file.detected["header"] = names or None
    lines = lines[bool(names) :]
    if not lines:
        return Pairs().graph()
    columns = _columns(file, names, width, dialect)
    reader = PairReader(file, splitter, max(width, 3) if dialect.columns else width, columns)
    reader.header, reader.widest = names, width

    # Whether the first row is an edge or the graph's size shows only once the rest is read.
    number, line = lines[0]
    first = reader.cells(number, line)
    reader.read(chain([(1, head)], blocks), number + 1)
    is_size = dialect.size_line
    if is_size is None:
        is_size = not names and _is_size_line(file, first, reader.pairs, width)
    if is_size:
        file.detected["size_line"] = " ".join(first)
    else:
        source, target = reader.ends(number, first)
        if dialect.header is None and not names and reader.pairs.rows > 2:
            _question_lone_edge(file, number, (source, target), reader.pairs)
        reader.pairs.add([source], [target])
    if re.match(r"% *bip\b", head):
        raise file.error(1, "a bipartite KONECT list numbers both sides from 1. Prefix one side.")
    if reader.widest > 2:
        file.warnings.append(
            f"Edges were read from columns {columns[0] + 1} and {columns[1] + 1}. "
            f"{'The third column is' if columns == (0, 1) else 'The others are'} ignored"
            f"{', like any after it' if reader.widest > 3 and columns == (0, 1) else ''}."
        )
    _check_snap_count(file, head, reader.pairs)
    _question_stray_ids(file, reader.pairs)
    file.detected["comment_lines"] = reader.comments + sum(
        line.lstrip().startswith(("#", "%")) for line in head.split("\n", number)[: number - 1]
    )
    return reader.pairs.graph()


def _refuse_other_formats(file: TextFile, first: Line) -> None:
    number, line = first
    signs = {r"\s*[{\[]": "JSON", r"(?i)\*(vertices|network)": "Pajek", r".*graph.*\{\s*$": "DOT"}
    for sign, name in signs.items():
        if re.match(sign, line[:200]):
            raise file.error(number, f"this looks like {name}. Save it as an edge list or GraphML.")


def _after_title(
    file: TextFile, splitter: Splitter, lines: list[Line], width: int, dialect: Dialect
) -> list[Line]:
    """Drop words above the table: lines that are no row, and any line above a clear header."""
    if dialect.skip_lines is not None:
        return lines
    opening = lines[: _MAX_TITLE_LINES + 1]
    start = next((i for i, (_, line) in enumerate(opening) if _names_ends(_words(line))), None)
    if start is None:
        numeric = _ids_are_numbers(splitter, lines[len(lines) // 2 :])
        start = 0
        for _, line in opening[: len(lines) - 1]:
            cells = splitter.split(line)
            could_be_row = len(cells) == width or (len(_words(line)) == width and numeric)
            if could_be_row or is_number(cells[0]):
                break
            start += 1
    if any(all(map(is_number, _words(line))) for _, line in lines[:start]):
        return lines
    if start:
        file.detected["title"] = [line.strip() for _, line in lines[:start]]
        file.warnings.append(
            f"Skipped as a title: {lines[0][1].strip()[:60]!r}. Set --skip-lines if that is wrong."
        )
    return lines[start:]


def _words(line: str) -> list[str]:
    """Split a hand-added header, whose separator may differ from the table's."""
    marks = r"[,;|\t]" if re.search(r"[,;|\t]", line.strip()) else r"\s+"
    return [word.strip(" \"'\xa0") for word in re.split(marks, line.strip()) if word.strip()]


def _names_ends(names: list[str]) -> tuple[int, int] | None:
    """The columns that `names` call the two ends of an edge, if they do."""
    plain = [re.sub(r"[\W_]", "", name.lower()) for name in names]
    sources = [i for i, name in enumerate(plain) if _SOURCE.fullmatch(name)]
    targets = [i for i, name in enumerate(plain) if _TARGET.fullmatch(name)]
    if sources and targets:
        return sources[0], targets[0]
    numbered = [(i, m) for i, name in enumerate(plain) if (m := _NUMBERED.fullmatch(name))]
    if len(numbered) == 2 and numbered[0][1][1] == numbered[1][1][1]:
        return numbered[0][0], numbered[1][0]
    return None


def _ids_are_numbers(splitter: Splitter, lines: list[Line]) -> bool:
    cells = [cell for _, line in lines for cell in splitter.split(line)[:2]]
    return bool(cells) and all(map(is_number, cells))


def _header(splitter: Splitter, lines: list[Line], width: int, dialect: Dialect) -> list[str]:
    names = splitter.split(lines[0][1])
    if len(names) < width or any(name.endswith((",", ";")) for name in names):
        names = _words(lines[0][1])
    if dialect.header is not None:
        return names if dialect.header else []
    rest = [splitter.split(line) for _, line in lines[1:]]
    if any(map(is_number, names)) or any(
        cells != names and {*cells[:2]} & {*names} for cells in rest
    ):
        return []
    over_numbers = any(
        rest and all(is_number(cells[i]) for cells in rest if len(cells) > i and cells != names)
        for i in range(min(width, len(names)))
    )
    named = dialect.columns and not dialect.columns.replace(",", "").isdecimal()
    return names if over_numbers or named or _names_ends(names) else []


def _columns(file: TextFile, names: list[str], width: int, dialect: Dialect) -> tuple[int, int]:
    if dialect.columns:
        wanted = dialect.columns.split(",")
        if len(wanted) != 2:
            raise file.error(None, "--columns takes two names or numbers, such as 1,2.")
        source, target = (find_column(file, name, names, width, "--columns") for name in wanted)
        return source, target
    if ends := _names_ends(names):
        return ends
    if names and not names[0] and width > 2:  # The unnamed row numbers of pandas and R.
        return 1, 2
    return 0, 1


def _is_size_line(file: TextFile, cells: list[str], rest: Pairs, width: int) -> bool:
    if not rest.rows or len(cells) > 3 or not all(c.isdecimal() and len(c) < 19 for c in cells):
        return False
    if len(cells) == 1:
        return True
    nodes, edges = int(cells[0]), int(cells[-1])
    if nodes < len(rest.numbers) or (len(cells) == 3 and cells[0] != cells[1]):
        return False
    could_be_edge = len(cells) == width and all(cell in rest.numbers for cell in cells[:2])
    is_size = edges == rest.rows and not could_be_edge and nodes <= 2 * len(rest.numbers)
    if edges == rest.rows or (nodes == len(rest.numbers) and cells[-1] not in rest.numbers):
        taken, other = ("the graph's size", "an edge")[:: 1 if is_size else -1]
        file.warnings.append(
            f"The first row, {' '.join(cells)}, was read as {taken} and not as {other}. "
            "Say which with --size-line or --no-size-line."
        )
    return is_size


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
