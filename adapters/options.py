"""The options that say how a source is read, reached or replayed."""

import os
from collections.abc import Collection
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from adapters.base import Directory, Offer
from adapters.declaring import Bundle, Option, Section
from adapters.errors import InputError
from adapters.values.dialect import Dialect

FilePath: TypeAlias = str | os.PathLike[str]
DETECTED = Dialect()
PAGE_SIZE, DIRECTORY_PAGE_SIZE = 100, 1000
MAX_CONTACT = 200
OF_THE_HOST = ""
"""As `token_env`: only the variable that is named after the host is read."""

BaseUrl: TypeAlias = Annotated[str | None, Option(Section.SERVICE, "The service's address.", "URL")]
DirectoryUrl: TypeAlias = Annotated[
    str | None, Option(Section.SERVICE, "The address of its directory, if that has its own.", "URL")
]
TokenEnv: TypeAlias = Annotated[
    str | None, Option(Section.SERVICE, "The environment variable that holds the token.", "NAME")
]
Contact: TypeAlias = Annotated[
    str | None, Option(Section.SERVICE, "Your address, which goes into the User-Agent.", "TEXT")
]
TableDialect: TypeAlias = Annotated[
    Dialect,
    Bundle(
        Section.ATTRIBUTE_FILE,
        "How a table is written: of attributes, records, labels, ids, servers or totals.",
        prefix="attr-",
        flags={"columns": "--id-column", "decimal": "--decimal", "date_order": "--date-order"}
        | {"text": "--text"}
        | dict.fromkeys(["size_line", "layout", "literal_ids"]),
    ),
]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How a known graph is read."""

    attributes: Annotated[
        FilePath | None,
        Option(Section.ATTRIBUTE_FILE, "A table of node attributes.", "FILE", parsed_as=Path),
    ] = None
    records: Annotated[
        FilePath | None,
        Option(
            Section.ATTRIBUTE_FILE, "A table of posts, by account and time.", "FILE", parsed_as=Path
        ),
    ] = None
    dialect: Annotated[
        Dialect,
        Bundle(
            Section.GRAPH_FILE,
            "How the graph file is written.",
            flags=dict.fromkeys(["decimal", "date_order", "text"]),
        ),
    ] = DETECTED
    attribute_dialect: TableDialect = DETECTED
    snap_dir: Annotated[
        FilePath | None,
        Option(Section.GRAPH_FILE, "Take SNAP graphs from this folder.", "DIR", parsed_as=Path),
    ] = None

    @property
    def of_tables(self) -> Dialect:
        """An encoding holds for every file, unless the tables have their own."""
        own = self.attribute_dialect
        return replace(own, encoding=own.encoding or self.dialect.encoding)


@dataclass(frozen=True, kw_only=True)
class Selling(Reading):
    """The terms on which a known graph is replayed."""

    page_size: Annotated[int | None, Option(Section.REPLAY, "Neighbours on a page.", "N")] = None
    batch: Annotated[int | None, Option(Section.REPLAY, "Profiles in a batch.", "N")] = None
    embedded: Annotated[bool, Option(Section.REPLAY, "Pages carry the neighbours' profiles.")] = (
        False
    )
    private: Annotated[
        float, Option(Section.REPLAY, "The share of accounts that are private.", "SHARE")
    ] = 0.0
    directed: Annotated[
        bool, Option(Section.REPLAY, "Sell following and followers apart, with their counts.")
    ] = False
    seek: Annotated[bool, Option(Section.REPLAY, "Sell pages by their number.")] = False
    directory: Annotated[bool, Option(Section.REPLAY, "Sell a directory of all accounts.")] = False
    overstate: Annotated[
        float | None, Option(Section.REPLAY, "By how much directed counts exceed lists.", "SHARE")
    ] = None

    def offer(self, base: Offer) -> Offer:
        """A source with counts has pages and sells profiles, as a service does."""
        counts = self.directed or self.seek
        batch = self.batch or (base.profile_batch if counts or base.profile_price else None)
        return replace(
            base,
            page_size=self.page_size or base.page_size or (PAGE_SIZE if counts else None),
            profile_price=1 if batch else None,
            profile_batch=batch or 1,
            exact_degrees=not self.directed,
            embeds_profiles=self.embedded,
            directed=self.directed,
            counts=bool(batch),
            seeks=self.seek,
            directory=Directory(page_size=DIRECTORY_PAGE_SIZE) if self.directory else None,
        )


@dataclass(frozen=True, kw_only=True)
class Serving(Selling):
    """The ways in which a replay can fail."""

    deleted: Annotated[
        float, Option(Section.REPLAY, "The share of accounts that are deleted.", "SHARE")
    ] = 0.0
    latency: Annotated[float | None, Option(Section.REPLAY, "The delay of a reply.", "SECONDS")] = (
        None
    )
    slow: Annotated[
        float | None,
        Option(Section.REPLAY, "Vary the mock's delays, and make this share very long.", "SHARE"),
    ] = None
    faults: Annotated[
        float, Option(Section.REPLAY, "The share of mock replies that fail.", "SHARE")
    ] = 0.0


@dataclass(frozen=True, kw_only=True)
class SourceOptions(Serving):
    base_url: BaseUrl = None
    directory_url: DirectoryUrl = None
    token_env: TokenEnv = None
    contact: Contact = None
    frame: Annotated[
        str | None,
        Option(Section.SERVICE, "Bluesky's list of accounts: plc (default) or relay.", "NAME"),
    ] = None

    def __post_init__(self) -> None:
        if self.contact and not (self.contact.isprintable() and len(self.contact) <= MAX_CONTACT):
            raise InputError(
                f"--contact is one line of at most {MAX_CONTACT} characters. Shorten it."
            )
        for option, value in (("--page-size", self.page_size), ("--batch", self.batch)):
            if value is not None and value < 1:
                raise InputError(f"{option} must be 1 or more, not {value}.")
        if not (0 <= (self.latency or 0) < 3600 and 0 <= self.faults <= 1):
            raise InputError("--latency is in seconds, and --faults is a share from 0 to 1.")
        if self.slow is not None and not (self.latency and 0 <= self.slow <= 1):
            raise InputError("--slow is a share from 0 to 1, and needs --latency.")
        if self.overstate is not None and not (self.directed and 0 <= self.overstate <= 100):
            raise InputError("--overstate is a share such as 0.08, and needs --directed.")

    def to_dict(self) -> dict[str, Any]:
        """With absolute paths, so that a crawl resumes from any folder."""
        paths = {"attributes": self.attributes, "records": self.records, "snap_dir": self.snap_dir}
        return asdict(self) | {k: str(Path(v).resolve()) for k, v in paths.items() if v}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "SourceOptions":
        dialects: dict[str, Any] = {
            name: Dialect(**stored[name]) for name in ("dialect", "attribute_dialect")
        }
        return cls(**stored | dialects)

    def refuse_all_but(self, allowed: Collection[str], source: str) -> None:
        """A service may come with tables too, such as that of --ids."""
        default = SourceOptions(
            attribute_dialect=self.attribute_dialect,
            dialect=Dialect(encoding=self.dialect.encoding),
        )
        for name in (each.name for each in fields(self)):
            value = getattr(self, name)
            if name not in allowed and value not in (getattr(default, name), OF_THE_HOST):
                option = "A file option" if "dialect" in name else "--" + name.replace("_", "-")
                raise InputError(f"{option} does not apply to {source}. Leave it out.")


SELLING = {each.name for each in fields(Selling)} | {"deleted"}
