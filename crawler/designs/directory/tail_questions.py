"""Which questions hang on the most followed accounts."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from adapters.base import Offer
from adapters.values.forms import fold
from crawler.designs.design import Context
from crawler.questions.attributes import as_number, attribute_value
from crawler.questions.conditions import ORDERS, Condition, Relation, leaves_of
from crawler.questions.question import Question
from crawler.survey.tails import SKEWED_EXPONENT, fit_tail, shared_top

RARE = 0.01
"""The share of the accounts over a value, or over a quantile, that puts it in the tail."""
LIKELY_RARE = 200
"""So many followers are taken to be that rare, until draws tell."""
SAME_TAIL = 0.8
"""The share of an attribute's largest values that must belong to much followed accounts. Of 100
draws, an unrelated attribute shows that once in 10,000 times."""
_OF_AMOUNTS = ("mean", "total", "ratio", "deviation", "gini", "top", "ccdf")


class Amount(NamedTuple):
    name: str
    border: float | None = None
    """If a question asks only which side of it an account is on."""


def amounts_of(question: Question, offer: Offer) -> Iterator[Amount]:
    """The attributes whose largest values would matter, if they prove to be numbers."""
    # In directed lists the mean degree is told by the follows alone, as `degrees.py` says.
    is_balanced = question.sums_degrees and offer.directed and not question.group_names
    if question.needs_lists or question.is_of_records or is_balanced:
        return
    is_high = question.kind == "quantile" and question.parameters[0] >= 1 - RARE
    for term in [*question.terms, question.where]:
        if isinstance(term, str):
            if is_high or (question.kind in _OF_AMOUNTS and not question.is_categorical):
                yield Amount(term)
        elif term and not callable(term):
            yield from _borders(term)
    if question.by and question.by.cuts:
        yield from _borders(Relation(question.by.name, ">=", question.by.cuts[-1]))


def _borders(condition: Condition) -> Iterator[Amount]:
    for leaf in leaves_of(condition):
        if isinstance(leaf, Relation) and leaf.relation in ORDERS:
            yield Amount(leaf.name, as_number(leaf.wanted) or 0)


def likely_amounts(questions: Sequence[Question], offer: Offer) -> list[str]:
    """Before any profile is seen, only a name can suggest that an attribute counts followers."""
    names = (
        name
        for question in questions
        for name, border in amounts_of(question, offer)
        if name == "degree" or "follower" in fold(name)
        if border is None or border >= LIKELY_RARE
    )
    return list(dict.fromkeys(names))


def are_all_of_the_tail(questions: Sequence[Question], offer: Offer) -> bool:
    return bool(questions) and all(likely_amounts([each], offer) for each in questions)


def needs_the_tail(context: Context, nodes: Sequence[int]) -> bool:
    """Going by these accounts: whether some amount has a heavy tail, which is that of followers."""
    known, offer = context.known, context.offer
    amounts = {amount for question in context.questions for amount in amounts_of(question, offer)}
    counts = {node: each for node in nodes if (each := known.counts_of(node))} if amounts else {}
    followers = np.array([each[offer.directed] for each in counts.values()])
    for name, border in amounts:
        if name == "degree":
            values = np.array([sum(each) for each in counts.values()], float)
        else:
            found = (attribute_value(known.attributes_of(node), name) for node in counts)
            values = np.array([as_number(each) or 0 for each in found], float)
        if border is not None and (values >= border).sum() + 1 > RARE * len(values):
            continue
        tail = fit_tail(values, 5)
        if tail and tail.exponent < SKEWED_EXPONENT and shared_top(values, followers) >= SAME_TAIL:
            return True
    return False
