"""Conditions on what a text says: whole words and phrases, and regular expressions."""

import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import re2

from adapters.values.forms import fold
from crawler.survey.columns import Array, Column

_UNSPACED = (
    "CJK",
    "HIRAGANA",
    "KATAKANA",
    "HALFWIDTH",
    "THAI",
    "LAO",
    "KHMER",
    "MYANMAR",
    "TIBETAN",
)
"""Scripts that put no blanks between words. There a word may begin and end anywhere."""
_PRIVATE = 0xF0000
SEARCHED = chr(_PRIVATE + 256)
"""Among the values that stand for a text which was not kept: it was searched for some marks."""


@dataclass(frozen=True)
class Search:
    """`words(name, ...)` if it has several `sought`, and `matches(name, pattern)`."""

    name: str
    sought: tuple[str, ...]
    is_pattern: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def marks(self) -> list[str]:
        """For each that is sought: what stands for finding it. No real text holds these."""
        texts = (f"{self.is_pattern:d}{each}".encode(errors="replace") for each in self.sought)
        return ["".join(chr(_PRIVATE + byte) for byte in text) for text in texts]

    def holds(self, columns: Callable[[str], Column]) -> Array:
        marks = self.marks

        def is_in(value: Any) -> bool:
            values = value if isinstance(value, tuple) else (value,)
            return any(
                mark in values if SEARCHED in values else finds(mark, values) for mark in marks
            )

        return columns(self.name).numbers(is_in)


def is_mark(text: str) -> bool:
    return text[:1] >= chr(_PRIVATE)


def finds(mark: str, values: Iterable[Any]) -> bool:
    return any(map(_finder(mark), map(str, values)))


@cache
def _finder(mark: str) -> Callable[[str], bool]:
    text = bytes(ord(each) - _PRIVATE for each in mark).decode()
    if text[0] == "1":
        pattern = compiled(text[1:])
        return lambda value: bool(pattern.search(value.encode(errors="replace").decode()))
    phrase = " ".join(fold(text[1:]).split())
    return lambda value: _has_phrase(" ".join(fold(value).split()), phrase)


def compiled(pattern: str) -> Any:
    """RE2 takes time in proportion to the text, whatever the pattern. It raises `ValueError`."""
    options = re2.Options()
    options.case_sensitive = options.log_errors = False
    try:
        return re2.compile(unicodedata.normalize("NFC", pattern), options)
    except re2.error as error:
        raise ValueError(error.args[0].decode(errors="replace")) from None


def _has_phrase(text: str, phrase: str) -> bool:
    start = -1
    while (start := text.find(phrase, start + 1)) >= 0:
        before, after = text[start - 1 : start], text[start + len(phrase) :][:1]
        if not (_are_joined(before, phrase[0]) or _are_joined(phrase[-1], after)):
            return True
    return False


def _are_joined(one: str, other: str) -> bool:
    return _is_of_a_word(one) and _is_of_a_word(other)


@cache
def _is_of_a_word(letter: str) -> bool:
    if not letter or unicodedata.name(letter, "").startswith((*_UNSPACED, "VARIATION")):
        return False
    return letter == "_" or unicodedata.category(letter)[0] in "LMN"
