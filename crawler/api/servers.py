"""A poll of many servers: from its options to its job."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from yarl import URL

from adapters.base import NeighborAdapter
from adapters.errors import InputError
from adapters.files.tables.server_list import read_servers
from adapters.sources import description_of
from crawler.api.job import Job
from crawler.designs.catalogue import find_walker
from crawler.designs.servers import Server, ServerDraw, allot, fix_measures
from crawler.engine.run.rehearsal import Rehearsal, rehearse
from crawler.engine.run.servers import ServersSession
from crawler.engine.run.start import check_offer, with_design
from crawler.engine.settings import Settings, on_server
from crawler.engine.stored.poll import open_polls
from crawler.engine.stored.reuse import refuse_other_terms, with_earlier_window
from crawler.options import Progress
from crawler.polls.pool import SOURCE


class Hosts:
    """The source, on any of its servers."""

    def __init__(self, settings: Settings) -> None:
        settings.options.refuse_all_but({"token_env", "contact"}, "a poll of many servers")
        self._description, self._options = description_of(settings.source), settings.options

    def open_at(self, base_url: str, *, is_model: bool = False) -> NeighborAdapter:
        from adapters.http.hosts import adapter_at

        description = self._description.with_auth(required=False) if is_model else self._description
        adapter = adapter_at(description, base_url, self._options)
        if (names := adapter.offer.attributes) is not None:
            adapter.offer = replace(adapter.offer, attributes=[*names, SOURCE])
        return adapter

    @property
    def model(self) -> NeighborAdapter:
        """It tells what each of them offers, and is never opened."""
        return self.open_at("https://host/", is_model=True)

    def read(self, path: Path) -> tuple[list[Server], list[str]]:
        """Each once, and the notes on the file."""
        from adapters.http.hosts import base_url_of

        (listed, notes), servers = read_servers(path, self._options.of_tables), dict[URL, Server]()
        for line, address, size in listed:
            try:
                url = base_url_of(self._description, address)
            except InputError as error:
                raise InputError(f"{path}, line {line}: {error}") from None
            name = url.authority.removesuffix(":443")
            first = servers.setdefault(url, Server(name=name, base_url=str(url), stated=size))
            if size is not None and first.stated not in (None, size):
                raise InputError(f"{path}, line {line}: {name} has another size above. Keep one.")
            first.stated = first.stated if size is None else size
        if twice := len(listed) - len(servers):
            notes.append(f"{twice:,} lines of {path} name a server again. Each is polled once.")
        if len({each.name for each in servers.values()}) < len(servers):
            for each in servers.values():
                each.name = each.base_url
        return list(servers.values()), notes


def settled_for_servers(settings: Settings, hosts: Hosts) -> Settings:
    """With the design and the window that all servers share."""
    plan, model = settings.plan, hosts.model
    is_walk = settings.start or plan.counts_by or plan.walker not in ("auto", "uniform")
    refused = {
        "A walk cannot poll many servers, since links lead from each to the others and its "
        "accounts would be counted twice. Leave out --start, --walker and --counts-by.": is_walk,
        "Servers share a budget of requests, by their sizes. Leave out --steps and --cost-model.": (
            plan.steps or plan.cost_model != "requests"
        ),
        "Each server has a total of its own. Give those in the file, and leave out "
        "--stated-total.": settings.stated_total,
    }
    if reason := next((text for text, applies in refused.items() if applies), None):
        raise InputError(reason)
    if plan.budget is None:
        raise InputError("A poll of many servers needs a ceiling. Pass --budget.")
    if model.offer.directory is None:
        raise InputError(
            "--servers draws from each server's directory. Describe one in [directory]."
        )
    check_offer(model.offer, settings)
    return with_design(replace(settings, plan=replace(plan, **find_walker("uniform"))), model)


def refuse_strays(option: str, form: str, names: Sequence[str], servers: Sequence[Server]) -> None:
    if names and sum(len(on_server(names, each.name)) for each in servers) < len(names):
        stray = next(n for n in names if not any(on_server([n], s.name) for s in servers))
        raise InputError(
            f"{option} has {stray!r}, which is on none of the servers. Write each account as "
            f"{form}@server, and list its server in --servers."
        )


def with_own_ids(servers: Sequence[Server], settings: Settings) -> list[Server]:
    """With --ids, a server's size is the number of its accounts there."""
    refuse_strays("--ids", "name", settings.own_ids or (), servers)
    refuse_strays("--largest", "id", settings.plan.largest_ids, servers)
    if not settings.own_ids:
        return list(servers)
    sized = (replace(s, stated=len(on_server(settings.own_ids, s.name))) for s in servers)
    return [each for each in sized if each.stated]


def reusing(settings: Settings, servers: Sequence[Server], path: Path) -> Settings:
    with open_polls([path]) as earlier:
        urls = {each.base_url for each in servers}
        shared = (m for m in earlier.members if m.server and m.server.base_url in urls)
        if not (crawls := [each.crawl for each in shared if each.has_sample]):
            raise InputError(f"{path} holds no answers of these servers. Leave out --reuse.")
        refuse_other_terms(earlier.settings, settings, path)
        return with_earlier_window(settings, crawls[0])


def rehearse_servers(settings: Settings, hosts: Hosts, servers: Sequence[Server]) -> Rehearsal:
    """All run at once, so the time is that of the server with the largest allowance."""
    model, budget = hosts.model, settings.plan.ceiling
    fix_measures(servers)
    for each in servers:
        each.stated = round(each.measure or 1)
    taken, allowances = allot(
        servers, ServerDraw(servers, settings.plan.seed), 0, budget, model.offer
    )
    plan = replace(settings.plan, budget=int(allowances.max()))
    return replace(
        rehearse(model, replace(settings, plan=plan)),
        source=str(settings.source),
        margin=None,
        budget=budget,
        accounts_drawn=rehearse(model, settings).accounts_drawn,
        servers=(taken, len(servers)),
    )


@dataclass(kw_only=True)
class ServersJob(Job):
    hosts: Hosts

    async def _crawl(self, progress: Callable[[Progress], None]) -> None:
        session = ServersSession(
            self.hosts.open_at, self.adapter.offer, self.database, self.settings
        )
        await session.run(progress, self.skip)

    def _has_begun(self) -> bool:
        return True
