"""Killing a crawl again and again. The tests do it a few times, and a benchmark fifty."""

import json
import subprocess
import time
from pathlib import Path

from tests.conftest import COMMAND


def received(server):
    return len(server.log) if hasattr(server, "log") else server.received.total()


def crawl_through_kills(server, words, database, kills, coin, requests_between, source=None):
    """Give the final result, and how many times the process was really killed."""
    killed = 0
    while True:
        begun = Path(database).exists()
        command = (
            ["resume", database]
            if begun
            else ["crawl", source or server.url, "--db", database, *words]
        )
        command = [*COMMAND, *map(str, command), "--json"]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            moment = received(server) + coin.randint(1, requests_between)
            while killed < kills and process.poll() is None and received(server) < moment:
                time.sleep(0.001)
            time.sleep(coin.random() * 0.01)
            if killed < kills and process.poll() is None:
                process.kill()
                killed += 1
            else:
                return json.loads(process.communicate()[0]), killed
