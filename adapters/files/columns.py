"""A column of a user's table, typed, with the warnings and refusals that name its file."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any

from adapters.files.table import Exact, is_number
from adapters.files.text import TextFile
from adapters.values.cells import Undecided, first_cells, fold, type_cells
from adapters.values.dates import in_iso_form, orders_that_fit
from adapters.values.dialect import Dialect

MOST_CATEGORIES = 200
"""A column with more values holds names or free text, where near twins are no slip."""


def type_column(
    file: TextFile, name: str, cells: Sequence[tuple[int, str]], dialect: Dialect
) -> list[Any]:
    """From (line, text). Pass only the rows that are used, since the others must have no say."""
    is_text = name.casefold() in dialect.text_columns
    keys = [text.number if isinstance(text, Exact) and not is_text else text for _, text in cells]
    lines = {key: line for (line, _), key in zip(cells[::-1], keys[::-1], strict=True)}
    # A point is the decimal mark wherever commas separate cells. Elsewhere 1.234 is open.
    usual = "." if file.detected.get("separator", "comma") in ("comma", "space") else None
    try:
        typed = type_cells(
            Counter(keys), decimal=dialect.decimal, usual_decimal=usual, is_text=is_text
        )
    except Undecided as error:
        raise file.error(lines[error.cell], f"in column {name!r}, {error}") from None
    if odd := sorted(typed.odd, key=lines.__getitem__):
        shown = first_cells(odd)
        count = sum(map(set(odd).__contains__, keys))
        file.warnings.append(
            f"{file.path}, line {lines[odd[0]]}: in column {name!r}, {shown} was read as a missing "
            f"value, in {count:,} of {len(keys):,} rows. To keep such cells, pass --text {name}."
        )
    texts = [key for key in lines if key not in typed.meaning and isinstance(key, str)]
    meaning = {**typed.meaning, **_dates(file, name, texts, dialect.date_order)}
    if not is_text:
        _question_text(file, name, texts, lines)
        _question_twins(file, name, texts, lines)
    return [meaning.get(key, str(text)) for key, (_, text) in zip(keys, cells, strict=True)]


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


def _question_text(file: TextFile, name: str, texts: list[str], lines: dict[Any, int]) -> None:
    strays = [text for text in texts if not is_number(text)]
    if 0 < len(strays) < len(texts) / 2:
        stray = min(strays, key=lines.__getitem__)
        file.warnings.append(
            f"{file.path}, line {lines[stray]}: {stray[:40]!r} is not a number, and many cells "
            f"are not, so column {name!r} was read as text."
        )


def _question_twins(file: TextFile, name: str, texts: list[str], lines: dict[Any, int]) -> None:
    """`news.` or fullwidth letters beside `news` are probably one category, and count as two."""
    if len(texts) > MOST_CATEGORIES:
        return
    firsts: dict[str, str] = {}
    for text in sorted(texts, key=lines.__getitem__):
        plain = " ".join(unicodedata.normalize("NFKC", text).casefold().strip(".,;!").split())
        first = firsts.setdefault(plain, text)
        if fold(first) != fold(text):
            file.warnings.append(
                f"{file.path}, lines {lines[first]} and {lines[text]}: in column {name!r}, "
                f"{first[:40]!r} and {text[:40]!r} count as two values. If they are one, spell "
                "them alike."
            )
            return
