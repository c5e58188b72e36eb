"""Drawing accounts or records from a stored crawl for a user to label, and remembering the draw."""

from hashlib import blake2b
from pathlib import Path
from typing import Any

import numpy as np

from adapters.errors import InputError
from crawler.checks import at_least
from crawler.engine.stored.crawl import StoredCrawl
from crawler.engine.stored.servers import holds_servers
from crawler.phases.labels import draw
from crawler.report.files import check_output
from crawler.report.labels.candidates import Candidates, Draw, candidates_of
from crawler.report.spreadsheet import save_sheet
from crawler.walks.randomness import stream
from storage.database import Database


def key_of(node_id: str) -> str:
    """A spreadsheet may round or shorten an id, and leaves this as it is."""
    return "k" + blake2b(node_id.encode(errors="replace"), digest_size=6).hexdigest()


def draw_for_labels(
    db: Path, size: int, seed: int | None, output: Path | None, table: str = "accounts"
) -> list[dict[str, Any]]:
    """Rows of those that are new, in no telling order. The first draw's seed holds for all."""
    at_least("--size", size, 1)
    if output:
        check_output(output)
        if output.is_file() and output.stat().st_size:
            raise InputError(f"{output} exists, and may hold labels. Choose another --output.")
    with Database.open(db, write=True) as database:
        if holds_servers(database):
            raise InputError(
                "Labels need a poll of one source, and this is of many servers. Export the "
                "samples with --replicates, and draw from those."
            )
        stored = StoredCrawl(database)
        candidates = candidates_of(stored, table)
        if candidates.draws:
            seed, before = _carried_over(candidates.draws[-1], stored.design.name)
        else:
            seed, before = stored.settings.plan.seed if seed is None else seed, {}
        chances = draw(candidates.sample, size, seed, before)
        if not (new := [key for key in chances if key not in before]):
            raise InputError(f"The crawl has no {table} left to draw. Resume it for more.")
        rows = _rows(candidates, new, chances)
        names = list(dict.fromkeys(name for row in rows for name in row))
        if output:
            save_sheet(names, rows, output)
        candidates.remember(Draw(seed, stored.design.name, candidates.mark, chances, names))
        database.commit()
    return rows


def _carried_over(last: Draw, design: str) -> tuple[int, dict[int, float]]:
    """The seed, and the chances of those drawn so far.

    A new design has a new sample, which is drawn from afresh. Accounts of it that are labelled
    already are taken for certain.
    """
    if last.design == design:
        return last.seed, last.chances
    return stream(last.seed, design), dict.fromkeys(last.chances, 1.0)


def _rows(
    candidates: Candidates, keys: list[int], chances: dict[int, float]
) -> list[dict[str, Any]]:
    weights = dict(
        zip(candidates.sample.keys.tolist(), candidates.sample.weights.main.tolist(), strict=True)
    )
    expanded = {key: weights.get(key, 0) / chance for key, chance in chances.items()}
    total = sum(expanded.values())
    rows = (
        row | {"weight": round(expanded[key] / total, 9), "key": key_of(row["id"])}
        for key, row in zip(keys, candidates.rows(np.array(keys)), strict=True)
    )
    return sorted(rows, key=lambda row: row["key"])
