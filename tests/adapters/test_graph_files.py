import bz2
import gzip
import zipfile
from pathlib import Path

import networkx as nx
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from adapters import Dialect, InputError, read_graph
from tests.networks import KARATE, convert, lists_of


def read(content, name="graph.txt", **dialect):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_graph(name, dialect=Dialect(**dialect))


def edges(graph):
    return {frozenset((a, b)) for a, others in lists_of(graph).items() for b in others}


def pairs(*texts):
    return {frozenset(text.split("-")) for text in texts}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("# note\na#1 b\nb c#2\n", ["a#1-b", "b-c#2"]),
        ("\ufeffSource,Target\r\n1,2\r\n", ["1-2"]),
        ("from, to\n8 1\n19 1\n", ["8-1", "19-1"]),
        ("4 3\n0 1\n1 2\n2 3\n", ["0-1", "1-2", "2-3"]),
        ("10900\n0 1\n1 2\n", ["0-1", "1-2"]),
        ("% sym unweighted\n% 2 3 3\n1 2\n2 3\n", ["1-2", "2-3"]),
        ("My network\nsource;target\n1;2\n2;3\n", ["1-2", "2-3"]),
        ('source,target\n"Lee, A",B\nB,"C D"\n', ["Lee, A-B", "B-C D"]),
        ("weight,target,source\n9,1,2\n9,2,3\n", ["1-2", "2-3"]),
        ("1\t2\r2\t3", ["1-2", "2-3"]),
        ("source,target\n1,2", ["1-2"]),
        ("8 1\n19 1\n", ["8-1", "19-1"]),
    ],
)
def test_lists_as_people_have_them(content, expected):
    assert edges(read(content, "misnamed.csv")) == pairs(*expected)


TRIANGLE, NUMBERS = ["a-b", "b-c", "a-c"], ["10-11", "11-12", "10-12"]
DATA = " {'w': 1, 'y': 2}\n"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (f"a b{DATA}b c{DATA}a c{DATA}", TRIANGLE),
        (f"10 11{DATA}11 12{DATA}10 12{DATA}", NUMBERS),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", ["(0, 0)-(0, 1)", "(0, 1)-(1, 1)"]),
        ('"from" "to"\n"1" 10 11\n"2" 11 12\n"3" 10 12\n', NUMBERS),
        ('"V1" "V2"\n"4" "a" "b"\n"7" "b" "c"\n"9" "a" "c"\n', TRIANGLE),
        (",0,1\n0,10,11\n1,11,12\n2,10,12\n", NUMBERS),
        ("Unnamed: 0,u,v\n0,10,11\n1,11,12\n2,10,12\n", NUMBERS),
        ("# weight, source, target\n1,10,11\n1,11,12\n1,10,12\n", NUMBERS),
        ("0 1 1\n1 0 0\n1 0 0\n", ["0-1", "0-2"]),
        (";A;B;C\nA;0;1;1\nB;1;0;0\nC;1;0;0\n", ["A-B", "A-C"]),
        ("a;b;c\nb;c;d\nc;a\n", [*TRIANGLE, "b-d"]),
        ("source,target\n1,2.0\n1,3.0\n1,4.0\n2,3.0\n", ["1-2", "1-3", "1-4", "2-3"]),
        ("99999 1e+05\n100000 7\n7 NA\n", ["99999-100000", "100000-7"]),
        ("10 11 a,b\n11 12 c,d\n10 12 e,f\n", NUMBERS),
    ],
)
def test_what_other_programs_write(content, expected):
    assert edges(read(content)) == pairs(*expected)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("0,10,11\n1,11,12\n2,10,13\n", "--columns 1,2"),
        ("a,b\nb,NA\nc,a\n", "'NA' may stand for a missing value"),
        ("1294031234567890000 1294031234567880000\n", "as a spreadsheet rounds them"),
        ("a,#b\n#b,c\nc,a\n", "skipped as a comment"),
        ("MARC1 2-Sep\nTP53 MARC1\n", "took for a date"),
    ],
)
def test_a_second_reading_is_pointed_out(content, warning):
    assert warning in " ".join(read(content).warnings)


def test_a_third_column_is_ignored_with_a_note():
    graph = read("1 2 1\n1 3 1\n1 4 1\n")
    assert graph.edges == 3
    assert "third column is ignored" in graph.warnings[0]


def test_comments_are_counted_above_the_edges_and_among_them():
    assert read("// a\n# b\n1 2\n// c\n% d\n2 3\n").detected["comment_lines"] == 4


def test_a_stray_among_numeric_ids_is_pointed_out():
    assert "'1.2E+01'" in read("11 12\n12 13\n1.2E+01 14\n").warnings[0]
    assert "'x'" in read("11 12\n12 13\nx 14\n").warnings[0]


def test_ids_are_text_and_self_loops_are_counted():
    graph = read("0 0\n0 18446744073709551617\n007 7\na b\n")
    assert edges(graph) == pairs("0-18446744073709551617", "007-7", "a-b")
    assert graph.detected["self_loops"] == 1


@pytest.mark.parametrize(
    ("content", "dialect", "expected"),
    [
        ("x y\nx z\n", {"header": True}, ["x-z"]),
        ("from to\nto z\n", {"header": False}, ["from-to", "to-z"]),
        ("1 2\n1 3\n", {"size_line": True}, ["1-3"]),
        ("1 2\n1 3\n", {"skip_lines": 1}, ["1-3"]),
        ("a:b\nb:c\n", {"separator": ":"}, ["a-b", "b-c"]),
        ("9 1 2\n9 2 3\n", {"columns": "2,3"}, ["1-2", "2-3"]),
        ("'a b' c\nc d\n", {"quote": "'"}, ["a b-c", "c-d"]),
        ("я б\nб в\n".encode("cp1251"), {"encoding": "cp1251"}, ["я-б", "б-в"]),  # noqa: RUF001
        ("0 1 1\n1 0 0\n2 1 0\n", {"layout": "edges"}, ["0-1", "1-2"]),
        ("1 2 3\n1 4\n", {"layout": "adjacency"}, ["1-2", "1-3", "1-4"]),
        ("1 2\n0 0\n", {"layout": "matrix"}, ["0-1"]),
        ("1 2.0\n2 NA\n", {"literal_ids": True}, ["1-2.0", "2-NA"]),
        ("a\rb\nb\rc\n", {"line_end": "lf"}, ["a-b", "b-c"]),
    ],
)
def test_each_detection_can_be_overridden(content, dialect, expected):
    assert edges(read(content, **dialect)) == pairs(*expected)


def write_matrix(graph, path):
    with Path(path).open("wb") as file:
        scipy.io.mmwrite(file, nx.to_scipy_sparse_array(graph), field="pattern")


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, "zip"])
@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gml, nx.write_gexf, write_matrix])
def test_formats_that_other_libraries_write(write, pack):
    original = nx.convert_node_labels_to_integers(nx.karate_club_graph(), 1)
    write(original, "written")
    if pack == "zip":
        with zipfile.ZipFile("packed", "w") as archive:
            archive.write("written")
            archive.writestr("README.txt", "words")
    else:
        Path("packed").write_bytes(pack(Path("written").read_bytes()))
    graph, expected = read_graph("packed"), convert(original)
    assert lists_of(graph) == lists_of(expected)
    assert write is write_matrix or graph.attributes["club"] == expected.attributes["club"]


def test_the_one_percent_banner_of_network_repository():
    graph = read("%MatrixMarket matrix coordinate pattern symmetric\n4 4 2\n2 1\n3 2\n")
    assert (len(graph), edges(graph)) == (4, pairs("1-2", "2-3"))


def test_a_scipy_matrix_is_the_same_graph():
    assert lists_of(convert(nx.to_scipy_sparse_array(nx.karate_club_graph()))) == lists_of(KARATE)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1 2\n2 3\n4\n5 6\n", "line 3: expected two node ids"),
        ('a,b\nb,"c\nc,d\n', "line 2: a quote is not closed"),
        ('a,b\n"' + "x" * 200_000 + '",c\n', "line 2: field larger"),
        ("source,target\n1,\n2,\n", "line 2: expected two node ids, but .* hold one"),
        ("", "no edges"),
        ("a,b\n1,2\n2,3\n#N/A,3\n", "line 4: a spreadsheet error"),
        (b"\xe9 a\n" + "é ü\n".encode() * 9, "line 1: not valid utf-8"),
        (b"1 2\n" + b"x" * (3 << 20), "line 2: longer than"),
        (gzip.compress(b"1 2\n" * 1000)[:-9], "cannot be read"),
        (gzip.compress(b"1 2\n2 3\n" + (b"#" * 999 + b"\n") * 40_000), "unpacks to over"),
        ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "line 1: XML entity"),
        ("<graphml>" + "<graph>" * 500, "nest over"),
        ("graph [\n node [ id 1 ]\n edge [ source 1 target 2 ]\n]", "line 3: this edge names"),
        ("%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n", "line 2: 2 entries"),
        ('{"nodes": []}', "looks like JSON"),
        ("Red Fox Grey Owl {}\nGrey Owl Jay {}\n", "the ids hold the separator"),
        ("Red Fox Grey Owl\nGrey Owl Blue Jay\n", "If ids hold blanks"),
        ("1.29403E+18,1.29404E+18\n1.29403E+18,1.3E+18\n", "rounded by a spreadsheet"),
        ("# a\nb 1.5\nc 2\n# b\nc 1\n", "looks like LGL"),
        ("0 1 1 0\n1 0 0 1\n1 0 0 1\n", "not square"),
        ("graph [\n node [ id 1 ]\n]", "it has no edges. Export"),
        ('<gexf><graph><nodes><node id="1"/></nodes></graph></gexf>', "it has no edges. Export"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_broken_file_is_refused_with_its_name_line_and_cause(content, cause):
    with pytest.raises(InputError, match=f"graph.txt.*{cause}"):
        read(content)


names = st.text("abcé0189_#.", min_size=1, max_size=5).filter(lambda name: name[0] != "#")


@given(
    st.lists(st.tuples(names, names).filter(lambda p: p[0] != p[1]), min_size=1, max_size=20),
    st.sampled_from([" ", "\t", ",", ";", "|", ", "]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    st.sampled_from(["{}", '"{}"']),
)
def test_any_way_of_saving_gives_the_same_graph(rows, separator, end, encoding, cell):
    lines = [separator.join(map(cell.format, row)) + end for row in [("Source", "Target"), *rows]]
    stated = encoding if encoding in ("utf-16-le", "cp1252") else None  # They have no mark.
    graph = read("".join(lines).encode(encoding), size_line=False, encoding=stated)
    assert edges(graph) == set(map(frozenset, rows))


@given(
    st.sampled_from(
        [b"", b"graph [", b"<graphml>", b"%%MatrixMarket matrix coordinate\n", b"a,b\n"]
    ),
    st.one_of(st.binary(max_size=60), st.text('12a ,;"[]<>\n#', max_size=60).map(str.encode)),
)
def test_any_bytes_give_a_graph_or_a_message(head, rest):
    try:
        assert read(head + rest).edges > 0
    except InputError as error:
        assert "graph.txt" in str(error)


@pytest.mark.parametrize(
    ("name", "nodes", "edge_count", "mean_degree"),
    [
        ("facebook_combined.txt", 4039, 88234, 43.6910),
        ("p2p-Gnutella04.txt", 10876, 39994, 7.3545),
        ("p2p-Gnutella08.txt", 6301, 20777, 6.5966),
        ("as20000102.txt", 6474, 12572, 3.8838),
        ("soc-wiki-Vote.txt", 889, 2914, 6.5557),
        ("musae_git_edges.csv", 37700, 289003, 15.3317),
        ("lastfm_asia_edges.csv", 7624, 27806, 7.2943),
    ],
)
def test_inspect_counts_the_real_graphs(cli, graphs, name, nodes, edge_count, mean_degree):
    facts = cli("inspect", graphs / name, "--json")
    assert (facts["nodes"], facts["edges"]) == (nodes, edge_count)
    assert facts["mean_degree"] == pytest.approx(mean_degree, abs=1e-4)
    assert facts["largest_component"] == (6299 if nodes == 6301 else nodes)
