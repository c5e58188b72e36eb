"""A new crawl that begins with the responses which an earlier one paid for."""

from dataclasses import replace

from adapters.base import NeighborAdapter
from crawler.engine.holdings.within import keep_within
from crawler.engine.settings import Settings
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.sittings import copy_sittings
from crawler.engine.window import with_window
from crawler.questions.grammar import settled
from storage.database import Database
from storage.errors import Refused
from storage.reuse import copy_responses


def with_earlier_window(settings: Settings, earlier: StoredCrawl) -> Settings:
    """Feeds are as old as the other responses, so the window ends where theirs did."""
    window, records = earlier.settings.plan.window, earlier.offer.records
    questions = settled(settings.questions, earlier.offer.attributes, records)
    if not (window and records and any(each.is_of_records for each in questions)):
        return settings
    then = replace(records, now=records.now if settings.until else window[1])
    fixed = with_window(
        replace(settings, questions=questions), replace(earlier.offer, records=then)
    )
    return fixed if _holds_feeds_for(fixed, earlier.settings) else settings


def _holds_feeds_for(new: Settings, old: Settings) -> bool:
    """Only the records of the window were stored, and with `minimal` only some of their fields."""
    if not (new.plan.window and old.plan.window) or new.kept_fields != old.kept_fields:
        return False
    return old.plan.window[0] <= new.plan.window[0] and new.plan.window[1] <= old.plan.window[1]


def refuse_other_terms(before: Settings, settings: Settings, path: object) -> None:
    if (before.edges, before.plan.max_degree) != (settings.edges, settings.plan.max_degree):
        raise Refused(
            f"{path} was crawled with --edges {before.edges} and --max-degree "
            f"{before.plan.max_degree or 'unset'}. Use the same, or leave out --reuse."
        )


def take_over(
    earlier: StoredCrawl, database: Database, settings: Settings, adapter: NeighborAdapter
) -> None:
    with_feeds = _holds_feeds_for(settings, earlier.settings)
    withheld = settings.unasked(adapter.offer)
    copy_responses(earlier.database, database, withheld, with_feeds=with_feeds)
    earlier.source.save(database)
    database.set("reused_cost", earlier.cost_of_responses)
    copy_sittings(earlier.database, database)
    if within := settings.condition(earlier.offer.attributes):
        keep_within(database, within, adapter.offer.meanings)
