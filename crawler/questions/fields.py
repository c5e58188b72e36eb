"""Which of a record's fields some questions need, and how much of each."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from adapters.values.forms import fold
from crawler.questions.conditions import Relation, leaves_of
from crawler.questions.question import Question, is_of_author
from crawler.questions.texts import SEARCHED, Search, finds, is_mark

Needed = Mapping[str, Sequence[str] | None]
"""By a field's name in lower case: the words that are looked for in it, or None for all of it."""


def fields_needed(questions: Sequence[Question]) -> Needed:
    needed: dict[str, list[str] | None] = {}
    for name, word in (use for question in questions for use in _uses(question)):
        if not is_of_author(name):
            words = needed.get(name := fold(name), [])
            needed[name] = None if words is None or word is None else sorted({*words, fold(word)})
    return needed


def _uses(question: Question) -> Iterator[tuple[str, str | None]]:
    terms: list[Any] = [condition for _, condition in question.counts]
    if question.unit:
        terms += [*question.terms, question.where, *(question.by.names if question.by else ())]
    for term in filter(None, terms):
        if isinstance(term, str):
            yield term, None
            continue
        for leaf in leaves_of(term):
            if isinstance(leaf, Relation) and leaf.relation == "~":
                yield from ((leaf.name, each) for each in leaf.spellings)
            elif isinstance(leaf, Search):
                yield from ((leaf.name, each) for each in leaf.marks)
            else:
                yield leaf.name, None


def reduced(value: Any, words: Sequence[str] | None) -> Any:
    """With `words`, only those of them that the value contains. Several values are a tuple."""
    values = tuple(value) if isinstance(value, list | tuple) else None
    if words is None or value is None:
        return value if values is None else values
    values = (value,) if values is None else values
    if SEARCHED in values:
        return values
    texts = [fold(str(each)) for each in values]
    found = [w for w in words if (finds(w, values) if is_mark(w) else any(w in t for t in texts))]
    return (*found, SEARCHED) if any(map(is_mark, words)) else tuple(found)


def lacking_from(kept: Needed, questions: Sequence[Question]) -> list[str]:
    """The fields of which these questions need more than was kept."""
    return [
        name
        for name, words in fields_needed(questions).items()
        if name not in kept
        or (kept[name] is not None and (words is None or not set(words) <= set(kept[name] or ())))
    ]
