"""What makes a function a command: its groups of options, and how its failures end."""

import inspect
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

import typer
from typer import Option

from adapters.errors import InputError, ServiceError
from crawler.cli.output import print_json
from storage.errors import Refused, StorageError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


class Group:
    """In `Annotated[dict, Group(f)]`: take the options of `f`, and pass on what it returns."""

    def __init__(self, function: Callable[..., dict[str, Any]]) -> None:
        self.function = function
        self.parameters = inspect.signature(function).parameters


def command(function: Callable[..., None]) -> Callable[..., None]:
    groups: dict[str, Group] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(function).parameters.items():
        marker = getattr(parameter.annotation, "__metadata__", [None])[0]
        if isinstance(marker, Group):
            groups[name] = marker
        parameters += marker.parameters.values() if isinstance(marker, Group) else [parameter]

    @wraps(function, assigned=("__name__", "__doc__"))
    def run(**values: Any) -> None:
        with _expected_failures(values.get("as_json", False)):
            for name, group in groups.items():
                values[name] = group.function(**{key: values.pop(key) for key in group.parameters})
            function(**values)

    flat = [each.replace(kind=inspect.Parameter.KEYWORD_ONLY) for each in parameters]
    run.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in flat}
    return run


def given(**options: Any) -> dict[str, Any]:
    """Only what the user set, so that the library's defaults hold."""
    return {name: value for name, value in options.items() if value not in (None, [], ())}


@contextmanager
def _expected_failures(as_json: bool) -> Iterator[None]:
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        yield
    except (InputError, ServiceError, StorageError) as error:
        from crawler.report.wording import plain

        message = plain(" ".join([str(error), *getattr(error, "__notes__", [])]))
        print(f"Error: {message}", file=sys.stderr)
        if as_json:
            print_json({"status": "failed", "error": message})
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError | Refused) else FAILED) from None
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        if as_json:
            print_json({"status": "interrupted"})
        raise typer.Exit(INTERRUPTED) from None
    except BrokenPipeError:  # As with `| head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        signal.signal(signal.SIGTERM, previous)


def option(help: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, help=help, metavar=metavar, show_default=False)
