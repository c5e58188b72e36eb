"""The lab's runs one by one, for benchmarks that need more than `compare` gives."""

from adapters.declaring import pick
from adapters.options import SourceOptions
from adapters.replay import LocalAdapter
from adapters.sources import open_graph
from crawler.designs.catalogue import find_walker
from crawler.designs.plan import Plan
from crawler.estimates.grammar import parse_questions
from crawler.lab.trial import Trial
from crawler.lab.world import Terms, World
from crawler.options import CompareOptions


def trial_of(graph, questions, **options):
    """The options are those of `compare`."""
    graph = open_graph(graph, SourceOptions())
    options = CompareOptions(graph=graph, **{"walker": "auto"} | options)
    walker = find_walker(options.walker)
    plan = pick(Plan, options, **walker, alpha=None, prior="uniform", lru=None, steps=None)
    world = World.of(LocalAdapter(graph, private=options.private).truth)
    return Trial(world, pick(Terms, options), plan, parse_questions(questions))
