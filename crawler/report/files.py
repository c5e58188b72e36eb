"""Writing an output file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from adapters.errors import InputError
from storage.errors import StorageError
from storage.private import create_private


def check_output(path: Path) -> None:
    """Call before the work, so that none is lost to a mistyped path."""
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: it must be a file in a folder that exists.")
    if path.is_file() and os.access(path, os.R_OK):
        with path.open("rb") as file:
            if file.read(15) == b"SQLite format 3":
                raise InputError(
                    f"{path} is a database, and is never overwritten. Choose another name."
                )


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, which takes the place of `path` once it is complete.

    Only its owner can read it, since most outputs name accounts.
    """
    check_output(path)
    is_device = path.exists() and not path.is_file()
    draft = path if is_device else path.resolve().with_name(f".{path.name}.{os.getpid()}")
    try:
        if not is_device:
            create_private(draft)
        yield draft
        if not is_device:
            draft.replace(path.resolve())
    except OSError as error:
        raise StorageError(f"Cannot write {path}: {error.strerror}. Check the disk.") from error
    finally:
        if not is_device:
            draft.unlink(missing_ok=True)


@contextmanager
def replacing_text(path: Path, encoding: str = "utf-8") -> Iterator[TextIO]:
    with (
        replacing(path) as draft,
        draft.open("w", encoding=encoding, errors="backslashreplace", newline="") as file,
    ):
        yield file


def write_text(path: Path, text: str) -> None:
    with replacing_text(path) as file:
        file.write(text)
