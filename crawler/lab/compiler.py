"""Compiling plain Python with numba: the walks, the designs' moves, and the rules of the engine."""

import hashlib
import inspect
import numbers
from collections.abc import Callable
from dataclasses import astuple, fields
from types import FunctionType
from typing import Any, TypeVar, get_args

import numba
import numpy as np
from numba.extending import overload_method, register_jitable

T = TypeVar("T")

# Nothing in a step allocates. Without reference counts, and inlined, a view costs nothing to pass.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_RETURN_SLICES = ("neighbors", "list_of")
"""numba returns a slice only from a function that counts references, which is slow. So these are
written into their callers, which do not."""
_registered: set[FunctionType] = set()
_out_of_line: set[Any] = set()
_methods: list[FunctionType] = []


def compiled(loop: Callable[..., T], *, keep: bool) -> Callable[..., T]:
    try:
        function: Callable[..., T] = numba.njit(cache=keep, _nrt=False, error_model="numpy")(loop)
    except RuntimeError:  # There is no folder that it may keep the code in.
        if not keep:
            raise
        return compiled(loop, keep=False)
    return function


def out_of_line(function: T) -> T:
    """For what is called from many places, and seldom: inlining it would slow the compiler."""
    _out_of_line.add(function)
    return function


def with_methods(kind: type[T]) -> type[T]:
    """Let compiled code call the methods of a named tuple. No two may share a method's name."""
    for name, method in vars(kind).items():
        if isinstance(method, FunctionType) and not name.startswith("_"):
            _methods.append(method)
            inline = "always" if name in _RETURN_SLICES else "never"
            options = {"jit_options": _options(method), "inline": inline}
            overload_method(numba.types.NamedTuple, name, **options)(_choosing(kind, method))
    return kind


def register(*functions: Any) -> int:
    """Let compiled code call these functions and all that they call. Give a digest of them.

    numba renews a cached loop only if its own file or its closure changes, so the digest must go
    into the closure.
    """
    reached: list[FunctionType] = []
    pending = [*functions, *_methods]
    while pending:
        function = pending.pop()
        if isinstance(function, FunctionType) and function not in reached:
            reached.append(function)
            pending += map(function.__globals__.get, function.__code__.co_names)
    for function in reached:
        if function not in _registered:
            register_jitable(**_options(function))(function)
            _registered.add(function)
    text = "".join(map(_definition, reached))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4]) + 1


def _options(function: FunctionType) -> dict[str, Any]:
    counts = function.__name__ in _RETURN_SLICES
    return _OPTIONS | {"_nrt": counts, "forceinline": function not in _out_of_line}


def _definition(function: FunctionType) -> str:
    """Its code, and the constants that compiling will freeze into it."""
    code = function.__code__
    named = [function.__globals__.get(name) for name in code.co_names]
    constants = [value for value in named if isinstance(value, numbers.Number)]
    return repr((code.co_code, code.co_consts, code.co_names, constants))


def _choosing(kind: type, method: FunctionType) -> Callable[..., Any]:
    def choose(self: Any, *_: Any) -> FunctionType | None:
        return method if self.instance_class is kind else None

    choose.__signature__ = inspect.signature(method)  # type: ignore[attr-defined]
    return choose


def structs_of(*states: Any) -> Any:
    """Dataclasses of one kind as NumPy records, whose fields compiled code can change in place."""
    plain = [(f.name, (get_args(f.type) or [f.type])[0]) for f in fields(states[0])]
    layout = np.dtype(plain, align=True)
    return np.array(list(map(astuple, states)), np.dtype((np.record, layout)))


def struct_of(state: Any) -> Any:
    return structs_of(state)[0]
