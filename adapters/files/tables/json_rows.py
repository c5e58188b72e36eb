"""JSON and JSON Lines as a table, in the shapes that pandas and labelling tools write."""

import json
import re
from collections.abc import Container, Iterator, Mapping
from typing import Any

from adapters.files.splitter import ID_NAME
from adapters.files.tables.cells import Row, cell_of
from adapters.files.text import MAX_DEPTH, TextFile

_WRAPPERS = ("data", "meta", "metadata")
"""Labelling tools put a row's own columns under these."""
MAX_COLUMNS = 20_000
_BLANKS = re.compile(r"\s*")


def is_json(text: str) -> bool:
    """A title or a header may begin with a bracket too."""
    return (
        re.match(r'\s*(\{\s*["}]|\[\s*([{\["\]]|[-\d.]+\s*[,\]]\s*([-\d"]|$)))', text) is not None
    )


def json_rows(file: TextFile, text: str, known: Container[str]) -> list[Row]:
    """The first is the header. A row's line is where its value begins."""
    values = list(_values(file, text))
    file.detected["format"] = "JSON" if len(values) == 1 else "JSON Lines"
    if len(values) == 1:
        values = [(values[0][0], each) for each in _items(values[0][1], known)]
    elif all(isinstance(each, dict) and isinstance(each.get("data"), list) for _, each in values):
        values = [(line, row) for line, page in values for row in page["data"]]  # An API's pages.
    if values and all(isinstance(each, list) for _, each in values):
        return [(line, list(map(cell_of, each))) for line, each in values]
    items = [(line, _flat(file, line, each)) for line, each in values]
    names = list(dict.fromkeys(name for _, item in items for name in item))
    if len(names) > MAX_COLUMNS:
        raise file.error(None, f"it has over {MAX_COLUMNS:,} fields. Is this a table?")
    rows = [(line, [cell_of(item.get(name)) for name in names]) for line, item in items]
    return [(1, names), *rows] if rows else []


def _values(file: TextFile, text: str) -> Iterator[tuple[int, Any]]:
    decoder, line, counted, at = json.JSONDecoder(), 1, 0, 0
    while (at := _BLANKS.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        line, counted = line + text.count("\n", counted, at), at
        try:
            value, at = decoder.raw_decode(text, at)
        except (ValueError, RecursionError) as error:
            why = getattr(error, "msg", "a value is too long or too deep")
            where = getattr(error, "lineno", line)
            raise file.error(where, f"not valid JSON: {why}. Export it again.") from None
        yield line, value


def _items(whole: Any, known: Container[str]) -> list[Any]:
    if not isinstance(whole, dict):
        return whole if isinstance(whole, list) else [whole]
    if isinstance(data := whole.get("data"), list) and all(isinstance(d, dict) for d in data):
        return data
    if isinstance(whole.get("columns"), list) and isinstance(whole.get("data"), list):
        return [whole["columns"], *whole["data"]]
    lists = [each for each in whole.values() if isinstance(each, list)]
    has_id = any(map(ID_NAME.fullmatch, whole))
    if has_id and len(lists) == len(whole) and len(set(map(len, lists))) == 1:
        return [dict(zip(whole, row, strict=True)) for row in zip(*lists, strict=True)]
    if len(lists) == 1 and not has_id and not any(key in known for key in whole):
        return lists[0]
    if not all(isinstance(each, dict) for each in whole.values()):
        return [whole] if has_id else [{"id": key, "value": each} for key, each in whole.items()]
    if has_id or not any(key in known for key in whole):  # Columns, each by its rows' names.
        rows = dict.fromkeys(row for column in whole.values() for row in column)
        by_row = {row: {name: column.get(row) for name, column in whole.items()} for row in rows}
        return list(by_row.values()) if has_id else _named(by_row)
    return _named(whole)


def _named(rows: Mapping[str, Mapping[str, Any]]) -> list[Any]:
    has_id = any(ID_NAME.fullmatch(name) for row in rows.values() for name in row)
    return [{"index" if has_id else "id": name, **row} for name, row in rows.items()]


def _flat(file: TextFile, line: int, item: Any, depth: int = 0) -> dict[str, Any]:
    """Nested fields get dotted names."""
    if depth > MAX_DEPTH:
        raise file.error(line, f"nested over {MAX_DEPTH} deep. Is this a table?")
    if not isinstance(item, dict):
        return {"id": item}
    flat, answers = {}, _answers(item.get("annotations"))
    for name, value in item.items():
        if isinstance(value, dict):
            for inner, each in _flat(file, line, value, depth + 1).items():
                is_plain = name in _WRAPPERS and inner not in item
                flat[inner if is_plain else f"{name}.{inner}"] = each
        elif not (answers and name == "annotations"):
            flat[name] = value
    return flat | answers


def _answers(annotations: Any) -> dict[str, Any]:
    """Label Studio's. Those of a second coder get `_2` after their names."""
    found: dict[str, Any] = {}
    kept = [a for a in _objects(annotations) if not a.get("was_cancelled")]
    for number, annotation in enumerate(kept, 1):
        for result in _objects(annotation.get("result")):
            if isinstance(value := result.get("value"), dict) and "from_name" in result:
                name = f"{result['from_name']}_{number}".removesuffix("_1" if number == 1 else "")
                found[name] = value.get(str(result.get("type")), next(iter(value.values()), None))
    return found


def _objects(value: Any) -> list[dict[str, Any]]:
    return [each for each in value if isinstance(each, dict)] if isinstance(value, list) else []
