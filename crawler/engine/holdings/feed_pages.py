"""The part of the response cache that holds the pages of feeds, and what is kept of each."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from adapters.records import Record, RecordPage
from adapters.values.forms import fold
from crawler.designs.needs import FROM_THE_FIRST
from crawler.questions.attributes import attribute_value
from crawler.questions.fields import Needed, reduced
from crawler.survey.columns import Array, Column
from crawler.survey.crawled import FeedPage
from crawler.walks.randomness import stream
from storage.pages import PageStore


class FeedPages:
    """A page is stored as its items' times, its cursor and its records; or as why it has none."""

    def __init__(
        self, store: PageStore, window: Sequence[float] | None, kept: Needed | None
    ) -> None:
        """Without `kept`, every field is."""
        self._store, self._window, self._kept = store, window or (0, 0), kept

    def trim(self, page: RecordPage) -> RecordPage:
        """Of a repost, and of a record outside the window, only the time is left."""
        start, end = self._window

        def trimmed(record: Record) -> Record:
            if not (record.is_own and start <= record.time < end):
                return Record("", record.time, is_own=False, is_pinned=record.is_pinned)
            if (kept := self._kept) is None:
                return record
            fields = {name: v for name, v in record.fields.items() if fold(name) in kept}
            return replace(record, fields={n: reduced(v, kept[fold(n)]) for n, v in fields.items()})

        return RecordPage(list(map(trimmed, page.records)), page.cursor)

    def add(self, node: int, place: Sequence[int], page: RecordPage | str, bought: float) -> None:
        content: Any = page
        if isinstance(page, RecordPage):
            times = [_milliseconds(each) for each in page.records if not each.is_pinned]
            own = (each for each in page.records if each.is_own)
            records = [[stream(node, r.id), _milliseconds(r), r.id, dict(r.fields)] for r in own]
            content = [times, page.cursor or None, records]
        self._store.add(_name(node, place), content, bought)

    def get(self, node: int, place: Sequence[int]) -> FeedPage | str | None:
        if (content := self._store.get(_name(node, place))) is None or isinstance(content, str):
            return content
        times, cursor, records = content
        keys, moments = ([each[column] for each in records] for column in (0, 1))
        return FeedPage(times, cursor is not None, keys, moments)

    def cursor_for(self, node: int, place: Sequence[int]) -> str | None:
        """That of the page before. One that begins at a time gets the first page's, as a model."""
        attempt, before, number = place
        if not number and before == FROM_THE_FIRST:
            return None
        earlier = (attempt, before, number - 1) if number else (attempt, FROM_THE_FIRST, 0)
        content = self._store.get(_name(node, earlier))
        return content[1] if isinstance(content, list) else None

    def records(self, node: int, place: Sequence[int]) -> dict[int, tuple[str, Mapping[str, Any]]]:
        """The id and the fields of each, by its key."""
        return {
            key: (own, fields) for key, _, own, fields in self._store.get(_name(node, place))[2]
        }


@dataclass(frozen=True)
class StoredContents:
    """It reads one page at a time, so that the text of all records is never held at once."""

    source: FeedPages
    keys: Array
    pages: Array
    places: Sequence[tuple[int, Sequence[int]]]
    typed: Callable[[str, Column], Column]

    def column(self, name: str, words: Sequence[str] | None, places: Array) -> Column:
        values = (attribute_value(fields, name) for _, fields in self.rows(places))
        return self.typed(name, Column.of(reduced(value, words) for value in values))

    def rows(self, places: Array) -> Iterator[tuple[str, Mapping[str, Any]]]:
        held, records = None, dict[int, tuple[str, Mapping[str, Any]]]()
        for place in places:
            if (page := self.pages[place]) != held:
                held, records = page, self.source.records(*self.places[page])
            yield records[int(self.keys[place])]


def _milliseconds(record: Record) -> int:
    return round(1000 * record.time)


def _name(node: int, place: Sequence[int]) -> str:
    return " ".join(map(str, ["records", node, *place]))
