from pathlib import Path

import pytest

from adapters import Dialect, InputError, read_graph


def read(text, encoding="utf-8", **dialect):
    Path("edges.txt").write_text("11 12\n12 13\n13 14\n")
    Path("people.csv").write_bytes(text.encode(encoding))
    dialect |= {"encoding": encoding} if encoding == "cp1252" else {}
    return read_graph("edges.txt", "people.csv", attribute_dialect=Dialect(**dialect))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            "id,bot,score,town\n11,true,1.5,Köln\n12,false,,Bonn\n13,,2.25,\n14,true,3,Köln\n",
            "utf-8",
        ),
        (
            "ID;Bot;Score;Town\r\n14;WAHR;3;Köln\r\n11;WAHR;1,5;Köln\r\n12;FALSCH;;Bonn\r\n13;;2,25;\r\n",
            "cp1252",
        ),
        (
            "Export\nId\tBOT\tscore\ttown\n11\tYes\t1.5\tKöln\n12\tNo\tNA\tBonn\n13\t\t2.25\n14\tYes\t3\tKöln\n",
            "utf-16",
        ),
    ],
)
def test_one_table_as_different_programs_save_it(text, encoding):
    columns = {name.lower(): values for name, values in read(text, encoding).attributes.items()}
    assert columns == {
        "bot": [True, False, None, True],
        "score": [1.5, None, 2.25, 3],
        "town": ["Köln", "Bonn", None, "Köln"],
    }


def test_the_column_that_matches_is_used_and_named():
    graph = read("id,views,new_id\n901,5,11\n902,6,12\n11,7,13\n904,8,14\n")
    assert graph.attributes["views"] == [5, 6, 7, 8]
    assert "'new_id'" in graph.warnings[0]


def test_nodes_without_a_row_are_missing_and_counted():
    graph = read("id,age\n11,30\n12,40\n13,50\n")
    assert graph.attributes["age"] == [30, 40, 50, None]
    assert "1 nodes have no row" in graph.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,age\n1,30\n2,40\n", "no column matches.*--id-column"),
        ("id,age\n011,30\n012,40\n", "such as '11'; line 2 has '011, 30'"),
        ("id,age\n11,30\n12,40\n13,1\n11,50\n", "line 5: node '11' has other values on line 2"),
        ("id;pay\n11;1.234\n12;2.500\n13;7\n", "line 2: .*decimal or a thousands mark"),
        ("id,age\n11,30\n12,4,5\n13,3\n14,3\n", "line 3: 3 cells"),
    ],
)
def test_an_ambiguous_table_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_the_decimal_mark_can_be_stated():
    assert read("id;pay\n11;1.234\n12;2\n13;7\n", decimal=",").attributes["pay"][0] == 1234


@pytest.mark.parametrize(
    "text",
    [
        "id,age\n11.0,1\n12.0,\n13.0,3\n14.0,4\n",
        '"id" "age"\n"1" 11 1\n"2" 12 NA\n"3" 13 3\n"4" 14 4\n',
        '"age"\n"11" 1\n"12" NA\n"13" 3\n"14" 4\n',
        "# index, name, age\n11,14,1\n12,13,\n13,12,3\n14,11,4\n",
        "id,age\n11,1\n12,inf\n13,3\n14,4\n",
        "id,age\n11,1\n12,#DIV/0!\n13,3\n14,4\n",
    ],
)
def test_what_other_programs_write(text):
    graph = read(text)
    assert graph.attributes["age"] == [1, None, 3, 4]
    assert ("read as a missing value" in str(graph.warnings)) == ("inf" in text or "DIV" in text)


def test_row_numbers_give_way_to_a_column_of_ids(cli):
    Path("edges.csv").write_text("0,1\n2,3\n3,4\n")
    Path("a.csv").write_text(",account,bot\n0,4,False\n1,3,False\n2,2,False\n3,1,True\n4,0,True\n")
    words = "crawl edges.csv --attributes a.csv --start 0 --estimate bot --json"
    result = cli(*words.split())
    assert result["estimates"]["bot"]["value"] == 1
    assert "both match the nodes, and disagree" in str(result["warnings"])
