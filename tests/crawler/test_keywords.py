"""The public functions explain themselves to `help`, to an editor and to mypy."""

import inspect
import pydoc
from pathlib import Path

import pytest

import graphpoll
from tests.conftest import ROOT
from tests.networks import KARATE

FUNCTIONS = ["crawl", "crawl_sync", "resume", "resume_sync", "compare", "validate"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_keyword_is_named_typed_and_documented(name):
    function = getattr(graphpoll, name)
    parameters = inspect.signature(function).parameters
    manual = pydoc.render_doc(function, renderer=pydoc.plaintext)
    assert {"budget", "steps", "estimates"} <= parameters.keys()
    for keyword, parameter in parameters.items():
        assert parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        assert parameter.annotation is not parameter.empty
        assert f"\n        {keyword}: " in manual
    assert inspect.iscoroutinefunction(function) == (name in ("crawl", "resume"))


@pytest.mark.parametrize("name", ["crawl_sync", "resume_sync", "compare", "validate"])
@pytest.mark.parametrize(("wrong", "right"), [("budgte", "budget"), ("estimate", "estimates")])
def test_a_misspelt_keyword_suggests_the_right_one(name, wrong, right):
    with pytest.raises(TypeError, match=f"Did you mean '{right}'"):
        getattr(graphpoll, name)(KARATE, **{wrong: 5})


@pytest.mark.long
def test_mypy_sees_the_keywords(monkeypatch):
    mypy = pytest.importorskip("mypy.api", reason="mypy comes with the lint extra")
    monkeypatch.setenv("MYPYPATH", str(ROOT))
    Path("program.py").write_text(
        "import graphpoll\n"
        "graphpoll.crawl_sync('mock', budget=5, rates=['1/s']).cost.spent + 1\n"
        "graphpoll.crawl_sync('mock', budgte=5)\n"
        "graphpoll.compare('mock', runs='many')\n"
    )
    complaints = mypy.run(["--follow-imports", "silent", "program.py"])[0].splitlines()
    errors = [line for line in complaints if ": error: " in line]
    assert [line.split(":")[1] for line in errors] == ["3", "4"]
    assert 'did you mean "budget"' in errors[0]
