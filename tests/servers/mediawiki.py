"""Debian's MediaWiki on SQLite and 127.0.0.1, with accounts written straight into its tables."""

import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

from tests.conftest import need_tool
from tests.servers.local import free_port, is_listening, wait_until

HOME = Path("/usr/share/mediawiki")
SETTINGS = """
$wgUseInstantCommons = $wgPingback = $wgEnableEmail = false;
$wgJobRunRate = 0;
$wgCacheDirectory = "{folder}/cache";
"""


@contextmanager
def mediawiki(editors):
    """Give its address and its database. An editor is an id, a gender and its edits' times."""
    need_tool(HOME.is_dir() and shutil.which("php"), "mediawiki")
    with tempfile.TemporaryDirectory() as folder:
        port, settings = free_port(), Path(folder, "LocalSettings.php")
        url, database = f"http://127.0.0.1:{port}", Path(folder, "wiki.sqlite")
        env = {"PATH": os.environ["PATH"], "MW_CONFIG_FILE": str(settings)}
        words = ["--dbtype=sqlite", "--dbname=wiki", f"--dbpath={folder}", f"--confpath={folder}"]
        words += [f"--server={url}", "--scriptpath=", f"--pass={os.urandom(12).hex()}"]

        def run(script, *words):
            command = ["php", HOME / "maintenance" / script, *words]
            subprocess.run(command, env=env, check=True, stdout=subprocess.DEVNULL)

        run("install.php", *words, "Test wiki", "Admin")
        settings.write_text(settings.read_text() + SETTINGS.format(folder=folder))
        _fill(database, editors)
        run("initSiteStats.php", "--update")
        command = ["php", "-d", "opcache.enable_cli=1", "-S", f"127.0.0.1:{port}", "-t", HOME]
        with subprocess.Popen(command, env=env, stderr=subprocess.DEVNULL) as server:
            try:
                wait_until(lambda: server.poll() is not None or is_listening(port))
                assert server.poll() is None
                yield url, database
            finally:
                server.kill()


def _fill(path, editors):
    """Each edit is a copy of the main page's first revision."""
    with closing(sqlite3.connect(path)) as database, database:
        database.row_factory = sqlite3.Row

        def first(table):
            return dict(database.execute(f"SELECT * FROM {table}").fetchone())

        def insert(table, row):
            names, marks = ", ".join(row), ", ".join("?" * len(row))
            sql = f"INSERT INTO {table} ({names}) VALUES ({marks})"
            return database.execute(sql, list(row.values())).lastrowid

        user, revision, comment = map(first, ("user", "revision", "revision_comment_temp"))
        for number, gender, times in editors:
            name, joined = f"Editor {number}", f"{2005 + number // 200}0101000000"
            own = {"user_id": number, "user_name": name, "user_editcount": len(times)}
            insert("user", user | own | {"user_registration": joined if number > 50 else None})
            if gender:
                own = {"up_user": number, "up_property": "gender", "up_value": gender}
                insert("user_properties", own)
            actor = insert("actor", {"actor_user": number, "actor_name": name})
            for time in times:
                own = {"rev_id": None, "rev_actor": actor, "rev_timestamp": f"{time:%Y%m%d%H%M%S}"}
                edit = insert("revision", revision | own | {"rev_minor_edit": number % 2})
                insert("revision_comment_temp", comment | {"revcomment_rev": edit})
