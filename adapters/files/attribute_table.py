"""The header and the rows of an attribute file."""

from collections import Counter
from collections.abc import Container, Sequence

from adapters.files.sheets import read_sheet
from adapters.files.table import (
    ID_NAME,
    Line,
    Row,
    Splitter,
    commented_header,
    is_by_pandas,
    is_number,
    is_units,
    lacks_corner,
)
from adapters.files.text import TextFile
from adapters.values.dialect import Dialect


def read_table(
    file: TextFile, dialect: Dialect, known: Container[str]
) -> tuple[list[str], list[Row]]:
    """`known` are the ids that its rows may name."""
    rows, text, splitter, sample = read_sheet(file, dialect, known)
    if not rows:
        raise file.error(None, "it is empty. Expected a header, then a row for each node.")
    widths = Counter(len(cells) for _, cells in rows[:200][::-1])
    width = max(widths.most_common(1)[0][0], 2)
    (number, top), widest = rows[0], max(len(cells) for _, cells in rows)
    is_row = any(cell in known for cell in top[:1]) or any(map(is_number, top[:1]))
    if splitter and dialect.header is not False and _has_row_names(splitter, sample, known):
        rows[0] = number, ["", *top]
    elif (
        splitter
        and is_row
        and (names := commented_header(splitter, text[: 1 << 20], number, widest))
    ):
        rows.insert(0, (number - 1, names))
        file.detected["header_in_comment"] = True
    elif dialect.skip_lines is None and "JSON" not in file.detected.get("format", ""):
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
        has_header |= is_by_pandas(first) and any(cells[:1] == ["0"] for _, cells in rows[1:])
    if has_header:
        names, rows = list(map(str, first)), [row for row in rows[1:] if row[1] != first]
        rows = rows[bool(rows) and is_units(rows[0][1]) :]
    else:
        names = ["id", *(f"column{i}" for i in range(2, max(len(row[1]) for row in rows) + 1))]
        file.warnings.append(f"{file.path} has no header; its columns are {', '.join(names)}.")
    _check_shape(file, names, rows)
    file.detected["header"] = names
    return names, [(line, cells + [""] * (len(names) - len(cells))) for line, cells in rows]


def _has_row_names(splitter: Splitter, sample: Sequence[Line], known: Container[str]) -> bool:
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
    advice = file.advice("separator", "Check the separator")
    if len(names) < 2 or not rows:
        raise file.error(None, f"expected ids and at least one attribute. {advice}.")
    folded = Counter(name.casefold() for name in names if name)
    if twice := next((name for name, count in folded.items() if count > 1), None):
        raise file.error(None, f"two columns are named {twice!r}. Rename one.")
    for line, cells in rows:
        if len(cells) > len(names):
            raise file.error(
                line,
                f"{len(cells)} cells under {len(names)} column names. "
                f"Quote cells that hold the separator, or {advice.lower()}.",
            )
