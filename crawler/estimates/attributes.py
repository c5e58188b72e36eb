"""Finding an attribute by name, and reading its value."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from adapters.errors import InputError


def fold(text: str) -> str:
    """Names and values match in any letter case."""
    return unicodedata.normalize("NFC", text).casefold()


def as_number(value: Any) -> float | None:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def is_number_text(text: str) -> bool:
    """As a service may send a count. With a leading zero it is a code, such as a postal one."""
    return (
        re.fullmatch(r"-?(0|[1-9][0-9]{0,17})(\.[0-9]+)?([eE][-+]?[0-9]{1,2})?", text) is not None
    )


def is_among(name: str, known: Iterable[str]) -> bool:
    """A known name that ends in `.*` covers the fields nested in it."""
    return not {fold(name), fold(name).partition(".")[0] + ".*"}.isdisjoint(map(fold, known))


def check_attributes(wanted: Iterable[str | None], known: Iterable[str], of: str = "") -> None:
    """Refuse a name that no profile holds, or that is not what `of` says."""
    names = {fold(name): name for name in known}
    for name in filter(None, wanted):
        if is_among(name, names):
            continue
        close = get_close_matches(
            fold(name), [*names, "degree", "size", "clustering", "reciprocity"], 1
        )
        hint = f" Did you mean {names.get(close[0], close[0])!r}?" if close else ""
        have = f"The source has: {', '.join(list(names.values())[:40])}."
        none = "The source has no attributes; for a graph file, pass --attributes FILE."
        if of:
            raise InputError(f"{name!r} is not {of}.{hint} {have} An account's own is author.NAME.")
        raise InputError(f"Unknown attribute {name!r}.{hint} {have if names else none}")


def attribute_value(attributes: Mapping[str, Any], name: str) -> Any:
    if name in attributes:
        return attributes[name]
    return next((value for key, value in attributes.items() if fold(key) == fold(name)), None)
