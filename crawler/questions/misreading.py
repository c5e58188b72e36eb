"""Values without quotes that look like syntax which the grammar does not have."""

import re
from collections.abc import Iterable

from adapters.errors import InputError
from crawler.questions.conditions import Condition, Misreading, Relation, leaves_of
from crawler.questions.question import Question

_KEYWORD = r"\s(?:and|or|where|by)\s"
_SURELY = {
    "a function that does not exist": rf"{_KEYWORD}\s*(?:not\s+)*\w+\(",
    "a second condition, which is joined by `and` or `or`": r"&&|\|\||[&|,;]\s*\w+\s*[<>=!~]",
}
_AS_A_PATTERN = {
    "a regular expression or a wildcard, and ~ looks for plain text; join choices by `or`": (
        r"^[\^*]|[*$]$|\||\.[*+?]|\\[a-zA-Z.]|\[.+\]|\(\?|^/.+/i?$|^%.+%$"
    )
}
_PERHAPS = {
    "more than a value, though what follows names no attribute": _KEYWORD,
    "several values or a pattern; join choices by `or`": r"[|,;*]|^[(\[{~=<>]|\.\.",
}
"""A real value may be like these. So they are refused only if no account has it."""


def misreading_of(name: str, relation: str, value: str) -> Misreading | None:
    sure = _SURELY | (_AS_A_PATTERN if relation == "~" else {})
    for what, pattern in (sure | _PERHAPS).items():
        if re.search(pattern, value, re.IGNORECASE):
            quote = "'" if '"' in value else '"'
            advice = (
                f"If it is the text that you mean, quote it: {name}{relation}{quote}{value}{quote}"
            )
            return Misreading(
                f"In {name}{relation}{value}, the value looks like {what}. {advice}", what in sure
            )
    return None


def refuse_syntax(questions: Iterable[Question], *more: Condition | None) -> None:
    """For new questions. One that an earlier release has stored gets a doubt."""
    terms = [
        term
        for each in questions
        for term in (*each.terms, each.where, *(c for _, c in each.counts))
    ]
    for term in [*terms, *more]:
        for leaf in leaves_of(term) if isinstance(term, Condition) else ():
            if isinstance(leaf, Relation) and leaf.misreading and leaf.misreading.is_sure:
                raise InputError(leaf.misreading.words)
