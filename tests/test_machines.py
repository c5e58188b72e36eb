"""Windows, network drives and read-only installs, as far as they can be shown here."""

import os
import sqlite3
import subprocess
import sys
import threading
from pathlib import Path, PureWindowsPath

import pytest

from crawler import crawl_sync, resume_sync
from storage import drives
from tests.conftest import ROOT
from tests.networks import TOWN


def test_the_main_thread_never_waits_without_a_time_out(monkeypatch):
    """On Windows such a wait does not notice Ctrl-C."""
    waits, wait = [], threading.Condition.wait

    def noting(self, timeout=None):
        is_starting = any(f.f_code.co_name == "start" for f in (sys._getframe(1), sys._getframe(2)))
        if threading.current_thread() is main and not is_starting:
            waits.append(timeout)
        return wait(self, timeout)

    main = threading.current_thread()
    monkeypatch.setattr(threading.Condition, "wait", noting)
    crawl_sync(TOWN, budget=500)
    assert waits and None not in waits


def test_a_unc_path_is_on_a_network_and_has_no_host_in_its_address():
    path = PureWindowsPath(r"\\server\share\my polls\a.db")
    assert drives.sqlite_address(path) == "file:////server/share/my%20polls/a.db"
    assert drives.is_on_a_network(path)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no table of mounts")
@pytest.mark.parametrize(("kind", "journal"), [("nfs4", "delete"), ("ext4", "wal")])
def test_a_network_drive_gets_no_write_ahead_log(kind, journal, monkeypatch):
    Path("mounts").write_text(f"root / ext4 rw 0 0\nserver:/home {Path.cwd()} {kind} rw 0 0\n")
    monkeypatch.setattr(drives, "MOUNTS", Path("mounts"))
    crawl_sync(TOWN, budget=100, db="a.db")
    assert resume_sync("a.db", source=TOWN, budget=200).cost.spent == 200
    assert sqlite3.connect("a.db").execute("PRAGMA journal_mode").fetchone() == (journal,)


@pytest.mark.long
def test_the_lab_compiles_where_no_cache_can_be_written():
    code = """
import numba.core.caching, networkx, graphpoll
def refuse(self): raise PermissionError
numba.core.caching._CacheLocator.ensure_cache_path = refuse
print(graphpoll.compare(networkx.karate_club_graph(), walker="nbrw", steps=50, runs=2).runs)
"""
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment) == b"2\n"
