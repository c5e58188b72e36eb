"""Tokens stay with their hosts, data with its owner, and bad input is never passed over."""

import os
import shutil
import ssl
import stat
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from adapters import InputError
from crawler import crawl_sync, load_result, repeat_sync, resume_sync
from tests.conftest import COMMAND
from tests.networks import KARATE, TOWN
from tests.scenarios import crawl
from tests.servers.fediverse import Fediverse
from tests.servers.local import running, wait_until
from tests.servers.stand_ins import GitHub, follows_of


def tokens_at(site):
    return {each.headers.get("Authorization") for each in site.log}


@pytest.mark.parametrize("variable", ["GITHUB_TOKEN", "MINE"])
def test_a_token_stays_behind_when_a_wave_moves_to_another_host(monkeypatch, variable):
    monkeypatch.setenv(variable, "secret")
    given = {"token_env": variable} if variable == "MINE" else {}
    with running(GitHub(follows_of(KARATE))) as old, running(GitHub(follows_of(KARATE))) as new:
        crawl(old, 1, 20, estimates="size", **given)
        repeat_sync("crawl.db", db="same.db", base_url=old.url + "/")
        repeat_sync("crawl.db", db="moved.db", base_url=new.url, budget=10)
        resume_sync("moved.db", budget=20)
        assert (tokens_at(old), tokens_at(new)) == ({"Bearer secret"}, {None})
        repeat_sync("crawl.db", db="told.db", base_url=new.url, token_env=variable)
    assert "Bearer secret" in tokens_at(new)


def test_a_plain_token_is_only_for_the_services_own_host(monkeypatch, cli):
    """The limits of a dry run show whether a token would be sent."""
    monkeypatch.setenv("GITHUB_TOKEN", "secret")
    words = "crawl", "github", "--budget", 9, "--dry-run", "--json"
    assert "5000/3600s" in cli(*words)["limits"]
    assert cli(*words, "--base-url", "https://other.invalid")["limits"] == ["60/3600s"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes")
def test_only_the_owner_can_read_what_is_stored(cli):
    modes, usual = {}, os.umask(0o022)

    def look(_=None):
        for path in Path().rglob("*.db*"):
            if path.suffix != ".lock":
                modes[path.name] = stat.S_IMODE(os.lstat(path).st_mode if path.exists() else 0)

    try:
        crawl_sync("mock", budget=200, db="a.db", progress=look)
        with running(Fediverse([3000, 2000])) as fediverse:
            options = {"budget": 40, "estimates": "bot", "rates": "9/s", "progress": look}
            crawl_sync("mastodon", servers=fediverse.write(), db="b.db", **options)
        cli("sample", "a.db", "--size", 5, "-o", "sheet.db.xlsx")
        cli("export", "a.db", "-o", "export.db.csv")
        cli("report", "a.db", "--html", "report.db.html")
    finally:
        os.umask(usual)
    look()
    assert {"a.db-wal", "b.db.servers", "0.db", "export.db.csv"} <= modes.keys()
    assert not [name for name, mode in modes.items() if mode & 0o077]


def test_an_address_is_stored_only_for_a_question_about_it():
    with running(GitHub(follows_of(KARATE))) as site:
        site.extra.update({node: {"email": f"{node}@mail.test"} for node in KARATE.ids[::2]})
        crawl(site, 1, 99, estimates="hireable", db="without.db")
        asked = crawl(site, 1, 99, estimates="has(email)", db="with.db")
        crawl(site, 1, 99, estimates="hireable", db="reused.db", reuse="with.db")
        for name in ("without.db", "reused.db"):
            assert b"mail.test" not in Path(name).read_bytes()
            with pytest.raises(InputError, match="not stored"):
                load_result(name, "has(email)")
        with pytest.raises(InputError, match="not stored"):
            resume_sync("without.db", estimates="has(email)")
        with pytest.raises(InputError, match="not stored"):
            crawl(site, 1, 99, estimates="has(email)", db="again.db", reuse="without.db")
    assert asked.estimates["has(email)"].value == 0.5


def test_a_default_export_gives_the_standard_error(cli):
    result = crawl_sync(TOWN, budget=400, estimates="bot", db="a.db", seed=1)
    cli("export", "a.db", "-o", "a.csv")
    for table in (pd.read_csv("a.csv"), result.to_pandas()):
        assert list(table.columns[:3]) == ["id", "weight", "degree"]
        assert table.weight.sum() == pytest.approx(1)
        shares = [
            np.average(table.bot, weights=table[name]) for name in table.filter(regex="^rep_")
        ]
        error = np.linalg.norm(np.subtract(shares, result.estimates["bot"].value))
        assert error == pytest.approx(result.estimates["bot"].se, rel=1e-6)
    table.assign(score=table.age).to_csv("scores.csv", index=False)
    assert not any(
        name.startswith("rep_") for name in load_result("a.db", labels="scores.csv").estimates
    )


def test_certificates_are_those_of_the_system(monkeypatch):
    import truststore

    made, own = [], truststore.SSLContext
    monkeypatch.setattr(
        truststore, "SSLContext", lambda *given: made.append(own(*given)) or made[-1]
    )
    crawl_sync("bluesky", base_url="https://127.0.0.1:1", budget=1, start="a.test")
    assert made and made[0].verify_mode == ssl.CERT_REQUIRED and made[0].check_hostname


@pytest.mark.parametrize(
    "words",
    [
        ("report", "a.db", "--proxy", "a", "--proxy", "b"),
        ("crawl", "mock", "--within", "bot", "--within=age>9"),
        ("crawl", "mock", "--attributes", "a.csv", "--attributes", "b.csv"),
        ("export", "a.db", "--estimate", "degree", "--estimate", "bot"),
        ("sample", "a.db", "-o", "a.csv", "--output", "b.csv"),
    ],
)
def test_an_option_that_takes_one_value_is_refused_twice(cli, words):
    assert "given twice" in cli(*words, status=2).stderr


@pytest.fixture
def towns():
    graph, names = nx.cycle_graph(8), ["Paris", "Trinidad and Tobago", "Stoke by Clare", "a|b"]
    nx.set_node_attributes(graph, {n: {"town": names[n % 4], "joined": 2001 + n} for n in graph})
    return graph


@pytest.mark.parametrize(
    "question",
    [
        "town=Paris by decade(joined)",
        "town=Paris where len(town)",
        "town=Paris by region",
        "town=Paris or Lyon",
        "town=Paris && joined>2003",
        "town=Paris, joined=2001",
        "town=Paris|Lyon",
        "town=Par*",
        "town!=[Paris]",
        "town~^Par",
        "town~Paris|Lyon",
        "town~ris$",
        "town~P.*s",
        r"town~\bParis\b",
        "count(town~*ris) where joined>0",
    ],
)
def test_what_looks_like_syntax_is_refused_with_the_way_to_quote_it(towns, question):
    with pytest.raises(InputError, match="quote it"):
        crawl_sync(towns, budget=99, estimates=question)
    crawl_sync(towns, budget=99, db="a.db")
    with pytest.raises(InputError, match="quote it"):
        load_result("a.db", question)


@pytest.mark.parametrize(
    "question",
    ["town=Trinidad and Tobago", "town=Stoke by Clare", "town=a|b", 'town~"a|b"', "town~d and T"],
)
def test_a_real_value_may_look_like_syntax(towns, question):
    assert crawl_sync(towns, budget=99, estimates=question).estimates[question].value == 0.25


@pytest.fixture
def small_disk(tmp_path):
    """Run a script in a folder that is a disk of 200 kB, which only that script sees."""
    (disk := tmp_path / "disk").mkdir()
    alone = ["unshare", "--map-root-user", "--mount", "sh", "-ec"]
    mount = f"mount -t tmpfs -o size=200k none {disk}"
    if (
        not shutil.which("unshare")
        or subprocess.run([*alone, mount], capture_output=True).returncode
    ):
        pytest.skip("this machine lets no test mount a disk")
    command = " ".join(COMMAND)
    return lambda script: subprocess.run(
        [*alone, f"{mount}; {script.replace('graphpoll', command)}"], capture_output=True, text=True
    )


@pytest.mark.long
def test_a_finished_poll_opens_on_a_read_only_disk(small_disk):
    crawl_sync(KARATE, budget=99, db="a.db")
    ended = small_disk("cp a.db disk; mount -o remount,ro disk; graphpoll report disk/a.db")
    assert ended.returncode == 0 and "4.588" in ended.stdout


@pytest.mark.parametrize("temporary", ["/tmp", "disk"])
@pytest.mark.long
def test_a_workbook_on_a_full_disk_gets_a_message(small_disk, temporary):
    crawl_sync(TOWN, budget=900, db="a.db")
    ended = small_disk(f"TMPDIR={temporary} graphpoll export a.db --replicates -o disk/a.xlsx")
    assert ended.returncode == 1 and "Cannot write" in ended.stderr
    assert "Traceback" not in ended.stderr


@pytest.mark.long
def test_a_killed_pool_resumes_through_a_symbolic_link(launch):
    Path("real").mkdir()
    with running(Fediverse([30_000, 20_000])) as fediverse:
        words = "--servers", fediverse.write(), "--estimate", "bot", "--db", "real/a.db"
        process = launch("crawl", "mastodon", *words, "--budget", 120, "--rate", "10/s")
        wait_until(lambda: len(fediverse.log) > 10)
        process.kill()
        process.wait()
        Path("link.db").symlink_to("real/a.db")
        assert resume_sync("link.db", rates="9999/s").estimates["bot"].reliable
