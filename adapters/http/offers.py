"""What a described service sells, in the engine's terms."""

from adapters.base import Directory, Offer, serial_ids
from adapters.declaring import pick
from adapters.http.description import Description
from adapters.http.endpoints import Feed
from adapters.http.frames import FRAMES
from adapters.record_table import TIME
from adapters.records import Records
from adapters.values.meanings import Meanings


def offer_of(description: Description) -> Offer:
    account, lists, lookup = description.account, description.lists, description.lookup
    profiles = [each for each in (description.profile, description.profiles) if each]
    batch = description.profiles.batch if description.profiles else 1
    return Offer(
        has_links=bool(lists),
        page_price=max(each.price for each in lists or profiles),
        page_size=max((each.page_size or 0 for each in lists), default=0) or None,
        profile_price=max((each.price for each in profiles), default=None),
        profile_batch=batch,
        lookup_price=lookup.price if lookup else None,
        lookup_batch=batch if lookup and lookup.batch_by else 1,
        total_price=description.total.price if description.total else None,
        exact_degrees=account.exact_degree,
        embeds_profiles=bool(lists) and all(each.embeds_profiles for each in lists),
        directed=len(lists) > 1,
        counts=bool(description.counts),
        loose_counts=account.loose_counts,
        seeks=bool(description.counts) and all(each.number_param for each in lists),
        directory=_directory(description),
        records=_records(description.records) if description.records else None,
        attributes=account.fields and [*account.fields, *account.computed, *account.defaults],
        personal=account.personal,
        meanings=pick(Meanings, account),
        profile_url=description.profile_url,
        limits=description.all_limits,
        concurrency=description.concurrency,
        throttle_wait=description.throttle_wait,
        patience=description.patience,
    )


def _records(feed: Feed) -> Records:
    return pick(
        Records,
        feed,
        fields=list(dict.fromkeys([TIME, *feed.fields])),
        seeks_time=feed.before is not None,
        seeks_page=feed.number_param is not None,
    )


def _directory(description: Description) -> Directory | None:
    if description.numbered:
        return serial_ids(description.numbered.first, description.numbered.covers)
    if not (listing := description.directory):
        return None
    return pick(
        Directory,
        listing,
        shows_positions=listing.next is None,
        has_junk=FRAMES[listing.paging].has_junk,
        by_rank=FRAMES[listing.paging].by_rank,
        limits=listing.all_limits,
    )
