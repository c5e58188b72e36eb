"""From a column of spreadsheet cells to booleans, numbers or text."""

import math
import re
from collections.abc import Sequence
from typing import Any

from adapters.dates import orders_that_fit, read_date, write_date
from adapters.dialect import Dialect
from adapters.files.text import TextFile

_TRUE = {"true", "yes", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar", "истина"}
_FALSE = {"false", "no", "falsch", "faux", "falso", "onwaar", "ложь"}
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "-", "?", "."}
_NEVER_TEXT = {"", "nan", "NaN", "NaT", "#N/A", "<NA>"}
_NOT_FINITE = re.compile(
    r"[-+]?(inf(inity)?|\u221e)|#[A-Z\u00c1/0]{2,10}[!?]|#NV|Err:\d+", re.IGNORECASE
)
_BLANKS = " \xa0\u202f'\u2019"


def _number_form(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"0|[1-9]\d{{0,17}}|[1-9]\d{{0,2}}(?:[{grouping}{_BLANKS}]\d{{3}}){{1,5}}"
    mark = re.escape(decimal)
    return re.compile(rf"[-+]?(?:(?:{whole})(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_FORMS = {".": _number_form(".", ","), ",": _number_form(",", ".")}


def type_column(
    file: TextFile, name: str, cells: Sequence[tuple[int, str]], dialect: Dialect
) -> list[Any]:
    """Type a column of (line, text) as a whole. `NA` is missing among numbers, text among text."""
    first_line = {text: line for line, text in reversed(cells)}
    failed = [text for text in first_line if _NOT_FINITE.fullmatch(text)]
    present = {
        text: line
        for text, line in first_line.items()
        if text.casefold() not in _MISSING and text not in failed
    }
    meaning: dict[str, Any]
    if present and all(text.casefold() in _TRUE | _FALSE for text in present):
        meaning = {text: text.casefold() in _TRUE for text in present}
    elif mark := _decimal_mark(file, name, present, dialect.decimal):
        meaning = {text: _number(text, mark) for text in present}
    else:
        meaning = {text: text for text in first_line if text not in _NEVER_TEXT}
        meaning |= _dates(file, name, list(present), dialect.date_order)
    if failed and failed[-1] not in meaning:
        file.warnings.append(
            f"{file.path}, line {first_line[failed[-1]]}: {failed[-1]!r} in column {name!r} was "
            "read as a missing value, like any other such cell."
        )
    return [meaning.get(text) for _, text in cells]


def _dates(file: TextFile, name: str, texts: list[str], order: str | None) -> dict[str, str]:
    """Dates stay as they are written, unless their order is stated: then they become ISO dates."""
    if order:
        spans = {text: read_date(text, order) for text in texts if re.match(r"\d\d?[-/]", text)}
        return {text: write_date(span.start) for text, span in spans.items() if span}
    if (
        any(re.match(r"\d\d?[-/]\d", text) for text in texts[:1])
        and len(orders_that_fit(texts)) > 1
    ):
        file.warnings.append(
            f"The dates in column {name!r}, such as {texts[0][:40]!r}, could begin with the day "
            "or the month. To ask about them, pass --date-order dmy or mdy."
        )
    return {}


def _decimal_mark(
    file: TextFile, name: str, lines: dict[str, int], stated: str | None
) -> str | None:
    """The mark under which every text is a number, if there is one."""
    misfits = {
        mark: [text for text in lines if not _FORMS[mark].fullmatch(_signed(text))]
        for mark in stated or _FORMS
    }
    fitting = [mark for mark, texts in misfits.items() if not texts]
    if not lines or not fitting:
        strays = min(misfits.values(), key=len)
        if 0 < len(strays) < len(lines) / 2:
            stray = min(strays, key=lines.__getitem__)
            file.warnings.append(
                f"{file.path}, line {lines[stray]}: {stray[:40]!r} is not a number, "
                f"so column {name!r} was read as text."
            )
        return None
    if len(fitting) == 2:
        # A point is the decimal mark wherever commas separate cells. Elsewhere 1.234 is open.
        marks = "," if file.detected["separator"] in ("comma", "space") else ".,"
        if unclear := [text for text in lines if any(mark in text for mark in marks)]:
            text = min(unclear, key=lines.__getitem__)
            raise file.error(
                lines[text],
                f"{text!r} in column {name!r} could have a decimal or a thousands mark. "
                "Pass --decimal . or --decimal ,",
            )
    return fitting[0]


def _signed(text: str) -> str:
    return text.replace("\u2212", "-")


def _number(text: str, decimal: str) -> int | float | None:
    plain = re.sub(rf"[^-+\deE{decimal}]", "", _signed(text)).replace(",", ".")
    if plain.lstrip("+-").isdecimal():
        return int(plain)
    return float(plain) if math.isfinite(float(plain)) else None
