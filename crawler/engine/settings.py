"""All that is stored about a crawl so that it can be resumed, reported and repeated."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Any

from adapters.base import Directory, NeighborAdapter, Offer
from adapters.errors import InputError
from adapters.files.tables.id_list import SecondName, read_accounts
from adapters.files.tables.totals import Totals
from adapters.limits import Limit
from adapters.options import SourceOptions
from adapters.values.forms import fold
from crawler.checks import at_least, choose
from crawler.designs.catalogue import find_walker
from crawler.designs.plan import Plan
from crawler.engine.deadline import requests_until
from crawler.engine.precision import Goal, parse_precision
from crawler.options import Crawling
from crawler.questions.conditions import Condition
from crawler.questions.fields import Needed
from crawler.questions.grammar import parse_condition, parse_grouping, parse_questions, settled
from crawler.questions.question import Question
from crawler.walks.catalogue import WALKS, Walk
from crawler.walks.target import log_target
from crawler.walks.view import View

EDGES = ("union", "mutual")


@dataclass(frozen=True, kw_only=True)
class Settings(Crawling):
    source: str | None
    """None for an object in memory, which must be passed again to resume."""
    options: SourceOptions
    plan: Plan
    questions: Sequence[Question]
    start: list[Any] = field(default_factory=list)
    """The names that were given."""
    focus: Sequence[str] = ()
    """The names of the questions for which the present budget buys, if not for all."""
    known_totals: Totals | None = None
    """What the file of `totals` held."""
    ends_by: float | None = None
    """The `deadline`, in seconds since 1970."""
    asked_budget: int | None = None
    """The user's, if the plan has only what the quota allows by then."""
    server: str | None = None
    """Its name, if this is one of many. Files of accounts then name those of all."""
    rates: Sequence[str] = ()
    precision: Goal | None = None  # type: ignore[assignment]
    chooses_walkers: bool = False
    """Whether their number is left to the crawl."""
    kept_fields: Needed | None = None
    """With `minimal`, what is stored of each record."""
    withheld: Sequence[str] = ()
    """The personal attributes that are not stored, since no question was about them."""

    def __post_init__(self) -> None:
        choose("--edges", self.edges, EDGES)
        at_least("--stated-total", self.stated_total, 1)
        for rate in self.rates:
            Limit.parse(rate)
        if self.patience is not None and not 0 <= self.patience < math.inf:
            raise InputError("--patience is a number of seconds.")

    @property
    def limits(self) -> list[Limit]:
        return [Limit.parse(rate) for rate in self.rates]

    @property
    def wanted(self) -> list[Question]:
        return [each for each in self.questions if each.text in self.focus or not self.focus]

    @cached_property
    def own_accounts(self) -> dict[str, list[SecondName]]:
        accounts = read_accounts(Path(self.ids), self.options.of_tables) if self.ids else {}
        if not self.server:
            return accounts
        return {name: [] for name in on_server(accounts, self.server)}

    @property
    def own_ids(self) -> list[str] | None:
        return list(self.own_accounts) or None

    @property
    def ids_digest(self) -> str | None:
        return sha256(repr(self.own_ids).encode()).hexdigest() if self.own_ids else None

    def condition(self, attributes: Iterable[str] | None) -> Condition | None:
        """That of `within`, as it reads with these attributes."""
        return None if self.within is None else parse_condition(self.within, attributes)

    def wanted_attributes(self, known: Iterable[str] | None) -> list[str]:
        names = [name for each in settled(self.questions, known) for name in each.attributes]
        if within := self.condition(known):
            names += [name for name in within.names if name != "degree"]
        names += [parse_grouping(each, known).name for each in self.known_totals or ()]
        return list(filter(None, [*names, *self.plan.attributes(known)]))

    def unasked(self, offer: Offer) -> list[str]:
        """The personal attributes that nothing is about."""
        wanted = set(map(fold, self.wanted_attributes(offer.attributes)))
        return [name for name in offer.personal if fold(name) not in wanted]

    def by_the_deadline(self, adapter: NeighborAdapter, spent: int) -> "Settings":
        """With no more budget than can be spent, so that every phase gets its share of that."""
        limits, budget = self.limits or adapter.offer.limits, self.plan.budget
        if not (self.ends_by and budget) or adapter.clock.simulated or self.server:
            return self
        allowed = requests_until(self.ends_by, limits)
        if allowed is None or self.plan.cost_model != "requests" or spent + allowed >= budget:
            return self
        return replace(self, plan=replace(self.plan, budget=spent + allowed), asked_budget=budget)

    def with_whole_budget(self) -> "Settings":
        plan = replace(self.plan, budget=self.asked_budget or self.plan.budget)
        return replace(self, plan=plan, asked_budget=None)

    def with_own_frame(self, offer: Offer) -> Offer:
        """A file of ids is a directory that costs nothing, and so is a roster."""
        own = Directory(page_size=1000, price=0, shows_positions=True, is_roster=not self.ids)
        return replace(offer, directory=own) if self.ids or lists_itself(offer) else offer

    def to_dict(self) -> dict[str, Any]:
        walk = self.plan.walk
        own_walk = {
            name: getattr(walk, name) for name in ("name", "self_repellent", "follows_degree")
        } | {"has_law": walk.log_stationary is not None}
        plan = _shallow(self.plan) | {
            "walk": self.plan.walker if walk in WALKS.values() else own_walk
        }
        del plan["named_design"]
        return _shallow(self) | {
            "options": self.options.to_dict(),
            "plan": plan,
            "precision": self.precision and str(self.precision),
            "questions": {q.text: q.expression for q in self.questions if q.expression},
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Settings":
        walk = stored["plan"]["walk"]
        walker = find_walker(walk if isinstance(walk, str) else _lost_walk(**walk))
        rebuilt = {
            "options": SourceOptions.from_dict(stored["options"]),
            "plan": Plan(**stored["plan"] | walker),
            "questions": parse_questions(stored["questions"]),
            "precision": parse_precision(stored["precision"]),
        }
        return cls(**{**stored, **rebuilt})


def on_server(accounts: Iterable[str], server: str) -> list[str]:
    """Of accounts that are written as name@server or as an address: those of one server."""
    found = []
    for each in accounts:
        name, _, host = each.rpartition("@")
        if each.lower().startswith((f"https://{server}/", f"http://{server}/")):
            found.append(each)
        elif name and host.lower() == server:
            found.append(name.removeprefix("@"))
    return found


def lists_itself(offer: Offer) -> bool:
    """Whether its roster must serve as its directory."""
    return offer.roster is not None and offer.directory is None


def lost_step(view: View, here: int, memory: int) -> tuple[int, int]:
    """Stands for the step of a user's own walk, since code is not stored."""
    raise InputError("This crawl used a walk of your own. Pass it to `resume` as `walker`.")


def _lost_walk(*, has_law: bool = False, **traits: Any) -> Walk:
    return Walk(step=lost_step, log_stationary=log_target if has_law else None, **traits)


def _shallow(instance: Any) -> dict[str, Any]:
    return {each.name: getattr(instance, each.name) for each in fields(instance)}
