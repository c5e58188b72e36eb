"""Files that hold personal data are for their owner alone."""

import os
from pathlib import Path

FILE_MODE, FOLDER_MODE = 0o600, 0o700


def create_private(path: Path) -> None:
    """An empty file, in place of any other. SQLite gives its logs the mode of their database."""
    path.unlink(missing_ok=True)
    os.close(os.open(path, os.O_CREAT | os.O_EXCL, FILE_MODE))
