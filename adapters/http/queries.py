"""The JMESPath expressions by which a description finds things in a reply."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, reduce
from typing import Any, TypeAlias

import jmespath
from jmespath.exceptions import JMESPathError, JMESPathTypeError
from jmespath.visitor import TreeInterpreter

from adapters.errors import InputError
from adapters.http.functions import OwnFunctions

Query: TypeAlias = Callable[[Any], Any]
_INTERPRETER = TreeInterpreter(jmespath.Options(custom_functions=OwnFunctions()))
_WATCHER: ContextVar[Callable[[str, Any], None] | None] = ContextVar("watcher", default=None)


class BadKey(ValueError):
    """What is wrong with one key of a description."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(f"{key}: {reason}")
        self.key, self.reason = key, reason


@contextmanager
def watching_queries(watcher: Callable[[str, Any], None]) -> Iterator[None]:
    """The descriptions read meanwhile tell the watcher all that each of their keys ever finds."""
    before = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(before)


def query(key: str, text: str) -> Query:
    """`key` names it in errors, and to a watcher."""
    compiled, watcher = _compile(key, text), _WATCHER.get()

    def watched(data: Any) -> Any:
        assert watcher
        watcher(key, found := compiled(data))
        return found

    return watched if watcher else compiled


def optional_query(key: str, text: str | None) -> Query | None:
    return None if text is None else query(key, text)


def _compile(key: str, text: str) -> Query:
    try:
        tree = jmespath.compile(text).parsed
        run = _function_of(tree)
    except (JMESPathError, RecursionError, ValueError):
        raise BadKey(key, f"{text!r} is not a JMESPath expression") from None

    def search(data: Any) -> Any:
        try:
            return run(data)
        except JMESPathTypeError:  # Such as a function of a missing field.
            return None
        except (JMESPathError, TypeError, ValueError, RecursionError) as error:
            raise InputError(
                f"{key}: {text!r} cannot be evaluated ({error}). Mend the description."
            ) from None

    return run if tree["type"] in ("field", "current") else search


def _function_of(tree: Any) -> Query:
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


def _then(first: Query, second: Query) -> Query:
    return lambda data: second(first(data))


def _either(first: Query, second: Query) -> Query:
    def either(data: Any) -> Any:
        found = first(data)
        is_false = found is None or found is False or found in ("", [], {})  # 0 is true.
        return second(data) if is_false else found

    return either
