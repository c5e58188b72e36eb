"""The result of a pool: polls of separate populations, or of the servers in one file."""

import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from adapters.options import DETECTED
from adapters.values.dates import DAY
from crawler.designs.servers import FAILED, WHOLE
from crawler.engine.stored.poll import Member, StoredPool
from crawler.questions.question import Question
from crawler.report.summary import Cost, Source, Summary, cost_of, period_of
from crawler.report.words import caveats
from crawler.report.words.caveats import Caveat, CaveatKind, some_of
from crawler.report.words.commands import repeat_command, report_command
from crawler.report.words.methods import cost_sentence, days
from crawler.report.words.reasons import RAISE, with_reasons
from crawler.report.words.wording import counted

_WORST_FIRST = ("failed", "interrupted", "budget", "steps", "precision", "panel", "trapped", WHOLE)
_NONE = {"requests": 0, "spent": 0}
MAX_PERIODS_APART = 30 * DAY


def own_questions(pool: StoredPool) -> list[Question]:
    asked = (question for each in pool.files for question in each.settings.questions)
    return list({each.text: each for each in asked}.values())


def summary_of(
    pool: StoredPool, questions: Sequence[Question], failure: str | None
) -> tuple[dict[str, Any], list[Caveat]]:
    """The fields of a `Summary`, and the caveats behind its warnings."""
    status, crawls, sources = FAILED if failure else _status(pool), pool.crawls, _sources(pool)
    more = "Resume the crawl" if status in ("interrupted", FAILED) else RAISE
    estimates = {each.text: with_reasons(pool.poll.answer(each), more) for each in questions}
    found = [Caveat(text, CaveatKind.OF_THE_RUN) for text in caveats.unreliable(estimates)]
    found += map(Caveat, _about_the_sources(pool, sources))
    found += caveats.missing_values(questions, estimates)
    notes = [note for each in crawls for note in each.source.get("notes", ())]
    notes += (note for each in pool.files for note in each.database.get("notes", ()))
    found += map(caveats.note_of_source, dict.fromkeys(notes))
    is_one_file, cost = len(pool.files) == 1, _cost(pool)
    errors = (f"{each.name}: {each.error}" for each in sources if each.error)
    fields = {
        "status": status,
        "error": failure or (next(errors, None) if status == FAILED else None),
        "source": pool.settings.source if is_one_file else counted(len(sources), "source"),
        "walker": pool.settings.plan.walker,
        "design": _design(pool),
        "walkers": sum(each.settings.plan.walkers for each in crawls),
        "seed": pool.settings.plan.seed,
        "steps": sum(each.trace.samples for each in crawls),
        "cost": cost,
        "estimates": estimates,
        "warnings": [each.text for each in found],
        "population": _population(pool, sources),
        "period": period_of(pool.periods),
        "records": _records(pool),
        "skipped": [
            f"{m.name}: {n}" for m in pool.members if m.stored for n in m.stored.bad_answers
        ],
        "read": pool.poll.survey.population.read,
        "seen": pool.poll.survey.population.seen,
        "unreadable": dict(sum((Counter(each.unreadable_counts()) for each in crawls), Counter())),
        "largest": sum(len(caveats.largest(each)) for each in crawls),
        "hubs": [hub for each in crawls for hub in caveats.hubs(each)],
        "behind_hubs": None,
        "budget_to_halve": None,
        "budget_to_reach": None,
        "is_walk": False,
        "seconds": max((each.checkpoint.get("seconds", 0.0) for each in crawls), default=0.0),
        "simulated_seconds": None,
        "database": str(pool.files[0].database.path) if is_one_file else None,
        "command": _command(pool, questions),
        "resume_command": _resume_command(pool, status, cost) if is_one_file else None,
        "sources": sources,
    }
    return fields, found


def _status(pool: StoredPool) -> str:
    outcomes = (each.database.get("outcome") or {"status": "interrupted"} for each in pool.files)
    return str(min((each["status"] for each in outcomes), key=_WORST_FIRST.index))


def _sources(pool: StoredPool) -> list[Source]:
    """The weightiest first."""
    found = map(_source, pool.members, pool.poll.sizes.tolist(), pool.poll.shares.tolist())
    return sorted(found, key=lambda each: (-each.share, each.name))


def _source(member: Member, accounts: float, share: float) -> Source:
    stored, server = member.stored, member.server
    outcome = vars(server) if server else stored.outcome if stored else {}
    return Source(
        name=member.name,
        status=outcome.get("status"),
        error=outcome.get("error"),
        is_missing=member.is_missing,
        accounts=accounts,
        share=share,
        stated=server.stated if server else stored.stated_total if stored else None,
        chance=member.chance,
        spent=stored.spent if stored else server.spent if server else 0,
    )


def _cost(pool: StoredPool) -> Cost:
    """With the servers that were only asked for their size, and those whose samples are void."""
    budgets = [each.settings.plan.budget for each in pool.files]
    cost = cost_of(pool.crawls, None if None in budgets else sum(filter(None, budgets)))
    opened = {id(each.server) for each in pool.members if each.stored}
    if not (rest := sum(each.spent for each in pool.servers if id(each) not in opened)):
        return cost
    asked = {name: amount + rest for name, amount in cost.by_kind.get("total", _NONE).items()}
    by_kind = {**cost.by_kind, "total": asked}
    return replace(cost, spent=cost.spent + rest, requests=cost.requests + rest, by_kind=by_kind)


def _design(pool: StoredPool) -> str:
    if len(pool.files) > 1:
        return "Separate polls, each weighted by its population's size"
    certain, count = sum(each.chance == 1 for each in pool.members), len(pool.servers)
    if certain == count:
        return f"Uniform draws from the directories of all {counted(count, 'server')}"
    return (
        f"Uniform draws from the directories of {len(pool.members):,} of {count:,} servers: the "
        f"{certain:,} largest, and others drawn with chances that go by their size"
    )


def _population(pool: StoredPool, sources: Sequence[Source]) -> str:
    if len(pool.files) > 1:
        own = (
            f"{m.name}: {caveats.population(s, s.unreadable_counts(), caveats.hubs(s))}"
            for m in pool.members[: caveats.MAX_NAMED]
            if (s := m.stored)
        )
        return " ".join([f"The accounts of {len(sources):,} sources together.", *own])
    sentences = [f"The accounts in the directories of {counted(len(pool.servers), 'server')}."]
    sentences += filter(None, [each.directory_covers for each in pool.crawls[:1]])
    stated = [(m.factor * (m.server.stated or 0), m) for m in pool.members if m.server]
    sizes = zip(pool.poll.sizes, stated, strict=True)
    pairs = [(size * m.factor, total) for size, (total, m) in sizes if total and not m.is_missing]
    if pairs:
        share = sum(listed for listed, _ in pairs) / sum(total for _, total in pairs)
        sentences.append(f"That is about {share:.0%} of the accounts that the servers state.")
    if missing := [each.name for each in sources if each.is_missing]:
        sentences.append(f"Missing: {some_of(missing, 80)}.")
    return " ".join(sentences)


def _about_the_sources(pool: StoredPool, sources: Sequence[Source]) -> Iterator[str]:
    by_error: dict[str, list[str]] = {}
    for each in (each for each in sources if each.is_missing or each.error):
        why = each.error or "It has given no sample yet."
        outcome = "No accounts came from" if each.is_missing else "The poll stopped early on"
        by_error.setdefault(f"{outcome} {{}}. {why}", []).append(each.name)
    for text, names in list(by_error.items())[: 2 * caveats.MAX_NAMED]:
        yield text.replace("{}", some_of(names, 80), 1)
    for member in pool.members:
        for text in caveats.about_the_answers(member.stored) if member.stored else ():
            yield f"{member.name}: {text}"
    ends = [each.periods[-1].ended for each in pool.crawls if each.periods]
    if ends and max(ends) - min(ends) > MAX_PERIODS_APART:
        yield f"The polls were made up to {(max(ends) - min(ends)) / DAY:,.0f} days apart."


def _records(pool: StoredPool) -> dict[str, Any] | None:
    if not (read := list(filter(None, map(caveats.records_read, pool.crawls)))):
        return None
    return read[0] | {name: sum(each[name] for each in read) for name in ("feeds", "read")}


def _command(pool: StoredPool, questions: Sequence[Question]) -> str | None:
    if len(pool.files) == 1:
        return repeat_command(replace(pool.settings, questions=questions), None)
    return report_command([each.database.path for each in pool.files], questions, {}, DETECTED)


def _resume_command(pool: StoredPool, status: str, cost: Cost) -> str | None:
    words = ["graphpoll", "resume", str(pool.files[0].database.path)]
    if status in ("interrupted", FAILED) or any(each.status == FAILED for each in pool.servers):
        return shlex.join(words)
    return None if status == WHOLE else shlex.join([*words, "--budget", str(4 * cost.spent)])


def methods_paragraph(result: Summary, pool: StoredPool, caveats: Sequence[str]) -> str:
    version = pool.files[0].database.get("version", "")
    sentences = [
        f"We sampled {result.source}{days(pool.periods)} with graphpoll {version}.",
        f"The design was {result.design[0].lower()}{result.design[1:]}.",
        f"The population is {result.population[0].lower()}{result.population[1:]}",
        cost_sentence(result),
        "Each source is a stratum, whose accounts are weighted to its estimated size.",
    ]
    if any(each.chance < 1 for each in result.sources):
        sentences.append(
            "Smaller servers were drawn by priority sampling (Duffield, Lund and Thorup, 2007), "
            "and the standard errors include a jackknife over them."
        )
    if not pool.poll.exact:
        sentences.append(
            f"Standard errors come from {len(pool.poll.sample.weights) - 1} sets of replicate "
            "weights (Wolter, 2007), and 95% intervals from Student's t."
        )
    sentences += [text if text.endswith(".") else f"{text}." for text in caveats]
    if doubted := [name for name, each in result.estimates.items() if not each.reliable]:
        sentences.append(f"The program marked these estimates unreliable: {'; '.join(doubted)}.")
    return " ".join(sentences)
