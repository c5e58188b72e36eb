"""From the values that a service sent to a column: one type, and no placeholders."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from adapters.values.cells import PLAIN_TRUTHS, Undecided, first_cells, type_cells
from adapters.values.dates import in_iso_form
from adapters.values.dialect import Dialect
from adapters.values.forms import fold, normal_form
from adapters.values.meanings import Meanings
from crawler import doubts
from crawler.doubts import Unanswerable
from crawler.survey.columns import EMPTY, MISSING, NEVER, UNBOUGHT, Column


def with_meanings(name: str, column: Column, meanings: Meanings) -> Column:
    name = fold(name)
    unknown = [v for key, values in meanings.unknown.items() if fold(key) == name for v in values]
    placeholders = [level for level in column.levels if level in unknown] if unknown else []
    column = _recoded(name, column, dict.fromkeys(placeholders), placeholders)
    if name in map(fold, meanings.never):
        return replace(column, absence=NEVER)
    return replace(column, absence=EMPTY) if name in map(fold, meanings.optional) else column


def typed(name: str, column: Column, dialect: Dialect) -> Column:
    """As a file's column would be. Several values in one cell are left as they are."""
    if any(isinstance(level, tuple) for level in column.levels):
        return column
    sizes = np.bincount(column.codes[column.codes >= 0], minlength=len(column.levels)).tolist()
    counts = {level: size for level, size in zip(column.levels, sizes, strict=True) if size}
    if not any(isinstance(level, str) for level in counts):
        return column
    try:
        found = type_cells(
            counts,
            decimal=dialect.decimal or ".",
            truths=PLAIN_TRUTHS,
            is_text=fold(name) in dialect.text_columns,
        )
    except Undecided as error:
        raise Unanswerable(doubts.MIXED_VALUES.about(name, str(error.cell))) from None
    # Text that is empty, or that spells nan, is still a service's text.
    is_text = any(level not in found.meaning for level in counts)
    meaning = dict.fromkeys(found.odd) if is_text or not any(counts) else found.meaning
    return _recoded(name, column, meaning, found.odd)


def in_normal_form(name: str, column: Column, dialect: Dialect) -> Column:
    if not (form := normal_form(name)) or fold(name) in dialect.text_columns:
        return column

    def normal(level: Any) -> Any:
        if isinstance(level, tuple):
            return tuple(dict.fromkeys(map(normal, level)))
        return form(level) if isinstance(level, str) else level

    return _recoded(name, column, {level: normal(level) for level in column.levels}, [])


def with_date_order(name: str, column: Column, dialect: Dialect) -> Column:
    if not dialect.date_order:
        return column
    texts = (level for level in column.levels if isinstance(level, str))
    return _recoded(name, column, in_iso_form(texts, dialect.date_order), [])


def _recoded(name: str, column: Column, meaning: Mapping[Any, Any], odd: list[Any]) -> Column:
    """`odd` are the values that become missing, and that a note should name."""
    if not meaning:
        return column
    levels = Column.of(meaning.get(level, level) for level in column.levels)
    codes = np.append(levels.codes, [MISSING, UNBOUGHT])[column.codes]
    notes = [doubts.ODD_VALUES.about(name, first_cells(odd))] if odd else []
    return Column(codes, levels.levels, column.absence, (*column.notes, *notes))
