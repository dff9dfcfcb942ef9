"""Tells a folder whose files were deleted from another folder that has taken its place.

A drive that is not mounted is a folder that is empty, or holds what was saved there by mistake. It
must not empty the database.
"""

import ctypes
import json
import os
import struct
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from pipelines.curation.discover import Discovery, file_hash
from pipelines.errors import StrengthdbError
from pipelines.store.folder import UNCHANGED
from pipelines.store.manifest import WORK
from pipelines.text import counted

RECORD = "raw-folders.json"
# The record's key for the path of the raw folder. No folder has this name.
PLACE = "/"
# From Linux's statx(2).
AT_FDCWD, STATX_BTIME, STATX_BYTES, BTIME_OFFSET = -100, 0x800, 256, 80

# Each folder's identity, by its name relative to the raw folder.
Identities = dict[str, list[float] | None]


def folders_in_use(raw: Path, found: Discovery) -> Identities:
    """The folders that hold data files, directly or further down."""
    return {name: _identity(raw / name) for name in _folders_of(_files_in(raw, found))}


def refuse_replaced(
    raw: Path, curated: Path, found: Discovery, in_use: Identities, files_before: dict[str, str]
) -> None:
    """Raise if a folder is not the one that the last run read, and lacks most of its files.

    `files_before` gives their hashes. A folder that was moved on purpose need only hold data.
    """
    record = _recorded(curated)
    is_moved = record.pop(PLACE, None) not in (None, _place(raw))
    before = dict.fromkeys(_folders_of(files_before)) | record
    for name in sorted(before):
        folder = raw / name
        deleted = name and not os.path.lexists(folder)
        if deleted or (before[name] and before[name] == (in_use.get(name) or _identity(folder))):
            continue
        if name not in in_use:
            raise _refusal(folder, "holds no data files")
        own = [file for file in files_before if not name or file.startswith(f"{name}/")]
        if is_moved or not before[name]:
            continue
        missing = [file for file in own if not (raw / file).exists()]
        if 2 * len(missing) > len(own):
            renamed = {file_hash(raw / file) for file in _files_in(raw, found)}
            missing = [file for file in missing if files_before[file] not in renamed]
        if 2 * len(missing) > len(own):
            lacks = f"{len(missing):,} of its {counted(len(own), 'file')}"
            raise _refusal(folder, f"lacks {lacks}, such as {min(missing)}")


def remember(raw: Path, curated: Path, in_use: Identities) -> None:
    if (record := {**in_use, PLACE: _place(raw)}) != _recorded(curated):
        draft = curated / WORK / f"{RECORD}.new"
        with suppress(OSError):  # Without the record, a later run refuses any empty folder.
            draft.write_text(json.dumps(record), encoding="utf-8")
            draft.replace(curated / WORK / RECORD)


def _refusal(folder: Path, fault: str) -> StrengthdbError:
    return StrengthdbError(
        f"{folder} {fault}, and it is not the folder that the last run read. "
        "If it is on another drive, connect that drive and run again. To remove its "
        f"sources from the database, use `strengthdb run --allow-empty`. {UNCHANGED}"
    )


def _recorded(curated: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((curated / WORK / RECORD).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}


def _place(raw: Path) -> str:
    """Where the raw folder is a link, this is the link's own path."""
    return str(raw.absolute().parent.resolve() / raw.name)


def _files_in(raw: Path, found: Discovery) -> list[str]:
    root = raw.resolve()
    return [name for conflict in found.conflicts for name in conflict.files] + [
        "/".join(path.parts[len(root.parts) :])
        for source in found.sources
        if source.root == root
        for path in filter(None, (*source.files, source.descriptor))
    ]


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
