"""A design in one module, which the engine, storage, the reports and the lab all take as it is.

Run as a program, this module is the command line with that design added.
"""

import random
import sys
from collections.abc import Sequence

import numpy as np
import pytest

from adapters import InputError
from crawler import compare, crawl_sync, load_result, resume_sync
from crawler.cli import main
from crawler.designs.catalogue import register
from crawler.designs.design import Design, Sampler
from crawler.designs.needs import LIST, PROFILE, Miss, Need
from crawler.designs.survey import Population, Survey
from crawler.state import Saved
from crawler.survey.blocks import Blocks, batch_means, jackknife
from crawler.survey.sample import Sample
from tests.conftest import ROOT
from tests.crawler.abuse import crawl_through_kills
from tests.networks import TOWN
from tests.servers.local import mock
from tests.stored import samples_in


@register
class Glances(Design):
    """A simple walk that samples not itself, but one random neighbour's profile at each step."""

    name = "glances"

    def check(self, offer):
        if offer.profile_price is None:
            raise InputError("glances needs a source that sells profiles.")

    def sampler(self, context):
        return GlanceSampler(context)

    def survey(self, trace, crawled):
        chunks = [chunk for walker in range(len(trace.lengths)) for chunk in trace.chunks(walker)]
        nodes = np.unique(np.concatenate([np.zeros(0, int), *chunks]))
        degrees = crawled.degrees(nodes)
        blocks = Blocks(batch_means(trace, nodes, 1 / degrees), degrees > 0)
        sample = Sample.of_blocks(nodes, blocks, jackknife(np.arange(len(blocks))))
        return Survey(sample=sample, population=Population(read=len(nodes), seen=len(nodes)))


class GlanceSampler(Sampler):
    places: Saved[Sequence[int]] = ()

    def begin_at(self, start):
        self.places = [start] * len(self.context.walkers)

    def move(self, walker, most):
        known = self.context.known
        for _ in range(most):
            walker.begin_step()
            if (around := known.list_of(self.places[walker.number])) is None:
                raise Miss(Need(LIST, [self.places[walker.number]]))
            glanced, there = (around[int(walker.random() * len(around))] for _ in range(2))
            if not known.has_profile(glanced):
                raise Miss(Need(PROFILE, [glanced]))
            self.places[walker.number] = there
            walker.end_step(glanced)


@pytest.mark.long
def test_it_is_crawled_killed_resumed_and_reported(monkeypatch, cli):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setattr("tests.crawler.abuse.COMMAND", [sys.executable, __file__])
    with mock(TOWN) as server:
        options = {"walker": "glances", "walkers": 4, "seed": 1}
        crawl_sync(server.url, steps=900, db="unbroken.db", **options)
        words = ["--walker", "glances", "--walkers", 4, "--seed", 1, "--steps", 400]
        result, killed = crawl_through_kills(server, words, "abused.db", 2, random.Random(1), 150)
        assert (result["status"], result["walker"], killed) == ("steps", "glances", 2)
        resume_sync("abused.db", steps=900)
    assert samples_in("abused.db") == samples_in("unbroken.db")

    age = load_result("abused.db", "age").estimates["age"]
    truth = np.mean([years for years in TOWN.attributes["age"] if years])
    assert abs(age.value - truth) < age.high - age.low < truth / 5
    report = cli("report", "abused.db", "--estimate", "size", "--html", "page.html", "--json")
    assert "cannot tell" in report["warnings"][0]
    assert "--walker glances" in report["command"]
    assert cli("export", "abused.db").stdout.count("\n") == 1 + report["read"]


@pytest.mark.long
def test_it_is_compared_at_the_cost_that_it_has_live():
    options = {"walker": "glances", "batch": 1, "steps": 500}
    (cell,) = compare(TOWN, runs=40, workers=1, **options).results
    score = cell.estimates["degree"]
    assert abs(score.bias) < 4.5 * score.bias_se
    assert cell.mean_spent == pytest.approx(crawl_sync(TOWN, seed=1, **options).cost.spent, 0.1)


@pytest.mark.parametrize("run", [crawl_sync, compare])
def test_it_says_what_it_needs_of_a_source(run):
    with pytest.raises(InputError, match="sells profiles"):
        run(TOWN, walker="glances", budget=10)


if __name__ == "__main__":
    main()
