"""A column whose cells are lists, in any of the ways that exports write them."""

import ast
import json
import re
from collections.abc import Sequence
from contextlib import suppress

from adapters.files.tables.cells import SEVERAL, Several
from adapters.values.cells import is_no_value
from adapters.values.forms import normal_form

_OF_LISTS = re.compile(
    r"(?i)(.*[\W_])?((hash|cash)?tags|mentions|urls|links|domains|langs|languages|topics|keywords"
    r"|categories|labels|emojis)"
)
_BRACKETS = re.compile(r"\[.*\]|\{[^:]*\}|c\(.*\)|character\(0\)", re.DOTALL)
_AMOUNT = re.compile(r"[-+]?[\d.,]+\w{0,2}%?")


def as_lists(name: str, cells: Sequence[str]) -> list[tuple[str, ...] | None] | None:
    """The members of each of some distinct cells. None if they are no lists.

    An empty cell is an empty list, unless its file could have written one.
    """
    if Several in set(map(type, cells)):
        values = [c.members if isinstance(c, Several) else (c,) if c else None for c in cells]
    elif members := _members(name, set(cells)):
        values = list(map(members.__getitem__, cells))
    else:
        return None
    form = normal_form(name) or str
    return [each and tuple(dict.fromkeys(map(form, each))) for each in values]


def _members(name: str, cells: set[str]) -> dict[str, tuple[str, ...] | None] | None:
    filled = {each for each in cells if not is_no_value(each)}
    blanks = dict.fromkeys(cells - filled, ())
    is_named = _OF_LISTS.fullmatch(name) is not None
    if filled and all(map(_BRACKETS.fullmatch, filled)):
        return dict.fromkeys(blanks) | {each: _in_brackets(each) for each in filled}
    if all(map(_AMOUNT.fullmatch, filled)) or not (is_named or _are_words(filled)):
        return None
    separators = (SEVERAL, ",", ";", *([" "] if all(e[0] in "#@h" for e in filled) else []))
    separator = next((s for s in separators if any(s in each for each in filled)), None)
    if separator is None and not is_named:
        return None
    parts = {each: map(str.strip, each.split(separator or SEVERAL)) for each in filled}
    return {**blanks, **{each: tuple(filter(None, some)) for each, some in parts.items()}}


def _are_words(cells: set[str]) -> bool:
    """An address or a place's coordinates may hold a comma, and are one value."""
    return not any(" " in each or "/" in each for each in cells) or (
        not any(" " in each for each in cells) and any(SEVERAL in each for each in cells)
    )


def _in_brackets(cell: str) -> tuple[str, ...]:
    """As JSON, Python, NumPy, R or PostgreSQL writes one."""
    if cell[0] == "[" and "' '" not in cell:
        for parse in (json.loads, ast.literal_eval):
            with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                return Several.of(parse(cell)).members
    inside = "" if cell == "character(0)" else cell.removeprefix("c")[1:-1]
    found = re.findall(r""""([^"]*)"|'([^']*)'|([^,\s][^,]*)""", inside)
    return Several.of("".join(each) for each in found).members
