"""GraphML and GEXF, streamed through expat with entity declarations refused."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any
from xml.parsers import expat

from adapters.files.pairs import Pairs
from adapters.files.text import MAX_DEPTH, TextFile
from adapters.graph import Graph

_FORMATS = {"graphml": "GraphML", "gexf": "GEXF"}


def is_xml(head: str) -> bool:
    return re.match(r"\s*<(\?xml|!|(\w+:)?(graphml|gexf|html))", head, re.IGNORECASE) is not None


def read_xml(file: TextFile, chunks: Iterable[str]) -> Graph:
    reader = _Reader(file)
    try:
        for number, chunk in enumerate(chunks):
            reader.parser.Parse(chunk if number else chunk.lstrip())
            reader.flush()
        reader.parser.Parse("", True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise file.error(error.lineno, f"broken XML ({cause}). Export it again.") from None
    return reader.graph()


class _Reader:
    """The two formats differ only in how they name attribute columns and give their values."""

    def __init__(self, file: TextFile) -> None:
        self._file = file
        self._pairs = Pairs()
        self._sources: list[str] = []
        self._targets: list[str] = []
        self._open: list[tuple[str, dict[str, str]]] = []
        self._text: list[str] = []
        self._columns: dict[str, tuple[str, str]] = {}
        self._defaults: dict[str, Any] = {}
        self._values: defaultdict[str, dict[str, Any]] = defaultdict(dict)
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text.append
        self.parser.EntityDeclHandler = self._refuse_entity

    def flush(self) -> None:
        self._pairs.add(self._sources, self._targets)
        self._sources, self._targets = [], []

    def graph(self) -> Graph:
        for name, default in self._defaults.items():
            self._values[name] = dict.fromkeys(self._pairs.numbers, default) | self._values[name]
        return self._pairs.graph(self._values)

    def _error(self, cause: str) -> Exception:
        return self._file.error(self.parser.CurrentLineNumber, cause)

    def _refuse_entity(self, *_: Any) -> None:
        raise self._error("XML entity declarations are refused. Remove the DOCTYPE.")

    def _start(self, tag: str, fields: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if not self._open:
            if tag not in _FORMATS:
                raise self._error(f"<{tag}> is neither GraphML nor GEXF. Is it the right file?")
            self._file.detected["format"] = _FORMATS[tag]
        elif len(self._open) > MAX_DEPTH:
            raise self._error(f"elements nest over {MAX_DEPTH} deep. Flatten the graph.")
        try:
            self._take(tag, fields)
        except KeyError as missing:
            raise self._error(f"<{tag}> lacks {missing}. Export the graph again.") from None
        self._open.append((tag, fields))
        self._text.clear()

    def _take(self, tag: str, fields: dict[str, str]) -> None:
        if tag == "edge":
            self._sources.append(fields["source"])
            self._targets.append(fields["target"])
        elif tag == "node":
            self._pairs.number([fields["id"]])
            if fields.get("label", fields["id"]) != fields["id"]:
                self._values["label"][fields["id"]] = fields["label"]
        elif tag == "key" and fields.get("for", "all") in ("node", "all"):
            name = fields.get("attr.name", fields["id"])
            self._columns[fields["id"]] = (name, fields.get("attr.type", "string"))
        elif tag == "attribute" and self._open[-1][1].get("class") == "node":
            name = fields.get("title", fields["id"])
            self._columns[fields["id"]] = (name, fields.get("type", "string"))
        elif tag == "attvalue" and len(self._open) > 1:
            self._assign(self._open[-2], fields.get("for") or fields["id"], fields["value"])
        elif tag == "hyperedge":
            raise self._error("hyperedges are not read. Expand them into pairs.")

    def _end(self, _: str) -> None:
        tag, fields = self._open.pop()
        text = "".join(self._text).strip()
        if tag == "data":
            self._assign(self._open[-1], fields.get("key", ""), text)
        elif tag == "default" and self._declares_node_column():
            name, kind = self._columns[self._open[-1][1]["id"]]
            self._defaults[name] = self._typed(text, kind)

    def _declares_node_column(self) -> bool:
        of_edges = any(fields.get("class") == "edge" for _, fields in self._open)
        return not of_edges and self._open[-1][1].get("id") in self._columns

    def _assign(self, owner: tuple[str, dict[str, str]], key: str, text: str) -> None:
        if owner[0] == "node":
            name, kind = self._columns.get(key, (key, "string"))
            self._values[name][owner[1]["id"]] = self._typed(text, kind)

    def _typed(self, text: str, kind: str) -> Any:
        if not text:
            return None
        try:
            if kind == "boolean":
                return {"true": True, "1": True, "false": False, "0": False}[text.lower()]
            if kind in ("int", "integer", "long"):
                return int(text)
            if kind in ("float", "double"):
                return float(text) if math.isfinite(float(text)) else None
        except (KeyError, ValueError):
            raise self._error(f"{text[:40]!r} is not a {kind}. Mend the value.") from None
        return text
