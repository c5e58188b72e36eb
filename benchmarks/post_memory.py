"""Peak memory and disk space of a poll of posts, as the posts grow tenfold.

Usage: python -m benchmarks.post_memory
"""

import json
import random
import resource
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from adapters import Record, RecordPage, Records
from crawler import crawl_sync
from tests.servers.relay import Relay, serial_ids

NOW, DAYS = 1_767_225_600, 30
WORDS = [f"word{number}" for number in range(5000)]


class Posting(Relay):
    """Every active account has so many posts in the window, of about 200 letters each."""

    remote = True

    def __init__(self, posts):
        super().__init__(serial_ids(200_000))
        records = Records(page_size=100, count="posts", fields=["text", "langs"], now=NOW)
        self.offer, self.each = replace(self.offer, records=records), posts

    async def record_page(self, profile, number, cursor, before):
        coin, count = random.Random(profile.id), self.each * profile.attributes["active"]
        return RecordPage(
            [
                Record(
                    f"at://did:plc:{profile.id:>024}/app.bsky.feed.post/{turn:013}",
                    NOW - 1 - turn * DAYS * 86_400 / count,
                    {"text": " ".join(coin.choices(WORDS, k=22)), "langs": [coin.choice("abc")]},
                )
                for turn in range(count)
            ]
        )


def measure(posts, budget, minimal):
    asked = ["posts: size", "posts: langs=a", "posts: text~word12"]
    with tempfile.TemporaryDirectory() as folder:
        options = {"since": f"{DAYS}d", "db": f"{folder}/a.db", "minimal": minimal, "seed": 1}
        result = crawl_sync(Posting(posts), budget=budget, estimates=asked, **options)
        disk = Path(folder, "a.db").stat().st_size
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps([result.records["read"], memory, disk / 1e6]))


if sys.argv[1:]:
    measure(*json.loads(sys.argv[1]))
else:
    for case in ([10, 3000, False], [100, 3000, False], [100, 3000, True], [100, 30_000, False]):
        command = [sys.executable, "-m", "benchmarks.post_memory", json.dumps(case)]
        read, memory, disk = json.loads(subprocess.check_output(command))
        print(
            f"{case}: {read:,} posts, {memory:,.0f} MB of memory, {disk:,.0f} MB on disk",
            flush=True,
        )
