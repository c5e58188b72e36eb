"""A column of a user's table, typed, with the warnings and refusals that name its file."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adapters.files.splitter import is_number
from adapters.files.tables.cells import Cells, Exact, columns_of
from adapters.files.text import TextFile
from adapters.values.cells import TRUTHS, Undecided, first_cells, type_cells
from adapters.values.dates import in_iso_form, orders_that_fit
from adapters.values.forms import fold, normal_form

MOST_LOOKED_AT = 5000
MOST_CATEGORIES = 200
"""A column with more values holds names or free text, where near twins are no slip."""


def type_column(file: TextFile, name: str, cells: Sequence[tuple[int, str]]) -> list[Any]:
    """From (line, text). Pass only the rows that are used, since the others must have no say."""
    if not cells:
        return []
    lines, (column,) = columns_of(((line, [text]) for line, text in cells), 1)
    values = values_of(file, name, column, lines)
    return [values[code] for code in column.codes.tolist()]


def values_of(file: TextFile, name: str, cells: Cells, lines: NDArray[np.intp]) -> list[Any]:
    """What each of the distinct cells means. None is a missing value."""
    dialect, is_text = file.dialect, name.casefold() in file.dialect.text_columns
    keys = [c.number if isinstance(c, Exact) and not is_text else c for c in cells.distinct]
    counts: Counter[Any] = Counter()
    for key, size in zip(keys, np.bincount(cells.codes).tolist(), strict=True):
        counts[key] += size

    def line_of(key: Any) -> int:
        return int(lines[np.argmax(cells.codes == keys.index(key))])

    # A point is the decimal mark wherever commas separate cells. Elsewhere 1.234 is open.
    usual = "." if file.detected.get("separator", "comma") in ("comma", "space") else None
    truths = {} if normal_form(name) else TRUTHS
    try:
        typed = type_cells(
            counts, decimal=dialect.decimal, usual_decimal=usual, truths=truths, is_text=is_text
        )
    except Undecided as error:
        raise file.error(line_of(error.cell), f"in column {name!r}, {error}") from None
    if odd := list(filter(set(typed.odd).__contains__, counts)):
        file.warnings.append(
            f"{file.path}, line {line_of(odd[0])}: in column {name!r}, {first_cells(odd)} was read "
            f"as a missing value, in {sum(map(counts.__getitem__, odd)):,} of {len(lines):,} rows. "
            f"To keep such cells, pass --text {name}."
        )
    texts = [key for key in counts if key not in typed.meaning and isinstance(key, str)]
    meaning = {**typed.meaning, **_dates(file, name, texts, dialect.date_order)}
    if not is_text:
        _question_text(file, name, texts, line_of)
        _question_twins(file, name, texts, line_of)
        if form := normal_form(name):
            meaning |= {each: form(each) for each in texts}
    return [meaning.get(key, str(key)) for key in keys]


def type_of(values: Iterable[Any]) -> str:
    types = set(map(type, values)) - {type(None)}
    if tuple in types or str in types:
        return "list" if tuple in types else "text"
    return "boolean" if types == {bool} else "number"


def _dates(file: TextFile, name: str, texts: list[str], order: str | None) -> dict[str, str]:
    """Dates stay as they are written, unless their order is stated: then they become ISO dates."""
    if order:
        return in_iso_form(texts, order)
    if any(re.match(r"\d\d?[-/]\d", t) for t in texts[:1]) and len(orders_that_fit(texts)) > 1:
        file.warnings.append(
            f"The dates in column {name!r}, such as {texts[0][:40]!r}, could begin with the day "
            "or the month. To ask about them, pass --date-order dmy or mdy."
        )
    return {}


def _question_text(
    file: TextFile, name: str, texts: list[str], line_of: Callable[[str], int]
) -> None:
    strays = [text for text in texts[:MOST_LOOKED_AT] if not is_number(text)]
    if 0 < len(strays) < len(texts[:MOST_LOOKED_AT]) / 2:
        stray = strays[0]
        file.warnings.append(
            f"{file.path}, line {line_of(stray)}: {stray[:40]!r} is not a number, and many cells "
            f"are not, so column {name!r} was read as text."
        )


def _question_twins(
    file: TextFile, name: str, texts: list[str], line_of: Callable[[str], int]
) -> None:
    """`news.` or fullwidth letters beside `news` are probably one category, and count as two."""
    if len(texts) > MOST_CATEGORIES:
        return
    firsts: dict[str, str] = {}
    for text in texts:
        plain = " ".join(unicodedata.normalize("NFKC", text).casefold().strip(".,;!").split())
        first = firsts.setdefault(plain, text)
        if fold(first) != fold(text):
            file.warnings.append(
                f"{file.path}, lines {line_of(first)} and {line_of(text)}: in column {name!r}, "
                f"{first[:40]!r} and {text[:40]!r} count as two values. If they are one, spell "
                "them alike."
            )
            return
