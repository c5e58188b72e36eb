"""A study as one TOML file: the source, the options under their own names, and named questions."""

import tomllib
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args, get_origin

from adapters.declaring import Declared, flags
from adapters.errors import InputError
from adapters.options import FilePath
from adapters.values.dialect import Dialect
from crawler.options import CrawlOptions

_NAMES = {int: "a whole number", float: "a number", bool: "true or false"}


def read_study(path: FilePath) -> dict[str, Any]:
    """The keywords of `crawl` that it holds. Its paths are taken from its own folder."""
    path, options = Path(path), dict[str, Any]()
    try:
        study = tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is no TOML in UTF-8: {error}. Mend it.") from None
    declared = _keys()
    for key, value in study.items():
        if not (each := declared.get(key.replace("_", "-"))):
            raise _unknown(path, key, list(declared))
        value = _value(path, key, each, value)
        if each.bundle:
            options[each.bundle] = replace(
                options.get(each.bundle, Dialect()), **{each.name: value}
            )
        elif each.name in options:
            raise InputError(f"{path}: {key} says again what another key says. Keep one.")
        else:
            options[each.name] = value
    return options


def overridden(study: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    options = study | given
    for name in (name for name in study.keys() & given.keys() if isinstance(given[name], Dialect)):
        own = {key: value for key, value in vars(given[name]).items() if value is not None}
        options[name] = replace(study[name], **own)
    return options


def _keys() -> dict[str, Declared]:
    """Each option by its flag, and by its keyword."""
    found = {}
    for each in flags(CrawlOptions):
        found[each.name if each.is_required else each.flag[2:]] = each
        if not each.bundle:
            found[each.name.replace("_", "-")] = each
    return found | {"questions": found["estimate"]}


def _unknown(path: Path, key: str, known: list[str]) -> InputError:
    if any(word in key.lower() for word in ("token", "secret", "password", "api-key", "api_key")):
        return InputError(f"{path}: a study holds no {key}. Name its variable as token-env.")
    (nearest,) = get_close_matches(key, known, 1, 0)
    return InputError(f"{path}: there is no option {key!r}. Did you mean {nearest!r}?")


def _value(path: Path, key: str, declared: Declared, value: Any) -> Any:
    kind = declared.option.parsed_as or declared.type
    if declared.name == "estimates" and isinstance(value, dict):
        return {name: _one(path, name, str, each) for name, each in value.items()}
    if get_origin(kind) is list:
        return [
            _one(path, key, str, each) for each in (value if isinstance(value, list) else [value])
        ]
    value = _one(path, key, (get_args(kind) or [kind])[0], value)
    is_file = declared.name == "source" and (path.parent / value).is_file()
    return str(path.parent / value) if is_file else value


def _one(path: Path, key: str, kind: type, value: Any) -> Any:
    if kind in _NAMES and (type(value) is kind or (kind, type(value)) == (float, int)):
        return value
    if kind in _NAMES or isinstance(value, list | dict | bool):
        raise InputError(f"{path}: {key} must be {_NAMES.get(kind, 'text in quotes')}.")
    return path.parent / str(value) if kind is Path else str(value)
