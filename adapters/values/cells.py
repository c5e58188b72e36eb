"""The type of a column, for every file and service: flags, numbers or text.

A few odd cells among flags or numbers are missing values. Where one cell more or less would decide
the type, or the decimal mark, the column is refused. So no cell changes how the others are read.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from adapters.values.dates import is_placeholder

_TRUE = {"true", "yes", "y", "t", "wahr", "ja", "vrai", "oui", "verdadero", "vero", "verdadeiro"}
_FALSE = {"false", "no", "n", "f", "falsch", "nein", "faux", "non", "falso", "onwaar", "ложь"}
TRUTHS = dict.fromkeys([*_TRUE, "sí", "waar", "истина"], True) | dict.fromkeys(_FALSE, False)
PLAIN_TRUTHS = {"true": True, "false": False}
"""Of a service, whose `no` or `ja` is more likely a language."""
MAX_ODD = 0.03
"""The share of a column's rows that may be odd; or one, if that is more."""

_BLANK = {"", "nan", "NaN", "NaT", "<NA>"}
_NEVER_TEXT = {"n/a", "#n/a"}
_USUAL_MARKS = {"na", "null", "none"}
_MARKS = re.compile(
    r"[-?.\u2013\u2014]|n\.a\.?|unknown|missing|error|failed|time-?out"
    r"|[-+]?(inf(inity)?|\u221e)|#[a-z\u00e1/0]{2,10}[!?]|#nv|err:\d+"
)
"""They stand for no value among flags or numbers, however many there are."""
_BLANKS = " \xa0\u202f'\u2019"
_NARROW = {code + 0xFEE0: code for code in map(ord, "0123456789+-.,")} | {0x2212: ord("-")}


def _number_form(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"0|[1-9]\d{{0,17}}|[1-9]\d{{0,2}}(?:[{grouping}{_BLANKS}]\d{{3}}){{1,5}}"
    mark = re.escape(decimal)
    return re.compile(rf"[-+]?(?:(?:{whole})(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_SCALES = {"k": 3, "K": 3, "M": 6, "m": 6, "B": 9, "bn": 9, "万": 4, "億": 8, "亿": 8, "%": 0}
_SCALED = re.compile(
    rf"([-+]?)[$€£¥]?[{_BLANKS}]?([\d.,][\d.,{_BLANKS}]*?)[{_BLANKS}]?({'|'.join(_SCALES)}|[$€£¥])?"
)
_LANGUAGES = {"ja", "no"}
"""They are also words for yes and no."""
_FORMS = {".": _number_form(".", ","), ",": _number_form(",", ".")}


class Undecided(Exception):
    """The message says why, and `cell` is one of those at fault."""

    def __init__(self, message: str, cell: Any) -> None:
        super().__init__(message)
        self.cell = cell


class Typed(NamedTuple):
    meaning: Mapping[Any, Any]
    """Of each cell that does not stay as it is. None is a missing value."""
    odd: list[Any]
    """The cells that were read as missing, and that a user should hear of."""


def type_cells(
    counts: Mapping[Any, int],
    *,
    decimal: str | None = None,
    usual_decimal: str | None = None,
    truths: Mapping[str, bool] = TRUTHS,
    is_text: bool = False,
) -> Typed:
    """`counts` has how often each cell occurs. Those that are not text have their type already."""
    kinds: dict[str, list[Any]] = {kind: [] for kind in ("blank", "mark", "flag", "bit", "other")}
    kinds |= {"number": [], "both": [], ".": [], ",": []}
    most_odd, others = max(int(MAX_ODD * sum(counts.values())), 1), 0
    for cell, count in counts.items():
        kinds[kind := "other" if is_text else _kind_of(cell, truths, decimal)].append(cell)
        if (others := others + count * (kind == "other")) > most_odd + 1:
            return _as_text(counts)
    words = {str(cell).casefold() for cell in kinds["flag"]}
    has_codes = any(re.fullmatch(r"[a-z]{2,3}", str(cell)) for cell in kinds["other"])
    if words and words <= _LANGUAGES and (has_codes or words == _LANGUAGES):
        return _as_text(counts)
    sizes = Counter({kind: sum(counts[cell] for cell in cells) for kind, cells in kinds.items()})
    fitting, undecided = _fitting_kinds(kinds, sizes, usual_decimal)
    typed = sum(sizes[kind] for kind in fitting)
    strays = [cell for kind in kinds.keys() - {"blank", "mark", *fitting} for cell in kinds[kind]]
    odd = sum(counts[cell] for cell in strays)
    if not typed or odd > most_odd + 1 or typed < odd - 1:
        return _as_text(counts)
    if undecided:
        raise undecided
    if odd > most_odd or typed <= odd:
        raise _undecided_kind(fitting, sorted(strays, key=str), odd)
    mark = decimal or ("," if "," in fitting else ".")
    meaning = dict.fromkeys([*kinds["blank"], *kinds["mark"], *strays])
    for cell in (cell for kind in fitting for cell in kinds[kind]):
        meaning[cell] = _flag(cell, truths) if "flag" in fitting else _number(cell, mark)
    _as_fractions(meaning)
    lost = (cell for cell, value in meaning.items() if value is None and cell not in kinds["blank"])
    return Typed(
        meaning, sorted((c for c in lost if str(c).casefold() not in _USUAL_MARKS), key=str)
    )


def is_no_value(text: str) -> bool:
    """A blank, or one of the usual marks for one."""
    return text in _BLANK or text.casefold() in _NEVER_TEXT | _USUAL_MARKS


def first_cells(cells: Sequence[Any]) -> str:
    """For a message: the first few, quoted and cut short."""
    return ", ".join(repr(str(cell)[:40]) for cell in cells[:5])


def _kind_of(cell: Any, truths: Mapping[str, bool], decimal: str | None) -> str:
    """A number is a `bit` if it is 0 or 1, and may fit one decimal mark alone, or `both`."""
    if not isinstance(cell, str):
        return "flag" if isinstance(cell, bool) else "bit" if cell in (0, 1) else "number"
    folded, digits = cell.casefold(), cell.translate(_NARROW)
    if cell in _BLANK:
        return "blank"
    if folded in _USUAL_MARKS or folded in _NEVER_TEXT or _MARKS.fullmatch(folded):
        return "mark"
    if folded in truths:
        return "flag"
    if re.fullmatch(r"[01](?:[.,]0)?", digits, re.ASCII):
        return "bit"
    digits, _ = _without_unit(digits)
    marks = [mark for mark in decimal or _FORMS if _FORMS[mark].fullmatch(digits)]
    if not marks:
        return "other"
    if decimal or not {".", ","} & set(digits):
        return "number"
    return "both" if len(marks) == 2 else marks[0]


def _without_unit(digits: str) -> tuple[str, int]:
    """Of 3.4K, 81.2% or $5: the number, and the power of ten that it counts."""
    if len(digits) > 40 or not (match := _SCALED.fullmatch(digits)):
        return digits, 0
    return match[1] + match[2], _SCALES.get(match[3], 0)


def _as_fractions(meaning: dict[Any, Any]) -> None:
    """A percentage is the number that it shows, unless the cells around it are fractions."""
    shown = [cell for cell in meaning if str(cell).endswith("%") and meaning[cell] is not None]
    plain = {value for cell, value in meaning.items() if shown and not str(cell).endswith("%")}
    if (plain := plain - {None}) - {0, 1} and 0 <= min(plain) <= max(plain) <= 1:
        meaning |= {cell: float(f"{meaning[cell]}e-2") for cell in shown}


def _fitting_kinds(
    kinds: Mapping[str, list[Any]], sizes: Counter[str], usual_decimal: str | None
) -> tuple[list[str], Undecided | None]:
    """Those of the flags, or of the numbers under one mark; and whether that is a close call."""
    numbers = ["number", "both", ".", ","]
    flags, amounts = sizes["flag"], sum(sizes[kind] for kind in numbers)
    lead, undecided = sizes["."] - sizes[","], None
    if flags and amounts and abs(flags - amounts) <= 1:
        undecided = _undecided_kind(numbers, kinds["flag"], flags)
    if flags > amounts:
        return ["flag", "bit"], undecided
    is_usual = usual_decimal == "." and not sizes[","] and "," not in "".join(kinds["both"])
    if is_usual and not sizes["."] and (whole := sizes["number"] + sizes["bit"]):
        # 12.500 among whole numbers. With three decimals, those would be written like 3.000.
        dotted = [cell for cell in kinds["both"] if cell[-1].isdecimal()]
        is_usual = not dotted or not (whole > sizes["both"] or any(c[-1] == "0" for c in dotted))
    is_close = sizes["."] and sizes[","] if not sizes["both"] else not is_usual
    if is_close and abs(lead) <= 1:
        cell = (kinds["both"] or kinds[","])[0]
        undecided = Undecided(
            f"{cell!r} could have a decimal or a thousands mark. Pass --decimal . or --decimal ,",
            cell,
        )
    return ["bit", "number", "both", "," if lead < 0 else "."], undecided


def _undecided_kind(fitting: list[str], strays: list[Any], count: int) -> Undecided:
    kind = "yes or no" if "flag" in fitting else "numbers"
    return Undecided(
        f"it has {kind}, but in {count:,} of its cells {first_cells(strays)}. Those are too many "
        "to pass over, and too few to be sure of text. Mend them, or keep every cell as it is with "
        "--text NAME.",
        strays[0],
    )


def _as_text(counts: Mapping[Any, int]) -> Typed:
    texts = [cell for cell in counts if isinstance(cell, str)]
    odd = [
        c
        for c in texts
        if (c[:1].isdecimal() and is_placeholder(c)) or (len(c) < 5 and c.casefold() in _NEVER_TEXT)
    ]
    return Typed(dict.fromkeys([*odd, *_BLANK]), odd)


def _flag(cell: Any, truths: Mapping[str, bool]) -> bool:
    return truths.get(str(cell).casefold(), str(cell).translate(_NARROW)[0] in "1T")


def _number(cell: Any, decimal: str) -> int | float | None:
    if not isinstance(cell, str):
        return cell if isinstance(cell, int) or math.isfinite(cell) else None
    digits = cell.translate(_NARROW)
    if re.fullmatch(r"[01][.,]0", digits):
        return float(digits[0])
    digits, power = _without_unit(digits)
    plain = re.sub(rf"[^-+\deE{decimal}]", "", digits).replace(",", ".")
    if power:
        return int(scaled) if (scaled := float(f"{plain}e{power}")).is_integer() else scaled
    if plain.lstrip("+-").isdecimal():
        return int(plain)
    return float(plain) if math.isfinite(float(plain)) else None
