"""What stands above the edges of a list, and which columns hold their ends."""

import re

from adapters.files.pair_reader import is_remark
from adapters.files.pairs import Pairs
from adapters.files.splitter import (
    Line,
    Splitter,
    find_column,
    is_counting,
    is_number,
    is_units,
    is_unnamed,
    lacks_corner,
)
from adapters.files.text import TextFile
from adapters.values.dialect import Dialect

_SOURCE = re.compile(r"(source|src|from|start|tail|follower|sender|ego)(node|user)?(id)?")
_TARGET = re.compile(r"(target|dst|dest|to|end|head|followee|receiver|alter)(node|user)?(id)?")
_NUMBERED = re.compile(
    r"((?:node|id|user|vertex|nodeid|userid|name){1,3}|v|x|var|col|column)([12ab])"
)
_MAX_TITLE_LINES = 5


def after_title(
    file: TextFile, splitter: Splitter, lines: list[Line], width: int, dialect: Dialect
) -> list[Line]:
    """Drop words above the table: lines that are no row, and any line above a clear header."""
    if dialect.skip_lines is not None:
        return lines
    opening = lines[: _MAX_TITLE_LINES + 1]
    if _has_row_names(splitter, lines):
        return lines
    rows = [_words(line) for _, line in lines]
    start = next((i for i in range(len(opening)) if _is_clear_header(rows[i], rows)), None)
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


def _has_row_names(splitter: Splitter, lines: list[Line]) -> bool:
    header, *rows = (line for _, line in lines)
    names = splitter.split(header)
    is_header = len(names) > 1 and (header.startswith('"') or not any(map(is_number, names)))
    return is_header and lacks_corner(splitter, header, rows)


def _is_clear_header(names: list[str], rows: list[list[str]]) -> bool:
    """Nodes too are called user1 and user2, but those recur."""
    ends = [names[i] for i in _names_ends(names) or ()]
    others = {cell for cells in rows if cells != names for cell in cells}
    if not ends or not ends[0][-1:].isdecimal():
        return bool(ends)
    return others.isdisjoint(ends) and not any(map(is_number, names))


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


def find_header(splitter: Splitter, lines: list[Line], width: int, dialect: Dialect) -> list[str]:
    names = splitter.split(lines[0][1])
    if dialect.header is not False and _has_row_names(splitter, lines):
        return ["", *names]
    if dialect.header is None and len(names) > 2 and not names[0]:
        return names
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


def is_row_of_units(splitter: Splitter, lines: list[Line]) -> bool:
    """Of the first line under a header: it is in brackets, or the only one without a number."""
    first, *rest = (splitter.split(line) for _, line in lines)
    is_new = not any({*cells[:2]} & {*first} - {""} for cells in rest)
    is_words = not any(map(is_number, first)) and _ids_are_numbers(splitter, lines[1:])
    return is_new and (is_units(first[:2]) or (is_words and len(rest) > 2))


def find_ends(
    file: TextFile, names: list[str], rows: list[list[str]], width: int, dialect: Dialect
) -> tuple[int, int]:
    if dialect.columns:
        wanted = dialect.columns.split(",")
        if len(wanted) != 2:
            raise file.error(None, "--columns takes two names or numbers, such as 1,2.")
        source, target = (find_column(file, name, names, width, "--columns") for name in wanted)
        return source, target
    if ends := _names_ends(names):
        return ends
    first = 0
    while first < min(width, len(names)) - 2 and is_unnamed(names[first]):
        first += 1
    if first or width < 3 or len(rows) < 3 or not is_counting([cells[0] for cells in rows]):
        return first, first + 1
    # The first column numbers the rows. But so does a list of each node's parent.
    seconds, thirds = ({cells[i] for cells in rows if len(cells) > i} for i in (1, 2))
    are_ids = bool(seconds & thirds) and not any(map(is_remark, thirds - seconds))
    is_text = not any(map(is_number, seconds))
    first = int(is_text or (are_ids and 2 * len(thirds) > len(seconds) and len(thirds) > 2))
    if first or are_ids:
        file.warnings.append(
            "The first column counts the rows, and was read as "
            + (
                "row numbers. If it holds ids, pass --columns 1,2."
                if first
                else "ids. If it does not, pass --columns 2,3."
            )
        )
    return first, first + 1


def sensible_splitter(splitter: Splitter, lines: list[Line]) -> Splitter:
    """Blanks, if only they give ids that recur at both ends, and the other mark comes later."""

    def recurs(each: Splitter) -> bool:
        rows = [each.split(line) for _, line in lines]
        return bool(
            {cells[0] for cells in rows if cells} & {c for cells in rows for c in cells[1:2]}
        )

    words = [line.split()[:3] for _, line in lines]
    is_later = all(len(w) > 2 and not {splitter.separator, '"'} & set(w[0] + w[1]) for w in words)
    blanks = Splitter(" ", None)
    is_blanks = splitter.separator in ",;|" and is_later and not recurs(splitter)
    return blanks if is_blanks and (recurs(blanks) or _ids_are_numbers(blanks, lines)) else splitter


def is_size_line(file: TextFile, cells: list[str], rest: Pairs, width: int) -> bool:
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
