"""CSV that is safe to open in a spreadsheet."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TextIO, TypeAlias

from crawler.report.files import replacing_text

Records: TypeAlias = Iterable[dict[str, Any]]
_FORMULA = re.compile(r"\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")


def save_csv(columns: Sequence[str], records: Records, path: Path) -> None:
    # Spreadsheets take CSV for UTF-8 only after a byte-order mark.
    with replacing_text(path, "utf-8-sig") as file:
        write_csv(columns, records, file)


def write_csv(columns: Sequence[str], records: Records, file: TextIO) -> None:
    writer = csv.writer(file)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(record.get(name)) for name in columns] for record in records)


def _cell(value: Any) -> Any:
    """A spreadsheet runs text that begins like a formula, unless an apostrophe comes first."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
