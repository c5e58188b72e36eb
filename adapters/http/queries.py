"""The JMESPath expressions by which a description finds things in a reply."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

import jmespath
from jmespath.exceptions import JMESPathError, JMESPathTypeError

from adapters.errors import InputError
from adapters.http.functions import OwnFunctions

Query: TypeAlias = Callable[[Any], Any]
_OPTIONS = jmespath.Options(custom_functions=OwnFunctions())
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
        expression = jmespath.compile(text)
    except (JMESPathError, RecursionError, ValueError):
        raise BadKey(key, f"{text!r} is not a JMESPath expression") from None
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
            return expression.search(data, _OPTIONS)
        except JMESPathTypeError:  # Such as a function of a missing field.
            return None
        except (JMESPathError, TypeError, ValueError, RecursionError) as error:
            raise InputError(
                f"{key}: {text!r} cannot be evaluated ({error}). Mend the description."
            ) from None

    return search
