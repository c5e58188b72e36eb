"""Where a file lies: its address for SQLite, and whether that is on a network."""

import re
import sys
from contextlib import suppress
from pathlib import Path, PurePath

MOUNTS = Path("/proc/mounts")
_NETWORKED = re.compile(
    r"nfs4?|cifs|smb.*|afs|9p|ceph|lustre|gpfs|beegfs|davfs|fuse\.(sshfs|rclone|glusterfs)"
)
_WINDOWS_REMOTE_DRIVE = 4


def sqlite_address(path: PurePath) -> str:
    """SQLite takes no host in a URI, so the server of a UNC path must stand in the path."""
    return re.sub(r"^file://(?!/)", "file:////", path.as_uri())


def is_on_a_network(path: PurePath) -> bool:
    """There a write-ahead log is unsafe, since it needs memory that all readers share."""
    if path.drive.startswith("\\\\"):
        return True
    if sys.platform == "win32":
        from ctypes import windll

        return bool(windll.kernel32.GetDriveTypeW(path.anchor) == _WINDOWS_REMOTE_DRIVE)
    kinds = {}
    with suppress(OSError):
        for _, folder, kind, *_ in map(str.split, MOUNTS.read_text(errors="replace").splitlines()):
            kinds[folder.replace("\\040", " ")] = kind
    nearest = next((kinds[each] for each in map(str, path.parents) if each in kinds), "")
    return _NETWORKED.fullmatch(nearest) is not None
