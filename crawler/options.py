"""The options of `crawl`, `resume`, `compare` and `validate`, each declared once.

Those of sources are in `adapters.options`. A field added to `Sampling` reaches the designs through
the plan, and one added to `Crawling` reaches the engine through the settings.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from adapters.declaring import Option, Section
from adapters.options import (
    BaseUrl,
    Contact,
    DirectoryUrl,
    FilePath,
    Reading,
    Selling,
    SourceOptions,
    TokenEnv,
)
from crawler.questions.question import Asked
from crawler.walks.catalogue import Walk

FIRST, WALK, COST, SERVICE, RUNS = (
    Section.FIRST,
    Section.WALK,
    Section.COST,
    Section.SERVICE,
    Section.RUNS,
)


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What the `progress` function of a crawl is told."""

    database: Path | None
    """None if the crawl is not kept."""
    spent: int
    budget: int | None
    steps: int
    max_steps: int | None
    requests: int
    waiting: float
    """Seconds until a rate limit lets the next request go."""


# Options that several commands take.

_ESTIMATES = Option(
    FIRST,
    "What to estimate: degree (default), ATTR, ATTR=VALUE, degree>=10, median(ATTR), size, "
    "count(A and B), assortativity(ATTR), and any of them where A or by ATTR.",
    "EXPR",
    flag="--estimate",
    parsed_as=list[str],
)
_SEED = Option(FIRST, "The same seed and responses give the same samples.", "N")
_COST_MODEL = Option(COST, "requests, nodes or paper.", "NAME")

Budget: TypeAlias = Annotated[int | None, Option(FIRST, "Stop at this total cost.", "N")]
Steps: TypeAlias = Annotated[int | None, Option(WALK, "Stop after this many samples in all.", "N")]
Estimates: TypeAlias = Annotated[Asked | None, _ESTIMATES]
Precision: TypeAlias = Annotated[
    str | float | None,
    Option(
        FIRST, "Stop once intervals are within 5% of their value, or within 1pt.", "5%", None, str
    ),
]
Start: TypeAlias = Annotated[
    str | int | list[str | int] | None,
    Option(
        FIRST,
        "Where to begin: an id, or a service's handle. Several far apart test each other.",
        "ID",
        parsed_as=list[str],
    ),
]
Target: TypeAlias = Annotated[
    str | None,
    Option(WALK, "What samples follow: uniform (default), degree or an attribute.", "NAME"),
]
Prior: TypeAlias = Annotated[
    str, Option(WALK, "The first counts: uniform (default), degree or dirichlet.", "NAME")
]
CountsBy: TypeAlias = Annotated[
    str | None,
    Option(WALK, "Count visits by group, so that a walk stays longer in rare ones.", "ATTR"),
]
Admit: TypeAlias = Annotated[
    str, Option(WALK, "When a forgotten count returns: visited (default) or proposed.", "NAME")
]
PriorScale: TypeAlias = Annotated[float, Option(WALK, "Multiplies the prior. Default 1.", "S")]
Balancing: TypeAlias = Annotated[
    str, Option(WALK, "For mtm: sqrt (default), min, max, barker or plus-one.", "NAME")
]
BurnIn: TypeAlias = Annotated[
    int, Option(WALK, "Paid steps of each walker before its samples.", "N")
]
Walkers: TypeAlias = Annotated[int, Option(WALK, "Concurrent walkers.", "K")]
StatedTotal: TypeAlias = Annotated[
    int | None, Option(SERVICE, "How many accounts the service says that it has.", "N")
]
Largest: TypeAlias = Annotated[
    FilePath | None,
    Option(
        SERVICE,
        "Ids of large accounts, to count exactly beside uniform draws.",
        "FILE",
        parsed_as=Path,
    ),
]
KnownTotals: TypeAlias = Annotated[
    FilePath | None,
    Option(
        SERVICE, "Rake the weights to these numbers of accounts by value.", "FILE", parsed_as=Path
    ),
]
Deadline: TypeAlias = Annotated[
    str | None, Option(FIRST, "Stop by then: 8h, 18:30, or a date and time.", "TIME")
]
Since: TypeAlias = Annotated[
    str | None, Option(FIRST, "Where the window for posts begins: 30d, or a date.", "TIME")
]
Until: TypeAlias = Annotated[str | None, Option(FIRST, "Where it ends. Default: now.", "TIME")]
Minimal: TypeAlias = Annotated[
    bool, Option(SERVICE, "Of posts, store only what the questions need, and no text.")
]
Cache: TypeAlias = Annotated[
    bool, Option(COST, "Without the cache, each step pays again for all that it reads.")
]
MaxDegree: TypeAlias = Annotated[
    int | None, Option(COST, "Leave out accounts with more neighbours.", "N")
]
MaxPages: TypeAlias = Annotated[
    int | None,
    Option(COST, "Leave out accounts whose lists take more pages; 0 for no limit.", "N"),
]
Lists: TypeAlias = Annotated[
    str | None, Option(WALK, "whole, or sampled: only the pages that steps need.", "NAME")
]
Rates: TypeAlias = Annotated[
    str | Sequence[str],
    Option(SERVICE, "A limit, in place of the source's own.", "300/5m", "--rate", list[str]),
]
Patience: TypeAlias = Annotated[
    float | None, Option(SERVICE, "How long a request may keep failing.", "SECONDS")
]
OnProgress: TypeAlias = Annotated[
    Callable[[Progress], None] | None, Option(None, "Called several times a second.")
]
Stored: TypeAlias = Annotated[
    FilePath, Option(FIRST, "The file of a stored crawl.", "DB", parsed_as=Path)
]
KnownGraph: TypeAlias = Annotated[
    Any,
    Option(FIRST, "A file, snap:NAME, snap:PATH, mock or mock:follows.", "GRAPH", parsed_as=str),
]


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How the samples are drawn and charged."""

    alpha: Annotated[
        float | None, Option(WALK, "Self-repellence. Default 5; less with --counts-by.", "A")
    ] = None
    counts_by: CountsBy = None
    target: Target = None
    prior: Prior = "uniform"
    prior_scale: PriorScale = 1.0
    balancing: Balancing = "sqrt"
    burn_in: BurnIn = 0
    budget: Budget = None
    steps: Steps = None
    cost_model: Annotated[str, _COST_MODEL] = "requests"
    cache: Cache = True
    lru: Annotated[int | None, Option(WALK, "Visit counts that a walker keeps in memory.", "N")] = (
        100_000
    )
    forgetful: Annotated[bool, Option(WALK, "Lose the counts that leave memory.")] = False
    admit: Admit = "visited"
    max_degree: MaxDegree = None
    max_pages: MaxPages = None
    lists: Lists = None


@dataclass(frozen=True, kw_only=True)
class Crawling:
    """How a live crawl deals with its source."""

    start: Start = None
    within: Annotated[
        str | None, Option(WALK, "Walk only among accounts for which this holds.", "CONDITION")
    ] = None
    ids: Annotated[
        FilePath | None,
        Option(SERVICE, "Draw uniformly from this file of account ids.", "FILE", parsed_as=Path),
    ] = None
    servers: Annotated[
        FilePath | None,
        Option(SERVICE, "Poll each host of this file, under one budget.", "FILE", parsed_as=Path),
    ] = None
    rates: Rates = ()
    edges: Annotated[
        str, Option(SERVICE, "Directed follows as union (default) or mutual.", "NAME")
    ] = "union"
    precision: Precision = None
    deadline: Deadline = None
    patience: Patience = None
    stated_total: StatedTotal = None
    largest: Largest = None
    since: Since = None
    until: Until = None
    minimal: Minimal = False
    totals: KnownTotals = None


@dataclass(frozen=True, kw_only=True)
class CrawlOptions(SourceOptions, Crawling, Sampling):
    source: Annotated[
        Any,
        Option(
            FIRST,
            "A graph file, mock, mock:follows, snap:NAME, snap:PATH, the URL of `graphpoll serve`, "
            "bluesky, mastodon:HOST, github, wikipedia:HOST, a .toml description, or a plug-in.",
            "SOURCE",
            parsed_as=str,
        ),
    ] = field(kw_only=False)
    estimates: Estimates = None
    walker: Annotated[
        str | Walk,
        Option(
            WALK,
            "auto (default), uniform, srw, nbrw, mh, mtm, mhda, mhdr, 2cycle, srrw, or hdt- with "
            "mh, mtm, mhda, mhdr or 2cycle.",
            "NAME",
            parsed_as=str,
        ),
    ] = "auto"
    walkers: Annotated[
        int | None,
        Option(WALK, "Concurrent walkers. Default: enough to use a service's quota.", "K"),
    ] = None
    db: Annotated[
        FilePath | None,
        Option(FIRST, "Where to store the crawl. Never overwritten.", "FILE", parsed_as=Path),
    ] = None
    reuse: Annotated[
        FilePath | None,
        Option(COST, "Begin with what an earlier crawl paid for.", "DB", parsed_as=Path),
    ] = None
    seed: Annotated[int | None, _SEED] = None
    progress: OnProgress = None


@dataclass(frozen=True, kw_only=True)
class ResumeOptions:
    db: Stored = field(kw_only=False)
    budget: Budget = None
    steps: Steps = None
    estimates: Estimates = None
    focus: Annotated[
        str | Sequence[str],
        Option(FIRST, "Spend the new budget only on this question.", "EXPR", parsed_as=list[str]),
    ] = ()
    precision: Precision = None
    rates: Rates = ()
    deadline: Deadline = None
    patience: Patience = None
    stated_total: StatedTotal = None
    largest: Largest = None
    since: Since = None
    until: Until = None
    minimal: Minimal = False
    skip: Annotated[
        str | Sequence[str],
        Option(SERVICE, "Leave out an account that keeps failing.", "ID", parsed_as=list[str]),
    ] = ()
    max_pages: MaxPages = None
    base_url: BaseUrl = None
    directory_url: DirectoryUrl = None
    token_env: TokenEnv = None
    contact: Contact = None
    source: Annotated[Any, Option(None, "The source again, if it was a Python object.")] = None
    walker: Annotated[Walk | None, Option(None, "The walk again, if it was your own.")] = None
    progress: OnProgress = None


@dataclass(frozen=True, kw_only=True)
class RepeatOptions:
    old: Annotated[FilePath, Option(FIRST, "The file of the last wave.", "OLD", parsed_as=Path)] = (
        field(kw_only=False)
    )
    db: Annotated[
        FilePath | None,
        Option(FIRST, "Where to store the new wave. Never overwritten.", "FILE", parsed_as=Path),
    ] = None
    budget: Annotated[int | None, Option(FIRST, "Default: that of the last wave.", "N")] = None
    estimates: Estimates = None
    seed: Annotated[int | None, Option(FIRST, "For a walk. A panel keeps its own.", "N")] = None
    start: Start = None
    since: Since = None
    until: Until = None
    rates: Rates = ()
    deadline: Deadline = None
    patience: Patience = None
    stated_total: StatedTotal = None
    base_url: BaseUrl = None
    directory_url: DirectoryUrl = None
    token_env: TokenEnv = None
    contact: Contact = None
    source: Annotated[Any, Option(None, "The source again, if it was a Python object.")] = None
    walker: Annotated[Walk | None, Option(None, "The walk again, if it was your own.")] = None
    progress: OnProgress = None


@dataclass(frozen=True, kw_only=True)
class Studying:
    """What `compare` and `validate` both take."""

    graph: KnownGraph = field(kw_only=False)
    alpha: Annotated[
        float | Sequence[float], Option(WALK, "Self-repellence.", "A", parsed_as=list[float])
    ] = ()
    start: Start = None
    target: Target = None
    prior_scale: PriorScale = Sampling.prior_scale
    balancing: Balancing = Sampling.balancing
    burn_in: BurnIn = Sampling.burn_in
    cache: Cache = Sampling.cache
    seed: Annotated[int, _SEED] = 0
    workers: Annotated[int | None, Option(RUNS, "Processes. Default: every core.", "N")] = None
    scheduler: Annotated[
        str | None, Option(RUNS, "Send the runs to a Dask cluster.", "ADDRESS")
    ] = None
    progress: Annotated[
        Callable[[int, int], None] | None,
        Option(None, "Called with the runs done and their total."),
    ] = None


Walks: TypeAlias = Annotated[
    str | Walk | Sequence[str | Walk], Option(FIRST, "A walk to run.", "NAME", parsed_as=list[str])
]
Runs: TypeAlias = Annotated[int, Option(FIRST, "Runs of each setting.", "R")]


@dataclass(frozen=True, kw_only=True)
class CompareOptions(Selling, Studying):
    walker: Walks = ("auto", "nbrw", "mh", "hdt-mh")
    budget: Annotated[
        int | Sequence[int],
        Option(FIRST, "Default: 1%, 5% and 25% of the nodes.", "N", parsed_as=list[int]),
    ] = ()
    steps: Annotated[
        int | Sequence[int], Option(WALK, "Compare by samples instead.", "N", parsed_as=list[int])
    ] = ()
    runs: Runs = 200
    since: Since = None
    until: Until = None
    estimates: Estimates = None
    prior: Annotated[
        str | Sequence[str],
        Option(WALK, "uniform, degree or dirichlet.", "NAME", parsed_as=list[str]),
    ] = ()
    lru: Annotated[
        int | str | Sequence[int | str],
        Option(WALK, "Forget all but these counts: 500, 10% or exact.", "N", parsed_as=list[str]),
    ] = ()
    admit: Admit = Sampling.admit
    counts_by: CountsBy = None
    start_degree: Annotated[
        str | Sequence[str], Option(RUNS, "random, low or high.", "NAME", parsed_as=list[str])
    ] = ()
    random_labels: Annotated[bool, Option(RUNS, "Give 30% of the nodes label=1.")] = False
    labelled: Annotated[
        str | Sequence[str],
        Option(RUNS, "Know this attribute only of accounts drawn.", "ATTR", parsed_as=list[str]),
    ] = ()
    label_size: Annotated[int, Option(RUNS, "How many are drawn. Default 400.", "N")] = 400
    proxy: Annotated[str | None, Option(RUNS, "A score that those labels correct.", "ATTR")] = None
    error: Annotated[
        float, Option(RUNS, "Report the budget needed for this NRMSE. Default 0.05.", "E")
    ] = 0.05
    walkers: Walkers = 1
    cost_model: Annotated[str, _COST_MODEL] = Sampling.cost_model
    max_degree: MaxDegree = None
    max_pages: MaxPages = None
    lists: Lists = None


@dataclass(frozen=True, kw_only=True)
class ValidateOptions(Reading, Studying):
    walker: Walks = ("mh", "hdt-mh", "srrw")
    budget: Budget = None
    steps: Steps = None
    runs: Runs = 500
    estimates: Annotated[Asked, _ESTIMATES] = "degree"
    prior: Prior = Sampling.prior
    cost_model: Annotated[str | None, _COST_MODEL] = None
