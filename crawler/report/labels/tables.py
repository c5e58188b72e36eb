"""One table of labels, from a file or a data frame, and what each of its rows names."""

import os
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from adapters.errors import InputError
from adapters.files.damaged_ids import whole_number
from adapters.files.splitter import ACCOUNT_NAME, ID_NAME, find_column, is_counting
from adapters.files.tables.cells import Row, cell_of
from adapters.files.tables.columns import type_column
from adapters.files.tables.reader import read_table
from adapters.files.text import TextFile
from adapters.values.dialect import Dialect
from adapters.values.forms import fold
from crawler.engine.holdings.account_names import forms_of

Nodes = list[int | None]
SAME_ACCOUNTS, SAME_ROWS = 0.9, 0.5
"""A column names accounts if it agrees with the best one in these shares of its accounts, or rows.

Others, such as a labelling tool's own numbers, only match some ids by chance.
"""


@dataclass
class LabelTable:
    file: TextFile
    dialect: Dialect
    names: list[str]
    rows: list[Row]

    @classmethod
    def read(cls, source: Any, dialect: Dialect, known: Container[str]) -> "LabelTable":
        dialect = replace(dialect, header=dialect.header is not False)
        if isinstance(source, str | os.PathLike):
            file = TextFile.of_table(Path(source), dialect)
            return cls(file, dialect, *read_table(file, known))
        if not hasattr(source, "reset_index"):
            raise InputError("`labels` takes the path of a table or a pandas DataFrame, or a list.")
        names = map(str, getattr(source, "columns", ()))
        if source.index.name or not any(map(_is_identifier, names)):
            source = source.rename_axis(source.index.name or "id").reset_index(
                allow_duplicates=True
            )
        plain = source.astype(object).where(source.notna(), None).to_numpy().tolist()
        rows = [(line, [cell_of(_plain(v)) for v in row]) for line, row in enumerate(plain, 1)]
        return cls(
            TextFile(Path("The data frame"), dialect, None), dialect, [*map(str, source)], rows
        )

    def place_of(self, name: str) -> int | None:
        return next(
            (place for place, own in enumerate(self.names) if fold(own) == fold(name)), None
        )

    def texts(self, place: int) -> list[str]:
        return [cells[place] for _, cells in self.rows]

    def values(self, place: int, rows: Sequence[int]) -> list[Any]:
        """Of these rows, which alone decide the column's type."""
        cells = [(self.rows[row][0], self.rows[row][1][place]) for row in rows]
        return type_column(self.file, self.names[place], cells)

    def match(
        self, find: Callable[[str, str], int | None], noun: str, source: str | None
    ) -> tuple[Nodes, list[str]]:
        """What each row names, and the columns that tell. In a pool, `source` is one of those."""
        of_source = self.place_of(source) if source else None
        sources = [""] * len(self.rows) if of_source is None else self.texts(of_source)
        if self.dialect.columns:
            wanted = self.dialect.columns, self.names, len(self.names), "--id-column"
            places = [find_column(self.file, *wanted)]
        elif not (places := [n for n, name in enumerate(self.names) if _is_identifier(name)]):
            raise self.file.error(
                None,
                f"no column is named id. Set --id-column to one of: {', '.join(self.names[:20])}.",
            )
        named = {place: list(map(find, self.texts(place), sources)) for place in places}
        best = max(places, key=lambda place: self._merit(place, named[place]))
        if not (accounts := {*named[best]} - {None}):
            raise self.file.error(None, f"no row names any {noun} of this crawl's sample.")
        telling = [
            p for p in places if p == best or _names_the_same(named[p], named[best], accounts)
        ]
        nodes = named[best]
        for place in (place for place in telling if place != best):
            self._refuse_disagreement(best, place, nodes, named[place], noun)
            nodes = [a if a is not None else b for a, b in zip(nodes, named[place], strict=True)]
        return nodes, [self.names[place] for place in telling]

    def _merit(self, place: int, nodes: Nodes) -> tuple[int, bool, bool]:
        """Our own key names nothing by chance, and row numbers may."""
        found, name = len({*nodes} - {None}), fold(self.names[place])
        return (
            found * (2 if name.endswith("key") else 1),
            not is_counting(self.texts(place)),
            name == "id",
        )

    def _refuse_disagreement(
        self, one: int, other: int, first: Nodes, second: Nodes, noun: str
    ) -> None:
        pairs = zip(self.rows, first, second, strict=True)
        if lines := [line for (line, _), a, b in pairs if None not in (a, b) and a != b]:
            raise self.file.error(
                lines[0],
                f"{self.names[one]!r} and {self.names[other]!r} name different {noun}s, as they do "
                f"in {len(lines):,} rows. Was one column sorted alone? Undo that; or if the labels "
                "go with one of them, name it with --id-column.",
            )


def _is_identifier(name: str) -> bool:
    name = name.rpartition(".")[2] if name.startswith(("data.", "meta")) else name
    return bool(ID_NAME.fullmatch(name) or ACCOUNT_NAME.fullmatch(name) or name in ("", "uri"))


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value


def _names_the_same(nodes: Nodes, best: Nodes, accounts: set[int | None]) -> bool:
    rows = sum(node is not None for node in best)
    agreeing = sum(a == b for a, b in zip(nodes, best, strict=True) if a is not None)
    return agreeing > SAME_ROWS * rows or len(accounts & {*nodes}) >= SAME_ACCOUNTS * len(accounts)


def finder(
    ids: Mapping[str, int | None], others: Callable[[], Mapping[str, int | None]]
) -> Callable[[str, str], int | None]:
    """It takes an id, or any other name that `others` has in lower case."""

    def find(text: str, source: str) -> int | None:
        prefix = f"{source}\n" if source else ""
        for form in (text, text.removeprefix("'"), whole_number(text)):
            if form and prefix + form in ids:
                return ids[prefix + form]
        if (key := others().get(fold(prefix + text))) is not None:
            return key
        found = (
            ids.get(prefix + form, others().get(fold(form)))
            for form in forms_of(text.removeprefix("'"))
        )
        return next((node for node in found if node is not None), None)

    return find
