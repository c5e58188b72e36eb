"""How a poll was drawn, and whom it covers."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from adapters.values.dates import write_date
from crawler.designs.needs import BAD_ANSWER
from crawler.designs.reach import asks_about_all
from crawler.doubts import Unanswerable
from crawler.engine.holdings.account_names import name_in
from crawler.engine.holdings.own_ids import TWICE, UNKNOWN_NAME
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.poll import StoredPoll
from crawler.phases.feeds.weighing import best_round
from crawler.polls.poll import SIZE
from crawler.report.summary import Hub
from crawler.report.words.wording import MAX_NAMED, counted, some_of
from crawler.survey.columns import Array
from crawler.survey.take_all import drawn_among
from storage.nodes import HUB, OUTSIDE

_KINDS = {
    "gone": "deleted or suspended",
    "hidden": "with a hidden or empty list",
    UNKNOWN_NAME: "whose name is nobody's",
    TWICE: "that the file names again",
    "too large": "over --max-degree",
    BAD_ANSWER: "whose answer could not be used",
}


def largest(stored: StoredCrawl) -> Array:
    """The nodes of the take-all stratum."""
    sample = stored.poll.sample
    return sample.units[~drawn_among(sample, np.ones(len(sample.units), bool))]


def design(pool: StoredPoll) -> str:
    if not pool.is_pool:
        return _design(pool.crawls[0])
    if len(pool.files) > 1:
        return "Separate polls, each weighted by its population's size"
    certain, count = sum(each.chance == 1 for each in pool.members), len(pool.servers)
    if certain == count:
        return f"Uniform draws from the directories of all {counted(count, 'server')}"
    return (
        f"Uniform draws from the directories of {len(pool.members):,} of {count:,} servers: the "
        f"{certain:,} largest, and others drawn with chances that go by their size"
    )


def _design(stored: StoredCrawl) -> str:
    choice = stored.design.choice()
    if stored.is_panel:
        choice = f"{stored.design.describe()}: those of the last wave again, and some new accounts"
    if stored.design.covers_all:
        choice = choice.replace("the directory", frame(stored), 1)
    if not (count := len(largest(stored))):
        return choice
    return f"{choice}; and a take-all stratum of {counted(count, 'large account')}"


def records_read(stored: StoredPoll) -> dict[str, Any] | None:
    if not (read := list(filter(None, map(_records_read, stored.crawls)))):
        return None
    return read[0] | {name: sum(each[name] for each in read) for name in ("feeds", "read")}


def _records_read(stored: StoredCrawl) -> dict[str, Any] | None:
    if not (stored.offer.records and (window := stored.settings.plan.window)):
        return None
    feeds = read = 0
    with suppress(Unanswerable):
        feeds, read = best_round(stored.trace).done, len(stored.poll.feeds.keys)
    since, until = write_date(window[0]) if window[0] else None, write_date(window[1])
    name = stored.offer.records.name
    return {"name": name, "since": since, "until": until, "feeds": feeds, "read": read}


def population(stored: StoredPoll) -> str:
    if len(stored.files) == 1:
        return _of_servers(stored) if stored.servers else _of_crawl(stored.crawls[0])
    own = (f"{m.name}: {_of_crawl(m.stored)}" for m in stored.members[:MAX_NAMED] if m.stored)
    return " ".join([f"The accounts of {len(stored.members):,} sources together.", *own])


def _of_servers(stored: StoredPoll) -> str:
    settings, servers = stored.settings, counted(len(stored.servers), "server")
    group = f" with {settings.within}" if settings.within else ""
    if settings.ids:
        sentences = [f"The accounts of {Path(settings.ids).name}{group}, on {servers}."]
    else:
        sentences = [f"The accounts{group} in the directories of {servers}."]
        sentences += filter(None, [each.directory_covers for each in stored.crawls[:1]])
    listed = stated = 0.0
    for member, size in zip(stored.members, stored.pool.strata.sizes, strict=True):
        if member.server and member.server.stated and not member.is_missing:
            listed += member.factor * size
            stated += member.factor * member.server.stated
    if stated and not settings.ids:
        share = f"{listed / stated:.0%}"
        sentences.append(f"That is about {share} of the accounts that the servers state.")
    if missing := sorted(each.name for each in stored.members if each.is_missing):
        sentences.append(f"Missing: {some_of(missing, 80)}.")
    return " ".join(sentences)


def _of_crawl(stored: StoredCrawl) -> str:
    sentences = [_whom(stored)]
    if stored.design.covers_all:
        sentences += filter(None, [stored.directory_covers])
    if share := share_of_stated(stored):
        sentences.append(f"That is {share}.")
    elif total := stored.stated_total:
        sentences.append(f"The crawl cannot tell yet what share that is of {_stated(total)}.")
    return " ".join(sentences)


def share_of_stated(stored: StoredCrawl) -> str | None:
    if not (total := stored.stated_total):
        return None
    size = stored.poll.answer(SIZE)
    if not (size.reliable and size.value):
        return None
    if size.exact or size.low is None or size.high is None:
        return f"{size.value / total:.0%} of {_stated(total)}"
    interval = f"{size.low / total:.0%} to {size.high / total:.0%}"
    return f"about {size.value / total:.0%} ({interval}) of {_stated(total)}"


def _stated(total: int) -> str:
    return f"the {total:,} accounts that the service states"


def frame(stored: StoredCrawl) -> str:
    if stored.offer.directory and stored.offer.directory.is_roster:
        return "the file"
    return "the service's serial ids" if stored.is_numbered else "the directory"


def is_of_all(stored: StoredCrawl) -> bool:
    """Whether the answers stand for unlinked accounts too."""
    is_of_a_file = asks_about_all(stored.settings.plan, stored.offer) and not stored.settings.within
    return stored.design.covers_all or is_of_a_file


def _whom(stored: StoredCrawl) -> str:
    census, unreadable = stored.survey.census, stored.unreadable_counts()
    is_whole = census and not stored.poll.gaps
    who = f"All {census.population.read:,} accounts" if census and is_whole else "The accounts"
    met = ", ".join(
        f"{n:,} {_KINDS.get(kind, kind)}"
        for kind, n in unreadable.items()
        if kind not in (HUB, OUTSIDE)
    )
    within, ids = stored.settings.within, stored.settings.ids
    if is_of_all(stored):
        group = f" with {within}" if within else ""
        text = f"{who} of {Path(ids).name if ids else frame(stored)}{group}, linked or not."
        return f"{text} Those that cannot be read are left out (met: {met})." if met else text
    text = f"{who} {_reach(stored)}, in any number of steps"
    if within:
        text = f"{who} with {within} that are {_reach(stored)}, through such accounts alone"
    if met:
        text += (
            f", without passing an unreadable account. Those are left out (met: {met}), "
            "though they count in the degrees of others"
        )
    if len(stored.survey.population.hubs) and stored.settings.plan.is_narrowed:
        text += ". Hubs are left out, and accounts that link only to hubs"
    if within:
        return f"{text}. Links to other accounts still count in a degree."
    if stored.settings.start and not census:
        return f"{text}. That is the whole linked network, not only the start's community."
    return f"{text}."


def _reach(stored: StoredCrawl) -> str:
    settings, origin = stored.settings, stored.survey.population.origin
    if not (names := settings.start or stored.starts):
        return "of the source"
    start = " or ".join(map(repr, names))
    if len(names) > MAX_NAMED:
        start = f"{names[0]!r} or {len(names) - 1:,} other starts"
    links = ""
    if stored.offer.directed:
        links = " by mutual follows" if settings.edges == "mutual" else " by follows either way"
    if origin is not None and (origin_id := stored.store.id(origin)) not in stored.starts:
        return f"reachable from {origin_id!r} (found through a hub from {start}){links}"
    return f"reachable from {start}{links}"


def hubs(stored: StoredCrawl) -> list[Hub]:
    if not len(nodes := stored.survey.population.hubs):
        return []
    found, links = [], stored.counts(nodes).sum(1).tolist()
    for (profile, _), count in zip(stored.profiles(nodes), links, strict=True):
        name = name_in(profile.attributes) or profile.id
        found.append(Hub(id=profile.id, name=str(name), links=count if count > 0 else None))
    return sorted(found, key=lambda hub: -(hub.links or 0))


def behind_hubs(stored: StoredCrawl) -> int | None:
    """To two digits, which is more than it is known to."""
    accounts = stored.survey.population.behind_hubs
    return None if accounts is None else int(float(f"{accounts:.2g}"))
