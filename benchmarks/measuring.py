"""What the benchmarks share: the real graphs, a fresh process to measure, and a server."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

GRAPHS = Path(os.environ.get("GRAPHS", Path(__file__).resolve().parents[2] / "shared" / "graphs"))

_FRAME = """
import json, time
{setup}
began = time.perf_counter()
{work}
seconds = time.perf_counter() - began
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(json.dumps([seconds, int(peak.split()[1]) / 1024]))
"""


def in_fresh_process(setup: str, work: str) -> tuple[float, float]:
    """The seconds that `work` takes after `setup`, and the peak megabytes of both. Linux only."""
    code = _FRAME.format(setup=setup, work=work)
    printed = subprocess.run(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, check=True
    ).stdout
    seconds, megabytes = json.loads(printed.splitlines()[-1])
    return seconds, megabytes


@contextmanager
def serving(*words: object) -> Iterator[str]:
    """The URL of a `graphpoll serve` on a free port."""
    command = [sys.executable, "-m", "crawler.cli", "serve", *map(str, words), "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, text=True, **pipes) as server:
        try:
            yield server.stdout.readline().split()[-1]
        finally:
            server.kill()
