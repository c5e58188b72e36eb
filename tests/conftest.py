import json
import os
import random
import re
import secrets
import signal
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings
from typer.main import get_command
from typer.testing import CliRunner

from crawler.cli import make_app
from crawler.walks.catalogue import WALKS

ROOT = Path(__file__).parent.parent
GRAPHS = ROOT.parent / "shared" / "graphs"
COMMAND = [sys.executable, "-m", "crawler.cli"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_folder_and_no_tokens(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in list(os.environ):
        if name.startswith(("GRAPHPOLL_", "GITHUB_TOKEN", "MASTODON_TOKEN", "GITEA_TOKEN")):
            monkeypatch.delenv(name)


@pytest.fixture(autouse=True)
def repeatable_default_seeds(monkeypatch):
    """For crawls that name no seed. Set SEED to try others."""
    monkeypatch.setattr(secrets, "randbelow", random.Random(os.environ.get("SEED", 0)).randrange)


@pytest.fixture(scope="session")
def graphs():
    if not GRAPHS.is_dir():
        pytest.skip("the real graphs are not in ../shared/graphs")
    return GRAPHS


@cache
def options_by_command():
    commands = get_command(make_app()).commands
    return {
        name: {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
        for name, command in commands.items()
    }


def unknown_options(message, commands):
    """Those that some of these commands lack, unless the message names one that has them."""
    options = options_by_command()
    named = [options[name] for name in options if re.search(rf"\b{name}\b", message, re.I)]
    known = set.intersection(*(options[name] for name in commands)).union(*named)
    return set(re.findall(r"(?<![\w-])--[a-z]+(?:-[a-z]+)*\b(?!-)", message)) - known


@pytest.fixture
def cli():
    """Run a command in this process, and check its exit status."""

    def run(*words, status=0):
        result = CliRunner().invoke(make_app(), list(map(str, words)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        if result.stderr.startswith("Error: "):
            assert not unknown_options(result.stderr, [words[0]]), result.stderr
        return json.loads(result.stdout) if "--json" in words else result

    return run


@pytest.fixture
def launch():
    """Start a command in its own process, which ends with the test."""
    # A shell's background job ignores Ctrl-C, and the command would inherit that.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    started = []

    def start(*words, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen([*COMMAND, *map(str, words)], **pipes, **options))
        return started[-1]

    yield start
    signal.signal(signal.SIGINT, inherited)
    for process in started:
        process.kill()
        process.communicate()


def in_the_lab(names):
    """As parameters. Each step takes seconds to compile, so most are left to the long tests."""
    chief = [WALKS[name].step for name in ("nbrw", "mh", "srrw")]
    return [pytest.param(n, marks=[pytest.mark.long] * (WALKS[n].step not in chief)) for n in names]


def need_tool(found, name):
    if not found:
        if os.environ.get("REQUIRE_TOOLS"):
            pytest.fail(f"{name} is missing")
        pytest.skip(f"{name} is not installed; .ci/run installs it")
    return found
