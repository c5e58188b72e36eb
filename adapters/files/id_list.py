"""A user's own file of account ids: one on each line, or a table with an id column."""

from pathlib import Path

from adapters.dialect import Dialect
from adapters.files.attribute_table import ID_NAME
from adapters.files.table import content_lines, detect_splitter
from adapters.files.text import TextFile


def read_ids(path: Path) -> list[str]:
    """In the order of the file, each once."""
    file = TextFile(path, Dialect())
    text = "".join(block for _, block in file.whole_lines(file.chunks()))
    splitter, sample = detect_splitter(file, text[: 1 << 20], Dialect())
    lines = content_lines(text, sample[0][0] - 1) if sample else ()
    rows = [splitter.cells(file, number, line) for number, line in lines]
    names = [name.casefold() for name in (rows[0] if rows else [])]
    exact = [i for i, name in enumerate(names) if name in ("id", "did")]
    named = exact or [i for i, name in enumerate(names) if ID_NAME.fullmatch(name)]
    if len(named) != 1 and len(names) > 1:
        raise file.error(None, "it has several columns. Name the one with the ids 'id'.")
    column = named[0] if named else 0
    ids = dict.fromkeys(row[column] for row in rows[bool(named) :] if row[column:] and row[column])
    if not ids:
        raise file.error(None, "it holds no ids. Expected one on each line.")
    return list(ids)
