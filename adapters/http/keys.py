"""Taking typed values from a TOML table, with errors that name the key."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from typing import Any, TypeAlias

import jmespath
from jmespath.exceptions import JMESPathError, JMESPathTypeError

from adapters.errors import InputError

Query: TypeAlias = Callable[[Any], Any]
REQUIRED: Any = object()
_WATCHER: ContextVar[Callable[[str, Any], None] | None] = ContextVar("watcher", default=None)

_KINDS = {str: "text", int: "a whole number", float: "a number", bool: "true or false"}


@contextmanager
def watching_queries(watcher: Callable[[str, Any], None]) -> Iterator[None]:
    """The descriptions read meanwhile tell the watcher all that each of their keys ever finds."""
    before = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(before)


class Keys:
    def __init__(self, table: dict[str, Any], file: str, prefix: str = "") -> None:
        self.table, self._file, self._prefix = table, file, prefix
        self._known: set[str] = set()
        self._children: list[Keys] = []

    def error(self, key: str, reason: str) -> InputError:
        return InputError(f"{self._file}: {self._prefix}{key}: {reason}.")

    def get(self, key: str, kind: type, default: Any = REQUIRED, least: float = 0) -> Any:
        self._known.add(key)
        if key not in self.table:
            if default is REQUIRED:
                close = get_close_matches(key, list(self.table), 1)
                hint = f"is {close[0]!r} meant to be it?" if close else "add it"
                raise self.error(key, f"this key is missing; {hint}")
            return default
        value, found = self.table[key], type(self.table[key])
        if found is not kind and (kind, found) != (float, int):
            wanted = _KINDS.get(kind, "a table" if kind is dict else "a list")
            raise self.error(key, f"must be {wanted}, not {value!r}")
        if kind in (int, float) and not least <= value < 1e9:
            raise self.error(key, f"must be at least {least:g} and finite, not {value}")
        return value

    def many(self, key: str, kind: type, default: Any = ()) -> Any:
        """A list, or one value that stands for a list of one."""
        if type(self.table.get(key)) is kind:
            return [self.get(key, kind)]
        values = self.get(key, list, default)
        if any(type(value) is not kind for value in values or ()):
            raise self.error(key, f"each entry must be {_KINDS.get(kind, 'a table')}")
        return values

    def choice(self, key: str, choices: Collection[str]) -> Any:
        if (value := self.get(key, str)) not in choices:
            raise self.error(key, f"{value!r} is not one of {', '.join(choices)}")
        return value

    def query(self, key: str, default: Any = REQUIRED) -> Any:
        text = self.get(key, str, default)
        if text is None:
            return None
        query, watcher = self._compile(key, text), _WATCHER.get()

        def watched(data: Any) -> Any:
            assert watcher
            watcher(self._prefix + key, found := query(data))
            return found

        return watched if watcher else query

    def pattern(self, key: str, text: str | None = None) -> re.Pattern[str] | None:
        """The key's value, unless it has several and `text` is one."""
        text = self.get(key, str, None) if text is None else text
        try:
            return None if text is None else re.compile(text)
        except (re.error, OverflowError, RecursionError) as error:
            raise self.error(key, f"not a regular expression ({error})") from None

    def queries(self, key: str) -> dict[str, Query]:
        section = self.section(key)
        return {name: section.query(name) for name in section.table}

    def texts(self, key: str) -> dict[str, str]:
        """A table of plain values, as they are written in a URL or a header."""
        texts = {}
        for name, value in self.get(key, dict, {}).items():
            if type(value) not in _KINDS:
                raise self.error(f"{key}.{name}", "must be text, a number or a boolean")
            texts[name] = str(value).lower() if isinstance(value, bool) else str(value)
        return texts

    def section(self, key: str) -> "Keys":
        return self._child(self.get(key, dict, {}), f"{key}.")

    def sections(self, key: str) -> list["Keys"]:
        tables = self.many(key, dict)
        return [self._child(table, f"{key}[{index}].") for index, table in enumerate(tables, 1)]

    def refuse_unknown(self) -> None:
        for key in sorted(self.table.keys() - self._known):
            close = get_close_matches(key, self._known, 1)
            hint = (
                f"did you mean {close[0]!r}" if close else f"use {', '.join(sorted(self._known))}"
            )
            raise self.error(key, f"unknown key; {hint}")
        for child in self._children:
            child.refuse_unknown()

    def _child(self, table: dict[str, Any], name: str) -> "Keys":
        self._children.append(Keys(table, self._file, self._prefix + name))
        return self._children[-1]

    def _compile(self, key: str, text: str) -> Query:
        try:
            expression = jmespath.compile(text)
        except (JMESPathError, RecursionError, ValueError):
            raise self.error(key, f"{text!r} is not a JMESPath expression") from None
        if text == "@":
            return lambda data: data
        if text.isidentifier():  # Run for every item of every page, so kept off the interpreter.
            return lambda data: data.get(text) if isinstance(data, dict) else None

        tree = expression.parsed
        is_filter = tree["type"] == "filter_projection" and tree["children"][0]["type"] == "field"
        filtered = tree["children"][0]["value"] if is_filter else None

        def search(data: Any) -> Any:
            if filtered and isinstance(data, dict) and data.get(filtered) == []:
                return []  # As for the labels of nearly every item.
            try:
                return expression.search(data)
            except JMESPathTypeError:  # Such as a function of a missing field.
                return None
            except (JMESPathError, TypeError, ValueError, RecursionError) as error:
                raise self.error(key, f"{text!r} cannot be evaluated ({error})") from None

        return search
