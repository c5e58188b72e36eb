"""The adapters for the mock API: one that is running somewhere, or one of the crawl's own."""

import json
from dataclasses import replace
from typing import Any

from adapters.base import Truth
from adapters.errors import ServiceError
from adapters.http.adapter import HttpAdapter
from adapters.http.description import Description
from adapters.http.offers import offer_of
from adapters.http.parser import parse_preset, preset_table, read_preset
from adapters.http.urls import Call, parse_base_url
from adapters.mock.server import FOLLOWS, HOST, MockServer
from adapters.options import SourceOptions
from adapters.records import Records


class MockAdapter(HttpAdapter):
    greets = True

    def __init__(self, url: str, options: SourceOptions) -> None:
        super().__init__(read_preset("mock"), replace(options, base_url=url, directory_url=None))
        self._identity = ""
        self._starts: list[str] = []

    async def greet(self) -> None:
        await self._read_terms("v1/info")

    async def ask_terms(self) -> None:
        await self._read_terms("terms")

    async def _read_terms(self, path: str) -> None:
        info = (await self.send(Call(self.client.base / path))).body
        try:
            self._identity, self._starts = str(info["identity"]), list(map(str, info["starts"]))
            records = Records(**info["records"]) if info.get("records") else None
            terms = map(info.get, ("directed", "seek", "directory"))
            self.description = _description(records, *terms)
            offer = offer_of(self.description)
            directory = offer.directory
            self.offer = replace(
                offer,
                replays=True,
                records=records,
                directory=directory and replace(directory, limits=None),  # It is on the same host.
                page_size=info["page_size"],
                profile_batch=int(info["batch"]),
                embeds_profiles=bool(info["embedded"]),
                attributes=list(map(str, info["attributes"])),
            )
        except (AttributeError, KeyError, TypeError, ValueError):
            raise ServiceError(
                f"{self.client.base} is not a `graphpoll serve`. "
                "For another API, write a description and crawl that .toml file."
            ) from None

    def default_start(self, seed: int) -> str | None:
        return self._starts[seed % len(self._starts)] if self._starts else None

    @property
    def identity(self) -> str:
        return self._identity


class OwnMockAdapter(MockAdapter):
    """Runs its server for as long as it is open. It knows the terms, so it need not ask."""

    greets = False

    def __init__(self, server: MockServer) -> None:
        super().__init__(f"http://{HOST}", SourceOptions())
        self.server = server
        self.offer = offer = server.source.offer
        self.description = _description(offer.records, offer.directed, offer.seeks, offer.directory)
        self._identity = server.source.identity

    async def open(self) -> None:
        await self.server.start()
        self.client.base = parse_base_url(self.server.url)
        await super().open()

    async def close(self) -> None:
        await super().close()
        await self.server.stop()

    def default_start(self, seed: int) -> str:
        return self.server.source.default_start(seed)

    @property
    def truth(self) -> Truth:
        return self.server.source.truth


def _description(records: Records | None, directed: Any, seeks: Any, directory: Any) -> Description:
    """The preset, on the terms that a server has."""
    table = preset_table("mock")
    if records:
        table["records"]["fields"] = {n: f"fields.{json.dumps(n)}" for n in records.fields or ()}
    else:
        del table["records"]
    if not seeks:
        del table["neighbors"]["seek"]
    if not directory:
        del table["directory"]
    if directed:
        listing = table.pop("neighbors")
        table["account"]["exact_degree"] = False
        table |= {name: listing | {"path": f"v1/{name}", "count": name} for name in FOLLOWS}
    return parse_preset("mock", table)
