"""The Graph Modelling Language: nested `key value` lists."""

import html
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from adapters.files.pairs import Pairs
from adapters.files.text import MAX_DEPTH, TextFile
from adapters.graph import Graph

_TOKEN = re.compile(r'"[^"]*"?|[\[\]]|#.*|[^\s\[\]"]+')


def is_gml(head: str) -> bool:
    return re.search(r"^[ \t]*graph\s*\[", head[:4096], re.MULTILINE) is not None


def read_gml(file: TextFile, chunks: Iterable[str]) -> Graph:
    nodes: dict[str, dict[str, str]] = {}
    edges: list[tuple[int, str, str]] = []
    for line, kind, fields in _elements(file, "".join(chunks)):
        try:
            if kind == "node":
                nodes[_text(fields.pop("id"))] = fields
            else:
                edges.append((line, _text(fields["source"]), _text(fields["target"])))
        except KeyError as missing:
            raise file.error(line, f"this {kind} lacks {missing}. Add it.") from None
    for line, *ends in edges:
        if not all(end in nodes for end in ends):
            raise file.error(line, "this edge names a node that is not declared. Declare it.")

    # GML ids are mere positions. Labels are the names, wherever they tell all nodes apart.
    labels = {node: _text(fields["label"]) for node, fields in nodes.items() if "label" in fields}
    by_label = len(set(labels.values())) == len(nodes)
    names = labels if by_label else {node: node for node in nodes}
    values: defaultdict[str, dict[str, Any]] = defaultdict(dict)
    for node, fields in nodes.items():
        for key in fields.keys() - ({"label"} if by_label else set()):
            values[key][names[node]] = _typed(fields[key])
    pairs = Pairs()
    pairs.number(list(names.values()))
    pairs.add([names[edge[1]] for edge in edges], [names[edge[2]] for edge in edges])
    file.detected.update(format="GML", node_ids="label" if by_label else "id")
    return pairs.graph(dict(sorted(values.items())))


def _elements(file: TextFile, text: str) -> Iterator[tuple[int, str, dict[str, str]]]:
    """Each node and edge, as its line, its kind and its plain fields."""
    lists: list[tuple[int, str, dict[str, str]]] = [(1, "", {})]
    key, line, counted = None, 1, 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        line += text.count("\n", counted, match.start())
        counted = match.start()
        if token.startswith("#"):
            continue
        if token == "]" and key is None and len(lists) > 1:
            element = lists.pop()
            if len(lists) == 2 and element[1] in ("node", "edge"):
                yield element
        elif token == "]" or (key is None and token[0] in '["'):
            raise file.error(line, f"unexpected {token[:20]!r}. Check the brackets and quotes.")
        elif key is None:
            key = token
        elif token == "[":
            if len(lists) > MAX_DEPTH:
                raise file.error(line, f"lists nest over {MAX_DEPTH} deep. Flatten them.")
            lists.append((line, key, {}))
            key = None
        else:
            lists[-1][2][key], key = token, None
    if len(lists) > 1:
        raise file.error(lists[-1][0], "this list is never closed. Is the file whole?")


def _text(token: str) -> str:
    return html.unescape(token.strip('"'))


def _typed(token: str) -> Any:
    try:
        number = float(token)
    except ValueError:
        return _text(token) or None
    if not math.isfinite(number):
        return None
    return int(token) if token.lstrip("+-").isdecimal() else number
