"""What a stored crawl knows of its source."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from adapters.base import NeighborAdapter, Offer
from adapters.errors import InputError
from crawler.engine.settings import Settings
from crawler.state import as_json, from_json
from storage.database import Database

if TYPE_CHECKING:
    from adapters.http.description import Description


@dataclass(frozen=True, kw_only=True)
class StoredSource:
    identity: str | None
    """None until the crawl has reached its source."""
    network: str | None
    """What it is a source of, whatever its terms. None if nothing tells."""
    offer: Offer
    ids: str | None
    """A digest of those in --ids."""
    notes: Sequence[str]

    @classmethod
    def of(cls, database: Database) -> "StoredSource":
        if stored := database.get("source"):
            return from_json(cls, stored)
        return cls(identity=None, network=None, offer=Offer(), ids=None, notes=())

    def save(self, database: Database) -> None:
        database.set("source", as_json(StoredSource, self))


def note_source(adapter: NeighborAdapter, database: Database, settings: Settings) -> None:
    """Refuse one that has changed."""
    before, identity, offer = StoredSource.of(database), adapter.identity, adapter.offer
    if before.identity not in (None, identity):
        raise InputError(
            f"The source has changed since its answers were stored: it was {before.identity!r} and "
            f"is {identity!r}. Restore it, or begin a new crawl."
        )
    ids = settings.ids_digest
    if database.get("checkpoint") and before.ids != ids:
        raise InputError(f"{settings.ids} has changed. Restore it, or crawl afresh with --reuse.")
    network = None if identity == type(adapter).__qualname__ else identity
    StoredSource(
        identity=identity,
        network=f"graph {adapter.truth.graph.fingerprint}" if adapter.truth else network,
        offer=replace(offer, attributes=offer.attributes and list(offer.attributes)),
        ids=ids,
        notes=list(adapter.notes),
    ).save(database)


def corrected(offer: Offer, description: "Description") -> Offer:
    """What a preset says of its values and accounts may have been mended since the crawl."""
    from adapters.http.offers import offer_of  # Other sources need not load its models.

    preset = offer_of(description)
    offer = replace(offer, meanings=preset.meanings)
    if offer.records and (records := preset.records):
        own = replace(offer.records, opt_out=records.opt_out, optional=records.optional)
        offer = replace(offer, records=own)
    if offer.directory and (directory := preset.directory):
        offer = replace(offer, directory=replace(offer.directory, covers=directory.covers))
    return replace(offer, profile_url=offer.profile_url or preset.profile_url)
