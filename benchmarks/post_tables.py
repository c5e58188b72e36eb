"""Reading a table of posts, beside `pandas.read_csv` on the same file.

Usage: python -m benchmarks.post_tables
"""

import csv
import tempfile

import numpy as np

from benchmarks.measuring import in_fresh_process

ACCOUNTS, WORDS = 50_000, ["vote", "rain", "the", "town,", "today", '"news"', "#city", "a\nb"]


def write(folder, posts):
    rng = np.random.default_rng(1)
    with open(f"{folder}/edges.txt", "w") as file:  # noqa: PTH123
        file.writelines(f"{n} {n + 1}\n" for n in range(ACCOUNTS))
    times = np.datetime64("2024-01-01T00:00:00") + rng.integers(10**7, size=posts)
    columns = {
        "id": 10**18 + np.arange(posts),
        "author": (ACCOUNTS * rng.random(posts) ** 3).astype(int),
        "created_at": [f"{each}Z" for each in times],
        "text": [" ".join(each) for each in rng.choice(WORDS, (posts, 14)).tolist()],
        "lang": rng.choice(["en", "ja", "pt"], posts),
        "likes": rng.lognormal(1, 2, posts).astype(int),
        "tags": rng.choice(["", "vote", "vote|city"], posts),
    }
    with open(f"{folder}/posts.csv", "w", newline="") as file:  # noqa: PTH123
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])


def measure(posts):
    with tempfile.TemporaryDirectory() as folder:
        write(folder, posts)
        setup = (
            "from pathlib import Path; from adapters import read_graph, Dialect; "
            "from adapters.files.tables.posts import join_records; "
            f"graph = read_graph('{folder}/edges.txt')"
        )
        own = in_fresh_process(setup, f"join_records(graph, Path('{folder}/posts.csv'), Dialect())")
        peer = in_fresh_process("import pandas", f"pandas.read_csv('{folder}/posts.csv')")
    print(f"{posts:,} posts: {own[0] / peer[0]:.1f} times the time of pandas, in {own[1]:,.0f} MB")
    return np.array(own[:2]) / posts


if __name__ == "__main__":
    small, large = measure(200_000), measure(2_000_000)
    print(
        "Growth for each row: {:.2f} times the time, {:.2f} times the memory".format(*large / small)
    )
