"""Public names that are imported on first use, so that the command line starts quickly."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def lazy_names(package: str, names_by_module: dict[str, list[str]]) -> Callable[[str], Any]:
    def load(name: str) -> Any:
        for module, names in names_by_module.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return load
