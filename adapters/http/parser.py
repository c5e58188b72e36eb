"""Reading a description from TOML, and refusing what cannot work."""

import hashlib
import json
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any

from adapters.errors import InputError
from adapters.http.description import LISTS, Description
from adapters.http.frames import check_frame
from adapters.http.schema import BadKey, checked
from adapters.values.meanings import Meanings


def read_preset(name: str, frame: str | None = None) -> Description:
    return parse_preset(name, preset_table(name, frame))


def preset_table(name: str, frame: str | None = None) -> dict[str, Any]:
    """Of several `frames`, the one that is named becomes the directory, or else the first."""
    text = files(__package__).joinpath("presets", f"{name}.toml").read_text("utf-8")
    table = tomllib.loads(text)
    if frames := table.pop("frames", None):
        if frame not in (None, *frames):
            raise InputError(f"--frame is {' or '.join(frames)}, not {frame!r}.")
        table["directory"] = frames[frame or next(iter(frames))]
    elif frame:
        raise InputError(f"{name} has only one list of accounts. Leave out --frame.")
    return table


def parse_preset(name: str, table: dict[str, Any]) -> Description:
    """A preset may be improved in a later release without orphaning the crawls that used it."""
    return _parse(table, name, name).model_copy(update={"meaning": "preset"})


def read_description(path: Path) -> Description:
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        table = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except UnicodeError:
        raise InputError(f"{path} is not in UTF-8. Save it in that encoding.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    return _parse(table, str(path), path.stem)


def _parse(table: dict[str, Any], file: str, default_name: str) -> Description:
    try:
        description = checked(Description, {"name": default_name} | table)
        if description.directory:
            check_frame(description.directory)
    except BadKey as error:
        raise InputError(f"{file}: {error}.") from None
    return description.model_copy(update={"meaning": _meaning(table)})


def _meaning(table: dict[str, Any]) -> str:
    """What values mean is left out, since that is applied when they are read."""
    parts = {name: table.get(name) for name in ("account", "profile", "profiles", *LISTS)}
    if account := parts["account"]:
        parts["account"] = {k: v for k, v in account.items() if k not in vars(Meanings())} or None
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:16]
