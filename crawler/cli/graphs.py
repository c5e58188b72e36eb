"""`serve`, `inspect` and `check`: a source itself, and no crawl of it."""

from dataclasses import dataclass
from typing import Annotated

import typer

from adapters.options import (
    BaseUrl,
    Contact,
    DirectoryUrl,
    Reading,
    Serving,
    SourceOptions,
    TokenEnv,
)
from crawler.cli.command import FAILED, INTERRUPTED, Json, Keywords, option
from crawler.cli.output import print_json


def serve(
    *,
    graph: Annotated[
        str,
        typer.Argument(
            help="A file or snap:NAME. Default: a generated network.", metavar="[GRAPH]"
        ),
    ] = "mock",
    port: Annotated[int, option("Default 8750; 0 takes any free one.", metavar="P")] = 8750,
    rates: Annotated[
        list[str] | None, option("Answer 429 beyond this. Repeatable.", "--rate", metavar="300/5m")
    ] = None,
    token_env: Annotated[
        str | None, option("Demand the token that this variable holds.", metavar="NAME")
    ] = None,
    seed: Annotated[int, option("The seed of the faults.", metavar="N")] = 0,
    as_json: Json = False,
    terms: Annotated[Keywords, Serving],
) -> None:
    """Serve a graph as a social API on 127.0.0.1."""
    import asyncio

    from adapters.http.tokens import read_token
    from adapters.limits import Limit
    from adapters.mock.server import MockServer
    from adapters.sources import open_graph

    options = SourceOptions(**terms)
    limits = [Limit.parse(rate) for rate in rates or ()]
    token = read_token(token_env, required=True) if token_env else None
    server = MockServer.of(
        open_graph(graph, options), options, limits=limits, token=token, seed=seed
    )
    with asyncio.Runner() as runner:
        runner.run(server.start(port))
        nodes = len(server.source.graph)
        if as_json:
            print_json({"url": server.url, "nodes": nodes})
        else:
            print(f"Serving {nodes:,} accounts at {server.url}", flush=True)
            print(f"Try: graphpoll crawl {server.url} --budget 2000", flush=True)
        try:
            runner.run(asyncio.Event().wait())
        except KeyboardInterrupt:
            typer.echo(f"Received {server.received.total():,} requests.", err=True)
            raise typer.Exit(INTERRUPTED) from None
        finally:
            runner.run(server.stop())


def inspect(
    *,
    graph: Annotated[
        str, typer.Argument(help="A file, snap:NAME, snap:PATH or mock.", metavar="GRAPH")
    ],
    as_json: Json = False,
    reading: Annotated[Keywords, Reading],
) -> None:
    """Say how a graph file was read, and what was dropped."""
    from adapters.sources import open_graph
    from crawler.report.words.inspection import describe_graph, inspection_lines

    facts = describe_graph(open_graph(graph, Reading(**reading)))
    if as_json:
        print_json(facts)
    else:
        print("\n".join(inspection_lines(facts)))


@dataclass
class _Reaching:
    base_url: BaseUrl = None
    directory_url: DirectoryUrl = None
    token_env: TokenEnv = None
    contact: Contact = None


def check(
    *,
    source: Annotated[
        str, typer.Argument(help="A .toml description, a preset or a plug-in.", metavar="SOURCE")
    ],
    start: Annotated[str | None, option("An account that has neighbours.", metavar="ID")] = None,
    as_json: Json = False,
    reaching: Annotated[Keywords, _Reaching],
) -> None:
    """Try a source with at most 20 requests, and name what to mend in its description."""
    import asyncio

    from adapters.http.adapter import HttpAdapter
    from adapters.http.queries import watching_queries
    from adapters.sources import open_source
    from crawler.engine.run.source_check import Findings, SourceCheck
    from crawler.report.words.findings import describe_findings, finding_lines

    findings = Findings()
    with watching_queries(findings.note_query):
        adapter = open_source(source, SourceOptions(**reaching))
        if isinstance(adapter, HttpAdapter):
            adapter.watcher = findings.note_reply
        asyncio.run(SourceCheck(adapter, findings).run(start))
    facts = describe_findings(findings)
    if as_json:
        print_json(facts)
    else:
        print("\n".join(finding_lines(facts)))
    if findings.problems:
        raise typer.Exit(FAILED)
