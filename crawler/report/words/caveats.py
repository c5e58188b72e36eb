"""What a reader must know beside the numbers: whom they cover, and what went wrong."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from adapters.values.dates import write_date
from crawler import doubts
from crawler.designs.needs import BAD_ANSWER
from crawler.designs.reach import asks_about_all
from crawler.doubts import Doubt, Unanswerable
from crawler.engine.holdings.account_names import name_in
from crawler.engine.holdings.own_ids import TWICE, UNKNOWN_NAME
from crawler.engine.holdings.page_size import PageSize
from crawler.engine.stored.crawl import StoredCrawl
from crawler.estimates.estimate import Estimate
from crawler.phases.feeds.weighing import best_round
from crawler.polls.poll import SIZE
from crawler.questions.question import Question
from crawler.report.summary import Hub
from crawler.report.words.reasons import in_words
from crawler.report.words.wording import counted
from crawler.survey.columns import MISSING, Array
from crawler.survey.take_all import drawn_among
from storage.nodes import HUB, OUTSIDE

MAX_NAMED = 5
_ROUTINE_OF_A_FILE = re.compile(
    r"Dropped [\d,]+ self-loop|Edges were read from columns|The matrix's values are ignored"
    r"|[\d,]+ rows of .* name no node"
)
"""A source's notes are stored as text. These say only how a file was read."""
_KINDS = {
    "gone": "deleted or suspended",
    "hidden": "with a hidden or empty list",
    UNKNOWN_NAME: "whose name is nobody's",
    TWICE: "that the file names again",
    "too large": "over --max-degree",
    BAD_ANSWER: "whose answer could not be used",
}


class CaveatKind(Enum):
    OF_THE_RUN = auto()
    """Advice to the user, which is no part of a paper's methods."""
    OF_THE_DATA = auto()
    ROUTINE = auto()
    """It says how things were done, and leaves the reading of the answers as it is."""


class Caveat(NamedTuple):
    text: str
    kind: CaveatKind = CaveatKind.OF_THE_DATA


def largest(stored: StoredCrawl) -> Array:
    """The nodes of the take-all stratum."""
    sample = stored.poll.sample
    return sample.units[~drawn_among(sample, np.ones(len(sample.units), bool))]


def design(stored: StoredCrawl) -> str:
    choice = stored.design.choice()
    if stored.is_panel:
        choice = f"{stored.design.describe()}: those of the last wave again, and some new accounts"
    if stored.design.covers_all:
        choice = choice.replace("the directory", _frame(stored), 1)
    if not (count := len(largest(stored))):
        return choice
    return f"{choice}; and a take-all stratum of {counted(count, 'large account')}"


def records_read(stored: StoredCrawl) -> dict[str, Any] | None:
    if not (stored.offer.records and (window := stored.settings.plan.window)):
        return None
    feeds = read = 0
    with suppress(Unanswerable):
        feeds, read = best_round(stored.trace).done, len(stored.poll.feeds.keys)
    since, until = write_date(window[0]) if window[0] else None, write_date(window[1])
    name = stored.offer.records.name
    return {"name": name, "since": since, "until": until, "feeds": feeds, "read": read}


def population(stored: StoredCrawl, unreadable: Mapping[str, int], hubs: Sequence[Hub]) -> str:
    sentences = [_whom(stored, unreadable, hubs)]
    if stored.design.covers_all and not stored.settings.ids:
        sentences += filter(None, [stored.directory_covers])
    if total := stored.stated_total:
        sentences.append(_share_of(total, stored.poll.answer(SIZE)))
    return " ".join(sentences)


def _share_of(total: int, size: Estimate) -> str:
    stated = f"the {total:,} accounts that the service states"
    if not (size.reliable and size.value):
        return f"The crawl cannot tell yet what share that is of {stated}."
    if size.exact or size.low is None or size.high is None:
        return f"That is {size.value / total:.0%} of {stated}."
    low, high = size.low / total, size.high / total
    return f"That is about {size.value / total:.0%} ({low:.0%} to {high:.0%}) of {stated}."


def _frame(stored: StoredCrawl) -> str:
    if stored.offer.roster and not stored.has_directory:
        return "the file"
    return "the service's serial ids" if stored.source.get("is_numbered") else "the directory"


def _is_of_all(stored: StoredCrawl) -> bool:
    """Whether the answers stand for unlinked accounts too."""
    is_of_a_file = asks_about_all(stored.settings.plan, stored.offer) and not stored.settings.within
    return stored.design.covers_all or is_of_a_file


def _whom(stored: StoredCrawl, unreadable: Mapping[str, int], hubs: Sequence[Hub]) -> str:
    census = stored.survey.census
    is_whole = census and not stored.poll.gaps
    who = f"All {census.population.read:,} accounts" if census and is_whole else "The accounts"
    met = ", ".join(
        f"{n:,} {_KINDS.get(kind, kind)}"
        for kind, n in unreadable.items()
        if kind not in (HUB, OUTSIDE)
    )
    within, ids = stored.settings.within, stored.settings.ids
    if _is_of_all(stored):
        group = f" with {within}" if within else ""
        text = f"{who} of {Path(ids).name if ids else _frame(stored)}{group}, linked or not."
        return f"{text} Those that cannot be read are left out (met: {met})." if met else text
    text = f"{who} {_reach(stored)}, in any number of steps"
    if within:
        text = f"{who} with {within} that are {_reach(stored)}, through such accounts alone"
    if met:
        text += (
            f", without passing an unreadable account. Those are left out (met: {met}), "
            "though they count in the degrees of others"
        )
    if hubs and stored.settings.plan.is_narrowed:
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


def _about_hubs(stored: StoredCrawl, hubs: Sequence[Hub]) -> str:
    names = some_of(
        [f"{hub.name} ({hub.links:,} links)" if hub.links else hub.name for hub in hubs], 80
    )
    if behind := behind_hubs(stored):
        amount = (
            f"Going by the first pages of some hubs, those are roughly {behind:,}, which may be "
            "out by a factor of four."
        )
    elif links := sum(hub.links or 0 for hub in hubs):
        amount = f"Those may be many, but no more than the hubs' {links:,} links."
    else:
        amount = "Those may be many; the source gives no counts to tell by."
    pages, remedy = stored.design.page_limit(stored.offer) or 0, "--max-pages moves the limit."
    if stored.has_directory:
        remedy = f"Uniform draws from the directory cover them, and {remedy}"
    return (
        f"Left out {counted(len(hubs), 'hub')} with lists of over {pages:,} pages: "
        f"{names}. That leaves out every account that links only to hubs, typically a new or "
        f"inactive one. {amount} {remedy}"
    )


def caveats(
    stored: StoredCrawl,
    questions: Sequence[Question],
    estimates: Mapping[str, Estimate],
    hubs: Sequence[Hub],
) -> list[Caveat]:
    found = [Caveat(text, CaveatKind.OF_THE_RUN) for text in unreliable(estimates)]
    if hubs:
        found.append(Caveat(_about_hubs(stored, hubs)))
    for note in _notes(stored, questions):
        is_routine = note.code == doubts.DEGREES_FROM_COUNTS.code
        found.append(_caveat(in_words(note), is_routine=is_routine))
    found += missing_values(questions, estimates)
    if stored.outcome["status"] == "exhausted" and not _is_of_all(stored):
        is_exact, size = (
            all(each.exact for each in estimates.values()),
            stored.poll.survey.population.read,
        )
        answers = "The answers are exact" if is_exact else "The answers are"
        text = f"{answers} for the {size:,} reachable nodes, and cover no others."
        found.append(_caveat(text, is_routine=is_exact))
    found += map(Caveat, about_the_answers(stored))
    found += [Caveat(text, CaveatKind.OF_THE_RUN) for text in _about_the_run(stored)]
    for text in stored.source.get("notes", ()):
        found.append(note_of_source(text))
    return found


def note_of_source(text: str) -> Caveat:
    return _caveat(text, is_routine=bool(_ROUTINE_OF_A_FILE.match(text)))


def missing_values(
    questions: Sequence[Question], estimates: Mapping[str, Estimate]
) -> list[Caveat]:
    units = {question.text: question.unit or "accounts" for question in questions}
    odd = dict.fromkeys(note for each in estimates.values() for note in each.notes)
    return [Caveat(in_words(note)) for note in odd] + [
        Caveat(
            f"{name}: {estimate.missing:,} {units[name]} in the sample have no value, about "
            f"{estimate.missing_share:.1%} of the population."
            + ("" if estimate.kind in ("count", "total") else " The answer is for the rest.")
        )
        for name, estimate in estimates.items()
        if estimate.missing and estimate.missing_share < 1
    ]


def _caveat(text: str, *, is_routine: bool) -> Caveat:
    return Caveat(text, CaveatKind.ROUTINE if is_routine else CaveatKind.OF_THE_DATA)


def _notes(stored: StoredCrawl, questions: Sequence[Question]) -> list[Doubt]:
    """Those of the sample, and of the subsample of degrees if it was used."""
    notes = list(stored.poll.sample.notes)
    for question in [q for q in questions if q.needs_degrees and not q.is_of_records][:1]:
        with suppress(Unanswerable):
            notes += stored.poll.sample_for(question).notes
    return list(dict.fromkeys(notes))


def about_the_answers(stored: StoredCrawl) -> Iterator[str]:
    if one_way := stored.poll.list_faults.one_way + stored.unreadable_counts().get("hidden", 0):
        yield (
            f"At least {counted(one_way, 'one-way link')}: an account lists another whose own "
            "list leaves it out, or is empty."
        )
    size = PageSize(*stored.checkpoint.get("cache", {}).get("page_size", [None]))
    if size.is_clamped:
        yield (
            f"The service gives pages of {size.real:,}, though it is described with "
            f"{size.described:,}. The crawl allowed for that."
        )
    if stored.settings.plan.is_narrowed and not (
        stored.design.reads_whole_lists or stored.design.covers_all
    ):
        counts = stored.counts(stored.survey.sample.units)[:, 0]
        if uncounted := int(np.count_nonzero(counts == MISSING)):
            yield (
                f"Left out {counted(uncounted, 'account')} whose profiles hide their counts, "
                "since sampled lists go by those. To have them, crawl with --lists whole."
            )
    if names := [stored.store.id(n) for n, why in stored.unreadable.items() if why == UNKNOWN_NAME]:
        yield f"No account has these names, so they are left out: {some_of(names, 80)}."
    if bad := stored.bad_answers:
        yield (
            f"The answers about {counted(len(bad), 'account')} could not be used, and were "
            f"skipped: {some_of(bad, 80)}. They were too large, unlike the description, or kept "
            "failing while others did not."
        )
    if lost := stored.lost_pages:
        yield (
            f"Skipped {counted(len(lost), 'page')} of the directory that kept failing, with the "
            f"accounts on them. They follow the positions {some_of(list(map(str, lost)))}."
        )
    if stored.directory_covers and not stored.settings.ids and len(largest(stored)):
        yield (
            "The largest accounts are taken to be in the directory. That was checked for them as a "
            "group, on the pages that were read, and not for each."
        )
    if (given := stored.settings.plan.largest_ids) and not stored.poll.exact:
        members = set(largest(stored).tolist())
        if lacking := [each for each in given if stored.store.find(each) not in members]:
            yield (
                f"{len(lacking):,} of the {len(given):,} accounts of --largest are not counted "
                f"exactly: {some_of(lacking, 80)}. They are outside the population, could not be "
                "read, or were beyond the budget."
            )
    if wrong := stored.checkpoint.get("cache", {}).get("wrong_degrees"):
        yield (
            f"{wrong:,} profiles gave a degree that their list did not bear out. The lists were "
            "used, but the source should not call its counts exact."
        )


def _about_the_run(stored: StoredCrawl) -> Iterator[str]:
    if (precision := stored.settings.precision) and stored.outcome["status"] in ("budget", "steps"):
        yield f"The crawl ended before it reached a precision of {precision.in_words()}."
    if (
        stored.settings.plan.panel
        and stored.trace.samples
        and not (stored.is_panel or stored.poll.exact)
    ):
        yield (
            "This wave was drawn afresh, so its change is less precise than a panel's. The "
            "directory's positions do not last, or it sells whole profiles, or it has gained or "
            "dropped accounts among the old ones."
        )
    if (last := stored.database.get("last_wave", {})).get("has_labels"):
        yield (
            f"The labels of {last['database']} describe its accounts as they were then, and do "
            "not carry over. Draw from this wave with `graphpoll sample`."
        )
    if reused := stored.database.get("reused"):
        yield f"Answers were reused from {reused}, and are as old as that crawl."


def unreliable(estimates: Mapping[str, Estimate]) -> list[str]:
    """One note for each reason. A part of a breakdown is named for reasons that are its own."""
    about: defaultdict[str, list[str]] = defaultdict(list)
    for name, estimate in estimates.items():
        for reason in estimate.reasons:
            about[reason].append(name)
        parts = estimate.breakdown
        for reason in dict.fromkeys(reason for part in parts.values() for reason in part.reasons):
            if reason not in estimate.reasons:
                values = [value for value, part in parts.items() if reason in part.reasons]
                about[reason].append(f"{name} ({some_of(values)})")
    return [f"Do not rely on {', '.join(names)}. {reason}" for reason, names in about.items()]


def some_of(values: list[str], width: int = 40) -> str:
    shown, more = ", ".join(v[:width] for v in values[:MAX_NAMED]), len(values) - MAX_NAMED
    return f"{shown} and {more:,} more" if more > 0 else shown
