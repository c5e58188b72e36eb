"""What a user can say about a file when detection would be wrong or ambiguous."""

import codecs
from dataclasses import dataclass
from functools import partial
from typing import Annotated

from adapters.declaring import Option, Section
from adapters.errors import InputError

SEPARATORS = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
LINE_ENDS = {"lf": "\n", "crlf": "\r\n", "cr": "\r"}

_option = partial(Option, Section.GRAPH_FILE)


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """Every field left as None is detected."""

    encoding: Annotated[str | None, _option("The encoding, if it is not UTF-8.", "NAME")] = None
    separator: Annotated[
        str | None, _option("A character, or tab, comma, semicolon, pipe or space (any).", "SEP")
    ] = None
    quote: Annotated[str | None, _option("The quote character, or none.", "CHAR")] = None
    line_end: Annotated[str | None, _option("lf, crlf or cr.", "NAME")] = None
    header: Annotated[bool | None, _option("Whether the first row names the columns.")] = None
    size_line: Annotated[bool | None, _option("Whether the first row is the graph's size.")] = None
    skip_lines: Annotated[int | None, _option("Lines of title to skip.", "N")] = None
    columns: Annotated[
        str | None, _option("Where the ids are, by name or number from 1. An edge's: A,B.", "NAME")
    ] = None
    layout: Annotated[
        str | None, _option("What a line is: edges, adjacency (a list) or matrix.", "NAME")
    ] = None
    literal_ids: Annotated[bool, _option("Take ids such as NA, 2.0 or 1E+18 as they stand.")] = (
        False
    )
    date_order: Annotated[str | None, _option("Of dates like 04/03/2021: dmy or mdy.", "NAME")] = (
        None
    )
    decimal: Annotated[str | None, _option("The decimal mark.", "CHAR")] = None
    member: Annotated[
        str | None, _option("Which file of a zip, or sheet of a workbook.", "NAME")
    ] = None
    text: Annotated[
        str | None, _option("Columns to keep as text, with commas between.", "NAME")
    ] = None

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
        if self.layout not in (None, "edges", "adjacency", "matrix"):
            raise InputError("A layout is one of edges, adjacency and matrix.")
        if self.date_order not in (None, "dmy", "mdy"):
            raise InputError("The order of a date is dmy or mdy.")
        if (self.skip_lines or 0) < 0:
            raise InputError("The number of lines to skip cannot be negative.")

    @property
    def text_columns(self) -> set[str]:
        """In lower case. A name may hold a comma itself."""
        names = [self.text, *self.text.split(",")] if self.text else []
        return {name.strip().casefold() for name in names}

    @property
    def delimiter(self) -> str | None:
        if self.separator is None:
            return None
        return "\t" if self.separator == "\\t" else SEPARATORS.get(self.separator, self.separator)
