"""A paragraph on how the answers were made, for a researcher to adapt."""

from crawler.engine.stored import StoredCrawl
from crawler.estimates.labels import Labels
from crawler.report.summary import Summary


def methods_paragraph(result: Summary, stored: StoredCrawl, labels: Labels) -> str:
    database, cost, design = stored.database, result.cost, stored.design.describe()
    days = list(dict.fromkeys(filter(None, map(database.get, ("first_day", "last_day")))))
    when = f" on {days[0]}" if len(days) == 1 else f" from {' to '.join(days)}" * bool(days)
    program = f"graphpoll {database.get('version', '')}".strip()
    source = (result.source or "the network").rstrip("/").split("/")[-1]
    walkers = f", {result.walkers} walkers" * (result.walkers > 1)
    sentences = [
        f"We sampled {source}{when} with {program} (seed {result.seed}{walkers}).",
        f"The design was {design[0].lower()}{design[1:]}.",
        f"The population is {result.population[0].lower()}{result.population[1:]}",
        f"The crawl spent {cost.spent:,}"
        + f" of a budget of {cost.budget or 0:,}" * bool(cost.budget)
        + (" requests" if cost.spent == cost.requests else f" in {cost.requests:,} requests")
        + f", and read {result.read:,} accounts.",
    ]
    if stored.poll.exact:
        sentences.append("That is the whole population, so there is no sampling error.")
    else:
        sentences.append(
            "Accounts were weighted for their unequal chances of being sampled, and 95% intervals "
            "come from the spread between nearly independent blocks of the sample."
        )
    if labels.of_drawn:
        proxy = f", with {labels.proxy} as a proxy in a regression estimator" * bool(labels.proxy)
        sentences.append(
            f"Labels ({', '.join(sorted(labels.of_drawn))}) were given to {len(labels.chances):,} "
            f"accounts drawn in proportion to their weights{proxy}; intervals include both stages."
        )
    if any(estimate.differences for estimate in result.estimates.values()):
        sentences.append("Intervals for differences between groups have a Bonferroni correction.")
    if doubted := [name for name, each in result.estimates.items() if not each.reliable]:
        sentences.append(f"The program marked these estimates unreliable: {'; '.join(doubted)}.")
    return " ".join(sentences)
