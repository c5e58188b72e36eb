"""Options that more than one command takes."""

from pathlib import Path
from typing import Annotated, Any, TypeAlias

from typer import Argument

from crawler.cli.command import Group, given, option

GraphName: TypeAlias = Annotated[
    str, Argument(help="A file, snap:NAME, snap:PATH or mock.", metavar="GRAPH")
]
Stored: TypeAlias = Annotated[Path, Argument(help="The file of a stored crawl.", metavar="DB")]
Json: TypeAlias = Annotated[bool, option("Print one JSON object, and nothing else.", "--json")]
Html: TypeAlias = Annotated[Path | None, option("Write a self-contained page.", metavar="FILE")]
Budget: TypeAlias = Annotated[int | None, option("Stop at this total cost.", metavar="N")]
Steps: TypeAlias = Annotated[
    int | None, option("Stop after this many samples in all.", metavar="N")
]
Estimates: TypeAlias = Annotated[
    list[str] | None,
    option(
        "degree (default), ATTR, ATTR=VALUE, degree>=10, ATTR=*, median(ATTR), p90(ATTR), size or "
        "clustering. Repeatable.",
        "--estimate",
        metavar="EXPR",
    ),
]
Precision: TypeAlias = Annotated[
    str | None, option("Stop once every interval is within this share of its value.", metavar="5%")
]
Rates: TypeAlias = Annotated[
    list[str] | None,
    option(
        "A limit, in place of the source's default ones. Repeatable.", "--rate", metavar="300/5m"
    ),
]
Patience: TypeAlias = Annotated[
    float | None, option("How long a request may keep failing.", metavar="SECONDS")
]
BaseUrl: TypeAlias = Annotated[str | None, option("The service's address.", metavar="URL")]
TokenEnv: TypeAlias = Annotated[
    str | None, option("The environment variable that holds the token.", metavar="NAME")
]
Prior: TypeAlias = Annotated[
    str | None, option("The first counts: uniform (default), degree or dirichlet.", metavar="NAME")
]
Walkers: TypeAlias = Annotated[int | None, option("Concurrent walkers.", metavar="K")]
MaxDegree: TypeAlias = Annotated[
    int | None, option("Leave out accounts with more neighbours.", metavar="N")
]


def _walking(
    target: Annotated[
        str | None,
        option("What samples follow: uniform (default), degree or an attribute.", metavar="NAME"),
    ] = None,
    balancing: Annotated[
        str | None, option("For mtm: sqrt (default), min, max, barker or plus-one.", metavar="NAME")
    ] = None,
    burn_in: Annotated[
        int | None, option("Paid steps of each walker before its samples.", metavar="N")
    ] = None,
    cost_model: Annotated[str | None, option("requests, nodes or paper.", metavar="NAME")] = None,
    no_cache: Annotated[bool, option("Pay again for every answer.", "--no-cache")] = False,
    start: Annotated[
        str | None, option("Where to begin: an id, or a service's handle.", metavar="ID")
    ] = None,
    seed: Annotated[
        int | None, option("The same seed and answers give the same samples.", metavar="N")
    ] = None,
) -> dict[str, Any]:
    return given(
        target=target,
        balancing=balancing,
        burn_in=burn_in,
        cost_model=cost_model,
        cache=not no_cache,
        start=start,
        seed=seed,
    )


def _selling(
    page_size: Annotated[int | None, option("Neighbours on a replayed page.", metavar="N")] = None,
    batch: Annotated[int | None, option("Profiles in a replayed batch.", metavar="N")] = None,
    embedded: Annotated[
        bool, option("Replayed pages carry the neighbours' profiles.", "--embedded")
    ] = False,
    private: Annotated[
        float | None, option("Replay this share of accounts as private.", metavar="SHARE")
    ] = None,
) -> dict[str, Any]:
    return given(page_size=page_size, batch=batch, embedded=embedded, private=private)


def _failing(
    deleted: Annotated[
        float | None, option("Replay this share of accounts as deleted.", metavar="SHARE")
    ] = None,
    latency: Annotated[
        float | None, option("The delay of a replayed or mock reply.", metavar="SECONDS")
    ] = None,
    faults: Annotated[
        float | None, option("The share of mock replies that fail.", metavar="SHARE")
    ] = None,
) -> dict[str, Any]:
    return given(deleted=deleted, latency=latency, faults=faults)


Failing: TypeAlias = Annotated[dict[str, Any], Group(_failing)]
Walking: TypeAlias = Annotated[dict[str, Any], Group(_walking)]
Selling: TypeAlias = Annotated[dict[str, Any], Group(_selling)]
