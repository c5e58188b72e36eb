"""What can be asked, and how it is written."""

import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

from adapters.base import Profile
from adapters.errors import InputError
from crawler.estimates.attributes import as_number, fold

Function: TypeAlias = Callable[[Profile], Any]
Asked: TypeAlias = str | Function | Sequence[str | Function] | Mapping[str, str | Function]

_COMPARISON = re.compile(r"([^<>=!]+)(>=|<=|!=|==|=|>|<)(.*)", re.DOTALL)
_QUANTILE = re.compile(r"(?:median|p(\d{1,2}(?:\.\d{1,6})?))\((.+)\)", re.IGNORECASE)
_ORDERS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_DATE = re.compile(r"\d{4}-\d\d(-\d\d.*)?")
_FORMS = "degree, age, bot=true, degree>=10, country=*, median(degree), p90(age), size, clustering"


@dataclass(frozen=True)
class Question:
    text: str
    """As typed: the key of its estimate."""
    kind: Literal["mean", "share", "breakdown", "quantile", "size", "clustering"]
    subject: str | Function = "degree"
    relation: str = "="
    wanted: str = ""
    level: float = 0.5
    expression: str | None = None
    """None for a function, which cannot be stored."""

    @property
    def attribute(self) -> str | None:
        return self.subject if isinstance(self.subject, str) and self.subject != "degree" else None

    @property
    def needs_profiles(self) -> bool:
        return self.subject != "degree"

    @property
    def needs_degrees(self) -> bool:
        return self.subject == "degree" and self.kind not in ("size", "clustering")

    @property
    def needs_pivots(self) -> bool:
        return self.kind == "clustering"

    def score(self, value: Any) -> float | None:
        """What a node with this value adds to a mean or a share; None if it cannot be told."""
        return self._holds_for(value) if self.kind == "share" else as_number(value)

    def _holds_for(self, value: Any) -> bool | None:
        number, wanted = as_number(value), as_number(self.wanted)
        if self.relation in _ORDERS:
            if wanted is None:  # ISO dates sort as text.
                is_date = isinstance(value, str) and _DATE.fullmatch(value)
                return _ORDERS[self.relation](value, self.wanted) if is_date else None
            return None if number is None else _ORDERS[self.relation](number, wanted)
        if isinstance(value, str):
            equal = fold(value) == fold(self.wanted)
        else:
            equal = number == _TRUTHS.get(self.wanted.lower(), wanted)
        return equal == (self.relation != "!=")


def parse_questions(asked: Asked) -> list[Question]:
    if isinstance(asked, str) or callable(asked):
        asked = [asked]
    if isinstance(asked, Mapping):
        named = list(asked.items())
    else:
        named = [(a if isinstance(a, str) else getattr(a, "__name__", "f"), a) for a in asked]
        if len(dict(named)) < len(set(named)):
            raise InputError("Two functions have one name. Pass a dict of names and functions.")
    return [
        replace(_parse(name, what), expression=what)
        if isinstance(what, str)
        else Question(name, "mean", what)
        for name, what in dict(named or [("degree", "degree")]).items()
    ]


def _parse(name: str, expression: str) -> Question:
    text = expression.strip()
    if text.lower() == "size":
        return Question(name, "size")
    if text.lower() == "clustering":
        return Question(name, "clustering")
    if match := _QUANTILE.fullmatch(text):
        return Question(name, "quantile", _subject(match[2]), level=float(match[1] or 50) / 100)
    if match := _COMPARISON.fullmatch(text):
        subject, relation, wanted = _subject(match[1]), match[2], match[3].strip()
        if wanted == "*" and relation == "=":
            return Question(name, "breakdown", subject)
        is_number = as_number(wanted) is not None
        if relation in _ORDERS:
            sound = is_number or (_DATE.fullmatch(wanted) is not None and subject != "degree")
        else:
            sound = is_number or (bool(wanted) and subject != "degree")
        if sound:
            return Question(name, "share", subject, relation, wanted)
    elif text and not re.search("[<>=]", text):
        return Question(name, "mean", _subject(text))
    raise InputError(f"Cannot read the estimate {expression!r}. Write one like these: {_FORMS}.")


def _subject(text: str) -> str:
    name = text.strip()
    return "degree" if name.lower() == "degree" else name.strip("\"'")
