import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters import Quota
from adapters.http.headers import ServerClock, next_link, quotas, retry_after

NOON = 1767268800  # 2026-01-01 12:00:00 UTC


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({"ratelimit-remaining": "12", "ratelimit-reset": "9"}, [(12, 9)]),
        ({"ratelimit-remaining": "12", "ratelimit-reset": f"{NOON + 9}"}, [(12, 10)]),
        ({"x-ratelimit-remaining": "0", "x-ratelimit-reset": f"{NOON + 9}"}, [(0, 9)]),
        ({"x-ratelimit-remaining": "0", "x-ratelimit-reset": f"{NOON - 50}"}, [(0, 0)]),
        ({"x-rate-limit-remaining": "3", "x-rate-limit-reset": f"{NOON + 9}000"}, [(3, 9)]),
        (
            {"x-ratelimit-remaining": "5", "x-ratelimit-reset": "2026-01-01T12:05:00.000000Z"},
            [(5, 300)],
        ),
        ({"ratelimit": "limit=40, remaining=12, reset=9"}, [(12, 9)]),
        ({"ratelimit": '"a,b;r=1";r=12;t=9;pk=:YQ==:, "day";r=500;t=7000'}, [(12, 9), (500, 7000)]),
        ({"ratelimit": '"api";r=12', "ratelimit-policy": '"api";q=40;w=60'}, [(12, 60)]),
        ({"ratelimit": '"b";r=0;t=9', "ratelimit-policy": '"b";q=9;qu="content-bytes"'}, []),
        ({"ratelimit-remaining": "0", "ratelimit-reset": "9", "age": "3"}, []),
        ({"ratelimit-remaining": "-1", "ratelimit-reset": "soon"}, []),
    ],
)
def test_every_form_of_quota(headers, expected):
    assert quotas(headers, NOON) == [Quota(*pair) for pair in expected]


@pytest.mark.parametrize(
    "text",
    [
        "300",
        "Thu, 01 Jan 2026 12:05:00 GMT",
        "Thursday, 01-Jan-26 12:05:00 GMT",
        "Thu Jan  1 12:05:00 2026",
    ],
)
def test_every_form_of_retry_after(text):
    assert retry_after({"retry-after": text}, NOON) == 300


def test_the_servers_time_comes_from_its_dates_and_is_never_ahead():
    clock, date = ServerClock(), "Thu, 01 Jan 2026 12:00:0{} GMT".format
    assert clock.now({"date": date(0)}, 100.8, 100.9) == NOON
    assert clock.now({"date": date(1)}, 101.0, 101.1) == NOON + 1
    assert clock.now({"date": date(1)}, 101.5, 101.6) == pytest.approx(NOON + 1.5, abs=1e-3)
    assert clock.now({"date": date(0)}, 109.0, 109.1) == NOON  # It was set back.


def test_the_next_link():
    assert (
        next_link({"link": '</a?x=1,2>; rel="prev", </b>; title="a, b"; rel="next last"'}) == "/b"
    )
    assert next_link({"link": '</a>; rel="prev"'}) is None
    assert next_link({"link": '</b>; title="x > y"; rel="next"'}) == "/b"
    assert next_link({"link": "</%2E%2E/b?c=%2F%zz>; rel=next"}) == "/%2E%2E/b?c=%2F%zz"


NAMES = [
    "ratelimit",
    "ratelimit-policy",
    "ratelimit-reset",
    "ratelimit-remaining",
    "retry-after",
    "link",
    "date",
]


@given(st.dictionaries(st.sampled_from(NAMES), st.text('rt=;,"<>019.-:TZ \\e²', max_size=25)))
def test_no_header_raises_or_gives_a_negative_wait(headers):
    now = ServerClock().now(headers, NOON, NOON)
    assert all(quota.remaining >= 0 and quota.resets_in >= 0 for quota in quotas(headers, now))
    assert (retry_after(headers, now) or 0) >= 0
    assert (next_link(headers) or "") in headers.get("link", "")
