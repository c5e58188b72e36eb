"""Matrix Market coordinate files, with the standard banner or Network Repository's one `%`."""

import re
from collections.abc import Iterable
from itertools import chain

from adapters.files.pair_reader import PairReader
from adapters.files.splitter import Splitter, content_lines
from adapters.files.text import TextFile
from adapters.graph import Graph

MAX_UNUSED_ROWS = 10_000_000


def is_matrix_market(head: str) -> bool:
    return re.match(r"\s*%+ ?MatrixMarket", head, re.IGNORECASE) is not None


def read_matrix_market(file: TextFile, chunks: Iterable[str]) -> Graph:
    blocks = file.whole_lines(chunks)
    _, head = next(blocks)
    banner = head.lstrip().partition("\n")[0].lower().split()
    if "coordinate" not in banner:
        raise file.error(1, "only coordinate matrices are read. Save it in sparse form.")
    number, line = next(content_lines(head), (1, ""))
    if not re.fullmatch(r"\s*(\d{1,18})\s+\1\s+\d{1,18}\s*", line, re.ASCII):
        raise file.error(number, "expected the size of a square matrix: rows, columns, entries.")
    size, _, entries = map(int, line.split())
    reader = PairReader(file, Splitter(" ", None), 2 if "pattern" in banner else 3)
    reader.read(chain([(1, head)], blocks), number + 1)
    pairs = reader.pairs
    if pairs.rows != entries:
        raise file.error(
            number, f"{entries:,} entries are announced but {pairs.rows:,} follow. Is it whole?"
        )
    if size > len(pairs.numbers) + MAX_UNUSED_ROWS:
        raise file.error(number, f"over {MAX_UNUSED_ROWS:,} rows are empty. Check the size.")
    pairs.number([str(row) for row in range(1, size + 1)])
    if len(pairs.numbers) > size:
        stray = next(n for n in pairs.numbers if not _is_row(n, size))
        raise file.error(None, f"{stray[:40]!r} is not a row from 1 to {size:,}. Mend the entry.")
    file.detected.update(format="Matrix Market", size_line=line.strip())
    if reader.widest > 2:
        file.warnings.append("The matrix's values are ignored: every entry is an edge, even a 0.")
    return pairs.graph()


def _is_row(text: str, size: int) -> bool:
    return re.fullmatch(r"[1-9][0-9]{0,17}", text) is not None and int(text) <= size
