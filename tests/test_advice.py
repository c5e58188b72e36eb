"""Every option that a message names exists on the command that prints it.

The `cli` fixture checks the same of every error that any test meets.
"""

import ast

import pytest

from crawler.report.words import reasons
from tests.conftest import ROOT, options_by_command, unknown_options

OF_RESULTS = ["crawl", "resume", "repeat", "report"]
OF_TABLES = ["crawl", "inspect", "compare", "serve", "report", "export"]
PRINTED_BY = {
    "adapters/values/cells.py": OF_TABLES,
    "adapters/files/tables/columns.py": OF_TABLES,
    "adapters/files/tables/delimited.py": OF_RESULTS,
    "adapters/files/tables/posts.py": ["crawl", "inspect", "compare", "serve"],
    "adapters/files/splitter.py": OF_RESULTS,
    "adapters/files/text.py": OF_TABLES,
    "adapters/files/tables/workbook.py": OF_RESULTS,
    "adapters/files/tables/json_rows.py": OF_RESULTS,
    "adapters/files/tables/reader.py": OF_RESULTS,
    "adapters/files/tables/id_list.py": ["crawl"],
    "adapters/files/tables/server_list.py": ["crawl"],
    "adapters/files/edge_list.py": ["crawl", "inspect", "compare", "validate", "serve"],
    "crawler/questions/attributes.py": [*OF_RESULTS, "export"],
    "crawler/report/words/advice.py": OF_RESULTS,
    "crawler/report/labels/joining.py": ["report", "export"],
    "crawler/report/labels/tables.py": ["report", "export"],
}


def messages(path):
    """The texts of a module that are no docstrings, with the fixed parts of each f-string."""
    tree = ast.parse(path.read_text("utf-8"))
    skipped = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.JoinedStr):
            skipped.update(map(id, node.values))
            yield " ".join(part.value for part in node.values if isinstance(part, ast.Constant))
        elif (
            isinstance(node, ast.Constant)
            and isinstance(node.value, str)
            and id(node) not in skipped
        ):
            yield node.value


@pytest.mark.parametrize("module", PRINTED_BY)
def test_a_module_names_only_options_of_the_commands_that_use_it(module):
    found = [text for text in messages(ROOT / module) if unknown_options(text, PRINTED_BY[module])]
    assert found == []


def test_a_reason_says_which_command_takes_its_option():
    assert [text for text in reasons._WORDS.values() if unknown_options(text, OF_RESULTS)] == []


def test_no_text_names_an_option_that_no_command_has():
    everything = " ".join(options_by_command())
    paths = [
        *ROOT.glob("adapters/**/*.py"),
        *ROOT.glob("crawler/**/*.py"),
        *ROOT.glob("storage/*.py"),
    ]
    named = {
        o
        for p in paths
        for t in messages(p)
        for o in unknown_options(f"{t} {everything}", ["crawl"])
    }
    assert named <= {"--help", "--help-all", "--version"}
    assert unknown_options("Pass --walker.", ["report"]) == {"--walker"}
