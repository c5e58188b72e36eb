"""What a user can say about a file when detection would be wrong or ambiguous."""

import codecs
from dataclasses import dataclass

from adapters.errors import InputError

SEPARATORS = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
LINE_ENDS = {"lf": "\n", "crlf": "\r\n", "cr": "\r"}


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """Every field left as None is detected."""

    encoding: str | None = None
    separator: str | None = None
    """One character or its name. A space stands for any run of blanks."""
    quote: str | None = None
    """One character, or "none"."""
    line_end: str | None = None
    header: bool | None = None
    size_line: bool | None = None
    skip_lines: int | None = None
    columns: str | None = None
    """The two ends of an edge, or an attribute file's id column: names or numbers from 1."""
    decimal: str | None = None
    member: str | None = None
    """Which file of a zip archive."""

    def __post_init__(self) -> None:
        if self.encoding:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise InputError(
                    f"Unknown encoding {self.encoding!r}. Try utf-8, utf-16, cp1252 or cp1251."
                ) from None
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(f"A separator is one character, or one of {', '.join(SEPARATORS)}.")
        if self.quote not in (None, "none") and len(self.quote or "") != 1:
            raise InputError("A quote is one character, or none.")
        if self.line_end not in (None, *LINE_ENDS):
            raise InputError(f"A line end is one of {', '.join(LINE_ENDS)}.")
        if self.decimal not in (None, ".", ","):
            raise InputError("The decimal mark is . or ,")
        if (self.skip_lines or 0) < 0:
            raise InputError("The number of lines to skip cannot be negative.")

    @property
    def delimiter(self) -> str | None:
        if self.separator is None:
            return None
        return "\t" if self.separator == "\\t" else SEPARATORS.get(self.separator, self.separator)
