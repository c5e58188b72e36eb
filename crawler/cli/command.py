"""What makes a function a command: its declared options, its help, and how its failures end."""

import inspect
import os
import signal
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypeAlias, get_origin

import typer
from typer.core import TyperCommand

from adapters.declaring import Declared, Section, flags
from adapters.errors import InputError, ServiceError
from crawler.cli.output import print_json
from storage.errors import Refused, StorageError

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
HELP_ALL, MOST_IN_HELP = "--help-all", 20


def option(
    help: str, *names: str, metavar: str | None = None, section: Section = Section.FIRST
) -> Any:
    return typer.Option(
        *names, help=help, metavar=metavar, show_default=False, rich_help_panel=section.value
    )


Json: TypeAlias = Annotated[bool, option("Print one JSON object, and nothing else.", "--json")]
Html: TypeAlias = Annotated[Path | None, option("Write a self-contained page.", metavar="FILE")]
Keywords: TypeAlias = dict[str, Any]
"""In `Annotated[Keywords, SomeOptions]`: a flag for each option. It holds those that were given."""


class SectionedCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Of an option that takes one value, the parser would keep the last in silence."""
        if HELP_ALL in args:
            ctx.meta[HELP_ALL], args = True, ["--help"]
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        for parameter, times in Counter(given).items():
            if times > 1 and not (parameter.multiple or getattr(parameter, "is_flag", False)):
                ctx.fail(f"{parameter.opts[0]} is given twice, and takes one value. Keep one.")
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Typer groups options only when rich draws the help, and rich is slow to import."""
        sections: dict[str, list[Any]] = {"Arguments": []} | {each.value: [] for each in Section}
        for parameter in self.get_params(ctx):
            is_argument = parameter.param_type_name == "argument"
            heading = getattr(parameter, "rich_help_panel", None) or Section.FIRST.value
            sections["Arguments" if is_argument else heading].append(parameter.get_help_record(ctx))
        rest = [sections[each.value] for each in Section if each != Section.FIRST]
        if (count := sum(map(len, rest))) > MOST_IN_HELP and HELP_ALL not in ctx.meta:
            sections[Section.FIRST.value].append((HELP_ALL, f"Show {count} more options."))
            sections = {name: sections[name] for name in ("Arguments", Section.FIRST.value)}
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records, col_max=24)


def command(function: Callable[..., None]) -> Callable[..., None]:
    parameters: list[inspect.Parameter] = []
    groups: dict[str, Any] = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if getattr(parameter.annotation, "__origin__", None) == Keywords:
            (groups[name],) = parameter.annotation.__metadata__
            parameters += map(_parameter, flags(groups[name]))
        else:
            parameters.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))

    @wraps(function, assigned=("__name__", "__doc__"))
    def run(**values: Any) -> None:
        with _expected_failures(values.get("as_json", False)):
            given = {name: _take_given(options, values) for name, options in groups.items()}
            function(**values, **given)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def _parameter(each: Declared) -> inspect.Parameter:
    declared, kind, names = each.option, each.option.parsed_as or each.type, each.flag
    keyword = inspect.Parameter(_own_name(each), inspect.Parameter.KEYWORD_ONLY)
    if each.is_required:
        argument = typer.Argument(help=declared.help, metavar=declared.metavar)
        if each.name == "source":  # A study may name it.
            return keyword.replace(annotation=Annotated[kind | None, argument], default=None)
        return keyword.replace(annotation=Annotated[kind, argument])
    if kind in (bool, bool | None):
        negated = f"--no-{each.flag[2:]}"
        names = {False: each.flag, True: negated, None: f"{each.flag}/{negated}"}[each.default]
    help = f"{declared.help} Repeatable." if get_origin(kind) is list else declared.help
    flag = option(help, names, metavar=declared.metavar, section=declared.section or Section.FIRST)
    return keyword.replace(annotation=Annotated[kind | None, flag], default=None)


def _own_name(each: Declared) -> str:
    return f"{each.bundle}_{each.name}" if each.bundle else each.name


def _take_given(options: Any, values: dict[str, Any]) -> Keywords:
    """Only what the user set, so that the library's defaults hold."""
    given: Keywords = {}
    bundles: dict[str, Keywords] = {}
    for each in flags(options):
        if (value := values.pop(_own_name(each))) not in (None, [], ()):
            value = not value if each.default is True else value
            (bundles.setdefault(each.bundle, {}) if each.bundle else given)[each.name] = value
    return given | {name: type(getattr(options, name))(**parts) for name, parts in bundles.items()}


@contextmanager
def _expected_failures(as_json: bool) -> Iterator[None]:
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        yield
    except (InputError, ServiceError, StorageError) as error:
        from crawler.report.words.wording import plain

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
