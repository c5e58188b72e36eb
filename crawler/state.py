"""What a crawl needs in order to go on, as typed fields, and the one serialiser of those.

A field is stored under its name, without any leading underscore. So to rename one is to change the
format, and takes a migration. One that a checkpoint lacks keeps its first value.
"""

import inspect
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Annotated, Any, ClassVar, NamedTuple, TypeAlias, TypeVar, get_args, get_origin

from numpy.typing import NDArray
from pydantic import TypeAdapter

T = TypeVar("T")

Saved: TypeAlias = Annotated[T, "saved"]
"""The type of a field of plain data, or the result of a property that has a setter."""
ByWalker: TypeAlias = Annotated[list[T], "by walker"]
"""A list of such data. Walkers that a resume adds keep their first entries."""
Part: TypeAlias = Annotated[T, "part"]
"""A `Stateful` object, or a list of them, which is filled in where it stands."""
Sequences: TypeAlias = Mapping[str, NDArray[Any]]


class _Field(NamedTuple):
    name: str
    kind: str
    type: Any

    @property
    def key(self) -> str:
        return self.name.lstrip("_")


class Stateful:
    stored_fields: ClassVar[list[_Field]] = []

    def __init_subclass__(cls) -> None:
        marked = ((n, get_args(t)) for n, t in _annotations(cls) if get_origin(t) is Annotated)
        cls.stored_fields = [_Field(name, mark, held) for name, (held, mark) in marked]

    def resume(self, sequences: Sequences) -> None:
        """Its fields and parts are restored. Work out the rest, from those and its sequences."""


def state_of(owner: Stateful) -> dict[str, Any]:
    """As JSON."""
    state = {}
    for field in owner.stored_fields:
        value = getattr(owner, field.name)
        if field.kind != "part":
            state[field.key] = as_json(field.type, value)
        else:
            is_list = isinstance(value, list)
            state[field.key] = list(map(state_of, value)) if is_list else state_of(value)
    return state


def restore(owner: Stateful, state: Mapping[str, Any], sequences: Sequences) -> None:
    for field in (each for each in owner.stored_fields if each.key in state):
        stored, held = state[field.key], getattr(owner, field.name)
        if field.kind == "saved":
            setattr(owner, field.name, from_json(field.type, stored))
        elif field.kind == "by walker":
            held[: len(stored)] = from_json(field.type, stored)
        elif isinstance(held, list):
            for part, own in zip(held, stored, strict=False):
                restore(part, own, sequences)
        else:
            restore(held, stored, sequences)
    owner.resume(sequences)


def as_json(kind: Any, value: Any) -> Any:
    return _adapter(kind).dump_python(value, mode="json")


def from_json(kind: type[T], stored: Any) -> T:
    value: T = _adapter(kind).validate_python(stored)  # type: ignore[arg-type]
    return value


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _annotations(kind: type) -> Iterator[tuple[str, Any]]:
    for base in kind.__mro__[::-1]:
        yield from inspect.get_annotations(base).items()
        for name, member in vars(base).items():
            if isinstance(member, property) and member.fget:
                yield name, inspect.get_annotations(member.fget).get("return")
