"""Giving a public function the keywords, types and documentation of a dataclass of options."""

import inspect
from collections.abc import Callable
from difflib import get_close_matches
from functools import wraps
from textwrap import fill
from typing import Any, ParamSpec, TypeVar, cast

from adapters.declaring import Declared, keywords
from adapters.errors import InputError

P = ParamSpec("P")
Options = TypeVar("Options")
Returned = TypeVar("Returned")


class UnknownKeyword(InputError, TypeError):
    """Bad input like any other, and also what Python itself would raise."""


def takes(
    options: Callable[P, Options],
) -> Callable[[Callable[[Options], Returned]], Callable[P, Returned]]:
    """The decorated function is called like `options`, and receives the instance."""
    declared = keywords(options)
    names = [each.name for each in declared]

    def collect(function: Any, args: Any, given: dict[str, Any]) -> Options:
        for name in (name for name in given if name not in names):
            close = get_close_matches(name, names, 1)
            remedy = f"Did you mean {close[0]!r}?" if close else f"It takes {', '.join(names)}."
            raise UnknownKeyword(f"{function.__name__} has no option {name!r}. {remedy}")
        return cast(Callable[..., Options], options)(*args, **given)

    def decorate(function: Any) -> Callable[P, Returned]:
        async def awaited(*args: Any, **given: Any) -> Any:
            return await function(collect(function, args, given))

        def called(*args: Any, **given: Any) -> Any:
            return function(collect(function, args, given))

        public: Any = wraps(function)(awaited if inspect.iscoroutinefunction(function) else called)
        returns = function.__annotations__["return"]
        parameters = list(map(_parameter, declared))
        public.__signature__ = inspect.Signature(parameters, return_annotation=returns)
        public.__annotations__ = {each.name: each.type for each in declared} | {"return": returns}
        public.__doc__ = "\n".join(
            [inspect.getdoc(function) or "", "", "Args:", *map(_doc, declared)]
        )
        del public.__wrapped__
        return cast(Callable[P, Returned], public)

    return decorate


def _parameter(each: Declared) -> inspect.Parameter:
    parameter = inspect.Parameter(
        each.name, inspect.Parameter.POSITIONAL_OR_KEYWORD, annotation=each.type
    )
    if each.is_required:
        return parameter
    return parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY, default=each.default)


def _doc(each: Declared) -> str:
    text = f"{each.name}: {each.option.help}"
    return fill(text, 92, initial_indent=" " * 4, subsequent_indent=" " * 8)
