"""From each format to the next. A migration is frozen once released, so it names its own SQL."""

import json
from collections.abc import Callable
from typing import Any

from sqlalchemy import Connection

_NEEDS = {"list": 1, "degree": 2, "profile": 3, "any list": 4}


def _from_1(connection: Connection) -> None:
    """Format 2 has counts and single pages, and keeps a design's state apart from the engine's."""
    run = connection.exec_driver_sql
    run("ALTER TABLE inbox RENAME COLUMN answer TO response")
    for column in ("following", "followers", "follows", "returned"):
        run(f"ALTER TABLE nodes ADD COLUMN {column} INTEGER")
    run("CREATE TABLE pages (name TEXT NOT NULL, content TEXT NOT NULL, PRIMARY KEY (name))")
    if (text := run("SELECT value FROM facts WHERE name = 'checkpoint'").scalar()) is None:
        return
    old = json.loads(text)
    design = {"idle": old["idle"], "follow_ups": old["errands"]}
    if "tour" in old["walkers"][0]:
        design |= {"warm_up": old["warm_up"], "tours": [each["tour"] for each in old["walkers"]]}
    else:
        design["places"] = [each["place"] for each in old["walkers"]]
    unchanged = ("turn", "orders", "next_mark", "seconds", "simulated_seconds")
    new = {name: old[name] for name in unchanged} | {
        "begun": bool(run("SELECT count(*) FROM sequences WHERE name = 'entered'").scalar()),
        "walkers": list(map(_walker_from_1, old["walkers"])),
        "design": design,
        "cache": old["answers"] | {"beside_start": {}},
        "marks": [
            {"spent": mark.pop("spent"), "lengths": mark.pop("lengths"), "sizes": mark}
            for mark in old["marks"]
        ],
    }
    run("UPDATE facts SET value = ? WHERE name = 'checkpoint'", (json.dumps(new),))


def _walker_from_1(old: dict[str, Any]) -> dict[str, Any]:
    here, (listed, described) = old.get("place", [])[:1], old.get("held", ([], []))
    return dict(zip(("steps", "paid_steps", "last_paid", "burn_in"), old["moves"], strict=True)) | {
        "drawn": old["drawn"],
        "awaiting": old["awaiting"],
        "follow_up": old["errand"] and [_NEEDS[old["errand"][0]], old["errand"][1]],
        "spent_on_pairs": old.get("spent_on_pairs", 0),
        "need": None,
        "pages": [],
        "listed": here + listed,
        "described": here + described,
    }


MIGRATIONS: dict[int, Callable[[Connection], None]] = {1: _from_1}
