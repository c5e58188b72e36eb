"""One answer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from adapters.values.dates import write_date
from crawler.doubts import Doubt
from crawler.survey.columns import Array

_PARTS = ("breakdown", "differences", "switched")


class GroupTest(NamedTuple):
    of: str
    """What is tested: the `equality` of the groups, or the `independence` of a table's two ways."""
    statistic: float
    df: tuple[float, float]
    p_value: float
    groups: int
    """How many were sound enough to be tested."""


def cell_name(row: str, column: str) -> str:
    return f"{row}, {column}"


@dataclass(frozen=True, kw_only=True)
class Estimate:
    value: float | None = None
    """None for a breakdown, and when no sample has a value."""
    low: float | None = None
    high: float | None = None
    """The 95% interval; None when the samples show no spread to take it from."""
    se: float | None = None
    df: float | None = None
    """The standard error, and its degrees of freedom. An exact answer has 0 and None."""
    reliable: bool = False
    doubts: tuple[Doubt, ...] = field(default=(), repr=False)
    reasons: tuple[str, ...] = ()
    """Why it is not reliable, and what to do: a report's words for each of the doubts."""
    exact: bool = False
    kind: str = "mean"
    ess: float | None = None
    """How many independent uniform draws would be as precise."""
    r_hat: float | None = None
    missing: int = 0
    """How many accounts in the sample have no value. They are left out, not taken as zero."""
    missing_share: float = 0.0
    left_out: float = 0.0
    """The most that the poll may have left out of the population. The interval allows for it."""
    breakdown: Mapping[str, "Estimate"] = field(default_factory=dict)
    """By value; or, for a question with `by`, the answer in each group."""
    differences: Mapping[str, "Estimate"] = field(default_factory=dict)
    """Between groups, as "A minus B". Their intervals all hold together 19 times in 20."""
    test: GroupTest | None = None
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()
    """Those of a two-way table. Its cells are in the breakdown, as "row, column"."""
    period: str | None = None
    """If the breakdown is by time alone: year, quarter, month, week or day."""
    unit: str | None = None
    """It is "date" if the figures are seconds since 1970, and "days" for a difference of such."""
    truth: float | None = None
    """Only when a known graph is replayed."""
    change: "Estimate | None" = None
    """Against an earlier poll: this answer less that one's."""
    switched: Mapping[str, "Estimate"] = field(default_factory=dict)
    """In a panel, the numbers of accounts that switched `to` a label and `from` it."""
    earlier: Sequence["Estimate"] = ()
    """The answers of the earlier polls, oldest first. The `change` of each is that since."""
    notes: tuple[Doubt, ...] = field(default=(), repr=False, compare=False)
    """On values that were read as missing, and on what was left out."""
    hidden: tuple[float, float] = field(default=(0.0, 0.0), repr=False)
    """How much further the interval reaches for that, down and up. No budget narrows this."""
    deviations: Array | None = field(default=None, repr=False, compare=False)
    """Its value under each replicate, less its own. They relate its error to those of others."""

    @property
    def codes(self) -> tuple[str, ...]:
        """A lasting name for each of the reasons."""
        return tuple(doubt.code for doubt in self.doubts)

    @property
    def margin(self) -> float | None:
        """Half the interval's width, as a share of the value. Of a breakdown: its widest part."""
        if self.kind in ("breakdown", "ccdf"):
            return self.points
        if self.breakdown:
            return max((p.margin or 0 for p in self.breakdown.values() if p.reliable), default=None)
        if self.low is None or self.high is None:
            return None
        if self.low == self.high:
            return 0.0
        return (self.high - self.low) / 2 / abs(self.value) if self.value else None

    @property
    def is_in_points(self) -> bool:
        return self.kind in ("share", "gini", "breakdown", "ccdf")

    @property
    def points(self) -> float | None:
        """Half the interval's width; or that of the widest part that is reliable."""
        if self.breakdown:
            return max((p.points or 0 for p in self.breakdown.values() if p.reliable), default=None)
        return None if self.low is None or self.high is None else (self.high - self.low) / 2

    def to_dict(self) -> dict[str, Any]:
        fields: dict[str, Any] = vars(self) | {"reasons": list(self.reasons)}
        fields["codes"] = [doubt.code for doubt in fields.pop("doubts")]
        del fields["deviations"], fields["notes"], fields["hidden"]
        for name in _PARTS:
            fields[name] = {key: part.to_dict() for key, part in fields[name].items()}
        fields["change"] = self.change and self.change.to_dict()
        fields["earlier"] = [each.to_dict() for each in self.earlier] or None
        if self.unit == "date":
            figures = {name: fields[name] for name in ("value", "low", "high", "truth")}
            fields["dates"] = {k: write_date(v) for k, v in figures.items() if v is not None}
        fields |= {"test": self.test and self.test._asdict()}
        fields |= {"rows": list(self.rows) or None, "columns": list(self.columns) or None}
        optional = (
            "truth",
            "unit",
            "change",
            "earlier",
            "test",
            "rows",
            "columns",
            "period",
            *_PARTS,
        )
        return {k: v for k, v in fields.items() if k not in optional or v not in (None, {})}


def throughout(estimate: Estimate, change: Callable[[Estimate], Estimate]) -> Estimate:
    """Change an estimate, and each of those that it holds."""
    held: dict[str, Any] = {
        kind: {name: throughout(part, change) for name, part in getattr(estimate, kind).items()}
        for kind in _PARTS
    }
    held["change"] = estimate.change and throughout(estimate.change, change)
    held["earlier"] = tuple(throughout(each, change) for each in estimate.earlier)
    return replace(change(estimate), **held)


def doubting(estimate: Estimate, doubts: Sequence[Doubt]) -> Estimate:
    """Add doubts. An estimate without any is reliable."""

    def doubt(each: Estimate) -> Estimate:
        everything = tuple(dict.fromkeys([*each.doubts, *doubts]))
        return replace(each, doubts=everything, reliable=not everything)

    return throughout(estimate, doubt)


def made_of(parts: Mapping[str, Estimate], typical: Estimate) -> Estimate:
    """An answer that has no value of its own, and is as sound as its typical part."""
    return replace(typical, breakdown=parts, value=None, low=None, high=None, se=None, df=None)


def exactly(estimate: Estimate, value: float) -> Estimate:
    """The answer of a census. If some have no value, it is that of the others alone."""
    exact = not estimate.missing
    return replace(estimate, value=value, low=value, high=value, se=0.0, exact=exact, reliable=True)


def not_exactly(estimate: Estimate) -> Estimate:
    """Withdraw the claim of a census, from every part too. No interval takes its place."""
    return throughout(estimate, partial(replace, low=None, high=None, se=None, exact=False))
