"""What a reader must know beside the numbers: whom they cover, and what went wrong."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from adapters.values.dates import DAY
from crawler import doubts
from crawler.designs.catalogue import has_frame
from crawler.doubts import Doubt, Unanswerable
from crawler.engine.holdings.own_ids import UNKNOWN_NAME
from crawler.engine.holdings.page_size import PageSize
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.poll import StoredPoll
from crawler.estimates.estimate import Estimate
from crawler.questions.question import Question
from crawler.report.summary import Hub, sources_of
from crawler.report.words.coverage import behind_hubs, hubs, is_of_all, largest
from crawler.report.words.reasons import in_words
from crawler.report.words.wording import MAX_NAMED, counted, some_of
from crawler.survey.columns import MISSING

MAX_PERIODS_APART = 30 * DAY
_ROUTINE_OF_A_FILE = re.compile(
    r"Dropped [\d,]+ self-loop|Edges were read from columns|The matrix's values are ignored"
    r"|[\d,]+ rows of .* name no node"
)
"""A source's notes are stored as text. These say only how a file was read."""


class CaveatKind(Enum):
    OF_THE_RUN = auto()
    """Advice to the user, which is no part of a paper's methods."""
    OF_THE_DATA = auto()
    ROUTINE = auto()
    """It says how things were done, and leaves the reading of the answers as it is."""


class Caveat(NamedTuple):
    text: str
    kind: CaveatKind = CaveatKind.OF_THE_DATA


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
    if has_frame(stored.source.offer):
        remedy = f"Uniform draws from the directory cover them, and {remedy}"
    return (
        f"Left out {counted(len(hubs), 'hub')} with lists of over {pages:,} pages: "
        f"{names}. That leaves out every account that links only to hubs, typically a new or "
        f"inactive one. {amount} {remedy}"
    )


def caveats(
    stored: StoredPoll, questions: Sequence[Question], estimates: Mapping[str, Estimate]
) -> list[Caveat]:
    found = [Caveat(text, CaveatKind.OF_THE_RUN) for text in unreliable(estimates)]
    found += map(Caveat, _about_the_pool(stored) if stored.is_pool else ())
    for member in (each for each in stored.members if each.stored):
        own = list(map(Caveat, _about_the_answers(member.crawl)))
        if not member.server:
            own = [*_about_the_sample(member.crawl, questions, estimates), *own]
            own += [Caveat(text, CaveatKind.OF_THE_RUN) for text in _about_the_run(member.crawl)]
        texts = stored.named(member, (each.text for each in own))
        found += [each._replace(text=text) for each, text in zip(own, texts, strict=True)]
    found += missing_values(questions, estimates)
    if (precision := stored.settings.precision) and stored.outcome[0] in ("budget", "steps"):
        text = f"The crawl ended before it reached a precision of {precision.in_words()}."
        found.append(Caveat(text, CaveatKind.OF_THE_RUN))
    notes = [note for each in stored.crawls for note in each.source.notes]
    notes += (note for each in stored.files for note in each.database.get("notes", ()))
    return found + list(map(note_of_source, dict.fromkeys(notes)))


def _about_the_sample(
    stored: StoredCrawl, questions: Sequence[Question], estimates: Mapping[str, Estimate]
) -> Iterator[Caveat]:
    if left_out := hubs(stored):
        yield Caveat(_about_hubs(stored, left_out))
    for note in _notes(stored, questions):
        yield _caveat(in_words(note), is_routine=note.code == doubts.DEGREES_FROM_COUNTS.code)
    if stored.outcome["status"] == "exhausted" and not is_of_all(stored):
        is_exact, size = (
            all(e.exact for e in estimates.values()),
            stored.poll.survey.population.read,
        )
        answers = "The answers are exact" if is_exact else "The answers are"
        text = f"{answers} for the {size:,} reachable nodes, and cover no others."
        yield _caveat(text, is_routine=is_exact)


def _about_the_pool(pool: StoredPoll) -> Iterator[str]:
    by_fault: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for each in (each for each in sources_of(pool) if each.is_missing or each.error):
        outcome = "No accounts came from" if each.is_missing else "The poll stopped early on"
        by_fault[outcome, each.error or "It has given no sample yet."].append(each.name)
    for (outcome, why), names in list(by_fault.items())[: 2 * MAX_NAMED]:
        yield f"{outcome} {some_of(names, 80)}. {why}"
    ends = [each.periods[-1].ended for each in pool.crawls if each.periods]
    if ends and max(ends) - min(ends) > MAX_PERIODS_APART:
        yield f"The polls were made up to {(max(ends) - min(ends)) / DAY:,.0f} days apart."


def note_of_source(text: str) -> Caveat:
    return _caveat(text, is_routine=bool(_ROUTINE_OF_A_FILE.match(text)))


def missing_values(
    questions: Sequence[Question], estimates: Mapping[str, Estimate]
) -> list[Caveat]:
    units = {
        question.text: question.unit or ("links" if question.has_link_units else "accounts")
        for question in questions
    }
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
            notes += stored.poll.bought_for(replace(question, where=None, by=None)).notes
    return list(dict.fromkeys(notes))


def _about_the_answers(stored: StoredCrawl) -> Iterator[str]:
    if one_way := stored.poll.list_faults.one_way + stored.unreadable_counts().get("hidden", 0):
        yield (
            f"At least {counted(one_way, 'one-way link')}: an account lists another whose own "
            "list leaves it out, or is empty."
        )
    size = PageSize(**stored.checkpoint.get("cache", {}).get("page_size", {"described": None}))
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
    if names := stored.ids_unreadable_as(UNKNOWN_NAME):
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
    if stored.directory_covers and len(largest(stored)):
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
