from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters import InputError
from adapters.http.offers import offer_of
from adapters.http.parser import read_description

GOOD = '[neighbors]\npath = "u/{id}"\npaging = "none"\n'
PROFILE = '[profile]\npath = "p/{id}"\n'
DIRECTORY = '[directory]\npath = "all/{limit}"\nparam = "after"\npage_size = 50\n'


def read(text):
    Path("api.toml").write_text(text)
    return read_description(Path("api.toml"))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "neighbors: give"),
        ("[neighbors", "not valid TOML"),
        (GOOD + "pagesize = 3", "neighbors.pagesize: unknown key; did you mean 'page_size'"),
        (GOOD + 'price = "1"', "neighbors.price: must be a whole number"),
        (GOOD + "price = 0", "neighbors.price: must be at least 1"),
        (GOOD + 'items = "a.["', "neighbors.items: .* not a JMESPath"),
        (GOOD.replace("none", "cursor"), "neighbors.next: this key is missing"),
        (GOOD.replace("none", "scroll"), "neighbors.paging: 'scroll' is not one of"),
        (GOOD.replace("{id}", "me"), "neighbors.path: .* must name the account"),
        (GOOD.replace("{id}", "{login}"), r"neighbors.path: .* needs a \[profile\]"),
        (GOOD.replace("u/", "http://127.0.0.1/"), "neighbors.path: give a path below base_url"),
        ('limits = ["fast"]\n' + GOOD, "limits: 'fast' is not a rate"),
        (GOOD + "[account]\nexact_degree = true", "account.exact_degree: needs account.degree"),
        (GOOD + '[[replies]]\nstatus = 503\nmeans = "gone"', r"replies\[1\].status: a passing"),
        (GOOD + '[headers]\nAuthorization = "x"', "headers.Authorization: tokens come from"),
        (GOOD + 'count = "n"\npage_size = 9', "neighbors.count: needs profiles"),
        (GOOD + 'count = "n"\n' + PROFILE, "neighbors.count: .* one page_size"),
        (GOOD + DIRECTORY + 'paging = "cursor"\nnext = "n"', "directory.paging: 'cursor' is not"),
        (GOOD + DIRECTORY, "directory.position: give either"),
        (GOOD + DIRECTORY + 'position = "n"\nnext = "n"', "directory.position: give either"),
        (GOOD + DIRECTORY.replace("{limit}", "") + 'next = "n"', "directory.path: .*{limit}"),
    ],
)
def test_a_wrong_description_is_refused_with_the_key_and_the_reason(text, complaint):
    with pytest.raises(InputError, match=f"api.toml.*{complaint}"):
        read(text)


@pytest.mark.parametrize(
    ("paging", "seeks"), [('"link"', False), ('"page"', True), ('"link"\nseek = "p"', True)]
)
def test_counts_page_numbers_and_a_directory_are_offered(paging, seeks):
    lists = GOOD.replace('"none"', paging) + 'count = "n"\npage_size = 9\n'
    offer = offer_of(read(lists + PROFILE + DIRECTORY + 'position = "n"'))
    assert (offer.counts, offer.seeks, offer.directory.shows_positions) == (True, seeks, True)


def test_only_a_change_of_meaning_changes_the_source():
    assert read('limits = "5/s"\n' + GOOD).meaning == read(GOOD).meaning
    assert read(GOOD.replace("u/", "v/")).meaning != read(GOOD).meaning


@given(
    st.sampled_from(["", "[account]", "[auth]", "[profiles]", "[lookup]", "[[replies]]"]),
    st.sampled_from(
        ["id", "path", "params", "fields", "status", "limits", "computed", "headers", "env"]
    ),
    st.sampled_from(
        ["1", "-1.5", "nan", '""', '"a"', "[]", "[1]", '["a"]', "{a = []}", "true", "1979-05-27"]
    ),
)
def test_any_value_is_taken_or_refused_by_name(section, key, value):
    try:
        assert read(f"{section}\n{key} = {value}\n{GOOD}").lists
    except InputError as error:
        assert str(error).startswith("api.toml: ")


def test_an_empty_pattern_sets_no_id_aside():
    batch = '[profiles]\npath = "p/{ids}"\nbatch = 5\nid_pattern = ""\n'
    assert read(GOOD + batch).profiles.id_pattern is None
