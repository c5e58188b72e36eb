"""Compiling the walks, as they are written, with numba."""

import hashlib
import inspect
import numbers
from collections.abc import Callable
from dataclasses import astuple, fields
from functools import cache
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.extending import overload_method, register_jitable

from crawler.lab.array_view import ArrayView
from crawler.lab.loops import walk_path, walk_tours
from crawler.walks.view import Step

# Nothing in a step allocates. Without reference counts, and inlined, a view costs nothing to pass.
_OPTIONS: dict[str, Any] = {"_nrt": False, "forceinline": True, "error_model": "numpy"}
_registered: set[FunctionType] = set()


@cache
def path_loop(step: Step) -> Callable[..., int]:
    sources = _register(walk_path, step)

    def loop(view: Any, frontier: Any, orders: Any, out: Any) -> int:
        return walk_path(step, view, frontier, orders, out) if sources else 0

    return _compile(loop, getattr(step, "__module__", "").startswith("crawler."))


@cache
def tour_loop() -> Callable[..., int]:
    sources = _register(walk_tours)

    def loop(view: Any, frontier: Any, warm_up: Any, tour: Any, orders: Any, out: Any) -> int:
        return walk_tours(view, frontier, warm_up, tour, orders, out) if sources else 0

    return _compile(loop, True)


def _compile(loop: Callable[..., int], keep: bool) -> Callable[..., int]:
    compiled: Callable[..., int] = numba.njit(cache=keep, _nrt=False, error_model="numpy")(loop)
    return compiled


def _register(*functions: Any) -> int:
    """Let compiled code call these functions and all that they call. Give a digest of them.

    numba renews a cached loop only if its own file or its closure changes, so the digest goes
    into the closure.
    """
    reached: list[FunctionType] = []
    pending = [*functions, *_view_methods()]
    while pending:
        function = pending.pop()
        if isinstance(function, FunctionType) and function not in reached:
            reached.append(function)
            pending += map(function.__globals__.get, function.__code__.co_names)
    for function in reached:
        if function not in _registered:
            register_jitable(**_OPTIONS)(function)
            _registered.add(function)
    text = "".join(map(_definition, reached))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4]) + 1


def _definition(function: FunctionType) -> str:
    """Its code, and the constants that compiling will freeze into it."""
    code = function.__code__
    named = [function.__globals__.get(name) for name in code.co_names]
    constants = [value for value in named if isinstance(value, numbers.Number)]
    return repr((code.co_code, code.co_consts, code.co_names, constants))


@cache
def _view_methods() -> list[FunctionType]:
    methods = [
        method
        for name, method in vars(ArrayView).items()
        if isinstance(method, FunctionType) and not name.startswith("_")
    ]
    for method in methods:
        # numba returns a slice only from a function that counts references.
        options = _OPTIONS | {"_nrt": method is ArrayView.neighbors}
        overload_method(numba.types.NamedTuple, method.__name__, jit_options=options)(
            _choosing(method)
        )
    return methods


def _choosing(method: FunctionType) -> Callable[..., Any]:
    def choose(self: Any, *_: Any) -> FunctionType | None:
        return method if self.instance_class is ArrayView else None

    choose.__signature__ = inspect.signature(method)  # type: ignore[attr-defined]
    return choose


def record_of(state: Any) -> Any:
    """A dataclass as a NumPy record, whose fields compiled code can change in place."""
    layout = np.dtype([(field.name, field.type) for field in fields(state)], align=True)
    return np.array([astuple(state)], np.dtype((np.record, layout)))[0]
