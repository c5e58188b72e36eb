"""What a crawl found and what it cost, as plain values. The terminal and the pages show this."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from datetime import UTC, datetime
from typing import Any

from crawler.engine.stored.poll import Member, StoredPoll
from crawler.estimates.estimate import Estimate
from crawler.survey.crawled import Period
from storage.ledger import Total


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


def cost_of(stored: StoredPoll) -> Cost:
    crawls, budgets = (
        stored.crawls,
        [each.settings.asked_budget or each.settings.plan.budget for each in stored.files],
    )
    walkers = [walker for each in crawls for walker in each.checkpoint.get("walkers", [])]
    totals = [pair for each in crawls for pair in each.totals.items()]
    # Servers that were only asked for their size, and those whose samples are void.
    opened = {each.server.name for each in stored.members if each.stored and each.server}
    if rest := sum(each.spent for each in stored.servers if each.name not in opened):
        totals.append(("total", Total(rest, rest, 0)))
    by_kind = {kind: {"requests": 0, "spent": 0} for kind, _ in totals}
    for kind, total in totals:
        by_kind[kind]["requests"] += total.requests
        by_kind[kind]["spent"] += total.spent
    return Cost(
        model=stored.settings.plan.cost_model,
        budget=None if None in budgets else sum(filter(None, budgets)),
        spent=rest + sum(each.spent for each in crawls),
        requests=sum(total.requests for _, total in totals),
        retries=sum(total.retries for _, total in totals),
        cache_hits=sum(max(walker["steps"] - walker["paid_steps"], 0) for walker in walkers),
        by_kind=by_kind,
    )


def period_of(periods: Sequence[Period]) -> dict[str, str] | None:
    if not periods:
        return None
    times = min(each.began for each in periods), max(each.ended for each in periods)
    first, last = (datetime.fromtimestamp(time, UTC) for time in times)
    return {"first": f"{first:%Y-%m-%dT%H:%M:%SZ}", "last": f"{last:%Y-%m-%dT%H:%M:%SZ}"}


@dataclass(frozen=True, kw_only=True)
class Source:
    """One population of a pool."""

    name: str
    status: str | None
    error: str | None
    is_missing: bool
    accounts: float
    share: float
    """Its estimated size; and the share of the pool for which it stands, with those like it."""
    stated: int | None
    chance: float
    spent: int


def sources_of(stored: StoredPoll) -> list[Source]:
    """Those of a pool, the weightiest first."""
    if not stored.is_pool:
        return []
    strata = stored.pool.strata
    found = map(_source, stored.members, strata.sizes.tolist(), strata.shares.tolist())
    return sorted(found, key=lambda each: (-each.share, each.name))


def _source(member: Member, accounts: float, share: float) -> Source:
    stored, server = member.stored, member.server
    outcome = vars(server) if server else stored.outcome if stored else {}
    return Source(
        name=member.name,
        status=outcome.get("status"),
        error=outcome.get("error"),
        is_missing=member.is_missing,
        accounts=accounts,
        share=share,
        stated=server.stated if server else stored.stated_total if stored else None,
        chance=member.chance,
        spent=stored.spent if stored else server.spent if server else 0,
    )


@dataclass(frozen=True, kw_only=True)
class Wave:
    """An earlier poll that the answers are compared with."""

    database: str
    period: Mapping[str, str] | None
    shared: int
    """How many accounts both samples have, if they are a panel."""
    came: Estimate | None = None
    went: Estimate | None = None
    """For a panel: how many accounts the population has gained since, and lost."""

    @property
    def name(self) -> str:
        file = self.database.replace("\\", "/").rpartition("/")[2]
        return f"{file} ({self.period['last'][:10]})" if self.period else file

    def to_dict(self) -> dict[str, Any]:
        flows = {"came": self.came, "went": self.went}
        return vars(self) | {name: each and each.to_dict() for name, each in flows.items()}


@dataclass(frozen=True, kw_only=True)
class Hub:
    id: str
    name: str
    links: int | None
    """As its profile counts them."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Summary:
    status: str
    """How it ended: budget, steps, precision, panel, exhausted, trapped, deadline, interrupted or
    failed. Until then, running."""
    error: str | None
    source: str | None
    walker: str
    design: str
    """The way of sampling that was chosen, and why."""
    walkers: int
    seed: int | None
    """A shared file has none, since with the service it would give the accounts that were drawn."""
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
    crawl_command: str | None = None
    """If `command` is a report with labels or against other polls: that of the crawl itself."""
    sources: Sequence[Source] = ()
    """Those of a pool."""
    against: Sequence[Wave] = ()
    """Oldest first."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        public = {f.name: getattr(self, f.name) for f in fields(Summary)}
        estimates = {name: estimate.to_dict() for name, estimate in self.estimates.items()}
        return public | {
            "cost": asdict(self.cost),
            "estimates": estimates,
            "hubs": list(map(asdict, self.hubs)),
            "sources": list(map(asdict, self.sources)),
            "against": [each.to_dict() for each in self.against],
        }
