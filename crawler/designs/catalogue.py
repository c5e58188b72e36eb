"""Which design a plan runs."""

from dataclasses import replace

from crawler.checks import choose
from crawler.designs.chain import Chain
from crawler.designs.design import Design
from crawler.designs.plan import Plan
from crawler.designs.tours import Tours
from crawler.walks.catalogue import AUTO, WALKS, Walk

WALKERS = dict(WALKS)
"""All that `--walker` takes: the walks, and the designs that are asked for by name."""
_NAMED: dict[Walk, type[Design]] = {}


def register(design: type[Design]) -> type[Design]:
    """Offer a design as `--walker NAME`."""
    WALKERS[design.name] = replace(AUTO, name=design.name)
    _NAMED[WALKERS[design.name]] = design
    return design


def find_walk(walker: str | Walk) -> Walk:
    if isinstance(walker, Walk):
        return walker
    choose("--walker", walker, WALKERS)
    return WALKERS[walker]


def design_of(plan: Plan) -> Design:
    if plan.walk in _NAMED:
        return _NAMED[plan.walk](plan)
    # Where nothing is kept there is no frontier, and `auto` takes the steps of `nbrw`.
    return Tours(plan) if plan.walk == AUTO and not plan.pays_again else Chain(plan)
