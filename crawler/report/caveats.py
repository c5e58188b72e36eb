"""What a reader must know beside the numbers: whom they cover, and what went wrong."""

from collections import defaultdict
from collections.abc import Mapping

from crawler.engine.stored import StoredCrawl
from crawler.estimates import doubts
from crawler.estimates.estimate import Estimate

MAX_ONE_WAY = 0.05
MAX_NAMED = 5
_KINDS = {
    "gone": "deleted or suspended",
    "hidden": "with a hidden or empty list",
    "too large": "over --max-degree",
}


def population(stored: StoredCrawl, unreadable: Mapping[str, int]) -> str:
    settings = stored.settings
    start = settings.start or stored.database.get("start")
    links = ""
    if stored.source.get("directed"):
        links = " by mutual follows" if settings.edges == "mutual" else " by follows either way"
    who = "The accounts"
    if stored.weighting.census:
        who = f"All {stored.weighting.read:,} accounts"
    text = f"{who} reachable from {start!r}{links}" if start else f"{who} of the source"
    if not unreadable:
        return f"{text}."
    met = ", ".join(f"{count:,} {_KINDS.get(kind, kind)}" for kind, count in unreadable.items())
    return (
        f"{text}, without passing an unreadable account. Those are left out (met: {met}), "
        "though they count in the degrees of others."
    )


def doubts_about(stored: StoredCrawl) -> list[str]:
    """Reasons against every estimate that only a live crawl can have."""
    if stored.poll.exact:
        return []
    reasons = [doubts.TRAPPED] if stored.outcome["status"] == "trapped" else []
    one_way, links = stored.one_way_links
    return reasons + [doubts.ONE_WAY] * (one_way > max(MAX_ONE_WAY * links, 5))


def warnings(stored: StoredCrawl, estimates: Mapping[str, Estimate]) -> list[str]:
    notes = _unreliable(estimates)
    notes += [
        f"{name}: {estimate.missing:,} accounts in the sample have no value, about "
        f"{estimate.missing_share:.1%} of the population. The answer is for the rest."
        for name, estimate in estimates.items()
        if estimate.missing and estimate.missing_share < 1
    ]
    if stored.outcome["status"] == "exhausted":
        size = stored.weighting.read
        notes.append(
            f"The answers are exact for the {size:,} reachable nodes, and cover no others."
        )
    if one_way := stored.one_way_links[0] + stored.store.unreadable_counts().get("hidden", 0):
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


def _some_of(values: list[str]) -> str:
    shown, more = ", ".join(v[:40] for v in values[:MAX_NAMED]), len(values) - MAX_NAMED
    return f"{shown} and {more:,} more" if more > 0 else shown
