"""The curated folder. One run at a time builds new files apart, then renames them into place."""

import filecmp
import hashlib
import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pipelines.errors import StrengthdbError
from pipelines.store.format import DATABASE, WRITE_AHEAD_LOG

# Inside the curated folder, since a rename is atomic only within one file system.
WORK = ".strengthdb"
UNCHANGED = "Your previous results are unchanged."


def work_folder(curated: Path) -> Path:
    if curated.exists() and not curated.is_dir():
        raise StrengthdbError(f"{curated} is a file; the curated folder must be a folder")
    (curated / WORK).mkdir(parents=True, exist_ok=True)
    return curated / WORK


@contextmanager
def locked(curated: Path, say: Callable[[str], None]) -> Iterator[None]:
    """The operating system frees the lock of a run that is killed."""
    lock = FileLock(work_folder(curated) / "run.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        say(f"Another run is updating {curated}; waiting for it to finish")
        lock.acquire(poll_interval=0.2)
    try:
        shutil.rmtree(staging_folder(curated), ignore_errors=True)
        yield
    finally:
        shutil.rmtree(staging_folder(curated), ignore_errors=True)
        lock.release()


def staging_folder(curated: Path) -> Path:
    """Where new files are built. Only the run that holds the lock may use it."""
    return curated / WORK / "staging"


def is_whole(curated: Path, run_id: int) -> bool:
    """Whether the folder holds every export of that run, as it was written."""
    manifest = _manifest(curated)
    return (
        manifest["run_id"] == run_id
        and all(_matches(curated / name, stamp) for name, stamp in manifest["files"].items())
        and not (curated / WRITE_AHEAD_LOG).exists()
    )


def swap_in(curated: Path, database: Path, exports: Path, run_id: int) -> dict[str, str]:
    """Publish the database, then the exports. Returns the new names of files that were in the way.

    All that needs room on the disk comes first, and only renames follow. The manifest is
    replaced before the files, so that the next run notices a swap that was cut short.
    """
    ours = _manifest(curated)["files"]
    # A copy of the folder may lack the hidden manifest; the exports beside a database are its own.
    all_ours = not ours and (curated / DATABASE).exists()
    new = sorted(exports.iterdir())
    manifest = exports.with_name("exports.json")
    files = {path.name: _stamp(path) for path in new}
    manifest.write_text(json.dumps({"run_id": run_id, "files": files}), encoding="utf-8")
    for path in (database, manifest, *new):
        _flush(path)

    in_the_way = [
        curated / path.name
        for path in new
        if not all_ours and path.name not in ours and _differs(curated / path.name, path)
    ]
    if (curated / WRITE_AHEAD_LOG).exists():  # It would make the new database unopenable.
        in_the_way.append(curated / WRITE_AHEAD_LOG)
    set_aside = {path.name: _set_aside(path) for path in in_the_way}
    manifest.replace(curated / WORK / manifest.name)
    if not _replaced(database, curated):
        raise _refused([curated / DATABASE], UNCHANGED)
    for name, stamp in ours.items():
        if name not in files and _matches(curated / Path(name).name, stamp):
            (curated / Path(name).name).unlink()
    if refused := [curated / path.name for path in new if not _replaced(path, curated)]:
        raise _refused(refused, "Everything else is up to date.")
    return set_aside


def _replaced(new: Path, folder: Path) -> bool:
    """False where the platform refuses: Windows does, while another program has the file open."""
    try:
        new.replace(folder / new.name)
    except (PermissionError, IsADirectoryError):
        return False
    return True


def _refused(paths: list[Path], outcome: str) -> StrengthdbError:
    return StrengthdbError(
        f"cannot replace {', '.join(map(str, paths))}. Close the dashboard, database tool or "
        f"spreadsheet that has it open, or check its permissions, and run again. {outcome}"
    )


def _manifest(curated: Path) -> dict[str, Any]:
    try:
        stored = json.loads((curated / WORK / "exports.json").read_text(encoding="utf-8"))
        return {"run_id": stored["run_id"], "files": stored["files"]}
    except (OSError, ValueError, KeyError, TypeError):
        return {"run_id": None, "files": {}}


def _stamp(path: Path) -> dict[str, Any]:
    return {"size": path.stat().st_size, "mtime_ns": path.stat().st_mtime_ns, "sha256": _hash(path)}


def _matches(path: Path, stamp: dict[str, Any]) -> bool:
    """A copy of the folder has other times, so only then is the content read."""
    if not path.is_file() or path.stat().st_size != stamp["size"]:
        return False
    return bool(path.stat().st_mtime_ns == stamp["mtime_ns"] or _hash(path) == stamp["sha256"])


def _hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _differs(old: Path, new: Path) -> bool:
    return old.exists() and not filecmp.cmp(old, new, shallow=False)


def _set_aside(path: Path) -> str:
    """A file that no run wrote is the user's."""
    names = (path.with_stem(f"{path.stem}.saved-{number}") for number in count(1))
    try:
        return path.rename(next(name for name in names if not name.exists())).name
    except PermissionError as error:
        raise _refused([path], UNCHANGED) from error


def _flush(path: Path) -> None:
    """Otherwise a power cut could leave the new name on an empty file."""
    with path.open("rb+") as stream:
        os.fsync(stream.fileno())
