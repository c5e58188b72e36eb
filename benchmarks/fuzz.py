"""Mutate valid inputs, and see that each is read or refused: no traceback, and no hang.

Usage: python -m benchmarks.fuzz files|sheets|descriptions|questions [SECONDS [SEED]]
"""

import contextlib
import io
import os
import signal
import sys
import tempfile
import time
import traceback
import zipfile
from functools import cache
from pathlib import Path
from random import Random

from adapters import InputError, read_graph
from adapters.files.tables.id_list import read_ids
from adapters.files.tables.server_list import read_servers
from adapters.http.adapter import HttpAdapter
from adapters.http.parser import read_description
from adapters.options import SourceOptions
from crawler import crawl_sync
from tests.adapters import writers
from tests.networks import TOWN

ROOT = Path(__file__).resolve().parents[1]
HANG = 10
PIECES = [
    *"\n\r\t ,;|\"'#%{}[]()<>=*.-~\\\0\xa0\ufeff\u00b2",
    *("", "0", "NA", "1e+05", "2.0", "9" * 30, "1E+999", "inf", "id", "true", "{id}", "31/02/2021"),
    *("(" * 99, " and ", " by ", " where ", "not ", "= []", "= {}", "= -1", "2020-01-01"),
]


def mutated(text, random):
    for _ in range(random.choice([1, 1, 2, 5])):
        at = random.randrange(len(text) + 1)
        end = min(at + random.choice([0, 1, 1, 3, 30]), len(text))
        lines = text.splitlines(keepends=True) or [""]
        text = random.choice(
            [
                text[:at] + random.choice(PIECES) + text[end:],
                text[:at] + random.choice(PIECES) + text[end:],
                text[:at] + random.choice(lines) + text[end:],
                "".join(line for line in lines if random.random() < 0.9),
                text.replace(text[at : at + 1] or "?", random.choice(PIECES)),
            ]
        )[:20_000]
    return text


def files(random):
    graph = writers.random_graph(random)
    random.choice([*(writers.KEEP_IDS | writers.NUMBER_IDS).values()])(graph, "edges")
    random.choice([*writers.ATTRIBUTES.values()])(graph, "nodes")
    for _ in range(5):
        path = Path(random.choice(["edges", "nodes"]))
        path.write_text(mutated(path.read_text("utf-8"), random), "utf-8")
        with contextlib.suppress(InputError):
            read_ids(path)
        with contextlib.suppress(InputError):
            read_graph("edges", "nodes")


@cache
def drawn():
    return crawled().sample(25).assign(score=lambda table: table.weight, flag=lambda t: t.bot)


def sheets(random):
    """Labels as CSV, JSON, JSON Lines and xlsx. Each is also read as ids and as servers."""
    table, path, form = drawn(), Path("sheet"), random.choice(["csv", "json", "lines", "xlsx"])
    if form == "xlsx":
        table.to_excel(whole := io.BytesIO(), index=False)
        with zipfile.ZipFile(whole) as book, zipfile.ZipFile(path, "w") as damaged:
            chosen = random.choice([*book.namelist(), *["xl/worksheets/sheet1.xml"] * 9])
            for name in book.namelist():
                text = book.read(name).decode()
                damaged.writestr(name, mutated(text, random) if name == chosen else text)
    else:
        orient = random.choice(["records", "columns", "split", "index", "table", "values"])
        forms = {
            "csv": lambda: table.to_csv(sep=random.choice(",;\t")),
            "json": lambda: table.to_json(orient=orient),
            "lines": lambda: table.to_json(orient="records", lines=True),
        }
        hosts = "host,size\na.example,10\nhttps://b.example/api/,\n"
        text = forms[form]() if random.random() < 0.9 else hosts
        path.write_text(mutated(text, random), "utf-8")
    for read in (read_ids, read_servers):
        with contextlib.suppress(InputError):
            read(path)
    crawled().ask(random.choice([None, "age where flag", "agreement(flag, score)"]), labels=path)


def descriptions(random):
    known = sorted([*ROOT.glob("examples/*.toml"), *ROOT.glob("adapters/http/presets/*.toml")])
    Path("api.toml").write_text(mutated(random.choice(known).read_text("utf-8"), random), "utf-8")
    options = SourceOptions(base_url="http://127.0.0.1:1", token_env="FUZZ_TOKEN")
    HttpAdapter(read_description(Path("api.toml")), options).outline("a")


@cache
def crawled():
    return crawl_sync(TOWN, budget=300, seed=1)


def questions(random):
    measure = random.choice(
        [
            "bot",
            "p90(age)",
            "count(bot and age>3)",
            "size",
            "assortativity(age)",
            "sum(age)/sum(bot)",
            "sd(age)",
            "count(has(country) and not has(age))",
            "agreement(age=*, bot)",
            "age>=2016",
            "total(age)",
        ]
    )
    group = random.choice(["", " where country=US", " by bands(age, 20)", " by country"])
    crawled().ask(mutated(measure + group, random))


def hang(*_):
    raise TimeoutError


if __name__ == "__main__":
    part = {each.__name__: each for each in (files, sheets, descriptions, questions)}[sys.argv[1]]
    seconds, seed = int([*sys.argv, 180][2]), int([*sys.argv, 0, 0][3])
    os.environ["FUZZ_TOKEN"] = "a-token"
    signal.signal(signal.SIGALRM, hang)
    end, cases, failures = time.monotonic() + seconds, 0, {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        while time.monotonic() < end:
            cases += 1
            signal.alarm(HANG)
            try:
                part(Random(f"{seed} {cases}"))
            except InputError:
                pass
            except Exception as error:
                where = traceback.extract_tb(error.__traceback__)[-1]
                failures.setdefault(f"{where.filename}:{where.lineno}", f"case {cases}: {error!r}")
    signal.alarm(0)
    print(f"{cases:,} cases, {len(failures)} kinds of failure", *failures.items(), sep="\n")
    sys.exit(bool(failures))
