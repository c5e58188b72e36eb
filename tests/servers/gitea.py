"""A real Gitea on 127.0.0.1, with its accounts and follows written straight into its database."""

import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

from tests.conftest import ROOT, need_tool
from tests.servers.local import free_port, is_listening, wait_until

SETTINGS = """
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = {port}
DISABLE_SSH = true
OFFLINE_MODE = true
[database]
DB_TYPE = sqlite3
PATH = {folder}/gitea.db
[security]
INSTALL_LOCK = true
[cron]
ENABLED = false
[cron.update_checker]
ENABLED = false
[log]
LEVEL = Error
"""


@contextmanager
def gitea(follows, places, repos=()):
    """Give its address, and a token of the first name. `follows` lists whom each follows.

    A repository is its owner, its name, whether it is a fork, and when it was made.
    """
    program = shutil.which("gitea") or shutil.which("gitea", path=ROOT / ".venv/gitea/bin")
    need_tool(program, "gitea")
    with tempfile.TemporaryDirectory() as folder:
        port, settings = free_port(), Path(folder, "app.ini")
        settings.write_text(SETTINGS.format(port=port, folder=folder))
        options = {"cwd": folder, "env": {"HOME": folder, "PATH": os.environ["PATH"]}}
        if os.getuid() == 0:  # It refuses to run as root.
            options["user"] = "nobody"
            for path in (folder, settings):
                shutil.chown(path, "nobody")
            program = shutil.copy(program, folder)  # Where that user can reach it.
        command = [program, "--work-path", folder, "--config", settings]

        def run(*words):
            return subprocess.check_output([*command, *words], text=True, **options)

        name = next(iter(follows))
        run("migrate")
        account = ["--username", name, "--email", f"{name}@example.test", "--random-password"]
        run("admin", "user", "create", *account, "--must-change-password=false")
        scope = ["--scopes", "read:user,read:repository", "--raw"]
        token = run("admin", "user", "generate-access-token", "--username", name, *scope).split()[
            -1
        ]
        _fill(Path(folder, "gitea.db"), follows, places, repos)
        with subprocess.Popen([*command, "web"], stdout=subprocess.DEVNULL, **options) as server:
            try:
                wait_until(lambda: server.poll() is not None or is_listening(port))
                assert server.poll() is None
                yield f"http://127.0.0.1:{port}", token
            finally:
                server.kill()


def _fill(path, follows, places, repos):
    numbers = {name: number for number, name in enumerate(follows, 1)}
    with closing(sqlite3.connect(path)) as database, database:
        database.row_factory = sqlite3.Row
        first = dict(database.execute("SELECT * FROM user").fetchone()) | {"is_admin": 0}
        insert = f"REPLACE INTO user VALUES ({', '.join('?' * len(first))})"
        for name, number in numbers.items():
            own = {"id": number, "name": name, "lower_name": name, "location": places[name]}
            own |= {"email": f"{name}@example.test", "num_following": len(follows[name])}
            own |= {"num_followers": sum(name in others for others in follows.values())}
            database.execute(insert, list((first | own).values()))
        pairs = [(numbers[a], numbers[b]) for a, others in follows.items() for b in others]
        database.executemany("INSERT INTO follow (user_id, follow_id) VALUES (?, ?)", pairs)
        columns = "owner_id, owner_name, name, lower_name, is_fork, created_unix, updated_unix"
        database.executemany(
            f"INSERT INTO repository ({columns}, is_empty, is_private, is_mirror, is_archived, "
            "is_template, default_branch) VALUES (?, ?, ?, ?, ?, ?, ?, 1, 0, 0, 0, 0, 'main')",
            [(numbers[by], by, name, name, fork, time, time) for by, name, fork, time in repos],
        )
