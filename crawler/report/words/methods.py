"""A paragraph on how the answers were made, for a researcher to adapt."""

from collections.abc import Sequence

import numpy as np

from adapters.values.dates import write_date
from crawler.engine.stored.crawl import StoredCrawl
from crawler.phases.labels import Labels
from crawler.report.summary import Summary
from crawler.report.words.wording import records_sentence
from crawler.survey.crawled import Period
from crawler.survey.take_all import drawn_among


def methods_paragraph(
    result: Summary, stored: StoredCrawl, labels: Labels, caveats: Sequence[str]
) -> str:
    """`caveats` are those on the population and the data, as the terminal shows them."""
    design = stored.design.describe()
    sentences = [
        *_when_and_how(result, stored),
        f"The design was {design[0].lower()}{design[1:]}.",
        f"The population is {result.population[0].lower()}{result.population[1:]}",
        cost_sentence(result),
        *_weights(stored),
    ]
    if result.largest:
        sentences.append(
            f"Apart from those draws, {result.largest:,} large accounts formed a take-all stratum, "
            "in which each counts once. They were "
            f"{'named beforehand, or ' if stored.settings.plan.largest_ids else ''}"
            "seen most often among the follows of drawn accounts."
        )
    if result.records:
        sentences.append(
            f"{records_sentence(result.records)} Feeds were drawn with known chances, by their "
            "accounts' weights and counts (Duffield, Lund and Thorup, 2007). Long feeds were read "
            "in random slices, and weighted for that."
        )
    if labels.of_drawn:
        proxy = f", and calibrated to the total of {labels.proxy}" if labels.proxy else ""
        sentences.append(
            f"Labels ({', '.join(sorted(labels.of_drawn))}) were given to {len(labels.chances):,} "
            f"{'records' if labels.feeds else 'accounts'} drawn in proportion to their weights "
            "(Duffield, Lund and Thorup, 2007)"
            f"{proxy}; intervals include both phases."
        )
    if any(estimate.differences for estimate in result.estimates.values()):
        sentences.append("Intervals for differences between groups have a Bonferroni correction.")
    sentences += [text if text.endswith(".") else f"{text}." for text in caveats]
    if doubted := [name for name, each in result.estimates.items() if not each.reliable]:
        sentences.append(f"The program marked these estimates unreliable: {'; '.join(doubted)}.")
    return " ".join(sentences)


def of_changes(result: Summary) -> list[str]:
    sentences = []
    for wave in result.against:
        how = "taken as independent"
        if wave.shared:
            how = f"a panel of {wave.shared:,} accounts, whose covariance the replicates give"
        sentences.append(
            f"Changes since {wave.name} have intervals from those of both polls (Zou and Donner, "
            f"2008), which are {how}."
        )
    return sentences


def _when_and_how(result: Summary, stored: StoredCrawl) -> list[str]:
    database = stored.database
    program = f"graphpoll {database.get('version', '')}".strip()
    source = (result.source or "the network").rstrip("/").split("/")[-1]
    walkers = f", {result.walkers} walkers" if result.walkers > 1 else ""
    when = days(stored.periods)
    sentences = [f"We sampled {source}{when} with {program} (seed {result.seed}{walkers})."]
    if database.get("reused"):
        earlier = days([each for each in stored.periods if each.is_reused])
        earlier = earlier or " on days that were not recorded"
        sentences.append(f"The sample reuses responses that an earlier crawl bought{earlier}.")
    return sentences


def days(periods: Sequence[Period]) -> str:
    if not periods:
        return ""
    first, last = (write_date(each)[:10] for each in (periods[0].began, periods[-1].ended))
    return f" on {first}" if first == last else f" from {first} to {last}"


def cost_sentence(result: Summary) -> str:
    cost = result.cost
    budget = f" of a budget of {cost.budget:,}" if cost.budget else ""
    requests = " requests" if cost.spent == cost.requests else f" in {cost.requests:,} requests"
    return f"The crawl spent {cost.spent:,}{budget}{requests}, and read {result.read:,} accounts."


def _weights(stored: StoredCrawl) -> list[str]:
    if stored.poll.exact:
        return ["That is the whole population, so there is no sampling error."]
    weights, design = stored.poll.sample.weights, stored.design
    positive = weights.main[drawn_among(stored.poll.sample, weights.main > 0)]
    if not len(positive):
        return []
    weighing = "Accounts were weighted for their unequal chances of being sampled"
    if np.allclose(positive, positive[0], atol=0):
        weighing = "Every account had the same chance of being sampled, and has the same weight"
    elif design.has_equal_chances:
        weighing = (
            "Every account had the same chance of being sampled, and the weights make up for "
            "the parts of the population that were sampled more or less often"
        )
    citation = f" ({design.citation})" if design.citation else ""
    return [
        f"{weighing}{citation}.",
        f"Standard errors come from {len(weights) - 1} sets of replicate weights (Wolter, 2007), "
        "and 95% intervals from Student's t, lengthened on the skewed side (Hall, 1992).",
    ]
