"""A frame in one module, which descriptions, the design, storage and waves take as it is."""

from datetime import UTC, datetime

import numpy as np
from aiohttp import web

from adapters.http.frames import FRAMES
from adapters.http.frames.frame import Frame
from crawler import crawl_sync, repeat_sync, resume_sync
from tests.servers.local import PlainApi, running

JOINED = 1_600_000_000 + np.cumsum(np.random.default_rng(1).geometric(0.2, 60_000))
IS_LATE = np.arange(len(JOINED)) >= 0.7 * len(JOINED)
TABLES = """
[profiles]
path = "users"
params = { id = "{ids}" }
batch = 25
[directory]
path = "joined"
paging = "time"
param = "since"
params = { limit = "{limit}" }
page_size = 500
"""


class ByTime(Frame):
    """Accounts in the order of their joining, after a time in ISO form."""

    def place_of(self, after, limit):
        return datetime.fromtimestamp(max(after, 0), UTC).isoformat(), limit

    def page_of(self, items, body, after, limit):
        seconds = [int(datetime.fromisoformat(each["joined"]).timestamp()) for each in items]
        return self._page(items, max(seconds, default=None), seconds)


class Service(PlainApi):
    def reply(self, request):
        if request.path == "/users":
            numbers = list(map(int, request.query.getall("id")))
        else:
            since = datetime.fromisoformat(request.query["since"]).timestamp()
            first = np.searchsorted(JOINED, since, "right")
            numbers = range(len(JOINED))[first : first + int(request.query["limit"])]
        times = (datetime.fromtimestamp(JOINED[n], UTC).isoformat() for n in numbers)
        rows = zip(numbers, times, IS_LATE[numbers].tolist(), strict=True)
        return web.json_response([{"id": n, "joined": at, "late": late} for n, at, late in rows])


def test_it_is_drawn_from_resumed_and_repeated(monkeypatch):
    monkeypatch.setitem(FRAMES, "time", ByTime)
    with running(Service({})) as site:
        source = site.description(bottom=TABLES)
        crawl_sync(source, budget=150, estimates=["late", "size"], db="a.db", seed=1)
        results = resume_sync("a.db", budget=300), repeat_sync("a.db", db="b.db")
    for result in results:
        for found, truth in zip(result.estimates.values(), (0.3, len(JOINED)), strict=True):
            assert found.reliable and abs(found.value - truth) < 4 * found.se < truth / 2
