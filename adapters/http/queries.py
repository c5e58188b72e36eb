"""The JMESPath expressions by which a description finds things in a reply."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, reduce
from typing import Any, TypeAlias

import jmespath
from jmespath.exceptions import JMESPathError, JMESPathTypeError
from jmespath.visitor import TreeInterpreter
from pydantic_core import CoreSchema, core_schema

from adapters.errors import InputError
from adapters.http.functions import OwnFunctions

Finder: TypeAlias = Callable[[Any], Any]
_INTERPRETER = TreeInterpreter(jmespath.Options(custom_functions=OwnFunctions()))
_WATCHER: ContextVar[Callable[[str, Any], None] | None] = ContextVar("watcher", default=None)


@contextmanager
def watching_queries(watcher: Callable[[str, Any], None]) -> Iterator[None]:
    """The descriptions read meanwhile tell the watcher all that each of their keys ever finds."""
    before = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(before)


class Query:
    key = ""
    """Where it stands in the description. It is named so in errors, and to a watcher."""

    def __init__(self, text: str) -> None:
        self.text, self._watcher = text, _WATCHER.get()
        try:
            self._find = _function_of(jmespath.compile(text).parsed)
        except (JMESPathError, RecursionError, ValueError):
            raise ValueError(f"{text!r} is not a JMESPath expression") from None

    def __call__(self, data: Any) -> Any:
        try:
            found = self._find(data)
        except JMESPathTypeError:  # Such as a function of a missing field.
            found = None
        except (JMESPathError, TypeError, ValueError, RecursionError) as error:
            raise InputError(
                f"{self.key}: {self.text!r} cannot be evaluated ({error}). Mend the description."
            ) from None
        if self._watcher:
            self._watcher(self.key, found)
        return found

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> CoreSchema:
        return core_schema.no_info_after_validator_function(
            cls, core_schema.str_schema(strict=True)
        )


def _function_of(tree: Any) -> Finder:
    """Queries run for every item of every page, so their usual parts skip the interpreter."""
    kind, children = tree["type"], tree["children"]
    if kind == "current":
        return lambda data: data
    if kind == "field":
        name = tree["value"]
        return lambda data: data.get(name) if isinstance(data, dict) else None
    if kind == "subexpression":
        return reduce(_then, map(_function_of, children))
    if kind == "or_expression":
        return _either(*map(_function_of, children))
    interpret = partial(_INTERPRETER.visit, tree)
    if kind == "filter_projection" and children[0]["type"] == "field":
        listed = _function_of(children[0])  # The labels of nearly every item are empty.
        return lambda data: [] if listed(data) == [] else interpret(data)
    return interpret


def _then(first: Finder, second: Finder) -> Finder:
    return lambda data: second(first(data))


def _either(first: Finder, second: Finder) -> Finder:
    def either(data: Any) -> Any:
        found = first(data)
        is_false = found is None or found is False or found in ("", [], {})  # 0 is true.
        return second(data) if is_false else found

    return either
