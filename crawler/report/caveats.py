"""What a reader must know beside the numbers: whom they cover, and what went wrong."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from crawler.engine.stored import StoredCrawl
from crawler.estimates.estimate import Estimate
from crawler.estimates.questions import Question
from crawler.report.summary import Hub
from storage.nodes import HUB

MAX_NAMED = 5
_ROUTINE = re.compile(
    r"Dropped [\d,]+ self-loop|Edges were read from columns|The matrix's values are ignored"
    r"|The answers are exact for|Degree comes from the whole lists|[\d,]+ rows of .* name no node"
)
_NAMES = ("handle", "login", "acct", "username")
_KINDS = {
    "gone": "deleted or suspended",
    "hidden": "with a hidden or empty list",
    "too large": "over --max-degree",
}


def population(stored: StoredCrawl, unreadable: Mapping[str, int], hubs: Sequence[Hub]) -> str:
    census = stored.weighting.census
    who = f"All {census.read:,} accounts" if census else "The accounts"
    met = ", ".join(
        f"{n:,} {_KINDS.get(kind, kind)}" for kind, n in unreadable.items() if kind != HUB
    )
    if stored.design.covers_all:
        ids = stored.settings.ids
        text = f"{who} of {Path(ids).name if ids else 'the directory'}, linked or not."
        return text + f" Those that cannot be read are left out (met: {met})." * bool(met)
    text = f"{who} {_reach(stored)}"
    if met:
        text += (
            f", without passing an unreadable account. Those are left out (met: {met}), "
            "though they count in the degrees of others"
        )
    return f"{text}." + " Hubs are left out, and accounts that link only to hubs." * bool(hubs)


def _reach(stored: StoredCrawl) -> str:
    settings, origin = stored.settings, stored.weighting.origin
    if not (names := settings.start or stored.starts):
        return "of the source"
    start = " or ".join(map(repr, names))
    links = ""
    if stored.offer.directed:
        links = " by mutual follows" if settings.edges == "mutual" else " by follows either way"
    if origin is not None and (origin_id := stored.store.id(origin)) not in stored.starts:
        return f"reachable from {origin_id!r} (found through a hub from {start}){links}"
    return f"reachable from {start}{links}"


def hubs(stored: StoredCrawl) -> list[Hub]:
    if not len(nodes := stored.weighting.hubs):
        return []
    found, links = [], stored.counts(nodes).sum(1).tolist()
    for (profile, _), count in zip(stored.profiles(nodes), links, strict=True):
        name = next(filter(None, map(profile.attributes.get, _NAMES)), profile.id)
        found.append(Hub(id=profile.id, name=str(name), links=count if count > 0 else None))
    return sorted(found, key=lambda hub: -(hub.links or 0))


def behind_hubs(stored: StoredCrawl) -> int | None:
    """To two digits, which is more than it is known to."""
    accounts = stored.weighting.behind_hubs
    return None if accounts is None else int(float(f"{accounts:.2g}"))


def _about_hubs(stored: StoredCrawl, hubs: Sequence[Hub]) -> str:
    names = _some_of(
        [hub.name + f" ({hub.links or 0:,} links)" * bool(hub.links) for hub in hubs], 80
    )
    if behind := behind_hubs(stored):
        amount = (
            f"Going by the first pages of some hubs, those are roughly {behind:,}, which may be "
            "out by a factor of two or three."
        )
    elif links := sum(hub.links or 0 for hub in hubs):
        amount = f"Those may be many, but no more than the hubs' {links:,} links."
    else:
        amount = "Those may be many; the source gives no counts to tell by."
    pages = stored.design.page_limit(stored.offer) or 0
    return (
        f"Left out {len(hubs):,} hub{'s' * (len(hubs) > 1)} with lists of over {pages:,} pages: "
        f"{names}. That leaves out every account that links only to hubs, typically a new or "
        f"inactive one. {amount} Uniform draws from a directory cover them, and --max-pages moves "
        "the limit."
    )


def warnings(
    stored: StoredCrawl,
    questions: Sequence[Question],
    estimates: Mapping[str, Estimate],
    hubs: Sequence[Hub],
) -> list[str]:
    notes = _unreliable(estimates) + ([_about_hubs(stored, hubs)] if hubs else [])
    notes += stored.weighting.notes(questions)
    notes += [
        f"{name}: {estimate.missing:,} accounts in the sample have no value, about "
        f"{estimate.missing_share:.1%} of the population. The answer is for the rest."
        for name, estimate in estimates.items()
        if estimate.missing and estimate.missing_share < 1
    ]
    if stored.outcome["status"] == "exhausted" and not stored.design.covers_all:
        size, exact = stored.poll.weighting.read, all(each.exact for each in estimates.values())
        notes.append(
            f"The answers are {'exact ' * exact}for the {size:,} reachable nodes, "
            "and cover no others."
        )
    if one_way := stored.weighting.one_way_links[0] + stored.unreadable_counts().get("hidden", 0):
        notes.append(
            f"At least {one_way:,} one-way link{'s' * (one_way > 1)}: an account lists another "
            "whose own list leaves it out, or is empty."
        )
    if wrong := stored.checkpoint.get("cache", {}).get("wrong_degrees"):
        notes.append(
            f"{wrong:,} profiles gave a degree that their list did not bear out. The lists were "
            "used, but the source should not call its counts exact."
        )
    if (precision := stored.settings.precision) and stored.outcome["status"] in ("budget", "steps"):
        notes.append(f"The crawl ended before it reached a precision of {precision:.1%}.")
    if reused := stored.database.get("reused"):
        notes.append(f"Answers were reused from {reused}, and are as old as that crawl.")
    return notes + list(stored.source.get("notes", ()))


def is_routine(warning: str) -> bool:
    """Whether it only says how things were done, and leaves the reading of the answers as it is."""
    return _ROUTINE.match(warning) is not None


def _unreliable(estimates: Mapping[str, Estimate]) -> list[str]:
    """One note for each reason. A part of a breakdown is named for reasons that are its own."""
    about: defaultdict[str, list[str]] = defaultdict(list)
    for name, estimate in estimates.items():
        for reason in estimate.reasons:
            about[reason].append(name)
        parts = estimate.breakdown
        for reason in dict.fromkeys(reason for part in parts.values() for reason in part.reasons):
            if reason not in estimate.reasons:
                values = [value for value, part in parts.items() if reason in part.reasons]
                about[reason].append(f"{name} ({_some_of(values)})")
    return [f"Do not rely on {', '.join(names)}. {reason}" for reason, names in about.items()]


def _some_of(values: list[str], width: int = 40) -> str:
    shown, more = ", ".join(v[:width] for v in values[:MAX_NAMED]), len(values) - MAX_NAMED
    return f"{shown} and {more:,} more" if more > 0 else shown
