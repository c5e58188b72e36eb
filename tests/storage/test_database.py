import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from crawler import crawl_sync, resume_sync
from storage.database import Database
from storage.errors import Refused
from storage.nodes import NodeStore
from tests.networks import TOWN, lists_of
from tests.sources import Listed
from tests.stored import lists_in

PATH = Path("a crawl?#%.db")


def test_an_existing_file_is_never_overwritten():
    PATH.write_text("my notes")
    with pytest.raises(Refused, match="never overwritten"):
        Database.create(PATH, {})
    with pytest.raises(Refused, match="not a graphpoll database"):
        Database.open(PATH, write=True)
    assert (PATH.read_text(), list(Path().iterdir())) == ("my notes", [PATH])


def test_one_writer_at_a_time_while_readers_see_what_was_committed():
    with Database.create(PATH, {"fact": 1}) as writer:
        writer.set("fact", 2)
        with pytest.raises(Refused, match="Another process"):
            Database.open(PATH, write=True)
        with Database.open(PATH) as reader:
            assert reader.get("fact") == 1
    with Database.open(PATH, write=True) as writer:
        assert writer.pragma("journal_mode") == "wal"


def test_a_newer_format_is_refused():
    Database.create(PATH, {}).close()
    with closing(sqlite3.connect(PATH)) as connection:
        connection.execute("PRAGMA user_version = 99")
    with pytest.raises(Refused, match=r"format 99.*Upgrade"):
        Database.open(PATH)


def test_ids_stay_text():
    ids = ["7", "007", "7.0", "1e3", "1000", "18446744073709551617", "a\x00b", "a", "'; --"]
    with Database.create(PATH, {}) as database:
        store = NodeStore(database)
        numbers = list(map(store.number, ids))
        store.save()
        again = NodeStore(database)
        assert list(map(again.number, ids)) == numbers == list(range(len(ids)))
        assert list(map(again.id, numbers)) == ids


@pytest.mark.long
def test_a_file_that_was_cut_short_says_so_and_its_whole_answers_are_reused(cli):
    lists = lists_of(TOWN)
    crawl_sync(Listed(lists), start="1", budget=200, db="crawl.db")
    for budget in range(400, 1201, 200):
        resume_sync("crawl.db", source=Listed(lists), budget=budget)
    content = Path("crawl.db").read_bytes()
    Path("cut.db").write_bytes(content[: len(content) * 3 // 4])
    assert "--reuse cut.db" in cli("resume", "cut.db", status=1).stderr
    source = Listed(lists)
    result = crawl_sync(source, start="1", budget=2000, reuse="cut.db", db="new.db")
    assert result.estimates["degree"].exact and lists_in("new.db") == lists
    assert len(source.asked) < len(lists) - 100
