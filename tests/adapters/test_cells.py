"""A column's type, and tables as workbooks and JSON."""

import json
import re
import zipfile
from collections import Counter
from datetime import datetime
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from adapters import Dialect, InputError, read_graph
from adapters.files.tables.id_list import read_ids
from adapters.values.cells import Undecided, type_cells

TYPED = [*re.split(" ", "y n Yes 0 1 1.0 2 17 1.5 1,5 1.234 2,493 1.234,5 \uff17"), True, 2.5, 7]
CELLS = st.sampled_from(
    [*TYPED, "", "NA", "n/a", "error", "unsure", "bot", "007", "1e999", "0001-01-01"]
)


def values_of(cells, usual):
    meaning = type_cells(Counter(cells), usual_decimal=usual).meaning
    return [meaning.get(cell, cell) for cell in cells]


@settings(max_examples=1500)
@given(
    st.lists(st.tuples(CELLS, st.sampled_from([1, 1, 2, 3, 40])), max_size=4),
    CELLS,
    CELLS,
    st.sampled_from([".", None]),
)
@pytest.mark.long
def test_changing_one_cell_changes_no_other_value_or_is_refused(runs, before, after, usual):
    others = [cell for cell, count in runs for _ in range(count)]
    # In a column without a single flag or number, NA is text, as for Namibia.
    assume(set(others) & set(TYPED) or not set(others) & {"NA", "error"})
    try:
        one, other = (values_of([*others, cell], usual)[:-1] for cell in (before, after))
    except Undecided:
        return
    assert one == other


def read(path, **dialect):
    Path("edges.txt").write_text("11 12\n12 13\n13 14\n")
    return read_graph("edges.txt", path, attribute_dialect=Dialect(**dialect))


def column(*cells, more="", **dialect):
    rows = "".join(f"{node},{cell}\n" for node, cell in enumerate(cells, 11))
    Path("a.csv").write_text(f"id,x\n{more}{rows}", "utf-8")
    return read("a.csv", **dialect)


def test_an_odd_cell_is_missing_and_named_unless_the_column_is_called_text():
    graph = column("y", "n", "maybe", "Y")
    assert graph.attributes["x"] == [True, False, None, True]
    assert "line 4" in graph.warnings[0] and "'maybe'" in graph.warnings[0]
    assert column("y", "n", "maybe", "Y", text="X").attributes["x"] == ["y", "n", "maybe", "Y"]
    with pytest.raises(InputError, match="--text"):
        column("y", "n", "maybe", "maybe")


@pytest.mark.parametrize("twin", ["news.", "\uff4e\uff45\uff57\uff53"])
def test_near_twins_of_a_category_are_kept_apart_and_named(twin):
    graph = column("news", "shop", twin, "shop")
    assert graph.attributes["x"][2] == twin
    assert "lines 2 and 4" in graph.warnings[0] and "spell them alike" in graph.warnings[0]
    assert not column("news", "C", "NEWS", "C++").warnings


def test_a_column_that_is_not_filled_in_yet_is_missing_throughout():
    assert column("", "", "", "").attributes["x"] == [None] * 4


def test_rows_that_name_no_node_have_no_say():
    graph = column(1, "\uff12\uff10", 3, 4, more=",years\n98,low\n99,high\nsum,many\n")
    assert graph.attributes["x"] == [1, 20, 3, 4]


TABLE = pd.DataFrame(
    {"user_id": [11, 12, 13, 14], "score": [1.234, 2.5, None, 7], "bot": [True, False, True, None]}
)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: TABLE.to_excel(Path(path), index=False, startrow=2, engine="openpyxl"),
        lambda path: TABLE.to_json(path, orient="records", lines=True),
        lambda path: TABLE.to_json(path, orient="records", indent=2),
        lambda path: TABLE.to_json(path),
        lambda path: TABLE.to_json(path, orient="split"),
        lambda path: TABLE.to_json(path, orient="table"),
        lambda path: TABLE.set_index("user_id").to_json(path, orient="index"),
        lambda path: TABLE.set_index("user_id").to_json(path),
    ],
)
def test_one_table_as_a_workbook_and_as_json(write):
    write("a.xlsx")
    found = read("a.xlsx", decimal=",").attributes
    assert (found["score"], found["bot"]) == ([1.234, 2.5, None, 7], [True, False, True, None])


def test_the_sheet_that_names_nodes_is_read_with_its_dates():
    book = Workbook()
    book.active.append(["How to code"])
    sheet = book.create_sheet("Data")
    for row in (["id", "joined"], *([n, datetime(2020, 1, n)] for n in range(11, 15))):
        sheet.append(row)
    book.save("a.xlsx")
    assert read("a.xlsx").attributes["joined"][0] == "2020-01-11T00:00:00"
    with pytest.raises(InputError, match="It has: Sheet, Data"):
        read("a.xlsx", member="x")


def test_a_workbook_that_unpacks_too_far_is_refused_unread():
    with zipfile.ZipFile("a.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", "<broken")
        book.writestr("xl/sharedStrings.xml", bytes(17 << 20))
    with pytest.raises(InputError, match="unpacks to over 16,777,216 bytes"):
        read("a.xlsx")


def test_a_long_id_that_a_workbook_holds_as_a_number_is_refused():
    pd.DataFrame({"id": [1.0912345678901234e17]}).to_excel("a.xlsx", index=False)
    with pytest.raises(InputError, match="rounded"):
        read_ids(Path("a.xlsx"))


@pytest.mark.parametrize(
    "text",
    [
        "user_did\na\nb\n",
        "Handle,n\na,1\nb,2\n",
        "name,user_id\nx,a\ny,b\n",
        json.dumps(["a", "b"]),
        "```csv\nid,n\na,1\nb,2\nTotal,3\n```\n",
    ],
)
def test_a_list_of_accounts_under_any_usual_header(text):
    Path("ids").write_text(text)
    assert read_ids(Path("ids")) == ["a", "b"]


@pytest.mark.parametrize(
    ("text", "edges", "warning"),
    [
        ("from,to,km\n-,-,km\n1,2,5\n2,3,6\n", 2, "units"),
        ("from,to\n\uff11,2\n1,3\n2,3\n3,4\n", 4, "wide digits"),
        ("0,1\nann,bob\nbob,cy\n", 2, "header that pandas writes"),
        ("0,1\n5,1\n2,0\n", 3, "pass --header"),
    ],
)
def test_units_wide_digits_and_the_header_of_pandas(text, edges, warning):
    Path("e.csv").write_text(text, "utf-8")
    graph = read_graph("e.csv")
    assert graph.edges == edges and len(graph) <= 4 and warning in str(graph.warnings)
