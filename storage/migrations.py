"""From each format to the next. A migration is frozen once released, so it names its own SQL."""

import json
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import numpy as np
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


def _from_2(connection: Connection) -> None:
    """Format 3 notes when each answer was bought, and lays a directory out in runs of blocks."""
    run = connection.exec_driver_sql
    run("ALTER TABLE nodes ADD COLUMN omitted INTEGER")
    run("ALTER TABLE nodes ADD COLUMN profile_bought FLOAT")
    run("ALTER TABLE nodes ADD COLUMN list_bought FLOAT")
    run("ALTER TABLE pages ADD COLUMN bought FLOAT")
    run("ALTER TABLE inbox ADD COLUMN bought FLOAT")
    facts = {name: json.loads(text) for name, text in run("SELECT name, value FROM facts")}
    # A replay's ledger has simulated times, which begin at 0.
    real_times = list(run("SELECT min(time), max(time) FROM ledger WHERE time > 1e9").one())
    own = real_times if real_times[0] else _noons([facts.get("first_day"), facts.get("last_day")])
    spans = [(_noons(facts.get("reused_days", [])), True), (own, False)]
    changed: dict[str, Any] = {
        "sittings": [
            {"began": min(times), "ended": max(times), "is_reused": is_reused}
            for times, is_reused in spans
            if times
        ]
    }
    run("UPDATE inbox SET bought = ?", (max(own, default=0),))
    if "layout" in (design := facts.get("checkpoint", {}).get("design", {})):
        _directory_from_2(design, facts["settings"]["plan"]["budget"])
        changed["checkpoint"] = facts["checkpoint"]
    for name, value in changed.items():
        run("INSERT OR REPLACE INTO facts VALUES (?, ?)", (name, json.dumps(value)))


def _noons(days: list[str | None]) -> list[float]:
    noons = (datetime.fromisoformat(day).replace(hour=12, tzinfo=UTC) for day in days if day)
    return [noon.timestamp() for noon in noons]


def _directory_from_2(design: dict[str, Any], budget: int | None) -> None:
    begun, *design["progress"] = design["progress"]
    design["visiting"] = [None if visit is None else [0, visit] for visit in design["visiting"]]
    design["layouts"] = []
    if old := design.pop("layout"):
        low, width, blocks, passes, first, stride = old
        layout = {"edition": 0, "runs": [[low, width, blocks, 1]], "end": low + width * blocks}
        layout |= {"passes": passes, "first": first, "stride": stride, "begun": begun}
        # A block was as wide as a page of at most 1,000 reaches where the accounts are densest.
        layout["unlisted_pages"] = blocks if width > 45_000 and blocks > 1 else 0
        design["layouts"].append(layout | {"budget": budget or 0})


def _from_3(connection: Connection) -> None:
    """Format 4 has more frames, keeps later phases apart from the design, and names its state."""
    run = connection.exec_driver_sql
    run("ALTER TABLE nodes ADD COLUMN listed TEXT")
    run("""DELETE FROM pages WHERE name LIKE 'directory -1 %' AND content LIKE '[[],null,%'""")
    facts = {name: json.loads(text) for name, text in run("SELECT name, value FROM facts")}
    for name, value in facts_from_3(facts).items():
        run("UPDATE facts SET value = ? WHERE name = ?", (json.dumps(value), name))
    _date_responses(connection, facts.get("sittings", []))
    feeds = _take_sequence(connection, "feeds").reshape(-1, 5)
    nodes, bits = _take_sequence(connection, "ranked").reshape(-1, 2).T
    ranked = np.column_stack([nodes, bits.copy().view("<f4")]).astype("<f8")
    for name, rows in (("feeds", np.insert(feeds, 3, 1, axis=1)), ("ranked", ranked)):
        if len(rows):
            run("INSERT INTO sequences VALUES (?, 0, ?)", (name, rows.tobytes()))
    if (state := facts.get("checkpoint")) is None:
        return
    if state.get("feeds"):
        stages = state["feeds"] | {"suspects": {}, "is_by_id": False}
        state["feeds"] = {"received": stages.pop("received"), "stages": stages}
    design, state["phases"] = state.pop("design", {}), {}
    for name, old in (
        ("measured", design.pop("measurer", None)),
        ("linked", design.pop("links", None)),
    ):
        if old:
            queue = {"waiting": old["waiting"], "reading": dict(old["reading"])}
            state["phases"][name] = queue | {"sizes": old.get("sums", [0, 0])[1]}
    if "walkers" in state:
        state |= {"has_begun": state.pop("begun"), "sampler": _design_from_3(design)}
        state["turn"] = [state["turn"], *state.pop("joining", [0, 0])]
        if size := state["cache"].get("page_size"):
            state["cache"]["page_size"] = _named("described longest has_successor", size)
    run("UPDATE facts SET value = ? WHERE name = 'checkpoint'", (json.dumps(state),))


def facts_from_3(old: dict[str, Any]) -> dict[str, Any]:
    """Those that change, but for the checkpoint. They may be as any earlier format left them."""
    new = {"settings": _settings_from_3(old["settings"], old.get("checkpoint", {}))}
    if "source" in old:
        new["source"] = _source_from_3(old["source"], old["settings"]["source"])
    listed = {"start": _as_list(old["start"])} if "start" in old else {}
    for name in old.keys() & {"draws", "record_draws"}:
        listed[name] = [
            each | {"sheet": number, "chances": dict(each["chances"])}
            for number, each in enumerate(old[name])
        ]
    return new | listed


def _settings_from_3(old: dict[str, Any], checkpoint: dict[str, Any]) -> dict[str, Any]:
    plan = {name: value for name, value in old["plan"].items() if name != "late_walkers"}
    options = old["options"]
    if old["source"] == "bluesky":
        options = options | {"frame": "relay"}
    if checkpoint.get("begun") and not plan.get("design"):  # Format 1 had no choice, nor a limit.
        requests = plan["budget"] or 2 * (plan["steps"] or 0)
        pages = max(requests // 100, 10) if _is_live(old["source"]) else max(requests // 3, 200)
        design = "tours" if "tours" in checkpoint["design"] else "chain"
        plan = plan | {"design": design, "default_pages": pages}
    return old | {"plan": plan, "options": options, "start": _as_list(old["start"])}


def _is_live(source: str | None) -> bool:
    kind = (source or "").partition(":")[0]
    return kind in ("bluesky", "mastodon", "github") or (source or "").lower().endswith(".toml")


def _as_list(start: Any) -> list[Any]:
    return start if isinstance(start, list) else [] if start is None else [str(start)]


def _source_from_3(old: dict[str, Any], name: str | None) -> dict[str, Any]:
    """Only some terms of its offer were stored. The others take their defaults until a resume."""
    kept = "attributes exact_degrees embeds_profiles directed counts seeks page_size profile_batch"
    offer = {n: old[n] for n in f"{kept} profile_url records meanings".split() if n in old}
    offer["profile_price"] = 1 if old["sells_profiles"] else None
    offer["replays"] = old.get("is_typed", False)
    offer["limits"] = [_named("requests seconds paging", each) for each in old.get("limits", [])]
    offer["directory"] = old.get("directory_of_profiles")
    if not offer["directory"] and old.get("has_directory", name in ("bluesky", "github")):
        price, covers = old.get("directory_price", 1), old.get("directory_covers")
        offer["directory"] = {"page_size": 1000, "price": price, "covers": covers}
    network = old["identity"].partition(", pages of")[0]
    same = {name: old.get(name) for name in ("identity", "ids", "notes")}
    return same | {"network": network if " " in network else None, "offer": offer}


def _date_responses(connection: Connection, sittings: list[dict[str, Any]]) -> None:
    """Format 2 noted no times. Its responses count for the last sitting before any were noted."""
    run, when = connection.exec_driver_sql, "coalesce(profile_bought, list_bought)"
    times = [each["began"] for each in sittings if each["ended"] is not None]
    if (first := run(f"SELECT min({when}) FROM nodes").scalar()) is not None:
        times = [each for each in times if each <= first][:-1]
    run(f"UPDATE nodes SET list_bought = ? WHERE {when} IS NULL", (max(times, default=None),))


def _design_from_3(old: dict[str, Any]) -> dict[str, Any]:
    if "layouts" in old:
        return _directory_from_3(old)
    histories = [{"counts": _named("largest epoch", each)} for each in old.pop("epochs", [])]
    old["histories"] = {"of_groups": histories}
    return _whole_lists_from_3(old) if "idle" in old else _sampled_lists_from_3(old)


def _directory_from_3(old: dict[str, Any]) -> dict[str, Any]:
    of_frame = (
        name for name in ("layouts", "charting", "has_shifted", "is_checked") if name in old
    )
    old["frame"] = {"is_checked": True, "charting": None} | {n: old.pop(n) for n in of_frame}
    if own := old.get("absences"):
        own |= _named("batches runs barren in_run", own.pop("progress"))
        own["asking"] = dict(own["asking"])
    if own := old.get("search"):
        own |= {"doing": dict(own["doing"]), "chosen": own.pop("others")}
    return _named("claimed readable", old.pop("progress")) | old


def _whole_lists_from_3(old: dict[str, Any]) -> dict[str, Any]:
    tasks, places = old.pop("follow_ups"), old.pop("places", [])
    old |= {"owed": tasks["owed"], "tasks": tasks | {"owed": len(tasks["owed"])}}
    if shared := old.pop("warm_up", None):
        return {"shared": shared} | old
    return old | {"views": [{"here": p[0]} for p in places], "memories": [p[1] for p in places]}


def _sampled_lists_from_3(old: dict[str, Any]) -> dict[str, Any]:
    old |= _named("moves stays responses has_arrived", old.pop("progress"))
    old |= _named("ends_seen longer", old.pop("ends"))
    if "places" in old:
        old["views"] = [_named("here memory came_from stays", each) for each in old.pop("places")]
        return old
    fields = "here known came_from back_side avoided stays slot walker heading side kind is_ordered"
    old["branches"] = [_named(fields, each) for each in old.pop("strands")]
    old |= _named("steps ordered turn", old.pop("pointers")) | {"rounds": dict(old["rounds"])}
    for some in (old["prober"]["met"], old["prober"]["drawn"]):
        some[:] = [_named("node chance ordered links", each) for each in some]
    counts = old.pop("target", None)
    return old | {"target": {"counts": _named("largest epoch", counts)} if counts else {}}


def _named(names: str, values: list[Any]) -> dict[str, Any]:
    return dict(zip(names.split(), values, strict=False))


def _take_sequence(connection: Connection, name: str) -> Any:
    run = connection.exec_driver_sql
    chunks = (
        run("SELECT data FROM sequences WHERE name = ? ORDER BY first", (name,)).scalars().all()
    )
    run("DELETE FROM sequences WHERE name = ?", (name,))
    return np.frombuffer(b"".join(chunks), "<i4")


MIGRATIONS: dict[int, Callable[[Connection], None]] = {1: _from_1, 2: _from_2, 3: _from_3}
