"""How questions are written, and a recursive-descent parser for that.

    question  = [ ( RECORDS | "links" ) ":" ] measure [ "where" condition ]
                [ "by" grouping [ "," grouping ] ]
    measure   = "size" | "clustering" | "reciprocity" | NAME | NAME "=*" | condition
              | ( "median" | "p90" ... ) "(" NAME ")" | "count(" condition ")"
              | ( "sum" ... ) "(" term ")" | "sum(" term ")/sum(" term ")"
              | "top(" term "," SHARE ")"
              | "agreement(" NAME [ "=*" ] "," NAME ")"
              | "assortativity(" ( NAME | NAME "=*" | condition ) ")"
    term      = NAME | condition
    condition = all { "or" all }
    all       = one { "and" one }
    one       = "not" one | "(" condition ")" | "has(" NAME ")" | NAME [ RELATION VALUE ]
              | "words(" NAME "," VALUE { "," VALUE } ")" | "matches(" NAME "," QUOTED ")"
    grouping  = NAME | PERIOD "(" NAME ")" | "bands(" NAME { "," VALUE } ")"

RECORDS is what the source calls its records, such as "posts". A NAME may then also be
RECORDS ".count" [ "(" condition ")" ]. After "links:", a NAME is "from." NAME, "to." NAME or
"same(" NAME ")". A PERIOD is "year", "quarter", "month", "week" or "day".

Names and values may be quoted, and need not be. So in `country=Trinidad and Tobago` the "and" is
part of the value, because what follows it is no attribute. `misreading.py` guards against a value
that was meant as syntax.
"""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import Any, NoReturn

from adapters.base import Profile
from adapters.errors import InputError
from adapters.records import Records
from adapters.values.dates import read_date
from adapters.values.forms import fold
from crawler.estimates.statistics.catalogue import STATISTICS
from crawler.questions.attributes import as_number, is_among
from crawler.questions.conditions import ORDERS, Condition, Flag, Has, Joined, Not, Relation
from crawler.questions.misreading import misreading_of
from crawler.questions.periods import PERIODS
from crawler.questions.question import AUTHOR, OWN, Asked, Grouping, Question, end_of
from crawler.questions.texts import Search, compiled

MAX_LENGTH, MAX_NESTING = 2000, 20
_FORMS = (
    "degree, age, bot=true, degree>=10, country=*, median(degree), size, count(bot), "
    "sum(posts), sum(likes)/sum(posts), 'bot where country=US', 'age by country', "
    "gini(posts), 'top(posts, 1%)', ccdf(posts), assortativity(country)"
)
_RELATION = r">=|<=|!=|==|=|>|<|~"
_KEYWORD = r"\s+(?:and|or|where|by)(?=[\s(]|$)"
_QUOTED = r""""([^"]*)"|'([^']*)'"""
_CLOSED = rf"(?=\s*(?:$|[),])|{_KEYWORD}|\s*(?:{_RELATION}))"
_GROUPINGS = "|".join([*PERIODS, "bands"])
_QUANTILE = r"(?:median|p(\d{1,2}(?:\.\d{1,6})?))\s*\("


def parse_questions(asked: Asked, names: Iterable[str] | None = None) -> list[Question]:
    """`names` are those of the attributes, if they are known."""
    if isinstance(asked, str) or callable(asked):
        asked = [asked]
    if isinstance(asked, Mapping):
        named = list(asked.items())
    else:
        named = [(a if isinstance(a, str) else getattr(a, "__name__", "f"), a) for a in asked]
        if len(dict(named)) < len(set(named)):
            raise InputError("Two functions have one name. Pass a dict of names and functions.")
    known = None if names is None else list(names)
    return [
        _Parser(what, known).question(name) if isinstance(what, str) else _of_function(name, what)
        for name, what in dict(named or [("degree", "degree")]).items()
    ]


def parse_condition(text: str, names: Iterable[str] | None) -> Condition:
    return _Parser(text, None if names is None else list(names)).condition()


def parse_grouping(text: str, names: Iterable[str] | None) -> Grouping:
    return _Parser(text, None if names is None else list(names)).grouping()


def _of_function(name: str, function: Callable[..., Any]) -> Question:
    """One that cannot be called with a profile alone is a statistic, of a table and weights."""
    try:
        inspect.signature(function).bind(Profile(""))
    except TypeError:
        return Question(name, OWN, function=function)
    except ValueError:  # Some built-in functions have no signature.
        pass
    return Question(name, "mean", (function,))


def settled(
    questions: Sequence[Question], names: Iterable[str] | None, records: Records | None = None
) -> list[Question]:
    """The same questions, read again where that hangs on the attributes or the records."""
    known = None if names is None else list(names)
    found = []
    for question in questions:
        if text := question.expression:
            if records and (rest := _about_records(text, records.name, known or ())):
                question = _of_records(question.text, text, rest, records, known)
            elif question.is_provisional:
                question = _Parser(text, known).question(question.text)
        found.append(_with_counts(question, records, known) if records else question)
    return found


def _about_records(text: str, name: str, attributes: Sequence[str]) -> str | None:
    """What follows `posts:`, unless that begins the name of an attribute."""
    match = re.fullmatch(rf"\s*{name}\s*:(.+)", text, re.IGNORECASE | re.DOTALL)
    is_attribute = any(":" in each and fold(text).startswith(fold(each)) for each in attributes)
    return match[1] if match and not is_attribute else None


def _record_names(records: Records, attributes: Sequence[str] | None) -> list[str]:
    return [*(records.fields or ()), *(AUTHOR + name for name in attributes or ())]


def _of_records(
    name: str, text: str, rest: str, records: Records, attributes: Sequence[str] | None
) -> Question:
    question = _Parser(rest, _record_names(records, attributes)).question(name)
    if question.needs_lists:
        raise InputError(f"{text!r} asks about links, and only accounts have those. Check it.")
    return replace(question, unit=records.name, expression=text, is_provisional=False)


def _with_counts(question: Question, records: Records, names: Sequence[str] | None) -> Question:
    counts = []
    for name in question.attributes if not question.is_of_records else ():
        match = re.fullmatch(
            rf"{records.name}\.count(?:\((.+)\))?", name, re.IGNORECASE | re.DOTALL
        )
        if match and fold(name) not in map(fold, names or ()):
            inner = match[1] and _Parser(match[1], _record_names(records, names)).condition()
            counts.append((name, inner or None))
    if counts and question.needs_lists:
        raise InputError(f"{question.text!r} needs both links and {records.name}. Ask apart.")
    return replace(question, counts=tuple(counts)) if counts else question


class _Parser:
    def __init__(self, expression: str, names: list[str] | None) -> None:
        self._expression, self._text, self._names = expression, expression.strip(), names
        self._at = self._depth = 0
        self._is_provisional = False

    def question(self, name: str) -> Question:
        if self._is_of_links():
            return self._of_links(name)
        try:
            question = self._question(name)
        except InputError:
            # Until the attributes are known, it may yet be the odd name of one.
            if self._names is not None or not self._could_be_one_name():
                raise
            question = Question(name, "mean", (self._text,))
        return replace(question, expression=self._expression, is_provisional=self._is_provisional)

    def _is_of_links(self) -> bool:
        return _about_records(self._text, "links", self._names or ()) is not None

    def _of_links(self, name: str) -> Question:
        known, self._text = self._names, self._text.partition(":")[2].strip()
        self._names = known and [f"{end}.{each}" for each in known for end in ("from", "to")]
        question = self._question(name)
        stray = next((str(each) for each in question.subjects if not end_of(str(each))[0]), None)
        if stray or question.needs_lists:
            raise InputError(
                f"In {self._expression!r}, {stray or question.kind} is not about one link. Write "
                f"from.{stray or 'ATTR'}, to.{stray or 'ATTR'} or same({stray or 'ATTR'})."
            )
        return replace(
            question,
            has_link_units=True,
            expression=self._expression,
            is_provisional=self._is_provisional,
        )

    def condition(self) -> Condition:
        found = self._condition()
        self._end()
        return found

    def grouping(self) -> Grouping:
        found = self._grouping()
        self._end()
        return found

    def _end(self) -> None:
        if not self._take("$"):
            self._fail("its end")

    def _could_be_one_name(self) -> bool:
        self._is_provisional = True
        return (
            bool(re.fullmatch(r"[^<>=!]+|\w+\s*:.+", self._text)) and len(self._text) <= MAX_LENGTH
        )

    def _question(self, name: str) -> Question:
        if len(self._text) > MAX_LENGTH:
            self._fail(f"at most {MAX_LENGTH:,} characters")
        question = Question(name, **self._measure())
        for _ in range(2):
            if not question.where and self._take(r"where\b"):
                question = replace(question, where=self._condition())
            if not question.by and self._take(r"by\b"):
                by = self._grouping()
                by = replace(by, then=self._grouping()) if self._take(",") else by
                question = replace(question, by=by)
        self._end()
        return question

    def _measure(self) -> dict[str, Any]:
        if word := self._take(rf"(size|clustering)(?={_KEYWORD}|$)"):
            return {"kind": word[1].lower()}
        if self._odd_name():
            return self._subject("mean", "share")
        if self._take(rf"reciprocity(?={_KEYWORD}|$)"):
            return {"kind": "reciprocity"}
        measure: dict[str, Any]
        if match := self._take(_QUANTILE):
            level = float(match[1] or 50) / 100
            measure = {"kind": "quantile", "terms": (self._name(),), "parameters": (level,)}
        elif self._take(r"count\s*\("):
            measure = {"kind": "count", "terms": (self._condition(),)}
        elif self._take(r"assortativity\s*\("):
            measure = self._subject("assortativity", "assortativity")
        elif self._take(r"(agreement|alpha|krippendorff)\s*\("):
            measure = self._coders()
        elif kind := self._call():
            measure = {"kind": kind, "terms": (self._term(),)}
            if STATISTICS[kind].takes_share:
                measure["parameters"] = (self._share(),)
            if kind == "total" and self._take(r"\)\s*/"):
                if self._call() != "total":
                    self._fail("sum(")
                measure = {"kind": "ratio", "terms": (*measure["terms"], self._term())}
        else:
            return self._subject("mean", "share")
        self._expect(")")
        return measure

    def _coders(self) -> dict[str, Any]:
        first, is_categorical = self._name(), bool(self._take(r"=\s*\*"))
        self._expect(",")
        second, is_categorical = self._name(), bool(self._take(r"=\s*\*")) or is_categorical
        if fold(first) == fold(second):
            self._fail("another coder's column")
        return {"kind": "agreement", "terms": (first, second), "is_categorical": is_categorical}

    def _call(self) -> str | None:
        """The kind of the statistic whose name and opening bracket stand here."""
        spelt = ((kind, each.spelling) for kind, each in STATISTICS.items() if each.spelling)
        return next((kind for kind, name in spelt if self._take(rf"{name}\s*\(")), None)

    def _share(self) -> float:
        match = self._take(r",\s*(\d{0,3}\.?\d{1,9})\s*(%?)")
        share = float(match[1]) / (100 if match[2] else 1) if match else 0
        if not 0 < share < 1:
            self._fail("a comma and a share, as in top(posts, 1%)")
        return share

    def _term(self) -> str | Condition:
        condition = self._condition()
        return condition.name if isinstance(condition, Flag) else condition

    def _subject(self, of_name: str, of_condition: str) -> dict[str, Any]:
        condition = self._condition()
        if isinstance(condition, Flag):
            return {"kind": of_name, "terms": (condition.name,)}
        if isinstance(condition, Relation) and condition.relation == "=*":
            kind = "breakdown" if of_name == "mean" else of_name
            return {"kind": kind, "terms": (condition.name,), "is_categorical": True}
        return {"kind": of_condition, "terms": (condition,)}

    def _condition(self, words: Sequence[str] = ("or", "and")) -> Condition:
        if not words:
            return self._one()
        parts = [self._condition(words[1:])]
        while self._take(rf"{words[0]}\b"):
            parts.append(self._condition(words[1:]))
        return parts[0] if len(parts) == 1 else Joined(words[0], tuple(parts))

    def _one(self) -> Condition:
        if not self._odd_name() and (opening := self._take(r"not(?=[\s(])|\(")):
            self._depth += 1
            if self._depth > MAX_NESTING:
                self._fail("fewer brackets")
            inner = self._condition() if opening[0] == "(" else Not(self._one())
            if opening[0] == "(":
                self._expect(")")
            self._depth -= 1
            return inner
        if not self._odd_name() and self._take(r"has\s*\("):
            has = Has(self._name())
            self._expect(")")
            return has
        if not self._odd_name() and (call := self._take(r"(words|matches)\s*\(")):
            return self._search(is_pattern=call[1].lower() == "matches")
        is_whole = re.fullmatch(r"(assortativity\s*\(\s*)?", self._text[: self._at], re.IGNORECASE)
        name = self._name()
        if is_whole and self._take(r"=\s*\*(?=\s*(?:$|\))|\s+(?:where|by)\b)"):
            return Relation(name, "=*", "")
        if not (relation := self._take(_RELATION)):
            return Flag(name)
        at, wanted = self._at, self._value(is_text=relation[0] not in ORDERS and name != "degree")
        is_ordered = as_number(wanted) is not None or (name != "degree" and read_date(wanted))
        if (relation[0] in ORDERS or name == "degree") and not is_ordered:
            self._at = at
            self._fail("a number" if name == "degree" else "a number or a date such as 2024-01-15")
        is_quoted = self._text[at : self._at].strip() != wanted
        is_plain = is_quoted or relation[0] in ORDERS or is_ordered
        misreading = None if is_plain else misreading_of(name, relation[0], wanted)
        return Relation(name, relation[0], wanted, misreading)

    def _search(self, *, is_pattern: bool) -> Search:
        name, sought = self._name(), list[str]()
        self._expect(",")
        while not sought or (not is_pattern and self._take(",")):
            at, quoted = self._at, self._quoted()
            sought.append(quoted or ("" if is_pattern else self._until(r",|$")))
            if not sought[-1].strip() or (quoted is None and re.search('[*|"]', sought[-1])):
                self._at = at
                self._fail("a pattern in quotes" if is_pattern else "a word, or a phrase in quotes")
        try:
            if is_pattern:
                compiled(sought[0])
        except ValueError as error:
            self._at = at
            self._fail(f"a regular expression as RE2 reads them, but found {error}")
        self._expect(")")
        return Search(name, tuple(sought), is_pattern)

    def _grouping(self) -> Grouping:
        if self._odd_name() or not (match := self._take(rf"({_GROUPINGS})\s*\(")):
            return Grouping(self._name())
        unit, name, cuts = match[1].lower(), self._name(), []
        while unit == "bands" and self._take(","):
            cuts.append(self._quoted() or self._until(r",|$"))
        numbers, dates = list(map(as_number, cuts)), list(map(read_date, cuts))
        edges: list[Any] = dates if None in numbers else numbers
        if unit == "bands" and not (cuts and None not in edges and edges == sorted(set(edges))):
            self._fail("rising numbers or dates, as in bands(age, 18, 30)")
        self._expect(")")
        return Grouping(name, unit, tuple(cuts))

    def _name(self) -> str:
        if name := self._odd_name():
            self._take(re.escape(name))
        else:
            name = self._quoted() or self._until(rf"{_RELATION}|!|,|{_KEYWORD}|$")
        if not name:
            self._fail("a name")
        return "degree" if name.lower() == "degree" else name

    def _odd_name(self) -> str | None:
        """The attribute that stands here, if its name holds words or signs of the grammar."""
        rest = self._text[self._at :].lstrip()
        odd = rf"(?i)[(~,]|{_KEYWORD}|^not\s|^reciprocity"
        if not re.search(odd, re.split("[<>=!]", rest)[0]):
            return None
        self._is_provisional = self._names is None
        names = sorted((name for name in self._names or () if re.search(odd, name)), key=len)
        found = (re.match(re.escape(name) + _CLOSED, rest, re.IGNORECASE) for name in names[::-1])
        return next((match[0] for match in found if match), None)

    def _value(self, *, is_text: bool) -> str:
        if (quoted := self._quoted()) is not None:
            return quoted
        start = self._at
        value = self._until(rf"{_KEYWORD}|$")
        is_text = (
            is_text
            and as_number(value) is None
            and value.lower() not in ("true", "false", "yes", "no")
        )
        while is_text and self._value_goes_on():
            self._take(_KEYWORD.removeprefix(r"\s+"))
            self._until(rf"{_KEYWORD}|$")
        if not value:
            self._fail("a value")
        return self._text[start : self._at].strip()

    def _value_goes_on(self) -> bool:
        """Whether the word of the grammar that comes next is only a word."""
        if not (keyword := re.match(_KEYWORD, self._text[self._at :], re.IGNORECASE)):
            return False
        rest = self._text[self._at + keyword.end() :]
        words = re.split(_KEYWORD, rest, flags=re.IGNORECASE)[0].strip()
        if re.search(
            rf"{_RELATION}|^(?:[(\"']|(?:not\s+)*(?:has|words|matches|same|{_GROUPINGS})\s*\()",
            words,
            re.IGNORECASE,
        ):
            return False
        words = re.sub(r"(?i)^(not\s+)+|\)+$", "", words)
        self._is_provisional = self._names is None
        names = [*(self._names or ()), "degree"]
        if is_among(words, names):
            return False
        folded = [fold(name) for name in names]
        swapped = [name for name in folded if sorted(name) == sorted(fold(words))]
        if close := swapped or get_close_matches(fold(words), folded, 1, 0.85):
            self._at += keyword.end()
            self._fail(f"{close[0]!r}, unless this is part of the value, which then needs quotes")
        return True

    def _quoted(self) -> str | None:
        match = self._take(f"(?:{_QUOTED}){_CLOSED}")
        return match and (match[1] or match[2] or "")

    def _until(self, end: str) -> str:
        """Brackets that open on the way are part of the text. One that only closes ends it."""
        start, depth, pattern = self._at, 0, re.compile(end, re.IGNORECASE)
        is_inside = self._text.count("(", 0, start) > self._text.count(")", 0, start)
        while self._at < len(self._text):
            depth += {"(": 1, ")": -1}.get(self._text[self._at], 0)
            if (depth < 0 and is_inside) or (depth <= 0 and pattern.match(self._text, self._at)):
                break
            self._at += 1
        return self._text[start : self._at].strip()

    def _take(self, pattern: str) -> re.Match[str] | None:
        at = len(self._text) - len(self._text[self._at :].lstrip())
        if match := re.compile(pattern, re.IGNORECASE).match(self._text, at):
            self._at = match.end()
        return match

    def _expect(self, sign: str) -> None:
        if not self._take(re.escape(sign)):
            self._fail(f"a {sign!r}")

    def _fail(self, wanted: str) -> NoReturn:
        before = self._text[: self._at].strip()
        where = f"after {before[-60:]!r}" if before else "at the start"
        if rest := self._text[self._at :].strip():
            where += f", where {rest[:20]!r} stands"
        raise InputError(
            f"Cannot read the estimate {self._expression!r}: {where}, expected {wanted}. "
            f"Write one like these: {_FORMS}."
        )
