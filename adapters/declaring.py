"""Declaring an option once, as a field of a dataclass: `name: Annotated[type, Option] = default`.

From that one line come the Python keyword and its documentation, the flag and its help, the stored
setting, and the flag in the command that repeats a crawl.
"""

from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from enum import Enum
from typing import Any, NamedTuple, TypeVar, get_args

T = TypeVar("T")


class Section(Enum):
    """The headings of `--help`, in order."""

    FIRST = "Most used"
    WALK = "The walk"
    COST = "What is charged"
    SERVICE = "Services"
    REPLAY = "Replaying a known graph"
    RUNS = "Runs"
    GRAPH_FILE = "Reading the graph file"
    ATTRIBUTE_FILE = "Reading tables of attributes or labels"


@dataclass(frozen=True)
class Option:
    section: Section | None
    """None for a keyword that only Python can pass."""
    help: str
    metavar: str | None = None
    flag: str | None = None
    """If it is not the keyword with dashes."""
    parsed_as: Any = None
    """The type on the command line, if it is not the keyword's."""


@dataclass(frozen=True)
class Bundle(Option):
    """A keyword that takes a dataclass of options. Each of those is a flag of its own."""

    prefix: str = ""
    flags: Mapping[str, str | None] = field(default_factory=dict)
    """For fields whose flag is not the prefix and the name; None for no flag."""


class Declared(NamedTuple):
    name: str
    type: Any
    default: Any
    option: Option
    bundle: str | None = None
    """The keyword whose dataclass holds this option, if any."""

    @property
    def flag(self) -> str:
        return self.option.flag or "--" + self.name.replace("_", "-")

    @property
    def is_required(self) -> bool:
        return self.default is MISSING


def keywords(options: Any) -> list[Declared]:
    """The options that a dataclass declares."""
    return [
        Declared(each.name, kind, each.default, option)
        for each in sorted(fields(options), key=lambda each: each.kw_only is True)
        for kind, option in [get_args(each.type)]
    ]


def flags(options: Any) -> Iterator[Declared]:
    """Those that the command line takes, with each bundle opened."""
    declared = [each for each in keywords(options) if each.option.section]
    yield from (each for each in declared if not isinstance(each.option, Bundle))
    for outer in declared:
        if isinstance(bundle := outer.option, Bundle):
            for inner in keywords(outer.type):
                if flag := bundle.flags.get(inner.name, f"--{bundle.prefix}{inner.flag[2:]}"):
                    option = replace(inner.option, section=bundle.section, flag=flag)
                    yield inner._replace(option=option, bundle=outer.name)


def pick(kind: type[T], options: object, /, **overrides: Any) -> T:
    """A dataclass of one kind, from the fields that it shares with `options`."""
    names = {each.name for each in fields(kind)}  # type: ignore[arg-type]
    return kind(
        **{name: value for name, value in vars(options).items() if name in names} | overrides
    )
