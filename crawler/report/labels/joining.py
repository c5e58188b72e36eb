"""Joining a user's labels or scores to a crawl."""

from collections.abc import Callable, Collection, Iterable, Iterator
from difflib import SequenceMatcher
from functools import cache, partial
from itertools import combinations, product
from typing import Any, NamedTuple

from adapters.errors import InputError
from adapters.values.forms import fold
from crawler.engine.stored.poll import StoredPoll
from crawler.phases.labels import Labels
from crawler.polls.pool import SOURCE
from crawler.polls.table import is_replicate
from crawler.questions.attributes import as_number, check_attributes
from crawler.questions.question import AUTHOR, is_of_author
from crawler.report.labels.candidates import (
    OWN_COLUMNS,
    AccountCandidates,
    Candidates,
    DrawnSoFar,
    RecordCandidates,
)
from crawler.report.labels.tables import LabelTable, Nodes, finder
from crawler.survey.columns import Array, Column

MIN_COVERED = 0.85
"""A column with values for this share of the sample's weight is an attribute like any other."""
ALIKE_NAMES = 0.6


class _Joined(NamedTuple):
    table: LabelTable
    nodes: Nodes
    labels: list[str]
    """Its columns that are neither identifiers nor what a draw wrote."""


class LabelSet:
    """All that some files add to a crawl."""

    def __init__(self, stored: StoredPoll, sources: Any) -> None:
        candidates: Candidates = AccountCandidates(stored)
        records = RecordCandidates(stored)
        known = _ids(candidates) | _ids(records)
        sources = sources if isinstance(sources, list | tuple) else [sources]
        tables = [LabelTable.read(each, stored.dialect, known) for each in sources]
        self.unit = None
        if stored.offer.records and records.members and _is_of_records(tables, candidates, records):
            candidates, self.unit = records, stored.offer.records.name
        self._candidates, self._draws, sample = candidates, candidates.sheets, candidates.sample
        self._weights = dict(zip(sample.keys.tolist(), sample.weights.main.tolist(), strict=True))
        self._notes: list[str] = []
        self._as_written: set[str] = set()
        find, source = _finder(candidates), AUTHOR + SOURCE if self.unit else SOURCE
        self._tables = [
            self._join(each, *each.match(find, candidates.noun, source if stored.is_pool else None))
            for each in tables
        ]
        self.names = list({fold(n): n for each in self._tables for n in each.labels}.values())

    @property
    def notes(self) -> list[str]:
        """What was left out, and why."""
        of_files = (text for each in self._tables for text in each.table.file.warnings)
        return list(dict.fromkeys([*of_files, *self._notes]))

    def _join(self, table: LabelTable, nodes: Nodes, identifiers: list[str]) -> _Joined:
        """A file that a draw wrote has the profiles in it, and those are not labels."""
        own = {"", "id", "degree", *map(fold, identifiers), *filter(is_replicate, table.names)}
        written, names = (
            {fold(n) for each in self._draws for n in each.columns},
            [*map(fold, table.names)],
        )
        if written & {"key", "weight"} & set(names):
            self._as_written |= (written - set(OWN_COLUMNS)) & set(names)
            own |= written
        if self._candidates.stored.is_pool:
            own.add(SOURCE)
        if self.unit:  # Nor are the columns of an export.
            own |= {
                *map(fold, self._candidates.names()),
                "author",
                "weight",
                *filter(is_of_author, names),
            }
        return _Joined(table, nodes, [name for name in table.names if fold(name) not in own])

    def coders(self) -> Iterator[tuple[str, str]]:
        """Pairs of columns that seem to be one label from two people, by their names and values."""
        for pair in combinations(self.names[:50], 2):
            if SequenceMatcher(None, fold(pair[0]), fold(pair[1])).ratio() >= ALIKE_NAMES:
                a, b = (self._values(name, self._drawn) for name in pair)
                values = [{*each.values()} - {None} for each in (a, b)]
                is_coded = 1 < len(values[0] | values[1]) <= 12
                if is_coded and 2 * len(values[0] & values[1]) > len(values[0] | values[1]):
                    yield pair

    @property
    def _drawn(self) -> Collection[int]:
        return self._draws[-1].chances if self._draws else ()

    def labels(self, asked: Iterable[str], proxy: str | None) -> Labels:
        """For the attributes that are asked about."""
        wanted = {fold(name) for name in [*asked, *filter(None, [proxy])]}
        self._notes += [
            f"{name} was taken from the profiles, not from the file. To change it, add a column "
            "under another name."
            for name in sorted(wanted & self._as_written)
        ]
        names = [name for name in self.names if fold(name) in wanted]
        of_drawn = [name for name in names if not self._covers_sample(name)]
        values = {
            n: self._values(n, self._drawn if n in of_drawn else self._weights) for n in names
        }
        columns = {fold(name): partial(_column, found, None) for name, found in values.items()}
        if proxy:
            check_attributes([proxy], [*self._candidates.names(), *self.names])
        if not of_drawn:
            if proxy:
                self._notes.append("--proxy was not used: no question is about labels.")
            return self._candidates.at(Labels(columns, names), None)
        if proxy and fold(proxy) in map(fold, of_drawn):
            raise InputError(
                f"--proxy {proxy} needs a value for the whole sample. Score every row of "
                "`graphpoll export`, and pass that file as a further --labels."
            )
        for name in (name for name in names if proxy and fold(name) == fold(proxy)):
            _check_proxy(name, values[name].values())
        last = self._last_draw(of_drawn[0], values[of_drawn[0]])
        for name in of_drawn:
            self._note_rows(name, values[name], last)
            columns[fold(name)] = partial(_column, dict.fromkeys(last.chances) | values[name], ...)
        if self._candidates.has_gone_on(last):
            self._notes.append(
                "Labels stand for the sample as it was at their draw. A further draw would make "
                "them stand for all of it."
            )
        folded = frozenset(map(fold, of_drawn))
        return self._candidates.at(
            Labels(columns, names, folded, last.chances, self._sheets(), proxy), last
        )

    def _sheets(self) -> list[list[int]]:
        """The rows of each draw, in the order in which they were written."""
        ids, before, sheets = self._candidates.ids, set[int](), []
        for each in self._draws:
            new = (key for key in each.chances if key not in before and key in ids)
            code_of = partial(self._candidates.code_of, is_pooled=each.is_pooled)
            sheets.append(sorted(new, key=code_of))
            before.update(each.chances)
        return sheets

    def _columns(self, name: str) -> Iterator[tuple[LabelTable, int, Nodes]]:
        for table, nodes, labels in self._tables:
            if fold(name) in map(fold, labels) and (place := table.place_of(name)) is not None:
                yield table, place, nodes

    def _filled(self, name: str) -> list[int | None]:
        """What each row names that has something in this column."""
        pairs = (zip(nodes, t.texts(place), strict=True) for t, place, nodes in self._columns(name))
        return [node for pair in pairs for node, text in pair if text]

    def _values(self, name: str, used: Collection[int]) -> dict[int, Any]:
        """None for a row that is blank."""
        found: dict[int, Any] = {}
        for table, place, nodes in self._columns(name):
            rows = {
                row: node for row, node in enumerate(nodes) if node is not None and node in used
            }
            for node, value in zip(rows.values(), table.values(place, list(rows)), strict=True):
                if found.get(node) is None:
                    found[node] = value
                elif value is not None and value != found[node]:
                    _, own = self._candidates.ids[node]
                    raise table.file.error(
                        None,
                        f"{own!r} has a second, other value of {name}. Keep one; or if they are "
                        f"two coders', name the columns {name}_1 and {name}_2.",
                    )
        return found

    def _covers_sample(self, name: str) -> bool:
        """A sheet with blank rows stays a draw, even if that took the whole sample."""
        filled = {node for node in self._filled(name) if node is not None}
        if filled < set(self._drawn):
            return False
        known = sum(self._weights.get(node, 0) for node in filled)
        return known >= MIN_COVERED * sum(self._weights.values())

    def _last_draw(self, name: str, values: dict[int, Any]) -> DrawnSoFar:
        """The draws after it are in none of the files, and so count as not yet made."""
        if not self._draws:
            raise InputError(
                f"Only some {self._candidates.noun}s have a value of {name}, and they were not "
                "drawn at random, so they stand for nobody. Draw some to label with "
                "`graphpoll sample`."
            )
        valued = {node for node, value in values.items() if value is not None}
        return next(each for each in self._draws if valued <= each.chances.keys())

    def _note_rows(self, name: str, values: dict[int, Any], last: DrawnSoFar) -> None:
        valued = {node for node, value in values.items() if value is not None}
        noun = self._candidates.noun
        if blank := len(last.chances.keys() - valued):
            self._notes.append(
                f"{name}: {blank:,} of the {len(last.chances):,} {noun}s drawn were left blank."
            )
        if other := sum(node not in last.chances for node in self._filled(name)):
            self._notes.append(f"{name}: {other:,} rows are of {noun}s not drawn, and are ignored.")


def _ids(candidates: Candidates) -> set[str]:
    return {own for _, own in candidates.ids.values()}


def _finder(candidates: Candidates) -> Callable[[str, str], int | None]:
    """An id that several sources have names nothing without its source."""
    ids: dict[str, int | None] = {}
    for key, (member, own) in candidates.ids.items():
        ids[own] = None if own in ids else key
        if candidates.stored.is_pool:
            ids[f"{member.name}\n{own}"] = key

    @cache
    def other_names() -> dict[str, int | None]:
        ways = {False, *(each.is_pooled for each in candidates.sheets)}
        names, drawn = candidates.other_names(), set[str]()
        for key, is_pooled in product(candidates.ids, ways):
            code, member = candidates.code_of(key, is_pooled=is_pooled), candidates.ids[key][0]
            names[fold(f"{member.name}\n{code}")] = key
            if candidates.sheets and key in candidates.sheets[-1].chances:
                names[code] = None if code in drawn else key
                drawn.add(code)
            names.setdefault(code, key)
        return names

    return finder(ids, other_names)


def _is_of_records(tables: list[LabelTable], accounts: Candidates, records: Candidates) -> bool:
    """Its ids alone may not tell, where both are numbers."""
    if not tables:
        return False
    table = tables[0]
    if table.place_of("author") is not None and "author" not in map(fold, accounts.names()):
        return True
    cells = {cell for _, row in table.rows for cell in row}
    place = table.place_of("id")
    ids = cells if place is None else set(table.texts(place))
    return len(_ids(records) & ids) > len(_ids(accounts) & ids)


def _check_proxy(name: str, values: Iterable[Any]) -> None:
    texts = {each for each in values if isinstance(each, str)}
    words = sorted(each for each in texts if as_number(each.replace(",", ".")) is None)
    if 0 < len(words) < len(texts) / 2:
        raise InputError(
            f"--proxy {name} has scores, but so many cells like {words[0][:40]!r} that it was read "
            "as text. Leave those cells empty."
        )


def _column(values: dict[int, Any], of_others: Any, nodes: Array) -> Column:
    return Column.of(values.get(node, of_others) for node in nodes.tolist())
