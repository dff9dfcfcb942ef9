"""Tells a folder whose files were deleted from an empty folder that has taken its place.

A drive that is not mounted is an empty folder, and must not empty the database.
"""

import ctypes
import json
import os
import struct
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from pipelines.curation.discover import Discovery
from pipelines.errors import StrengthdbError
from pipelines.store.folder import UNCHANGED
from pipelines.store.manifest import WORK

RECORD = "raw-folders.json"
# From Linux's statx(2).
AT_FDCWD, STATX_BTIME, STATX_BYTES, BTIME_OFFSET = -100, 0x800, 256, 80

# Each folder's identity, by its name relative to the raw folder.
Identities = dict[str, list[float] | None]


def folders_in_use(raw: Path, found: Discovery) -> Identities:
    """The folders that hold data files, directly or further down."""
    root = raw.resolve()
    names = [name for conflict in found.conflicts for name in conflict.files]
    names += [
        "/".join(path.parts[len(root.parts) :])
        for source in found.sources
        if source.root == root
        for path in filter(None, (*source.files, source.descriptor))
    ]
    return {name: _identity(raw / name) for name in _folders_of(names)}


def refuse_replaced(raw: Path, curated: Path, in_use: Identities, files_before: list[str]) -> None:
    """Raise if a folder that held data is now empty, and is not the folder that was read then."""
    before: Identities = dict.fromkeys(_folders_of(files_before)) | _recorded(curated)
    for name in sorted(before.keys() - in_use.keys()):
        folder = raw / name
        deleted = name and not os.path.lexists(folder)
        if not deleted and (before[name] is None or before[name] != _identity(folder)):
            raise StrengthdbError(
                f"{folder} holds no data files, and it is not the folder that the last run read. "
                "If it is on another drive, connect that drive and run again. To remove its "
                f"sources from the database, use `strengthdb run --allow-empty`. {UNCHANGED}"
            )


def remember(curated: Path, in_use: Identities) -> None:
    if in_use != _recorded(curated):
        draft = curated / WORK / f"{RECORD}.new"
        with suppress(OSError):  # Without the record, a later run only refuses more.
            draft.write_text(json.dumps(in_use), encoding="utf-8")
            draft.replace(curated / WORK / RECORD)


def _recorded(curated: Path) -> Identities:
    try:
        return dict(json.loads((curated / WORK / RECORD).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}


def _folders_of(files: Iterable[str]) -> set[str]:
    """The raw folder itself has the empty name."""
    split = [file.split("/") for file in files]
    return {"/".join(parts[:end]) for parts in split for end in range(len(parts))}


def _identity(folder: Path) -> list[float] | None:
    """A new folder can get the number of a deleted one, so the time of its creation counts too."""
    try:
        status = folder.stat()
    except OSError:
        return None
    return [status.st_dev, status.st_ino, getattr(status, "st_birthtime", None) or _born(folder)]


def _born(folder: Path) -> int:
    """Python does not give this time on Linux. It is 0 where the file system does not keep it."""
    statx = getattr(ctypes.CDLL(None), "statx", None) if sys.platform == "linux" else None
    result = ctypes.create_string_buffer(STATX_BYTES)
    if statx is None or statx(AT_FDCWD, os.fsencode(folder), 0, STATX_BTIME, result) != 0:
        return 0
    seconds, nanoseconds = struct.unpack_from("qI", result, BTIME_OFFSET)
    return int(seconds * 10**9 + nanoseconds)
