"""`graphpoll --help` against importing NumPy."""

import subprocess
import sys
import time
from pathlib import Path
from statistics import median


def seconds(*command: object) -> float:
    began = time.perf_counter()
    subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began


script = Path(sys.executable).with_name("graphpoll")
pairs = [
    (seconds(script, "--help"), seconds(sys.executable, "-c", "import numpy")) for _ in range(15)
]
own, peer = map(median, zip(*pairs, strict=True))
print(f"--help: {own:.3f} s against {peer:.3f} s, ratio {own / peer:.2f}")
