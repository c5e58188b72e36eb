"""Drawing accounts or records from a stored poll for a user to label, and remembering the draw."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from adapters.errors import InputError
from crawler.checks import at_least
from crawler.engine.stored.poll import Member, open_polls
from crawler.phases.labels import draw
from crawler.report.files import check_output
from crawler.report.labels.candidates import Candidates, Draw, candidates_of
from crawler.report.populations import refuse_misfits
from crawler.report.spreadsheet import save_sheet
from crawler.survey.priority import lasting_number
from crawler.walks.randomness import stream, uniforms


def draw_for_labels(
    paths: Sequence[Path], size: int, seed: int | None, output: Path | None, table: str = "accounts"
) -> list[dict[str, Any]]:
    """Rows of those that are new, in no telling order. The first draw's seed holds for all."""
    at_least("--size", size, 1)
    if output:
        check_output(output)
        if output.is_file() and output.stat().st_size:
            raise InputError(f"{output} exists, and may hold labels. Choose another --output.")
    with open_polls(paths, write=True) as stored:
        refuse_misfits(stored)
        candidates = candidates_of(stored, table)
        sample, numbers, before = candidates.sample, dict[int, float](), dict[int, float]()
        draws = [(each, _next_draw(candidates, each, seed)) for each in candidates.members]
        for member, each in draws:
            numbers |= _numbers(candidates, member, each)
            before |= {candidates.in_pool(member, key): p for key, p in each.chances.items()}
        of_units = np.array([numbers.get(key, 1.0) for key in sample.keys.tolist()])
        chances = draw(sample, of_units, size, before)
        if not (new := [key for key in chances if key not in before]):
            raise InputError(f"The crawl has no {table} left to draw. Resume it for more.")
        rows, sheet = _rows(candidates, new, chances), time.time_ns()
        names = list(dict.fromkeys(name for row in rows for name in row))
        if output:
            save_sheet(names, rows, output)
        for member, each in draws:
            keys = {key: candidates.in_pool(member, key) for key, _ in candidates.ids_in(member)}
            own = {key: chances[pooled] for key, pooled in keys.items() if pooled in chances}
            candidates.remember(member, replace(each, sheet=sheet, chances=own, columns=names))
        for file in stored.files:
            file.database.commit()
    return rows


def _next_draw(candidates: Candidates, member: Member, seed: int | None) -> Draw:
    """With the chances of those drawn so far."""
    crawl, chances = member.crawl, dict[int, float]()
    if earlier := candidates.draws[member.name]:
        seed, is_by_id, chances = earlier[-1].seed, earlier[-1].is_by_id, earlier[-1].chances
        if earlier[-1].design != crawl.design.name:
            # A new sample is drawn from afresh. Its accounts that have labels are certain.
            seed, is_by_id = stream(seed, crawl.design.name), False
            chances = dict.fromkeys(chances, 1.0)
    elif seed in (None, member.settings.plan.seed):
        seed, is_by_id = crawl.settings.plan.seed, candidates.noun == "account"
    else:
        seed, is_by_id = stream(seed, member.name) if candidates.stored.is_pool else seed, False
    return Draw(
        sheet=0,
        seed=seed,
        is_by_id=is_by_id,
        design=crawl.design.name,
        mark=candidates.mark_of(crawl),
        chances=chances,
        columns=[],
        standing=(member.chance, member.factor),
        is_pooled=candidates.stored.is_pool,
    )


def _numbers(candidates: Candidates, member: Member, drawing: Draw) -> dict[int, float]:
    ids = dict(candidates.ids_in(member))
    if drawing.is_by_id:
        numbers = [lasting_number(drawing.seed, each) for each in ids.values()]
    else:
        numbers = uniforms(stream(drawing.seed, "labels"), list(ids)).tolist()
    return {candidates.in_pool(member, key): u for key, u in zip(ids, numbers, strict=True)}


def _rows(
    candidates: Candidates, keys: list[int], chances: dict[int, float]
) -> list[dict[str, Any]]:
    sample, is_pooled = candidates.sample, candidates.stored.is_pool
    weights = dict(zip(sample.keys.tolist(), sample.weights.main.tolist(), strict=True))
    expanded = {key: weights.get(key, 0) / chance for key, chance in chances.items()}
    total, rows = sum(expanded.values()), []
    for key, row in zip(keys, candidates.rows(np.array(keys)), strict=True):
        code = candidates.code_of(key, is_pooled=is_pooled)
        rows.append(row | {"weight": round(expanded[key] / total, 9), "key": code})
    return sorted(rows, key=lambda row: row["key"])
