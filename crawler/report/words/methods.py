"""The methods paragraph of a paper: a sentence for each stage of the pipeline that ran."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from adapters.values.dates import write_date
from crawler import doubts
from crawler.designs.plan import Plan
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.poll import StoredPoll
from crawler.polls.poll import Poll
from crawler.questions.question import Question
from crawler.report.summary import Summary
from crawler.report.words import coverage
from crawler.report.words.reasons import left_out_by
from crawler.report.words.wording import counted, listed
from crawler.survey.crawled import Period
from crawler.survey.take_all import drawn_among
from storage.nodes import HUB, OUTSIDE

PRIORITY_SAMPLING = "priority sampling (Duffield, Lund and Thorup, 2007)"
_WALKS = {
    "srw": "a simple random walk",
    "auto": "a non-backtracking random walk (Lee, Xu and Eun, 2012)",
    "nbrw": "a non-backtracking random walk (Lee, Xu and Eun, 2012)",
    "mh": "a Metropolis-Hastings walk",
    "mtm": "a multiple-try Metropolis walk (Liu, Liang and Wong, 2000)",
    "mhda": "a Metropolis-Hastings walk with delayed acceptance (Lee, Xu and Eun, 2012)",
    "mhdr": "a Metropolis-Hastings walk with delayed rejection (Green and Mira, 2001)",
    "2cycle": "a walk that alternates two Metropolis kernels (Maire, Douc and Olsson, 2014)",
    "srrw": "a self-repellent random walk (Doshi, Hu and Eun, 2023)",
}


def methods_paragraph(
    result: Summary, stored: StoredPoll, poll: Poll, questions: Sequence[Question]
) -> str:
    stages = (
        _population(result, stored),
        _dates(stored),
        _design(result, stored),
        _later_phases(result, poll, questions),
        _left_out(result, stored),
        _weights(result, stored, poll),
        _intervals(result, poll),
        _software(result, stored),
    )
    return " ".join(sentence for stage in stages for sentence in stage)


def _population(result: Summary, stored: StoredPoll) -> Iterator[str]:
    settings = stored.settings
    who = f"accounts that meet the condition {settings.within}" if settings.within else "accounts"
    if len(stored.files) > 1:
        names = listed([each.name for each in stored.members])
        yield f"The population was the accounts of {len(stored.members):,} sources ({names})."
    elif settings.ids:
        yield f"The population was the {who} on a list that was given beforehand."
    elif stored.servers:
        servers = counted(len(stored.servers), "server")
        yield f"The population was the {who} in the directories of {servers}."
    else:
        yield from _of_one_source(stored.crawls[0], who, _name_of(result.source))


def _of_one_source(crawl: StoredCrawl, who: str, source: str) -> Iterator[str]:
    if coverage.is_of_all(crawl):
        yield f"The population was all {who} of {source}."
    else:
        ways = "mutual links" if crawl.settings.edges == "mutual" else "links in either direction"
        within = " among such accounts" if crawl.settings.within else ""
        starts = counted(max(len(crawl.starts), 1), "starting account")
        yield f"The population was the {who} of {source} reachable from {starts} by {ways}{within}."
    if crawl.design.covers_all:
        yield f"The sampling frame was {coverage.frame(crawl)}."
        yield from filter(None, [crawl.directory_covers])
    if share := coverage.share_of_stated(crawl):
        yield f"The population makes up {share}."


def _name_of(source: str | None) -> str:
    if not source or source.startswith(("http://", "https://")):
        return source.split("/")[2] if source else "the network"
    preset, _, host = source.partition(":")
    names = {"bluesky": "Bluesky", "github": "GitHub", "mock": "a generated network"}
    return names.get(preset) or Path(host or source).name


def _dates(stored: StoredPoll) -> Iterator[str]:
    own = [each for each in stored.periods if not each.is_reused]
    reused = [each for each in stored.periods if each.is_reused]
    if own:
        yield f"The data were collected {_days(own)}."
    if any(each.database.get("reused") for each in stored.files):
        when = _days(reused) if reused else "on days that were not recorded"
        yield f"Responses that an earlier crawl had collected {when} were reused."


def _days(periods: Sequence[Period]) -> str:
    times = min(each.began for each in periods), max(each.ended for each in periods)
    first, last = (write_date(each)[:10] for each in times)
    return f"on {first}" if first == last else f"from {first} to {last}"


def _design(result: Summary, stored: StoredPoll) -> Iterator[str]:
    if drawn := sum(each.chance < 1 for each in stored.members):
        yield (
            f"The {len(stored.members) - drawn:,} largest servers were taken with certainty, and "
            f"{drawn:,} of the others were drawn by {PRIORITY_SAMPLING}."
        )
    ways = (each.design.method.format(walk=_walk(each.settings.plan)) for each in stored.crawls)
    where = "In each source, accounts" if stored.is_pool else "Accounts"
    if not stored.poll.exact:
        yield f"{where} were sampled {' or '.join(dict.fromkeys(ways))}."
    if any(each.is_panel for each in stored.crawls):
        yield "The draws of the previous wave were repeated, and extended to new accounts."
    if result.largest:
        yield (
            f"A take-all stratum held {result.largest:,} of the most followed accounts, which were "
            "found among the follows of sampled accounts or named beforehand."
        )
    yield f"In all, {result.read:,} accounts were read with {result.cost.requests:,} requests."


def _walk(plan: Plan) -> str:
    name = plan.walk.name
    walk = _WALKS.get(name.removeprefix("hdt-"), "a random walk of our own")
    if plan.walk.is_history_driven:
        walk += " with a history-driven target (Hu, Ma and Eun, 2025)"
    return f"{walk}, at a self-repellence of {plan.strength:g}" if plan.strength else walk


def _later_phases(result: Summary, poll: Poll, questions: Sequence[Question]) -> Iterator[str]:
    asked = (each for each in questions if each.needs_degrees and not each.needs_lists)
    if "degree" in poll.survey.subsamples and any(not each.is_of_records for each in asked):
        yield (
            "Degrees were measured from the whole lists of a subsample with known chances, and "
            "those of the longest lists were imputed from the counts in their profiles."
        )
    if any(each.is_of_links for each in questions) and not poll.exact:
        yield "Links were drawn with known chances from the lists of sampled accounts."
    if (records := result.records) and any(each.is_of_records for each in questions):
        since = f"from {records['since'][:10]} " if records["since"] else ""
        yield (
            f"We read {records['read']:,} {records['name']}, dated {since}up to "
            f"{records['until'][:10]}, in the feeds of {records['feeds']:,} accounts that were "
            f"drawn by {PRIORITY_SAMPLING}; long feeds were read in random slices."
        )
    if (labels := poll.labels).of_drawn:
        units = "records" if labels.feeds else "accounts"
        proxy = f", and were calibrated to the score {labels.proxy}" if labels.proxy else ""
        yield (
            f"Labels were given to {len(labels.chances):,} {units} that were drawn by "
            f"{PRIORITY_SAMPLING}{proxy}."
        )


def _left_out(result: Summary, stored: StoredPoll) -> Iterator[str]:
    unreadable = Counter({k: n for k, n in result.unreadable.items() if k not in (HUB, OUTSIDE)})
    if unreadable:
        yield (
            f"Accounts that could not be read, of which {unreadable.total():,} were met, are not "
            "part of the population."
        )
    if result.hubs and stored.settings.plan.is_narrowed:
        yield (
            f"Accounts with very long lists, of which {len(result.hubs):,} were met, were excluded "
            "together with the accounts that link only to them."
        )
    notes = (note for each in result.estimates.values() for note in each.notes)
    if causes := dict.fromkeys(n.facts[0] for n in notes if n.code == doubts.ALLOWED_FOR.code):
        yield f"The intervals were widened for nonresponse: {listed([*map(left_out_by, causes)])}."
    if any(each.missing for each in result.estimates.values()):
        yield "Means and shares are those of the units that have a value."


def _weights(result: Summary, stored: StoredPoll, poll: Poll) -> Iterator[str]:
    weights = poll.sample.weights.main[drawn_among(poll.sample, poll.sample.weights.main > 0)]
    if poll.exact or not len(weights):
        return
    designs = [each.design for each in stored.crawls]
    citations = "; ".join(dict.fromkeys(each.citation for each in designs if each.citation))
    how = "Accounts were weighted for their unequal chances of being sampled"
    if not stored.is_pool and designs[0].has_equal_chances:
        how = "The design gives every account the same chance"
        if not np.allclose(weights, weights[0], atol=0):
            how += ", and the weights make up for how often each was in fact drawn"
    yield f"{how} ({citations})." if citations else f"{how}."
    if stored.is_pool:
        yield "Each source formed a stratum, which was weighted to its estimated size."
    if poll.totals:
        yield (
            f"The weights and their replicates were raked to known totals of "
            f"{listed([*poll.totals])} (Deming and Stephan, 1940)."
        )


def _intervals(result: Summary, poll: Poll) -> Iterator[str]:
    estimates = result.estimates
    if all(each.exact for each in estimates.values()):
        yield "That is the whole population, so the estimates have no sampling error."
    else:
        yield (
            "Standard errors come from replicate weights that cover every phase (Wolter, 2007), "
            "and 95% intervals from Student's t, lengthened on the skewed side (Hall, 1992)."
        )
    if any(each.differences and not each.exact for each in estimates.values()):
        yield "Intervals for differences between groups have a Bonferroni correction."
    if any(each.test for each in estimates.values()):
        yield "Groups were compared by adjusted Wald tests (Korn and Graubard, 1990)."
    for wave in result.against:
        when = f"of {wave.period['last'][:10]}" if wave.period else "before"
        how = f"a panel of {wave.shared:,} accounts" if wave.shared else "independent"
        yield (
            f"Changes since the poll {when} have intervals from those of both polls (Zou and "
            f"Donner, 2008), which were treated as {how}."
        )
    if doubted := [name for name, each in estimates.items() if not each.reliable]:
        yield f"The diagnostics marked these estimates as unreliable: {'; '.join(doubted)}."


def _software(result: Summary, stored: StoredPoll) -> Iterator[str]:
    program = f"graphpoll {stored.files[0].database.get('version', '')}".strip()
    seeds = list(dict.fromkeys(str(each.settings.plan.seed) for each in stored.files))
    seeded = f", with the random seed{'s' * (len(seeds) > 1)} {listed(seeds)}"
    yield f"We used {program}{'' if result.seed is None else seeded}."
