import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters import InputError, Limit


@given(
    st.integers(1, 10**6), st.integers(1, 999), st.sampled_from([("s", 1), ("m", 60), ("h", 3600)])
)
def test_rates_are_read_as_written(requests, count, unit):
    assert Limit.parse(f"{requests}/{count}{unit[0]}") == Limit(requests, count * unit[1])


@pytest.mark.parametrize("text", ["300", "0/s", "5/0s", "5/fortnight", "-1/s"])
def test_a_bad_rate_shows_a_good_one(text):
    with pytest.raises(InputError, match="300/5m"):
        Limit.parse(text)
