"""Real processes, real signals, and a disk that fills up."""

import json
import random
import resource
import signal
import sqlite3
from collections import Counter
from contextlib import closing

import pytest

from crawler import crawl_sync, load_result, resume_sync
from tests.crawler.abuse import crawl_through_kills
from tests.networks import TOWN, lists_of
from tests.servers.local import PlainApi, mock, refusing, running, wait_until
from tests.stored import samples_in

LISTS = lists_of(TOWN)


@pytest.mark.long
@pytest.mark.parametrize("walk", ["auto", "hdt-mh"])
def test_kills_and_faults_leave_the_samples_as_they_were(walk):
    with mock(TOWN, page_size=10) as server:
        crawl_sync(server.url, walker=walk, walkers=8, steps=260, seed=7, db="unbroken.db")
    with mock(TOWN, page_size=10, faults=0.2) as server:
        words = ["--walker", walk, "--walkers", 8, "--steps", 260, "--seed", 7]
        result, killed = crawl_through_kills(server, words, "abused.db", 3, random.Random(1), 120)
    assert (result["status"], killed) == ("steps", 3)
    assert samples_in("abused.db") == samples_in("unbroken.db")


@pytest.mark.long
def test_kills_and_faults_never_pass_the_budget():
    with mock(TOWN, faults=0.2, latency=0.01) as server:
        words = ["--budget", 150, "--walkers", 16]
        result, killed = crawl_through_kills(server, words, "crawl.db", 3, random.Random(1), 40)
    assert killed == 3
    assert server.received.total() <= result["cost"]["spent"] == 150


def test_each_charge_is_on_disk_before_its_request_arrives():
    def on_disk(_, number):
        with closing(sqlite3.connect("crawl.db")) as connection:
            charged.append(connection.execute("SELECT count(*) FROM ledger").fetchone()[0] - number)

    charged = []
    with running(PlainApi(LISTS, override=on_disk)) as site:
        crawl_sync(site.description(), start=1, budget=200, walkers=16, db="crawl.db")
    assert (len(charged), min(charged)) == (200, 0)


def test_a_kill_in_the_middle_of_a_list_buys_no_stored_page_again(launch):
    hub = TOWN.ids[TOWN.degrees.argmax()]
    with running(PlainApi(LISTS, page=5)) as site:
        process = launch(
            "crawl", site.description(), "--start", hub, "--budget", 99, "--db", "crawl.db"
        )
        site.override = lambda _, number: process.kill() if number == 6 else None
        process.wait()
        result = resume_sync("crawl.db")
    repeats = [url for url, count in Counter(r.path_qs for r in site.log).items() if count > 1]
    assert repeats == [site.log[5].path_qs]
    assert len(site.log) == result.cost.spent == 99


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.long
def test_a_signal_checkpoints_and_prints_the_way_on(sent, launch, cli):
    with mock(TOWN, latency=0.02) as server:
        process = launch(
            "crawl", server.url, "--budget", 900, "--walkers", 4, "--db", "crawl.db", "--json"
        )
        wait_until(lambda: server.received.total() > 60)
        assert "Another process" in cli("resume", "crawl.db", status=2).stderr
        process.send_signal(sent)
        out, err = process.communicate()
    result = json.loads(out)
    assert (process.returncode, result["status"]) == (130, "interrupted")
    assert result["estimates"]["degree"]["value"] > 0
    assert result["cost"]["requests"] == server.received.total()
    assert "graphpoll resume crawl.db" in err
    assert "Traceback" not in err


@pytest.mark.long
def test_a_long_wait_is_shown_with_its_end_and_can_be_interrupted(launch):
    refusal = refusing({4}, 429, headers={"Retry-After": "3600"})
    with running(PlainApi(LISTS, override=refusal)) as site:
        process = launch("crawl", site.description(), "--start", 1, "--budget", 50)
        assert "Storing the crawl in graphpoll-service-" in process.stderr.readline()
        assert "rate limited until" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130


@pytest.mark.long
@pytest.mark.parametrize("room", [400_000, 900_000, 1_500_000])
def test_a_full_disk_under_many_walkers_gives_only_the_message(launch, room):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    words = ["crawl", "mock", "--directory", "--budget", 3000, "--db", "crawl.db"]
    storing, message = launch(*words, preexec_fn=small_disk).communicate()[1].splitlines()
    assert storing.startswith("Storing") and "free space" in message


@pytest.mark.long
def test_a_full_disk_stops_cleanly_and_the_crawl_resumes(launch):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000))

    with running(PlainApi(LISTS)) as site:
        words = ["--start", 1, "--steps", 400, "--seed", 1]
        process = launch(
            "crawl", site.description(), *words, "--db", "crawl.db", preexec_fn=small_disk
        )
        _, err = process.communicate()
        assert (process.returncode, "free space" in err, "Traceback" in err) == (1, True, False)
        assert load_result("crawl.db").cost.requests == len(site.log) > 10
        resumed = resume_sync("crawl.db")
        assert len(site.log) - len({request.path_qs for request in site.log}) <= 1
        assert resumed.cost.requests == len(site.log)
        crawl_sync("service.toml", start=1, steps=400, seed=1, db="unbroken.db")
    assert samples_in("crawl.db") == samples_in("unbroken.db")
