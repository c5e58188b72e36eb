"""From the name of a source, as a user types it, to a graph or an adapter."""

import os
import re
from dataclasses import replace
from difflib import get_close_matches
from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adapters.base import NeighborAdapter
from adapters.errors import InputError
from adapters.files import read_graph
from adapters.files.tables.attributes import join_attributes
from adapters.files.tables.posts import join_records
from adapters.graph import Graph
from adapters.mock.follows import ACCOUNTS, generate_follows
from adapters.mock.network import generate_network
from adapters.options import SELLING, Reading, SourceOptions
from adapters.replay.adapter import FILE_OFFER, SERVICE_OFFER, FileAdapter, ReplayAdapter
from adapters.replay.conversion import convert
from adapters.replay.snap import DATASETS, find_dataset, load_dataset
from adapters.values.dialect import Dialect

if TYPE_CHECKING:
    from adapters.http.description import Description

PLUG_INS = "graphpoll.adapters"
PRESETS = ("bluesky", "mastodon", "github", "wikipedia")
_OF_VALUES = ("encoding", "decimal", "date_order", "text")
_OF_A_SERVICE = {"base_url", "directory_url", "token_env", "contact"}

MAX_GENERATED = 20_000_000


def open_graph(source: Any, options: Reading) -> Graph:
    """A file, `snap:NAME`, `snap:PATH`, `mock`, `mock:follows`, or a graph in memory."""
    graph = _with_attributes(source, options)
    if not options.records:
        return graph
    dialect = options.of_tables
    if options.attributes:  # What tells the layout of one table is then for that of attributes.
        dialect = Dialect(**{name: getattr(dialect, name) for name in _OF_VALUES})
    return join_records(graph, Path(options.records), dialect)


def _with_attributes(source: Any, options: Reading) -> Graph:
    attributes = Path(options.attributes) if options.attributes else None
    if isinstance(source, str) and source.startswith("snap:"):
        source = source.removeprefix("snap:")
        if dataset := None if _is_file(source) else find_dataset(source):
            folder = Path(options.snap_dir) if options.snap_dir else None
            return load_dataset(dataset, folder, attributes)
        if not _is_file(source):
            raise InputError(
                f"{source!r} is neither a file nor a SNAP graph known by name. "
                f"The names are: {', '.join(DATASETS)}."
            )
    elif isinstance(source, str) and source == "mock":
        source = generate_network()
    elif isinstance(source, str) and source.startswith("mock:") and not _is_file(source):
        source = _generated(source)
    if isinstance(source, str | os.PathLike):
        return read_graph(
            source, attributes, dialect=options.dialect, attribute_dialect=options.of_tables
        )
    graph = source if isinstance(source, Graph) else convert(source)
    return join_attributes(graph, attributes, options.of_tables) if attributes else graph


def open_source(source: Any, options: SourceOptions) -> NeighborAdapter:
    if isinstance(source, NeighborAdapter):
        options.refuse_all_but((), "an adapter object")
        return source
    if isinstance(source, str | os.PathLike) and (adapter := _named(os.fspath(source), options)):
        return adapter
    options.refuse_all_but(SELLING, "a local graph")
    return FileAdapter.on_terms(open_graph(source, options), options, FILE_OFFER)


def preset_of(source: str | None, frame: str | None = None) -> "Description | None":
    if (kind := (source or "").partition(":")[0]) not in PRESETS:
        return None
    from adapters.http.parser import read_preset

    return read_preset(kind, frame)


def description_of(source: Any) -> "Description":
    """For a source that is to be polled on many servers."""
    from adapters.http.parser import read_description, read_preset

    name = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    if name in PRESETS:
        return read_preset(name)
    if not name.lower().endswith(".toml"):
        raise InputError(
            "--servers names the hosts, so it takes a source without one: mastodon, or a .toml "
            "description."
        )
    return read_description(Path(name))


def lasting_name(source: Any) -> str | None:
    """Text that opens the same source from any folder; None for an object in memory."""
    if not isinstance(source, str | os.PathLike):
        return None
    name = os.fspath(source)
    prefix, path = ("snap:", name[5:]) if name.startswith("snap:") else ("", name)
    is_path = _is_file(path) and name not in ("mock", *PRESETS)
    return prefix + str(Path(path).resolve()) if is_path else name


def _generated(name: str) -> Graph:
    match = re.fullmatch(r"mock:(?:([0-9]{3,8})|follows(?::([0-9]{4,8}))?)", name)
    if match and match[1] and 100 <= int(match[1]) <= MAX_GENERATED:
        return generate_network(int(match[1]))
    if match and not match[1] and 1000 <= int(match[2] or ACCOUNTS) <= MAX_GENERATED:
        return generate_follows(int(match[2] or ACCOUNTS))
    raise InputError(
        f"Cannot generate {name}. Write mock or mock:follows; or mock:N from 100 accounts, or "
        f"mock:follows:N from 1000, up to {MAX_GENERATED}."
    )


def _named(name: str, options: SourceOptions) -> NeighborAdapter | None:
    kind, _, argument = name.partition(":")
    if kind == "snap":
        options.refuse_all_but({*SELLING, "latency"}, "a SNAP replay")
        latency = 0.1 if options.latency is None else options.latency
        graph = open_graph(name, options)
        return ReplayAdapter.on_terms(graph, options, SERVICE_OFFER, latency=latency)
    if kind == "mock":
        from adapters.mock.client import OwnMockAdapter
        from adapters.mock.server import MockServer

        options.refuse_all_but({*SELLING, "latency", "slow", "faults"}, "the mock API")
        return OwnMockAdapter(MockServer.of(open_graph(name, options), options))
    if kind in ("http", "https", *PRESETS) or name.lower().endswith(".toml"):
        options.refuse_all_but(
            _OF_A_SERVICE | ({"frame"} if kind in PRESETS else set()), "a live service"
        )
        return _service(name, options)
    return None if Path(name).exists() else _plug_in(kind, argument, options)


def _service(name: str, options: SourceOptions) -> NeighborAdapter:
    from adapters.http.adapter import HttpAdapter
    from adapters.http.parser import parse_preset, preset_table, read_description
    from adapters.http.urls import parse_base_url
    from adapters.mock.client import MockAdapter

    kind, _, host = name.partition(":")
    if kind in ("http", "https"):
        return MockAdapter(options.base_url or name, options)
    if name.lower().endswith(".toml") and (kind not in PRESETS or _is_file(name)):
        return HttpAdapter(read_description(Path(name)), options)
    table = preset_table(kind, options.frame)
    if kind == "wikipedia":
        options = replace(options, base_url=(base := _wiki_at(options.base_url, host)))
        table["profile_url"] = table["profile_url"].replace("{base}", base)
        return HttpAdapter(parse_preset(kind, table), options)
    if kind != "mastodon" and host:
        raise InputError(f"{kind} takes no host. For another address, pass --base-url.")
    host = re.sub(r"^https?://|^@?[^/@]+@|/.*", "", host.strip())
    if kind == "mastodon" and not options.base_url and not re.fullmatch(r"[\w.-]+(:\d+)?", host):
        raise InputError(
            "Name one Mastodon server, as in mastodon:example.social, or pass --servers FILE."
        )
    table["base_url"] = table["base_url"].replace("{host}", host)
    if kind == "mastodon":  # A name on the crawled server itself goes without its domain.
        own = parse_base_url(options.base_url or table["base_url"]).authority.removesuffix(":443")
        table["lookup"]["rewrite"][f"(?i)(?<=.)@({re.escape(own)}|{re.escape(host or own)})$"] = ""
    return HttpAdapter(parse_preset(kind, table), options)


def _wiki_at(base_url: str | None, host: str) -> str:
    """The folder of its api.php. A bare host has it where Wikipedia does."""
    from adapters.http.urls import is_loopback, parse_base_url

    if not (given := (base_url or host).strip()):
        raise InputError("Name one wiki, as in wikipedia:en.wikipedia.org.")
    folder = re.sub(r"/(api\.php|wiki/.+)$", "", given)
    base = parse_base_url(folder, "" if base_url or given.endswith("api.php") else "w")
    return str(base.with_scheme("http") if is_loopback(base) and "://" not in given else base)


def _plug_in(name: str, argument: str, options: SourceOptions) -> NeighborAdapter | None:
    """`NAME` calls the plug-in with nothing, and `NAME:TEXT` with the text."""
    installed = entry_points(group=PLUG_INS)
    if name not in installed.names:
        if close := get_close_matches(name, ["mock", "snap", *PRESETS, *installed.names], 1, 0.75):
            raise InputError(f"{name} is no file and no source. Did you mean {close[0]}?")
        return None
    options.refuse_all_but((), "a plug-in")
    try:
        factory = installed[name].load()
        adapter = factory(argument) if argument else factory()
    except (ImportError, AttributeError, TypeError) as error:
        raise InputError(f"The plug-in {name} did not load: {error}. Check its manual.") from error
    if not isinstance(adapter, NeighborAdapter):
        raise InputError(f"The plug-in {name} gave no NeighborAdapter. Tell its author.")
    return adapter


def _is_file(name: str) -> bool:
    return os.path.isfile(name)  # noqa: PTH113 (Path.is_file raises on a name that is too long)
