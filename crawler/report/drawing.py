"""Drawing accounts from a stored crawl for a user to label, and remembering the draw."""

import re
from dataclasses import dataclass
from hashlib import blake2b
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from adapters.base import Profile
from adapters.errors import InputError
from crawler.checks import at_least
from crawler.engine.scheduler import Mark
from crawler.engine.stored import StoredCrawl
from crawler.estimates.labels import draw
from crawler.estimates.table import renamed
from crawler.report.files import check_output
from crawler.report.spreadsheet import save_csv
from crawler.walks.randomness import stream
from storage.database import Database

OWN_COLUMNS = ("id", "link", "weight", "key")


@dataclass(frozen=True)
class Draw:
    seed: int
    design: str
    mark: Mark
    """How far the crawl had come."""
    chances: dict[int, float]
    """Of every node drawn by then."""
    columns: list[str]
    """Those of profiles that its file had."""


def draws_of(stored: StoredCrawl) -> list[Draw]:
    return [
        Draw(**each | {"mark": Mark(**each["mark"]), "chances": dict(each["chances"])})
        for each in stored.database.get("draws", [])
    ]


def key_of(node_id: str) -> str:
    """A spreadsheet may round or shorten an id, and leaves this as it is."""
    return "k" + blake2b(node_id.encode(errors="replace"), digest_size=6).hexdigest()


def draw_accounts(
    db: Path, size: int, seed: int | None, output: Path | None
) -> list[dict[str, Any]]:
    """Records of the new accounts, in no telling order. The first draw's seed holds for all."""
    at_least("--size", size, 1)
    if output:
        check_output(output)
        if output.is_file() and output.stat().st_size:
            raise InputError(f"{output} exists, and may hold labels. Choose another --output.")
    with Database.open(db, write=True) as database:
        stored = StoredCrawl(database)
        draws = draws_of(stored)
        if draws:
            seed, before = _carried_over(draws[-1], stored.design.name)
        else:
            seed, before = stored.settings.plan.seed if seed is None else seed, {}
        chances = draw(stored.poll.sample, size, seed, before)
        if not (new := [node for node in chances if node not in before]):
            raise InputError("The crawl has no accounts left to draw. Resume it for more.")
        records = _records(stored, np.array(new), chances)
        names = dict.fromkeys(name for record in records for name in record)
        draws.append(Draw(seed, stored.design.name, stored.present_mark, chances, list(names)))
        if output:
            save_csv(list(names), records, output)
        as_json = [vars(d) | {"mark": vars(d.mark), "chances": [*d.chances.items()]} for d in draws]
        database.set("draws", as_json)
        database.commit()
    return records


def _carried_over(last: Draw, design: str) -> tuple[int, dict[int, float]]:
    """The seed, and the chances of those drawn so far.

    A new design has a new sample, which is drawn from afresh. Accounts of it that are labelled
    already are taken for certain.
    """
    if last.design == design:
        return last.seed, last.chances
    return stream(last.seed, design), dict.fromkeys(last.chances, 1.0)


def _records(stored: StoredCrawl, nodes: Any, chances: dict[int, float]) -> list[dict[str, Any]]:
    sample = stored.poll.sample
    weights = dict(zip(sample.units.tolist(), sample.weights.main.tolist(), strict=True))
    expanded = {node: weights.get(node, 0) / chance for node, chance in chances.items()}
    total = sum(expanded.values())
    template = stored.source.get("profile_url") or (
        stored.preset and stored.preset.offer.profile_url
    )
    records = []
    for node, (profile, _) in zip(nodes.tolist(), stored.profiles(nodes), strict=True):
        own = {"id": profile.id} | ({"link": _link(template, profile)} if template else {})
        attributes = renamed(profile.attributes, OWN_COLUMNS)
        records.append(
            own
            | attributes
            | {"weight": round(expanded[node] / total, 9), "key": key_of(profile.id)}
        )
    return sorted(records, key=lambda record: record["key"])


def _link(template: str, profile: Profile) -> str | None:
    """A placeholder is a whole address, or else a piece of one."""
    fields = {**profile.attributes, "id": profile.id}
    names = re.findall(r"\{([\w.]+)\}", template)
    if not all(name in fields for name in names):
        return None
    safe = ":/@%?=&" if template.startswith("{") else ":"
    link = re.sub(r"\{([\w.]+)\}", lambda name: quote(str(fields[name[1]]), safe), template)
    return link if link.startswith(("https://", "http://")) else None
