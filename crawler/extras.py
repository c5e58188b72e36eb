"""Optional libraries."""

from importlib import import_module
from typing import Any

from adapters.errors import InputError


def require(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs {module.partition('.')[0]}, which is not installed. "
            f"Run: pip install 'graphpoll[{extra}]'"
        ) from error
