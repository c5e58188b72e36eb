"""Peak memory and time of a report on a poll of over 400,000 profiles, beside reading them all.

The peer loads the same profiles from the same file into a list of dicts.
"""

import tempfile
from pathlib import Path

from measuring import in_fresh_process

CRAWL = """crawl_sync(
    generate_follows(), directory=True, directed=True, batch=25, budget=22_500, seed=1,
    estimates="active", db=db,
)"""
QUESTIONS = ["active", "size", "median(posts)", "sum(posts)/sum(active)", "bot by country"]
PEER = """rows = sqlite3.connect(db).execute("SELECT attributes FROM nodes WHERE attributes > ''")
profiles = [json.loads(text) for (text,) in rows]
assert len(profiles) >= 430_000, len(profiles)"""

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        db = f"db = {str(Path(folder, 'poll.db'))!r}\n"
        imports = "from adapters.mock.follows import generate_follows\nfrom crawler import *"
        in_fresh_process(db + imports, CRAWL)
        peer_seconds, peer_megabytes = in_fresh_process(db + "import sqlite3", PEER)
        works = {
            "report": f"str(load_result(db, {QUESTIONS}))",
            "report --html": f"load_result(db, {QUESTIONS}).to_html()",
        }
        for name, work in works.items():
            seconds, megabytes = in_fresh_process(db + "from crawler import load_result", work)
            print(
                f"{name}: {megabytes:.0f} MB, {megabytes / peer_megabytes:.2f} of the peer's; "
                f"{seconds / peer_seconds:.1f} times its time"
            )
