"""Reading a user's labels or scores, from files or data frames, and joining them to a crawl."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from adapters.dialect import Dialect
from adapters.errors import InputError
from adapters.files.attribute_table import read_table
from adapters.files.cells import type_column
from adapters.files.damaged_ids import whole_number
from adapters.files.text import TextFile
from crawler.engine.stored import StoredCrawl
from crawler.estimates.attributes import check_attributes, fold
from crawler.estimates.columns import Array, Column
from crawler.estimates.labels import Labels
from crawler.estimates.questions import is_of_author
from crawler.report.drawing import key_of
from crawler.report.pools import OWN_COLUMNS, AccountPool, Draw, Pool, RecordPool

MIN_COVERED = 0.85
"""A column with values for this share of the sample's weight is an attribute like any other."""
_MARKS = {"1": "true", "y": "true", "ja": "true", "oui": "true", "t": "true"}
_MARKS |= {"0": "false", "n": "false", "nein": "false", "non": "false", "f": "false"}
_TRUTHS = {"true", "false", "yes", "no", "wahr", "falsch", "vrai", "faux"}


@dataclass
class _Table:
    name: str
    columns: dict[str, Callable[[], list[Any]]]
    """Typed only when needed, since most are the profiles that a draw wrote."""
    nodes: list[int | None] = field(default_factory=list)


class LabelSet:
    """All that some files add to a crawl. The notes tell what was left out, and why."""

    def __init__(self, stored: StoredCrawl, sources: Any) -> None:
        sources = sources if isinstance(sources, list | tuple) else [sources]
        is_of_records = bool(stored.trace.feeds.get("rounds")) and _has_authors(stored, sources[0])
        self._pool: Pool = RecordPool(stored) if is_of_records else AccountPool(stored)
        self.unit = stored.offer.records.name if is_of_records and stored.offer.records else None
        self._draws, self._by_id, sample = self._pool.draws, self._pool.ids(), self._pool.sample
        self._weights = dict(zip(sample.keys.tolist(), sample.weights.main.tolist(), strict=True))
        self._tables = list(map(self._read, sources))
        self.notes: list[str] = []
        self._as_written: set[str] = set()
        self.names = list({fold(n): n for t in self._tables for n in self._added_by(t)}.values())

    def _read(self, source: Any) -> _Table:
        by_id = self._by_id
        if isinstance(source, str | os.PathLike):
            table = _from_file(Path(source), by_id)
        else:
            table = _from_frame(source)
        names = {fold(name): name for name in table.columns}
        if "id" not in names:
            raise InputError(f"{table.name} has no column 'id'. Keep the one that was written.")
        ids = table.columns.pop(names["id"])()
        keys = table.columns[names["key"]]() if "key" in names else [""] * len(ids)
        by_key = {key_of(node_id): node for node_id, node in by_id.items()} if any(keys) else {}
        for node_id, key in zip(map(str, ids), keys, strict=True):
            forms = (node_id, node_id.removeprefix("'"), whole_number(node_id) or "")
            node = next((by_id[form] for form in forms if form in by_id), None)
            table.nodes.append(by_key.get(key, node))
        if all(node is None for node in table.nodes):
            raise InputError(
                f"No row of {table.name} names any {self._pool.noun} of this crawl's sample."
            )
        return table

    def _added_by(self, table: _Table) -> list[str]:
        """A file that a draw wrote has the profiles in it, and those are not labels."""
        written = {fold(name) for each in self._draws for name in each.columns}
        if written & {"key", "weight"} & set(map(fold, table.columns)):
            self._as_written |= {fold(name) for name in table.columns} & (
                written - set(OWN_COLUMNS)
            )
            table.columns = {n: c for n, c in table.columns.items() if fold(n) not in written}
        names = [name for name in table.columns if name and fold(name) != "degree"]
        if self.unit:  # Nor are the columns of an export.
            own = {*map(fold, self._pool.names()), "author", "weight"}
            names = [name for name in names if fold(name) not in own and not is_of_author(name)]
        return names

    def labels(self, asked: Iterable[str], proxy: str | None) -> Labels:
        """For the attributes that are asked about."""
        wanted = {fold(name) for name in [*asked, *filter(None, [proxy])]}
        self.notes += [
            f"{name} was taken from the profiles, not from the file. To change it, add a column "
            "under another name."
            for name in sorted(wanted & self._as_written)
        ]
        values = {name: self._values(name) for name in self.names if fold(name) in wanted}
        of_drawn = [name for name, found in values.items() if not self._covers_sample(found)]
        columns = {fold(name): partial(_column, found) for name, found in values.items()}
        if proxy:
            check_attributes([proxy], [*self._pool.names(), *self.names])
        if not of_drawn:
            if proxy:
                self.notes.append("--proxy was not used: no question is about labels.")
            return self._pool.at(Labels(columns, list(values)), None)
        if proxy and fold(proxy) in map(fold, of_drawn):
            raise InputError(
                f"--proxy {proxy} needs a value for the whole sample. Score every row of "
                "`graphpoll export`, and pass that file as a further --labels."
            )
        last = self._last_draw(of_drawn[0])
        for name in of_drawn:
            self._note_rows(name, values[name], last)
            drawn = dict.fromkeys(last.chances) | values[name]
            columns[fold(name)] = partial(_column, drawn)
        folded = frozenset(map(fold, of_drawn))
        if self._pool.has_gone_on(last):
            self.notes.append(
                "Labels stand for the sample as it was at their draw. A further draw would make "
                "them stand for all of it."
            )
        return self._pool.at(Labels(columns, list(values), folded, last.chances, proxy), last)

    def _values(self, name: str) -> dict[int, Any]:
        """None for a row that is blank."""
        found: dict[int, Any] = {}
        for table in self._tables:
            for column in (c for n, c in table.columns.items() if fold(n) == fold(name)):
                for node, value in zip(table.nodes, column(), strict=True):
                    if node is not None and found.get(node) is None:
                        found[node] = value
                    elif node is not None and value is not None and value != found[node]:
                        own = next(each for each, key in self._by_id.items() if key == node)
                        raise InputError(
                            f"{table.name} gives {own!r} a second, other value of {name}. Keep one."
                        )
        return found

    def _covers_sample(self, values: dict[int, Any]) -> bool:
        known = (self._weights.get(node, 0) for node, each in values.items() if each is not None)
        return sum(known) >= MIN_COVERED * sum(self._weights.values())

    def _last_draw(self, name: str) -> Draw:
        """The draws after it are in none of the files, and so count as not yet made."""
        if not self._draws:
            raise InputError(
                f"Only some {self._pool.noun}s have a value of {name}, and they were not drawn at "
                "random, so they stand for nobody. Draw some to label with `graphpoll sample`."
            )
        valued = {node for node, value in self._values(name).items() if value is not None}
        drawn = valued & self._draws[-1].chances.keys()
        return next(each for each in self._draws if drawn <= each.chances.keys())

    def _note_rows(self, name: str, values: dict[int, Any], last: Draw) -> None:
        valued = {node for node, value in values.items() if value is not None}
        noun = self._pool.noun
        if blank := len(last.chances.keys() - valued):
            self.notes.append(
                f"{name}: {blank:,} of the {len(last.chances):,} {noun}s drawn were left blank. "
                "The answer takes them to be like the rest."
            )
        strangers = sum(table.nodes.count(None) for table in self._tables if name in table.columns)
        if other := len(valued - last.chances.keys()) + strangers:
            self.notes.append(f"{name}: {other:,} rows are of {noun}s not drawn, and are ignored.")


def _has_authors(stored: StoredCrawl, source: Any) -> bool:
    """Whether a table is one of records. Its ids alone may not tell, where both are numbers."""
    is_file = isinstance(source, str | os.PathLike)
    table = _from_file(Path(source), {}) if is_file else _from_frame(source)
    columns = {fold(name): column for name, column in table.columns.items()}
    if "author" in columns and "author" not in map(fold, stored.attribute_names()):
        return True
    ids = set(map(str, columns["id"]())) if "id" in columns else set()
    accounts, records = (pool(stored).ids().keys() & ids for pool in (AccountPool, RecordPool))
    return len(records) > len(accounts)


def _column(values: dict[int, Any], nodes: Array) -> Column:
    return Column.of(values.get(node, ...) for node in nodes.tolist())


def _from_file(path: Path, known: dict[str, int]) -> _Table:
    file, dialect = TextFile(path, Dialect()), Dialect(header=True)
    names, rows = read_table(file, dialect, known)

    def typed(place: int) -> list[Any]:
        cells = [(line, cells[place]) for line, cells in rows]
        if fold(names[place]) in ("id", "key"):
            return [text for _, text in cells]
        texts = {fold(text) for _, text in cells} - {"", "?", "na"}
        if texts <= _MARKS.keys() | _TRUTHS and not texts <= {"f", "n"}:  # As people type them.
            cells = [(line, _MARKS.get(fold(text), text)) for line, text in cells]
        return type_column(file, names[place], cells, dialect)

    return _Table(str(path), {name: partial(typed, place) for place, name in enumerate(names)})


def _from_frame(frame: Any) -> _Table:
    if not hasattr(frame, "reset_index"):
        raise InputError("`labels` takes the path of a table or a pandas DataFrame, or a list.")
    frame = (
        frame if "id" in getattr(frame, "columns", ()) else frame.rename_axis("id").reset_index()
    )
    plain = frame.astype(object).where(frame.notna(), None)
    return _Table("The data frame", {str(name): plain[name].tolist for name in plain.columns})
