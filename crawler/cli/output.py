"""What commands print."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from crawler.report.result import Result


def print_json(data: Any) -> None:
    print(json.dumps(data, indent=2, allow_nan=False), flush=True)


def print_result(result: "Result", as_json: bool) -> None:
    if as_json:
        print_json(result.to_dict())
    else:
        from crawler.report.pages.terminal import crawl_summary, make_console, show

        show(make_console(), crawl_summary(result))


def note_written(*paths: Path | None) -> None:
    for path in filter(None, paths):
        print(f"Wrote {path}", file=sys.stderr)
