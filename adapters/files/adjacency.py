"""Lines of more than two cells and no header: edges with data, or a node and its neighbours."""

from collections.abc import Iterable

from adapters.files.pair_reader import is_remark
from adapters.files.pairs import Pairs
from adapters.files.splitter import Line, Splitter, is_number
from adapters.files.text import TextFile

_OPTIONS = "Pass --layout adjacency, or --layout edges to take the first two cells of each line."


def rows_of_distinct_nodes(
    file: TextFile, splitter: Splitter, lines: Iterable[Line]
) -> list[list[str]] | None:
    """All rows; or None as soon as two begin alike, as those of an edge list soon do."""
    rows: dict[str, list[str]] = {}
    for number, line in lines:
        cells = splitter.cells(file, number, line) or [""]
        if rows.setdefault(cells[0], cells) is not cells:
            return None
    return list(rows.values())


def is_adjacency_list(
    file: TextFile, splitter: Splitter, sample: list[Line], rows: list[list[str]] | None
) -> bool:
    """Refuse what could be either, or has ids with blanks. `rows` are from the function above."""
    if rows and _is_mirrored(rows):
        return True
    table = rows or [splitter.split(line) for _, line in sample]
    ends = {cell for cells in table for cell in cells[:2]}
    further = {cell for cells in table for cell in cells[2:]} - {""}
    is_numeric = all(map(is_number, ends))
    if not further or any(is_remark(c) or is_number(c) != is_numeric for c in further - ends):
        return False
    known, widths = len(further & ends) / len(further), set(map(len, table))
    if splitter.separator == " " and not is_numeric and known >= 0.25:
        raise file.error(
            sample[0][0],
            "the lines have more than two words, and the same words recur. If ids hold blanks, "
            f"save them with another separator. Otherwise: {_OPTIONS}",
        )
    is_padded = len({line.count(splitter.separator) for _, line in sample}) == 1
    if len(widths) <= 1 + is_padded:
        if rows and known > 0.9 and len(further) > len(rows) / 2 > 2:
            file.warnings.append(f"The later cells of each line could be ids too. {_OPTIONS}")
        return False
    if rows and (known >= 0.5 or len(widths) > 2 or not is_numeric):
        return True
    if rows or (len(widths) > 2 and known >= 0.5):
        raise file.error(None, f"its lines differ in length, like an adjacency list's. {_OPTIONS}")
    return False


def _is_mirrored(rows: list[list[str]]) -> bool:
    links = {(cells[0], other) for cells in rows for other in cells[1:] if other}
    return all((other, node) in links for node, other in links)


def read_adjacency(rows: Iterable[list[str]]) -> Pairs:
    pairs = Pairs()
    for node, *listed in filter(None, rows):
        others = list(filter(None, listed))
        pairs.number([node])
        pairs.add([node] * len(others), others)
    return pairs
