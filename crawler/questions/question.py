"""What can be asked. `grammar.py` has how it is written."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from adapters.base import Profile

if TYPE_CHECKING:  # So that the command line's help loads no NumPy.
    from crawler.questions.conditions import Condition
    from crawler.survey.columns import Function

    Term: TypeAlias = str | Function | Condition
    """What gives each account a value: an attribute, a function of its profile, or a condition."""

_Asked: TypeAlias = str | Callable[[Profile], Any] | Callable[[Any, Any], Any]
Asked: TypeAlias = _Asked | Sequence[_Asked] | Mapping[str, _Asked]
OWN = "own"
"""The kind of a user's own statistic."""
AUTHOR = "author."
"""Before an attribute of the account, in a question about its records."""
MEASURED = {"degree"}
"""What may be asked of an account, though no profile holds it. A later phase can add to this."""
_SHARES = ("share", "breakdown", "ccdf", "top", "gini", "reciprocity")


def is_of_author(name: str) -> bool:
    return name.lower().startswith(AUTHOR)


def end_of(name: str) -> tuple[str, str]:
    """Of a name in a question about links: from, to or same, or else nothing; and the attribute."""
    match = re.fullmatch(r"(?is)(from|to)\.(.+)|(same)\s*\(\s*(.+?)\s*\)", name)
    return ((match[1] or match[3]).lower(), match[2] or match[4]) if match else ("", name)


@dataclass(frozen=True)
class Grouping:
    name: str
    unit: str = "value"
    """Or "bands", or one of the `PERIODS`."""
    cuts: tuple[str, ...] = ()
    """Where each band but the first begins."""
    then: Grouping | None = None
    """The second way of a two-way table."""

    @property
    def names(self) -> list[str]:
        return [self.name, *(self.then.names if self.then else ())]


@dataclass(frozen=True)
class Question:
    text: str
    """As typed: the key of its estimate."""
    kind: str
    """A key of `statistics.catalogue`, or OWN."""
    terms: tuple[Term, ...] = ()
    parameters: tuple[float, ...] = ()
    """Such as the level of a quantile."""
    function: Callable[[Any, Any], Any] | None = None
    """A user's own statistic, of a table and weights."""
    is_categorical: bool = False
    """Whether the term's numbers are only names."""
    where: Condition | None = None
    by: Grouping | None = None
    expression: str | None = None
    """None for a function, which cannot be stored."""
    is_provisional: bool = False
    """Whether it may read otherwise once the names of the attributes are known."""
    unit: str | None = None
    """The name of the records that it is about, if not about accounts."""
    has_link_units: bool = False
    counts: tuple[tuple[str, Condition | None], ...] = ()
    """Those of its subjects that count an account's records, each with what those must be like."""

    @property
    def is_of_records(self) -> bool:
        return bool(self.unit or self.counts)

    @property
    def group_names(self) -> list[str]:
        return [*(self.where.names if self.where else ()), *(self.by.names if self.by else ())]

    @property
    def subjects(self) -> list[str | Function]:
        """The attributes and functions whose values it reads."""
        own: list[str | Function] = []
        for term in self.terms:
            own += [term] if isinstance(term, str) or callable(term) else term.names
        return list(dict.fromkeys([*own, *self.group_names]))

    @property
    def attributes(self) -> list[str]:
        return [
            each for each in self._of_accounts if isinstance(each, str) and each not in MEASURED
        ]

    @property
    def measured(self) -> set[str]:
        return MEASURED.intersection(self._of_accounts)

    @property
    def _of_accounts(self) -> list[str | Function]:
        if self.has_link_units:
            return [end_of(str(each))[1] for each in self.subjects]
        inner = [name for _, each in self.counts if each for name in each.names]
        inner += map(str, self.subjects) if self.unit else ()
        own = [] if self.unit else [s for s in self.subjects if s not in dict(self.counts)]
        return [*own, *(name[len(AUTHOR) :] for name in inner if is_of_author(name))]

    @property
    def needs_profiles(self) -> bool:
        is_of_attributes = any(each != "degree" for each in self.subjects)
        return self.kind == OWN or self.is_of_records or is_of_attributes

    @property
    def needs_degrees(self) -> bool:
        return "degree" in self._of_accounts

    @property
    def sums_degrees(self) -> bool:
        """Whether it is their mean or total, in groups that are told by something else."""
        is_sum = self.kind in ("mean", "total") and self.terms == ("degree",)
        return is_sum and "degree" not in self.group_names

    @property
    def sums_counts(self) -> bool:
        """Whether it takes the accounts' numbers of records as amounts."""
        return self.kind != "quantile" and any(name in self.terms for name, _ in self.counts)

    @property
    def is_of_profiles(self) -> bool:
        """Whether profiles alone answer it."""
        needs_more = self.needs_lists or self.measured or self.is_of_records
        return bool(self.subjects) and not needs_more

    @property
    def may_be_share(self) -> bool:
        """The mean of an attribute is one if that is a flag or text."""
        if self.kind == "mean":
            return self.terms != ("degree",)
        return self.is_provisional or self.kind in _SHARES

    @property
    def is_of_links(self) -> bool:
        return self.has_link_units or self.kind in ("assortativity", "reciprocity")

    @property
    def reads_both_ends(self) -> bool:
        return self.kind == "assortativity" or (self.has_link_units and bool(self.subjects))

    @property
    def needs_lists(self) -> bool:
        return self.is_of_links or self.kind == "clustering"
