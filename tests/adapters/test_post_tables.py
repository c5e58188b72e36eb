"""Tables of posts as people export them, and what their cells mean."""

import csv
import gzip
import io
import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from adapters import Dialect, InputError
from adapters.http.queries import Query
from adapters.options import Reading
from adapters.sources import open_graph
from crawler import crawl_sync

EDGES = "1 2\n2 3\n3 1\n"
TIME = "2024-03-01T10:00:00Z"


def poll(table, *questions, name="posts.csv", **options):
    Path("edges.txt").write_text(EDGES)
    Path(name).write_bytes(table if isinstance(table, bytes) else table.encode())
    asked = list(questions) or "posts: size"
    return crawl_sync("edges.txt", records=name, estimates=asked, **options)


def values(table, *questions, **options):
    estimates = poll(table, *questions, **options).estimates.values()
    assert all(each.exact for each in estimates)
    return [each.value for each in estimates]


def column(name, *cells):
    text = io.StringIO()
    rows = ([1 + n % 3, TIME, cell] for n, cell in enumerate(cells))
    csv.writer(text).writerows([["author", "time", name], *rows])
    return text.getvalue()


@pytest.mark.parametrize(
    ("cells", "total"),
    [
        (["3.4K", "1.2M", "7", "12k"], 1_215_407),
        (["1,5K", "0,5", "2"], 1502.5),
        (["81.2%", "8.8 %", "10"], 100),
        (["50%", "0.25", "0.75"], 1.5),
        (["$5", "1.5万", "7 €"], 15_012),
    ],
)
def test_numbers_as_pages_show_them(cells, total):
    assert values(column("likes", *cells), "posts: sum(likes)") == [pytest.approx(total)]


def test_a_number_that_may_have_a_thousands_mark_gets_a_message():
    with pytest.raises(InputError, match=r"line 3.*'12.500'.*--decimal"):
        poll(column("likes", "7", "12.500", "300"))
    assert values(column("likes", "1.234", "2.345", "3"), "posts: sum(likes)") == [
        pytest.approx(6.579)
    ]


@pytest.mark.parametrize(("word", "encoding"), [("Αθήνα", "cp1253"), ("Москва", "cp1251")])
def test_a_code_page_is_named_and_never_guessed(word, encoding):
    table = column("town", "Bonn", word).encode(encoding)
    with pytest.raises(InputError, match=r"line 3.*--encoding.*windows-1252"):
        poll(table)
    for option in ("dialect", "attribute_dialect"):
        assert values(table, f"posts: town={word}", **{option: Dialect(encoding=encoding)}) == [0.5]


@pytest.mark.parametrize(
    "texts",
    [
        ["one two three\nfour five six\nseven eight nine"] * 9,
        ["Vote today | Town News"] * 9,
        ["a; b; c", "d; e; f", "g\th; i; j"],
        ['"Quoted", she said', "it's", '5" tall'],
    ],
)
def test_the_header_decides_the_separator(texts):
    assert list(poll(column("text", *texts)).to_pandas("posts").text.sort_values()) == sorted(texts)


@pytest.mark.parametrize("first", ["#vote today", "# 1 fan", "% off", "// code"])
def test_only_an_edge_list_has_comments(first):
    table = f"text,author,time\n{first},1,{TIME}\nplain,2,{TIME}\n{first},3,{TIME}\n"
    assert values(table, "posts: size", "posts: text=plain") == [3, pytest.approx(1 / 3)]


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_bare_carriage_return_is_part_of_its_post(end):
    table = end.join(["author,time,text", f"1,{TIME},vote\rtoday", f"2,{TIME},no", ""])
    assert values(table, "posts: size", "posts: text~today") == [2, 0.5]
    with pytest.raises(InputError, match="line ends"):
        poll(end.join(["author,time,text", f"1,{TIME},a\r2,{TIME},b", f"3,{TIME},c", ""]))


def test_quotes_that_are_only_text():
    table = f'author\ttime\ttext\n1\t{TIME}\t"Vote\n2\t{TIME}\tsay "no" now\n3\t{TIME}\tend\n'
    assert values(table) == [3]
    with pytest.raises(InputError, match=r"line 2.*never closed"):
        poll(f'author,time,text\n1,{TIME},"Vote, now\n2,{TIME},say "no" now\n')


@pytest.mark.parametrize(
    "cells",
    [
        ["['new town', 'vote']", "[]", "['vote']", "['rain']"],
        ['["new town", "vote"]', "[]", '["vote"]', '["rain"]'],
        ["vote,city", "", "vote", "rain"],
        ["new town, vote", "", "vote", "rain"],
        ["city|vote", "", "vote", "rain"],
        ['{"new town",vote}', "{}", "{vote}", "{rain}"],
        ['c("city", "vote")', "character(0)", 'c("vote")', 'c("rain")'],
        ["['city' 'vote']", "[]", "['vote']", "['rain']"],
    ],
)
def test_lists_in_a_cell(cells):
    assert values(column("tags", *cells), "posts: tags=vote", "posts: has(tags)") == [0.5, 0.75]


def test_lists_and_nested_authors_in_json():
    tags = [["new town", "vote"], [], [{"start": 0, "tag": "vote"}], ["rain"]]
    posts = [{"user": {"id": 1}, "created_at": TIME, "tags": each} for each in tags]
    for text in ("\n".join(map(json.dumps, posts)), json.dumps({"data": posts, "meta": {}})):
        assert values(text, "posts: tags=vote", name="posts.jsonl") == [0.5]


def test_a_place_and_an_address_with_a_comma_are_one_value():
    assert values(column("place", "Paris, France", "Lyon"), "posts: place='Paris, France'") == [0.5]
    assert values(column("url", "http://a.example/1,2", "x"), "posts: url~1,2") == [0.5]


@pytest.mark.parametrize("name", ["id", "tweet_id", "Post ID"])
def test_ids_that_were_rounded_or_repeated(name):
    with pytest.raises(InputError, match=r"line 2.*rounded"):
        poll(column(name, "1.76352E+18", "5", "6", "1.76352E+18"))
    result = poll(column(name, "7", "8", "9", "7"))
    assert result.estimates["posts: size"].value == 3 and "count once" in str(result.warnings)


@pytest.mark.parametrize(
    ("header", "row", "used"),
    [
        ("author,author_id,timestamp", "ann,1,2024-03-01 10:00:00", "timestamp"),
        ("user_id,created_at,date,time", "1,1709287200000,2024-03-01,11:00:00", "created_at"),
        (
            "user_id,created_at,date,time,timezone",
            "1,2024-03-01 11:00:00 Mitteleuropäische Zeit,2024-03-01,11:00:00,+0100",
            "date and time and timezone",
        ),
        ("Author ID,Created At", "1,Fri Mar 01 10:00:00 +0000 2024", "Created At"),
        ("author,created,created_utc", "1,1709316000,1709287200", "created_utc"),
    ],
)
def test_the_columns_of_the_author_and_the_time(header, row, used, cli):
    assert list(poll(f"{header}\n{row}\n").to_pandas("posts").createdAt) == [TIME]
    found = cli("inspect", "edges.txt", "--records", "posts.csv", "--json")["detected"]
    assert found["records_file"]["time_column"] == used


def test_inspect_says_how_the_table_was_read(cli):
    rows = ["1;7;a|b;3", "9;8;;4", "1;7;a|b;3"]
    poll("\n".join(["user;id;tags;likes;time", *(f"{each};{TIME}" for each in rows)]))
    shown = cli("inspect", "edges.txt", "--records", "posts.csv").stdout
    for fact in (
        "author column: user",
        "id column: id",
        "tags: list",
        "likes: number",
        "repeated: 1",
    ):
        assert fact in shown


def test_a_table_of_posts_takes_the_options_of_every_table():
    table = f"Posts\nwho~time\n1~{TIME}\n"
    dialect = Dialect(separator="~", columns="who", skip_lines=1)
    assert values(table, attribute_dialect=dialect) == [1]


@pytest.mark.parametrize(
    ("name", "cells", "question", "share"),
    [
        ("lang", ["ja"] * 39 + ["en"], "lang=ja", 39 / 40),
        ("spoken", ["no"] * 39 + ["sv"], "spoken=sv", 1 / 40),
        ("text", ["İstanbul", "Izmir"], "text~istanbul", 0.5),
        ("text", ["ISPARTA", "Izmir"], "text~\u0131sparta", 0.5),
        ("town", ["Ko\u0308ln", "Bonn"], "town=KÖLN", 0.5),
        ("domain", ["xn--bcher-kva.example", "Bücher.example"], "domain=bücher.example", 1),
        ("domains", ["a.example|b.example", "c.example"], "domains=www.a.example", 0.5),
        ("lang", ["iw", "he", "he-IL", "en"], "lang=iw", 0.75),
        ("language", ["Go", "C++"], "language=go", 0.5),
    ],
)
def test_the_data_and_the_question_have_one_normal_form(name, cells, question, share):
    assert values(column(name, *cells), f"posts: {question}") == [pytest.approx(share)]


def test_the_link_that_mastodon_adds_to_a_quote_is_no_shared_link():
    quote = '<p class="quote-inline">RE: <a href="https://a.example/@b/1">a.example</a></p>'
    html = f'{quote}<p>See <a href="https://c.example">this</a></p>'
    assert Query("html_links(@)")(html) == ["https://c.example"]
    assert Query("html_text(@)")(html) == "See this"


def test_servers_as_instances_social_lists_them(cli):
    about = {"info": {"languages": ["en"]}, "thumbnail": "https://cdn.invalid/a.png", "up": True}
    servers = [{"id": "5a", "name": f"{n}.invalid", "users": "900", **about} for n in "ab"]
    Path("s.json").write_text(json.dumps({"instances": servers, "pagination": {"total": 2}}))
    words = "crawl", "mastodon", "--servers", "s.json", "--budget", 99, "--dry-run", "--json"
    assert cli(*words)["servers"] == [2, 2]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (f"author,time,text\n1,{TIME},{'x' * 5_000_000}\n", "over 4,194,304 characters"),
        (f"author,time{',a' * 30_000}\n1,{TIME}\n", "over 20,000 columns"),
        ('{"author": 1, "a": ' + '{"a": ' * 150 + "1" + "}" * 151, "nested over 100"),
    ],
    ids=["cell", "columns", "nesting"],
)
def test_a_table_past_a_limit_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        poll(table)


def saved(rows, form):
    if form == "xlsx":
        book, content = Workbook(), io.BytesIO()
        for row in rows:
            book.active.append(row)
        book.save(content)
        return content.getvalue()
    records = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
    if form.startswith("json"):
        return (
            json.dumps(records) if form == "json" else "\n".join(map(json.dumps, records))
        ).encode()
    text = io.StringIO()
    csv.writer(text, delimiter=form[0], lineterminator=form[1:]).writerows(rows)
    return text.getvalue().encode()


@given(
    st.lists(st.text("ab \n\"',;|\t#%é", max_size=12), min_size=1, max_size=12),
    st.sampled_from(["xlsx", "json", "jsonl", ",\r\n", ";\n", "\t\n", "|\r\n"]),
    st.permutations(range(4)),
    st.booleans(),
)
def test_any_text_in_any_format_is_read_back(texts, form, order, is_packed):
    texts = [f"{each}x".strip() for each in texts]
    rows = [["id", "author", "time", "text"]]
    rows += [[f"p{n}", 1 + n % 3, TIME, text] for n, text in enumerate(texts)]
    content = saved([[row[n] for n in order] for row in rows], form)
    Path("edges.txt").write_text(EDGES)
    Path("posts").write_bytes(gzip.compress(content) if is_packed and form != "xlsx" else content)
    table = open_graph("edges.txt", Reading(records="posts")).records
    found = map(table.record, range(len(table.rows.times)))
    assert {each.id: each.fields["text"] for each in found} == {
        f"p{n}": t for n, t in enumerate(texts)
    }
