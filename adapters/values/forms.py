"""The one normal form of a value, for the data and for a question alike."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress

_OF_DOMAINS = re.compile(r"(?i)(.*[\W_])?(domains?|hosts?|hostnames?)")
_OF_LANGUAGES = re.compile(r"(?i)(.*[\W_])?(langs?|languages?)")
_HOST = re.compile(r"([\w-]+\.)+[\w-]+\.?")
_TAG = re.compile(r"([a-z]{2,3})([-_]([A-Za-z]{2}|[A-Z][a-z]{3}|\d{3}))+|([a-z]{2})", re.IGNORECASE)
_FORMER_CODES = {"iw": "he", "in": "id", "ji": "yi", "jw": "jv", "mo": "ro"}
"""ISO 639 withdrew these, and Java and Twitter kept them."""


def fold(text: str) -> str:
    """Names and values match in any letter case, and however their accents are composed.

    Turkish has an i with a dot and one without, in both cases. All four are one letter here.
    """
    if text.isascii():
        return text.lower()
    folded = unicodedata.normalize("NFC", text).casefold()
    return unicodedata.normalize("NFC", folded.replace("i\u0307", "i").replace("\u0131", "i"))


def normal_form(name: str) -> Callable[[str], str] | None:
    """Of the values of an attribute, if its name shows that they have one beyond `fold`."""
    if _OF_DOMAINS.fullmatch(name):
        return domain
    return language if _OF_LANGUAGES.fullmatch(name) else None


def domain(text: str) -> str:
    """In lower case and in Unicode, without www."""
    if len(text) > 255 or not _HOST.fullmatch(text):
        return text
    host = text.lower().removesuffix(".").removeprefix("www.")
    with suppress(UnicodeError):
        return host.encode("idna").decode("idna") if "xn--" in host else host
    return host


def language(text: str) -> str:
    """Without its script and region, so that pt-BR is pt. Other text, such as Go, is left alone."""
    if not (tag := _TAG.fullmatch(text)) or (tag[4] and tag[4].lower() not in _FORMER_CODES):
        return text
    code = (tag[1] or tag[4]).lower()
    return _FORMER_CODES.get(code, code)
