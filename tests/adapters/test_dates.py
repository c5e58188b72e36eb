"""Where a lenient reader of dates would guess."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.values.dates import read_date, write_date


@pytest.mark.parametrize(
    ("text", "start", "seconds"),
    [
        ("2024", "2024-01-01", 366 * 86400),
        ("Feb 2023", "2023-02-01", 28 * 86400),
        ("4. Januar 2021", "2021-01-04", 86400),
        ("31-Dec-68", "2068-12-31", 86400),
        ("31-Dec-69", "1969-12-31", 86400),
        ("Thu, 4 Mar 2021 10:30 GMT+0100", "2021-03-04T09:30:00Z", 60),
        ("2021-03-04T10:30:15-02:00", "2021-03-04T12:30:15Z", 1),
    ],
)
def test_a_date_stands_for_all_its_moments(text, start, seconds):
    span = read_date(text)
    assert (write_date(span.start), span.end - span.start) == (start, seconds)


@pytest.mark.parametrize(
    "text", ["12", "1.5", "20210304", "10:30", "may", "Mar 21", "3/25/21", "4 Mar 2021 10:30 CST"]
)
def test_nothing_is_guessed(text):
    assert read_date(text, "dmy") is None


@given(st.lists(st.sampled_from(["mar", "2021", "04", "9" * 12, "GMT", "am", *"-/.: TZ+"])))
def test_any_text_is_a_date_or_none(parts):
    span = read_date("".join(parts))
    assert span is None or span.start < span.end
