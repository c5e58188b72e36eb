"""The header and the rows of an attribute file."""

import re
from collections import Counter
from collections.abc import Container

from adapters.dialect import Dialect
from adapters.files.table import (
    Line,
    Row,
    Splitter,
    commented_header,
    detect_splitter,
    is_number,
    lacks_corner,
    split_rows,
    usual_width,
)
from adapters.files.text import TextFile

ID_NAME = re.compile(r"(.*[\W_])?(id|node|nodeid|userid|vertex|user|name|key)", re.IGNORECASE)


def read_table(
    file: TextFile, dialect: Dialect, known: Container[str]
) -> tuple[list[str], list[Row]]:
    """`known` are the ids that its rows may name."""
    text = "".join(block for _, block in file.whole_lines(file.chunks()))
    splitter, sample = detect_splitter(file, text[: 1 << 20], dialect)
    if not sample:
        raise file.error(None, "it is empty. Expected a header, then a row for each node.")
    rows = split_rows(file, splitter, text.split("\n"), sample[0][0])
    width = max(usual_width(splitter, sample), 2)
    (number, top), widest = rows[0], max(len(cells) for _, cells in rows)
    is_row = any(cell in known for cell in top[:1]) or any(map(is_number, top[:1]))
    if dialect.header is not False and _has_row_names(splitter, sample, known):
        rows[0] = number, ["", *top]
    elif is_row and (names := commented_header(splitter, text[: 1 << 20], number, widest)):
        rows.insert(0, (number - 1, names))
        file.detected["header_in_comment"] = True
    elif dialect.skip_lines is None:
        # The header is the last wide enough line above the first row that names a node.
        opening = [any(cell in known for cell in cells) for _, cells in rows[:10]]
        above = rows[: opening.index(True)] if any(opening) else rows[:1]
        headers = [i for i, (_, cells) in enumerate(above) if _could_be_header(cells, width)]
        named = [i for i in headers if any(map(ID_NAME.fullmatch, rows[i][1]))]
        if start := next(iter(named or headers), 0):
            file.detected["title"] = [" ".join(cells) for _, cells in rows[:start]]
            rows = rows[start:]
    first = rows[0][1] or [""]
    has_header = dialect.header
    if has_header is None:
        has_header = first[0] not in known or ID_NAME.fullmatch(first[0]) is not None
    if has_header:
        names, rows = first, [row for row in rows[1:] if row[1] != first]
    else:
        names = ["id", *(f"column{i}" for i in range(2, max(len(row[1]) for row in rows) + 1))]
        file.warnings.append(f"{file.path} has no header; its columns are {', '.join(names)}.")
    _check_shape(file, names, rows)
    file.detected["header"] = names
    return names, [(line, cells + [""] * (len(names) - len(cells))) for line, cells in rows]


def _has_row_names(splitter: Splitter, sample: list[Line], known: Container[str]) -> bool:
    """Unquoted, they are told by naming nodes. But decimal commas make rows longer too."""
    header, *rows = (line for _, line in sample)
    names = splitter.split(header)
    if not rows or any(name in known and not header.startswith('"') for name in names):
        return False
    is_short = {len(splitter.split(row)) for row in rows} == {len(names) + 1}
    is_unnamed = splitter.separator != "," and not any(map(ID_NAME.fullmatch, names))
    names_nodes = all(splitter.split(row)[0] in known for row in rows[:1] if is_short)
    return lacks_corner(splitter, header, rows) or (is_short and is_unnamed and names_nodes)


def _could_be_header(cells: list[str], width: int) -> bool:
    return len(cells) >= width and not any(map(is_number, cells))


def _check_shape(file: TextFile, names: list[str], rows: list[Row]) -> None:
    if len(names) < 2 or not rows:
        raise file.error(None, "expected ids and at least one attribute. Set --attr-separator.")
    folded = Counter(name.casefold() for name in names if name)
    if twice := next((name for name, count in folded.items() if count > 1), None):
        raise file.error(None, f"two columns are named {twice!r}. Rename one.")
    for line, cells in rows:
        if len(cells) > len(names):
            raise file.error(
                line,
                f"{len(cells)} cells under {len(names)} column names. "
                "Quote cells that hold the separator, or set --attr-separator.",
            )
