"""The options that say how graph and attribute files are read."""

from pathlib import Path
from typing import Annotated, Any, TypeAlias

from crawler.cli.command import Group, given, option


def _reading(
    attributes: Annotated[
        Path | None, option("A table of node attributes.", metavar="FILE")
    ] = None,
    snap_dir: Annotated[
        Path | None, option("Take SNAP graphs from this folder.", metavar="DIR")
    ] = None,
    encoding: Annotated[str | None, option("The graph file's encoding.", metavar="NAME")] = None,
    separator: Annotated[
        str | None, option("A character, or tab, comma, semicolon, pipe or space.", metavar="SEP")
    ] = None,
    quote: Annotated[str | None, option("The quote character, or none.", metavar="CHAR")] = None,
    line_end: Annotated[str | None, option("lf, crlf or cr.", metavar="NAME")] = None,
    header: Annotated[
        bool | None, option("Whether the first row names the columns.", "--header/--no-header")
    ] = None,
    size_line: Annotated[
        bool | None,
        option("Whether the first row is the graph's size.", "--size-line/--no-size-line"),
    ] = None,
    skip_lines: Annotated[int | None, option("Lines of title to skip.", metavar="N")] = None,
    columns: Annotated[
        str | None, option("The two ends of an edge, by name or number.", metavar="A,B")
    ] = None,
    member: Annotated[str | None, option("Which file of a zip archive.", metavar="NAME")] = None,
    id_column: Annotated[
        str | None, option("The attribute file's column of node ids.", metavar="NAME")
    ] = None,
    decimal: Annotated[
        str | None, option("The attribute file's decimal mark.", metavar="CHAR")
    ] = None,
    attr_encoding: Annotated[
        str | None, option("As --encoding, for the attribute file.", metavar="NAME")
    ] = None,
    attr_separator: Annotated[str | None, option("As --separator.", metavar="SEP")] = None,
    attr_quote: Annotated[str | None, option("As --quote.", metavar="CHAR")] = None,
    attr_line_end: Annotated[str | None, option("As --line-end.", metavar="NAME")] = None,
    attr_header: Annotated[
        bool | None, option("As --header.", "--attr-header/--no-attr-header")
    ] = None,
    attr_skip_lines: Annotated[int | None, option("As --skip-lines.", metavar="N")] = None,
    attr_member: Annotated[str | None, option("As --member.", metavar="NAME")] = None,
) -> dict[str, Any]:
    from adapters.files import Dialect

    dialect = Dialect(
        encoding=encoding,
        separator=separator,
        quote=quote,
        line_end=line_end,
        header=header,
        size_line=size_line,
        skip_lines=skip_lines,
        columns=columns,
        member=member,
    )
    attribute_dialect = Dialect(
        encoding=attr_encoding,
        separator=attr_separator,
        quote=attr_quote,
        line_end=attr_line_end,
        header=attr_header,
        skip_lines=attr_skip_lines,
        columns=id_column,
        decimal=decimal,
        member=attr_member,
    )
    return given(
        attributes=attributes,
        snap_dir=snap_dir,
        dialect=dialect,
        attribute_dialect=attribute_dialect,
    )


Reading: TypeAlias = Annotated[dict[str, Any], Group(_reading)]
