"""Ids that a tool changed or made up on the way: 2.0, 1e+05, 1.29403E+18 and NA."""

import re
import unicodedata
from decimal import Decimal

from adapters.files.pairs import Pairs
from adapters.files.text import TextFile

_MISSING = {"NA", "NaN", "nan", "NULL", "null", "None", "N/A", "#N/A", "<NA>"}
_AS_NUMBER = r"\d{1,30}(?:\.0{1,30}|(?:[.,]\d{1,30})?[eE]\+\d{1,3})"
_WIDE = r"[0-9]*[\uff10-\uff19][0-9\uff10-\uff19]*"
_EXACT_DIGITS = 15
"""What a float, and so a spreadsheet, keeps of a number."""
_OPTION = "If the ids are meant so, pass --literal-ids."


def whole_number(text: str) -> str | None:
    """The digits of an id that was written as a float or in wide digits, if none were lost."""
    if re.fullmatch(_WIDE, text):
        return unicodedata.normalize("NFKC", text)
    if not re.fullmatch(_AS_NUMBER, text, re.ASCII):
        return None
    number = Decimal(text.replace(",", "."))
    # R and NumPy write a small e, and only drop zeros. Spreadsheets round.
    is_cut = "E" in text and len(number.as_tuple().digits) <= number.adjusted()
    if is_cut or number >= 2**53 or number != number.to_integral_value():
        return None
    return str(int(number))


def is_rounded(text: str) -> bool:
    """Whether it is a long id that was written as a float, and lost digits."""
    is_float = re.fullmatch(_AS_NUMBER, text, re.ASCII) is not None
    return is_float and whole_number(text) is None and Decimal(text.replace(",", ".")) >= 1000


def mend_ids(file: TextFile, pairs: Pairs, *, literal: bool) -> None:
    """An empty id is a missing one, even if the others are `literal`."""
    strays = [node for node in pairs.numbers if not (node.isdecimal() and node.isascii())]
    names: dict[str, str | None] = dict.fromkeys({""} & pairs.numbers.keys())
    if not literal:
        floats = re.findall(
            rf"^(?:{_AS_NUMBER}|{_WIDE})$", "\n".join(strays), re.MULTILINE | re.ASCII
        )
        blanks = sorted(_MISSING & pairs.numbers.keys())
        others = len(strays) - len(floats) - len(blanks) - len(names)
        _refuse_rounded(file, floats)
        _question_zeros(file, pairs)
        if not others and len(strays) < len(pairs.numbers):
            names |= _as_whole_numbers(file, floats)
        if not others:
            names |= dict.fromkeys(blanks)
        _question_strays(file, [node for node in strays if node not in names], blanks, pairs)
    if missing := [node or "an empty cell" for node, name in names.items() if name is None]:
        file.warnings.append(
            f"Rows with {missing[0]} for one end were read as a node without that edge."
        )
    if names:
        pairs.rename(names)


def _refuse_rounded(file: TextFile, floats: list[str]) -> None:
    for node in floats:
        if is_rounded(node):
            raise file.error(
                None,
                f"the id {node!r} was rounded by a spreadsheet or as a float, so different "
                f"accounts would merge. Export the ids again, as text. {_OPTION}",
            )


def _question_zeros(file: TextFile, pairs: Pairs) -> None:
    long = [node for node in pairs.numbers if len(node) > _EXACT_DIGITS + 1 and node.isdecimal()]
    cut = [node for node in long if not node[_EXACT_DIGITS:].strip("0")]
    if len(cut) > max(len(long) / 4, 1):
        file.warnings.append(
            f"{len(cut):,} long ids, such as {cut[0][:40]!r}, end in zeros after {_EXACT_DIGITS} "
            "digits, as a spreadsheet rounds them. Accounts may have merged; export them as text."
        )


def _as_whole_numbers(file: TextFile, floats: list[str]) -> dict[str, str]:
    names = {node: name for node in floats if (name := whole_number(node))}
    if names:
        node, name = next(iter(names.items()))
        file.warnings.append(
            f"{len(names):,} ids were written as floats or in wide digits, and read as whole "
            f"numbers: {node!r} as {name!r}. {_OPTION}"
        )
    return names


def _question_strays(file: TextFile, strays: list[str], blanks: list[str], pairs: Pairs) -> None:
    dated = re.search(r"^\d\d?-[A-Z][a-z]{2}$", "\n".join(strays), re.MULTILINE)
    if 0 < len(strays) <= len(pairs.numbers) / 2:
        what = (
            f"Most ids are whole numbers, but {len(strays):,} are not, such as {strays[0][:40]!r}"
        )
    elif blank := next((node for node in blanks if node in strays), None):
        what = f"The id {blank!r} may stand for a missing value"
    elif dated:
        what = f"The id {dated[0]!r} may be a name that a spreadsheet took for a date"
    else:
        return
    file.warnings.append(f"{what}. Each was read as a node of its own; mend them if they are not.")
