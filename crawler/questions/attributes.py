"""Finding an attribute by name, and reading its value."""

import math
import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from adapters.errors import InputError
from adapters.values.forms import fold

_FUNCTIONS = {
    "{}": "mean average avg share proportion percent percentage fraction",
    "sum({})": "sum total",
    "count({})": "count number n num size",
    "median({})": "median",
    "p90({})": "percentile quantile max maximum",
    "sd({})": "sd std stdev stddev var variance deviation",
    "gini({})": "gini inequality",
    "top({}, 1%)": "top",
    "ccdf({})": "ccdf cdf distribution histogram",
    "has({})": "has have exists present notnull any",
    "assortativity({})": "assortativity homophily",
    "agreement({})": "agreement kappa reliability",
}
"""Each with the words that someone may try for it."""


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
    """A known name that ends in `.*` covers the fields nested in it. Those give their parent."""
    name = fold(name)
    forms = name, name.partition(".")[0] + ".*"
    return any(each in forms or each.startswith(f"{name}.") for each in map(fold, known))


def check_attributes(wanted: Iterable[str | None], known: Iterable[str], of: str = "") -> None:
    """Refuse a name that no profile holds, or that is not what `of` says."""
    names = {fold(name): name for name in known}
    for name in filter(None, wanted):
        if is_among(name, names):
            continue
        if call := re.fullmatch(r"(\w+)\s*\((.*)\)", name, re.DOTALL):
            raise InputError(_unknown_function(*call.groups()))
        close = get_close_matches(
            fold(name), [*names, "degree", "size", "clustering", "reciprocity"], 1
        )
        hint = f" Did you mean {names.get(close[0], close[0])!r}?" if close else ""
        have = f"The source has: {', '.join(list(names.values())[:40])}."
        none = "The source has no attributes; to crawl a graph file, pass --attributes FILE."
        if of:
            raise InputError(f"{name!r} is not {of}.{hint} {have} An account's own is author.NAME.")
        raise InputError(f"Unknown attribute {name!r}.{hint} {have if names else none}")


def _unknown_function(name: str, inside: str) -> str:
    forms = {word: form for form, words in _FUNCTIONS.items() for word in words.split()}
    if close := get_close_matches(fold(name), forms, 1):
        return f"There is no function {name!r}. Did you mean {forms[close[0]].format(inside)!r}?"
    known = sorted(form.partition("(")[0] for form in _FUNCTIONS if "(" in form)
    return f"There is no function {name!r}. There are: {', '.join(known)}."


def attribute_value(attributes: Mapping[str, Any], name: str) -> Any:
    """That of a field which holds others is true if any of those has one."""
    if name in attributes:
        return attributes[name]
    name, nested = fold(name), None
    for key, value in attributes.items():
        if (key := key.lower() if key.isascii() else fold(key)) == name:
            return value
        if value and key.startswith(f"{name}.") and not isinstance(value, list):
            nested = True
    return nested
