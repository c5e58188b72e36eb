"""Joining a table of records to a graph: one row for each post, with its account and its time."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from hashlib import sha256
from itertools import repeat
from operator import sub
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adapters.files.damaged_ids import is_rounded, whole_number
from adapters.files.splitter import find_column, is_unnamed
from adapters.files.tables.cells import Cells, columns_of
from adapters.files.tables.columns import type_of, values_of
from adapters.files.tables.lists import as_lists
from adapters.files.tables.reader import open_table
from adapters.files.text import TextFile
from adapters.graph import Graph
from adapters.record_table import TIME, Field, RecordTable, Rows
from adapters.values.dates import (
    ORDERS,
    date_of_number,
    date_of_serial,
    is_placeholder,
    orders_that_fit,
    read_date,
)
from adapters.values.dialect import Dialect
from adapters.values.forms import fold

COUNT = "postsCount"
_AUTHOR = re.compile(
    r"(account|author|user|node|owner|poster|creator|actor|from_?user)"
    r"(_?(d?id|id_str|(user_?|screen_?|full)?name|handle|login|acct))?|screen_name|handle|did|acct"
)
_TIMES = (
    *("createdutc", "timestamputc", "unixtimestamp", "time", "createdat", "recordcreatedat"),
    *("created", "date", "timestamp", "datetime", "createdtime", "createtime", "publishedat"),
    *("published", "postedat", "posted", "tweettime", "postdate", "localtime", "indexedat"),
)
_IDS = (
    *("idstr", "id", "tweetid", "postid", "statusid", "tootid", "commentid", "messageid", "uri"),
    *("recordid", "itemid"),
)
"""Names without their blanks and signs, the likeliest first."""
_OF_PROSE = re.compile(r"(?i)(.*[\W_])?(text|body|content|title|selftext|tweet|message|caption)")
_CLOCK = re.compile(r"(?i)\d\d?:\d\d(:\d\d(\.\d+)?)? ?([ap]m|z|utc|[-+]\d\d:?\d\d)?")
_OFFSET = re.compile(r"[-+]\d\d:?\d\d")


def join_records(graph: Graph, path: Path, dialect: Dialect) -> Graph:
    file = TextFile.of_table(path, dialect)
    posts = _Posts(file, graph)
    fields, times, ids = posts.fields(), posts.times, posts.ids
    counts = np.bincount(posts.nodes, minlength=len(graph))
    table = Rows(np.append(0, np.cumsum(counts)), times, np.ones(len(times), bool), fields, ids)
    count = COUNT if COUNT not in graph.attributes or COUNT in graph.derived else "recordsCount"
    records = RecordTable(
        count=count,
        field_names=list(fields),
        now=float(times.max()) + 1,
        make_rows=lambda: table,
        digest=partial(_digest, posts.columns, posts.order),
    )
    detected = {**file.detected, "types": {name: type_of(f.levels) for name, f in fields.items()}}
    return replace(
        graph,
        attributes={**graph.attributes, count: counts.tolist()},
        derived=[*graph.derived, count],
        records=records,
        detected={**graph.detected, "records_file": detected},
        warnings=[*graph.warnings, *file.warnings],
    )


def _digest(columns: Sequence[Cells], order: NDArray[np.intp]) -> str:
    rows = [[*row] for row in zip(*(_texts(each, order) for each in columns), strict=True)]
    return sha256(repr(rows).encode(errors="replace")).hexdigest()


def _texts(cells: Cells, rows: NDArray[np.intp]) -> list[str]:
    return list(map(cells.distinct.__getitem__, cells.codes[rows].tolist()))


class _Posts:
    """The rows that are kept, by their accounts and then the newest first."""

    def __init__(self, file: TextFile, graph: Graph) -> None:
        self._file = file
        self._names, rows = open_table(file, graph.index, has_header=True)
        self._bare = [re.sub(r"[\W_]", "", name).casefold() for name in self._names]
        self._lines, self.columns = columns_of(rows, len(self._names))
        self._used: list[int] = []
        """The places of the columns that are no fields."""
        nodes = self._authors(graph)
        is_kept = nodes >= 0
        self._set_aside("unknown_authors", ~is_kept, "name no node, and are left out")
        times = self._times(is_kept)
        if ids := self._ids():
            is_named = np.array(list(map(bool, ids.distinct)))[ids.codes]
            _, firsts = np.unique(ids.codes * (len(graph) + 1) + nodes, return_index=True)
            is_repeated = is_kept & is_named & ~np.isin(np.arange(len(nodes)), firsts)
            self._set_aside("repeated", is_repeated, "repeat an earlier one's id, and count once")
            is_kept &= ~is_repeated
        order = np.lexsort((-times, nodes))
        self.order = order[is_kept[order]]
        self.nodes, self.times = nodes[self.order], times[self.order]
        self.ids = _texts(ids, self.order) if ids else None
        if self.ids and not is_named.all():
            lines = self._lines[self.order].tolist()
            self.ids = [own or f"line {line}" for own, line in zip(self.ids, lines, strict=True)]
        file.detected["records"] = len(self.order)

    def _set_aside(self, why: str, is_aside: NDArray[np.bool_], words: str) -> None:
        count = self._file.detected.setdefault("set_aside", {})[why] = int(is_aside.sum())
        if count:
            self._file.warnings.append(f"{count:,} records of {self._file.path} {words}.")

    def _take(self, role: str, *places: int) -> None:
        self._used += places
        self._file.detected[f"{role}_column"] = " and ".join(self._names[each] for each in places)

    def _authors(self, graph: Graph) -> NDArray[np.int64]:
        """Of the columns that may name them, the one that names most nodes."""
        file, names = self._file, self._names
        plain = (re.sub(r"\W+", "_", name).casefold() for name in names)
        places = [place for place, name in enumerate(plain) if _AUTHOR.fullmatch(name)]
        if file.dialect.columns:
            places = [find_column(file, file.dialect.columns, names, len(names), "--id-column")]
        if not places:
            raise file.error(
                None,
                f"it needs a column named 'account'; or set --id-column. Its columns are: "
                f"{', '.join(names[:20])}.",
            )

        def nodes_of(cells: Cells) -> NDArray[np.int64]:
            names = (c if c in graph.index else whole_number(c) or "" for c in cells.distinct)
            return np.array([graph.index.get(each, -1) for each in names])[cells.codes]

        named = {place: nodes_of(self.columns[place]) for place in places}
        best = max(places, key=lambda place: (named[place] >= 0).sum())
        self._take("author", best)
        nodes = named[best]
        self._refuse_rounded(best, np.flatnonzero(nodes < 0), "be left out")
        if (nodes < 0).all():
            example = graph.ids[0]
            raise file.error(None, f"no {names[best]} is a node of the graph, such as {example!r}.")
        return nodes

    def _refuse_rounded(self, place: int, rows: NDArray[np.intp], outcome: str) -> None:
        cells = self.columns[place].among(rows)
        for number, cell in enumerate(cells.distinct if "+" in "".join(cells.distinct) else ()):
            if is_rounded(cell):
                raise self._file.error(
                    int(self._lines[rows[np.argmax(cells.codes == number)]]),
                    f"the id {cell!r} was rounded by a spreadsheet or as a float, so records would "
                    f"{outcome}. Export the column {self._names[place]!r} again, as text.",
                )

    def _ids(self) -> Cells | None:
        places = (self._bare.index(name) for name in _IDS if name in self._bare)
        if (place := next((each for each in places if each not in self._used), None)) is None:
            return None
        self._take("id", place)
        self._refuse_rounded(place, np.arange(len(self._lines)), "merge")
        return self.columns[place]

    def _times(self, is_kept: NDArray[np.bool_]) -> NDArray[np.float64]:
        file, order, first = self._file, self._file.dialect.date_order, int(is_kept.argmax())
        ways = [[self._bare.index(name)] for name in _TIMES if name in self._bare]
        if not ways:
            raise file.error(
                None,
                f"it needs a column named 'time'. Its columns are: {', '.join(self._names[:20])}.",
            )
        clocks = [place for (place,) in ways if _CLOCK.fullmatch(self.columns[place].at(first))]
        if clocks and "date" in self._bare:
            day = self._bare.index("date")
            zones = [place for place, name in enumerate(self._bare) if name == "timezone"]
            zone = [each for each in zones if _OFFSET.fullmatch(self.columns[each].at(first))]
            ways = [[day, clocks[0], *zone] if way == [day] else way for way in ways]

        def text_at(way: list[int], row: int) -> str:
            return " ".join(self.columns[place].at(row) for place in way)

        ways = [way for way in ways if way[0] not in clocks] or ways
        readable = (way for way in ways if _is_time(text_at(way, first)))
        self._take("time", *(way := next(readable, ways[0])))
        rows, times = np.flatnonzero(is_kept), np.zeros(len(is_kept))
        texts, codes = self.columns[way[0]].among(rows)
        if len(way) > 1:
            texts, codes = [text_at(way, row) for row in rows.tolist()], np.arange(len(rows))
        times[rows] = np.array(_iso_times(texts) or _any_times(texts, order))[codes]
        if np.isnan(times).any():
            row = int(np.isnan(times).argmax())
            raise file.error(
                int(self._lines[row]),
                f"{text_at(way, row)[:40]!r} is no time. Write it like 2024-01-15T09:30:00Z, or "
                "as seconds since 1970. If its day and month could be swapped, pass --date-order.",
            )
        return times

    def fields(self) -> dict[str, Field]:
        found, kept = {}, np.sort(self.order)
        places = np.searchsorted(kept, self.order)
        for place, (name, column) in enumerate(zip(self._names, self.columns, strict=True)):
            if place not in self._used and not is_unnamed(name) and fold(name) != fold(TIME):
                cells = column.among(kept)
                codes, levels = self._levels(name, cells, self._lines[kept])
                # In a question, `author.` stands for the account.
                name = re.sub(r"(?i)^(author)\.", r"\1_", name)
                found[name] = Field(codes[cells.codes[places]], levels)
        return found

    def _levels(
        self, name: str, cells: Cells, lines: NDArray[np.intp]
    ) -> tuple[NDArray[np.int32], Sequence[Any]]:
        """The place of each distinct cell among the values, or -1; and those values."""
        if _OF_PROSE.fullmatch(name):  # There `no` or `12` is a post like any other.
            codes = np.where(list(map(bool, cells.distinct)), np.arange(len(cells.distinct)), -1)
            return codes.astype(np.int32), list(map(str, cells.distinct))
        is_text = name.casefold() in self._file.dialect.text_columns
        lists = None if is_text else as_lists(name, cells.distinct)
        values: Sequence[Any] = lists or values_of(self._file, name, cells, lines)
        levels: dict[Any, int] = {None: -1}
        codes = np.array([levels.setdefault(each, len(levels) - 1) for each in values], np.int32)
        return codes, list(levels)[1:]


def _is_time(text: str) -> bool:
    return not np.isnan([_time(text, order) for order in ORDERS]).all()


def _iso_times(texts: Sequence[str]) -> list[float] | None:
    """As most tables have them, and far quicker to read. None unless all are such."""
    try:
        moments = list(map(datetime.fromisoformat, texts))
        epoch = datetime(1970, 1, 1, tzinfo=moments[0].tzinfo and UTC)
        times = list(map(timedelta.total_seconds, map(sub, moments, repeat(epoch))))
    except (ValueError, TypeError):
        return None
    return times if texts[0][4:5] == "-" and 0 < min(times) <= max(times) < 1e11 else None


def _any_times(texts: Sequence[str], order: str | None) -> list[float]:
    """Without an order of day and month, the column's own dates may show one."""
    days = {text.split(" ")[0] for text in texts if not text[:4].isdecimal()}
    if not order and len(fitting := orders_that_fit(days) if days else []) == 1:
        (order,) = fitting
    return [_time(each, order) for each in texts]


def _time(text: str, order: str | None) -> float:
    """NaN if it is none."""
    if re.fullmatch(r"\d{5,19}([.,]\d{1,20})?", text):
        number = float(text.replace(",", "."))
        span = date_of_number(number) or date_of_serial(number)
    else:
        span = None if is_placeholder(text) else read_date(text, order)
    return span.start if span else np.nan
