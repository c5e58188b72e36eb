"""One answer."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

MAX_MISSING = 0.5


@dataclass(frozen=True, kw_only=True)
class Estimate:
    value: float | None = None
    """None for a breakdown, and when no sample has a value."""
    low: float | None = None
    high: float | None = None
    """The 95% interval; None when the samples show no spread to take it from."""
    reliable: bool = False
    reasons: tuple[str, ...] = ()
    """Why it is not reliable, and what to do."""
    exact: bool = False
    kind: str = "mean"
    ess: float | None = None
    """How many independent uniform draws would be as precise."""
    r_hat: float | None = None
    missing: int = 0
    """How many accounts in the sample have no value. They are left out, not taken as zero."""
    missing_share: float = 0.0
    breakdown: Mapping[str, "Estimate"] = field(default_factory=dict)
    truth: float | None = None
    """Only when a known graph is replayed."""

    @property
    def margin(self) -> float | None:
        """Half the interval's width, as a share of the value. Of a breakdown: its widest part."""
        if self.breakdown:
            parts = [part for part in self.breakdown.values() if part.reliable]
            return max(((p.high or 0) - (p.low or 0)) / 2 for p in parts) if parts else None
        if self.low is None or self.high is None:
            return None
        if self.low == self.high:
            return 0.0
        return (self.high - self.low) / 2 / abs(self.value) if self.value else None

    def to_dict(self) -> dict[str, Any]:
        fields = asdict(self)
        fields["reasons"] = list(self.reasons)
        fields["breakdown"] = {name: part.to_dict() for name, part in self.breakdown.items()}
        return {
            k: v
            for k, v in fields.items()
            if k not in ("truth", "breakdown") or v not in (None, {})
        }


def doubting(estimate: Estimate, reasons: list[str]) -> Estimate:
    """Add reasons for doubt. An estimate without any is reliable."""
    everything = tuple(dict.fromkeys([*estimate.reasons, *reasons]))
    parts = {name: doubting(part, reasons) for name, part in estimate.breakdown.items()}
    return replace(estimate, reasons=everything, reliable=not everything, breakdown=parts)


def exactly(estimate: Estimate, value: float) -> Estimate:
    """The answer of a census. If most accounts have no value, it is for a few, and not exact."""
    exact = estimate.missing_share <= MAX_MISSING
    return replace(estimate, value=value, low=value, high=value, exact=exact, reliable=True)


def not_exactly(estimate: Estimate) -> Estimate:
    """Withdraw the claim of a census, from every part too. No interval takes its place."""
    parts = {name: not_exactly(part) for name, part in estimate.breakdown.items()}
    return replace(estimate, low=None, high=None, exact=False, breakdown=parts)
