"""A later phase in one module, which every design, the engine, storage and pools take as it is."""

from functools import partial

import numpy as np
import pytest

from crawler import crawl_sync, load_result, resume_sync
from crawler.designs.survey import for_any_question
from crawler.phases import catalogue
from crawler.phases.phase import Buyer, Phase
from crawler.questions.question import MEASURED
from crawler.survey.lists import look_up, places_in
from crawler.survey.priority import lasting_number
from crawler.survey.subsample import subsample
from crawler.walks.view import NOWHERE
from tests.networks import FOLLOWS, generate_follows

CHANCE = 0.1


class FirstPages(Buyer):
    """It measures `first_page`: how many follows the first page of an account has."""

    def __init__(self, design, context, rows, queue):
        super().__init__(design, context, rows, queue)
        self.is_needed = any("first_page" in each.measured for each in context.questions)
        self.done = {*self.rows[::2], *queue.waiting, *queue.reading.values()}

    def consider(self, node, weight):
        number = lasting_number(self.context.plan.seed, self.context.known.id_of(node))
        if number < CHANCE and node not in self.done:
            self.done.add(node)
            self.queue.waiting.append(node)

    def read(self, drawn):
        self.rows.extend([drawn, len(self.slots.page(drawn, 0, 0).ids)])


def sample_of(survey, rows):
    whole, (nodes, lengths) = survey.considered.sample(), rows.reshape(-1, 2).T
    places = look_up(places_in(whole.units), nodes)
    is_used = places != NOWHERE
    part = subsample(whole, places[is_used], np.full(is_used.sum(), CHANCE))
    return part.measuring(first_page=lengths[is_used])


def weigh(survey, rows, design, crawled):
    return survey.with_subsamples(
        {"first_page": for_any_question(partial(sample_of, survey, rows))}
    )


@pytest.fixture(autouse=True)
def registered():
    catalogue.register(Phase("first pages", FirstPages, weigh, ["first_page"]))
    yield
    catalogue.PHASES.pop()
    MEASURED.remove("first_page")


def truth_of(*graphs):
    return np.concatenate([np.diff(each.follows[0].starts).clip(max=100) for each in graphs]).mean()


TERMS = {"directed": True, "batch": 25, "page_size": 100, "estimates": "first_page", "seed": 1}


@pytest.mark.long
@pytest.mark.parametrize(
    "design",
    [{"directory": True}, {"lists": "sampled", "seek": True}, {"walker": "nbrw", "max_pages": 0}],
)
def test_it_is_bought_resumed_and_pooled(design):
    other, budget = generate_follows(9000, seed=2), 400 if "directory" in design else 5000
    crawl_sync(FOLLOWS, budget=budget // 2, db="a.db", **TERMS, **design)
    alone = resume_sync("a.db", source=FOLLOWS, budget=budget).estimates["first_page"]
    crawl_sync(other, budget=budget, db="b.db", **TERMS, **design)
    pooled = load_result(["a.db", "b.db"]).estimates["first_page"]
    assert abs(alone.value - truth_of(FOLLOWS)) < 4 * alone.se < truth_of(FOLLOWS)
    assert abs(pooled.value - truth_of(FOLLOWS, other)) < 4 * pooled.se < truth_of(FOLLOWS)
