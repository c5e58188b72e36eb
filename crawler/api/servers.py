"""A poll of many servers: from its options to its job."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from yarl import URL

from adapters.base import NeighborAdapter
from adapters.errors import InputError
from adapters.files.server_list import read_servers
from adapters.sources import description_of
from crawler.api.job import Job
from crawler.designs.catalogue import find_walker
from crawler.designs.servers import Draw, Server, allot, fix_measures
from crawler.engine.run.rehearsal import Rehearsal, rehearse
from crawler.engine.run.servers import ServersSession
from crawler.engine.run.start import check_offer, with_design
from crawler.engine.settings import Settings
from crawler.engine.stored.poll import pool_of
from crawler.polls.pool import SOURCE
from crawler.report.result import Result, read_pool


class Hosts:
    """The source, on any of its servers."""

    def __init__(self, settings: Settings) -> None:
        settings.options.refuse_all_but({"token_env", "contact"}, "a poll of many servers")
        self._description, self._options = description_of(settings.source), settings.options

    def open_at(self, base_url: str, *, is_model: bool = False) -> NeighborAdapter:
        from adapters.http.hosts import adapter_at

        auth = self._description.auth
        auth = replace(auth, required=auth.required and not is_model)
        adapter = adapter_at(replace(self._description, auth=auth), base_url, self._options)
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

        (listed, notes), servers = read_servers(path), dict[URL, Server]()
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
    refused = {
        "--start": settings.start,
        "--within": settings.within,
        "--ids": settings.ids,
        "--largest": settings.largest,
        "--steps": plan.steps,
        "--precision": settings.precision,
        "--stated-total": settings.stated_total,
        "--walker": plan.walker not in ("auto", "uniform"),
        "--cost-model": plan.cost_model != "requests",
    }
    if option := next((name for name, value in refused.items() if value), None):
        raise InputError(f"{option} does not apply to a poll of many servers. Leave it out.")
    if plan.budget is None:
        raise InputError("A poll of many servers needs a ceiling. Pass --budget.")
    if model.offer.directory is None:
        raise InputError(
            "--servers draws from each server's directory. Describe one in [directory]."
        )
    check_offer(model.offer, settings)
    return with_design(replace(settings, plan=replace(plan, **find_walker("uniform"))), model)


def rehearse_servers(settings: Settings, hosts: Hosts, servers: Sequence[Server]) -> Rehearsal:
    """All run at once, so the time is that of the server with the largest allowance."""
    model, budget = hosts.model, settings.plan.ceiling
    fix_measures(servers)
    for each in servers:
        each.stated = round(each.measure or 1)
    taken, allowances = allot(servers, Draw(servers, settings.plan.seed), 0, budget, model.offer)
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

    async def _crawl(self) -> None:
        session = ServersSession(
            self.hosts.open_at, self.adapter.offer, self.database, self.settings
        )
        await session.run(self.progress)

    def _finish(self) -> Result:
        with self.database, ExitStack() as stack:
            pool = pool_of([self.database], stack)
            return read_pool(pool, self.settings.questions, self.disk_failure)

    def _has_begun(self) -> bool:
        return True
