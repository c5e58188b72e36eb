"""What can be asked. `grammar.py` has how it is written."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from adapters.base import Profile

if TYPE_CHECKING:  # So that the command line's help loads no NumPy.
    from crawler.estimates.columns import Function
    from crawler.estimates.conditions import Condition

_Asked: TypeAlias = str | Callable[[Profile], Any]
Asked: TypeAlias = _Asked | Sequence[_Asked] | Mapping[str, _Asked]
Kind: TypeAlias = Literal[
    "mean",
    "share",
    "breakdown",
    "quantile",
    "size",
    "count",
    "clustering",
    "assortativity",
    "reciprocity",
]


@dataclass(frozen=True)
class Grouping:
    name: str
    unit: Literal["value", "bands", "year", "month"] = "value"
    cuts: tuple[str, ...] = ()
    """Where each band but the first begins."""


@dataclass(frozen=True)
class Question:
    text: str
    """As typed: the key of its estimate."""
    kind: Kind
    subject: str | Function | None = None
    condition: Condition | None = None
    """In place of a subject, what a share, a count or an assortativity is of."""
    level: float = 0.5
    is_categorical: bool = False
    """Whether the subject's numbers are only names."""
    where: Condition | None = None
    by: Grouping | None = None
    expression: str | None = None
    """None for a function, which cannot be stored."""
    is_provisional: bool = False
    """Whether it may read otherwise once the names of the attributes are known."""

    @property
    def group_names(self) -> list[str]:
        return [*(self.where.names if self.where else ()), *([self.by.name] if self.by else ())]

    @property
    def subjects(self) -> list[str | Function]:
        own = [self.subject] if self.subject else self.condition.names if self.condition else []
        return list(dict.fromkeys([*own, *self.group_names]))

    @property
    def attributes(self) -> list[str]:
        return [each for each in self.subjects if isinstance(each, str) and each != "degree"]

    @property
    def needs_profiles(self) -> bool:
        return any(each != "degree" for each in self.subjects)

    @property
    def needs_degrees(self) -> bool:
        return "degree" in self.subjects

    @property
    def is_mean_degree(self) -> bool:
        """Of all accounts, or of groups that are told by something else."""
        return (self.kind, self.subject) == ("mean", "degree") and "degree" not in self.group_names

    @property
    def is_of_links(self) -> bool:
        return self.kind in ("assortativity", "reciprocity")

    @property
    def needs_lists(self) -> bool:
        return self.is_of_links or self.kind == "clustering"
