"""The options that say how a source is read, reached or replayed."""

import os
from collections.abc import Collection
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from adapters.base import Offer
from adapters.errors import InputError
from adapters.files import Dialect

READING = {"attributes", "dialect", "attribute_dialect", "snap_dir"}
SELLING = READING | {"page_size", "batch", "embedded", "private", "deleted"}


@dataclass(frozen=True, kw_only=True)
class SourceOptions:
    attributes: str | os.PathLike[str] | None = None
    dialect: Dialect = field(default_factory=Dialect)
    attribute_dialect: Dialect = field(default_factory=Dialect)
    snap_dir: str | os.PathLike[str] | None = None
    base_url: str | None = None
    token_env: str | None = None
    page_size: int | None = None
    batch: int | None = None
    embedded: bool = False
    private: float = 0.0
    deleted: float = 0.0
    latency: float | None = None
    faults: float = 0.0

    def __post_init__(self) -> None:
        for option, value in (("--page-size", self.page_size), ("--batch", self.batch)):
            if value is not None and value < 1:
                raise InputError(f"{option} must be 1 or more, not {value}.")
        if not (0 <= (self.latency or 0) < 3600 and 0 <= self.faults <= 1):
            raise InputError("--latency is in seconds, and --faults is a share from 0 to 1.")

    def to_dict(self) -> dict[str, Any]:
        """With absolute paths, so that a crawl resumes from any folder."""
        paths = {"attributes": self.attributes, "snap_dir": self.snap_dir}
        return asdict(self) | {k: str(Path(v).resolve()) for k, v in paths.items() if v}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "SourceOptions":
        dialects: dict[str, Any] = {
            name: Dialect(**stored[name]) for name in ("dialect", "attribute_dialect")
        }
        return cls(**stored | dialects)

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> "SourceOptions":
        """From the keywords of a call that nothing else has claimed."""
        if unknown := keywords.keys() - {each.name for each in fields(cls)}:
            raise InputError(
                f"Unknown option {min(unknown)!r}. See docs/reference.md for the names."
            )
        return cls(**keywords)

    def offer(self, base: Offer) -> Offer:
        offer = replace(
            base, page_size=self.page_size or base.page_size, embeds_profiles=self.embedded
        )
        return replace(offer, profile_price=1, profile_batch=self.batch) if self.batch else offer

    def refuse_all_but(self, allowed: Collection[str], source: str) -> None:
        default = SourceOptions()
        for name in (each.name for each in fields(self)):
            if name not in allowed and getattr(self, name) != getattr(default, name):
                option = "A file option" if "dialect" in name else "--" + name.replace("_", "-")
                raise InputError(f"{option} does not apply to {source}. Leave it out.")
