"""The accounts that a walk leaves out, though they belong to the population asked about."""

import numpy as np

from adapters.base import Offer
from crawler import doubts
from crawler.designs.design import Design
from crawler.designs.plan import Plan
from crawler.designs.survey import Survey
from crawler.survey.columns import MISSING
from crawler.survey.crawled import Crawled
from crawler.survey.gaps import UNBOUNDED, Gap

SURE = 3
"""Standard errors, by which a stated total must exceed the size that a walk finds."""


def asks_about_all(plan: Plan, offer: Offer) -> bool:
    """Whether a walk must answer for every account of a roster, linked or not."""
    return offer.roster is not None and not (plan.has_start or plan.is_narrowed)


def gaps_of(
    design: Design, survey: Survey, crawled: Crawled, stated: int | None = None
) -> list[Gap]:
    """`stated` is the number of accounts that the user says there are."""
    found = list(survey.gaps)
    if design.covers_all or design.plan.is_narrowed or not survey.sample.weights.main.any():
        return found
    if len(survey.population.hubs):
        found.append(_behind_hubs(survey, crawled))
    if not design.reads_whole_lists:
        hidden = np.count_nonzero(crawled.counts(survey.sample.units)[:, 0] == MISSING)
        found += [Gap(doubts.HIDDEN_COUNTS, hidden / survey.population.read)] if hidden else []
    if (roster := crawled.offer.roster) and asks_about_all(design.plan, crawled.offer):
        reached = max(roster.linked, survey.population.known)
        unreached = (roster.accounts - reached) / reached
        found += [Gap(doubts.UNREACHED, unreached, unreached)] if unreached else []
        if not len(survey.population.hubs):
            return found + _short_of(roster.linked, survey)
    return found or (_short_of(stated, survey) if stated else [])


def _short_of(total: int, survey: Survey) -> list[Gap]:
    """Nothing inside a walk shows a community behind a narrow bridge, but a known total does."""
    size, error = size_of(survey)
    if np.log(total / size) > SURE * error / size:
        return [Gap(doubts.UNREACHED, total / size - 1, total / size - 1)]
    return []


def size_of(survey: Survey) -> tuple[float, float]:
    """With its standard error. If the walk cannot tell, it is that of the accounts it knows of."""
    size, known = survey.size(), max(survey.population.known, 1)
    if size.figures is None or size.doubts:
        return known, np.inf
    return max(size.figures[0], known), float(np.linalg.norm(size.figures - size.figures[0]))


def _behind_hubs(survey: Survey, crawled: Crawled) -> Gap:
    """There are no more of them than the hubs have links. First pages tell too little to go by."""
    population, counts = survey.population, crawled.counts(survey.population.hubs)
    if (counts.sum(1) <= 0).any():
        return Gap(doubts.BEHIND_HUBS, UNBOUNDED)
    links, (size, _) = float(counts.sum()), size_of(survey)
    likely = min(population.behind_hubs or 0, links)
    sample = survey.sample
    slots = np.maximum(crawled.counts(sample.units).sum(1), crawled.degrees(sample.units)).clip(1)
    of_links = 2 * links / (size * np.average(slots, weights=sample.weights.main))
    hubs = len(population.hubs)
    return Gap(doubts.BEHIND_HUBS, (links + hubs) / size, (likely + hubs) / size, of_links)
