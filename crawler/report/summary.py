"""What a crawl found and what it cost, as plain values. The terminal and the pages show this."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

from crawler.estimates.estimate import Estimate


@dataclass(frozen=True, kw_only=True)
class Cost:
    model: str
    budget: int | None
    spent: int
    requests: int
    retries: int
    cache_hits: int
    """Steps that needed no request."""
    by_kind: Mapping[str, Mapping[str, int]]


@dataclass(frozen=True, kw_only=True)
class Hub:
    id: str
    name: str
    links: int | None
    """As its profile counts them."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Summary:
    status: str
    """budget, steps, precision, exhausted, trapped, interrupted or failed."""
    error: str | None
    source: str | None
    walker: str
    design: str
    """The way of sampling that was chosen, and why."""
    walkers: int
    seed: int
    steps: int
    cost: Cost
    estimates: Mapping[str, Estimate]
    warnings: Sequence[str]
    population: str
    period: Mapping[str, str] | None
    """When the `first` and the `last` answer were bought, reused ones too, in ISO form."""
    records: Mapping[str, Any] | None
    """If any were read: their `name`, the window's `since` and `until`, and how many `feeds` gave
    how many that were `read`."""
    skipped: Sequence[str]
    """The ids of the accounts about which an answer could not be used."""
    read: int
    seen: int
    unreadable: Mapping[str, int]
    largest: int
    """The accounts of the take-all stratum, which are counted exactly."""
    hubs: Sequence[Hub]
    """Those met that were left out for the length of their lists, the largest first."""
    behind_hubs: int | None
    """Roughly how many accounts link to nothing else, and so are left out too."""
    budget_to_halve: int | None
    """About how much more budget would halve the intervals, at most."""
    budget_to_reach: int | None
    """About how much more would bring the precision that was asked for, if that is not reached."""
    is_walk: bool
    seconds: float
    simulated_seconds: float | None
    database: str | None
    command: str | None
    resume_command: str | None

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        public = {f.name: getattr(self, f.name) for f in fields(Summary)}
        estimates = {name: estimate.to_dict() for name, estimate in self.estimates.items()}
        hubs = list(map(asdict, self.hubs))
        return public | {"cost": asdict(self.cost), "estimates": estimates, "hubs": hubs}
