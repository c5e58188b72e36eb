"""Taking options, and refusing a bad one by its name on the command line."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from typing import Any

from adapters.errors import InputError

MAX_AMOUNT = 10**15


def choose(option: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        close = get_close_matches(str(value), list(choices), 1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise InputError(f"Unknown {option} {value!r}.{hint} Choose from: {', '.join(choices)}.")


def at_least(option: str, value: int | None, lowest: int, highest: int = MAX_AMOUNT) -> None:
    if value is not None and not (hasattr(value, "__index__") and lowest <= value <= highest):
        bounds = f"from {lowest} to {highest:,}" if highest < MAX_AMOUNT else f"of {lowest} or more"
        raise InputError(f"{option} must be a whole number {bounds}, not {value}.")


def as_list(values: Any) -> list[Any]:
    """An option that takes several values also takes one."""
    is_several = isinstance(values, Iterable) and not isinstance(values, str)
    return list(values) if is_several else [values]


def start_names(start: Any) -> list[str]:
    """Only a list is several, since a tuple may be the node of a NetworkX graph."""
    given = start if isinstance(start, list) else [] if start is None else [start]
    return list(dict.fromkeys(map(str, given)))
