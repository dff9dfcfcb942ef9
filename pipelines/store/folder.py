"""The curated folder. One run at a time builds new files apart, then renames them into place."""

import filecmp
import os
import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from pipelines.errors import StrengthdbError
from pipelines.fingerprint import publishing_hash
from pipelines.store.format import DATABASE, WRITE_AHEAD_LOG
from pipelines.store.manifest import MANIFEST, WORK, Manifest, Stamp, stamp_of

UNCHANGED = "Your previous results are unchanged."


class FileInUseError(StrengthdbError):
    """A published file cannot be replaced. That may pass, when another program closes it."""

    names: tuple[str, ...] = ()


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


def emptied(folder: Path) -> Path:
    """Make the folder, without anything that an earlier attempt left in it."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def swap_in(
    curated: Path,
    database: Path | None,
    exports: Path | None,
    run_id: int,
    keep_database: bool = False,
) -> dict[str, str]:
    """Publish the database, then the exports. Returns the new names of the files that were kept.

    Where either is None, what the folder has of it stays.
    All that needs room on the disk comes first, and only renames follow. The manifest is
    replaced before the files, so that the next run notices a swap that was cut short. After a
    `FileInUseError`, the same call goes on from where it stopped.
    """
    if database is None or database.exists():
        before = Manifest.of(curated)
        _record(curated, database, exports, run_id, keep_database)
        if database and not _replaced(database, curated):
            raise _refused([curated / DATABASE], UNCHANGED)
        for name in before.files.keys() - Manifest.of(curated).files.keys():
            if before.has_export(path := curated / Path(name).name):
                with suppress(PermissionError):  # An export that is no longer made can stay.
                    path.unlink()
    move_in(curated, sorted(exports.iterdir()) if exports else [])
    return Manifest.of(curated).set_aside


def move_in(curated: Path, exports: list[Path]) -> None:
    """For exports that the manifest already describes."""
    if refused := [curated / path.name for path in exports if not _replaced(path, curated)]:
        raise _refused(refused, "Everything else is up to date.")


def keep_copies(curated: Path, paths: list[Path]) -> tuple[str, ...]:
    """Copy published files to names that no run writes. Returns those names."""
    kept = []
    for path in paths:
        earlier = curated.glob(f"{path.stem}.saved-*{path.suffix}")
        same = next((copy for copy in earlier if not _differs(copy, path)), None)
        kept.append((same or _copied(curated, path, _free_name(path))).name)
    return tuple(kept)


def _record(
    curated: Path, database: Path | None, exports: Path | None, run_id: int, keep_database: bool
) -> None:
    """Move the user's files out of the way, and replace the manifest."""
    before = Manifest.of(curated)
    new = sorted(exports.iterdir()) if exports else []
    with ThreadPoolExecutor(max_workers=4) as pool:  # Some wait for the disk while others hash.
        files = dict(pool.map(_flushed_stamp, filter(None, (database, *new))))
    set_aside = dict(before.set_aside) if database and before.run_id == run_id else {}
    databases = [files.pop(database.name)] if database else before.databases
    if database and (curated / DATABASE).exists() and not keep_database:
        stamp = before.database_stamp(curated) if before.databases else stamp_of(curated / DATABASE)
        databases += [stamp] if stamp else []
        keep_database = not stamp
    if database and (keep_database or (curated / WRITE_AHEAD_LOG).exists()):
        set_aside |= _keep_database(curated, set_aside.get(DATABASE))
    # A copy of the folder may lack the hidden manifest; the exports beside a database are its own.
    all_ours = before.run_id is None and (curated / DATABASE).exists()
    for path in new:
        old = curated / path.name
        if not all_ours and path.name not in before.files and _differs(old, path):
            set_aside[old.name] = _renamed(old, _free_name(old))
    exported = [run_id, publishing_hash()]
    if exports is None:
        files, exported = before.files, before.exported or [before.run_id, ""] * bool(before.files)
        if files and not (curated / DATABASE).exists():
            exported = [0, ""]  # They show a run of another database.
    draft = staging_folder(curated) / MANIFEST
    Manifest(run_id, files, databases, set_aside, exported).write(draft)
    _flush(draft)
    draft.replace(curated / WORK / MANIFEST)


def _keep_database(curated: Path, copied_as: str | None) -> dict[str, str]:
    """Copy the database, and move its log with it: the log would make the new one unopenable."""
    database, log = curated / DATABASE, curated / WRITE_AHEAD_LOG
    copy, kept = _free_name(database), {}
    is_copied = bool(
        copied_as and (curated / copied_as).exists() and not _differs(curated / copied_as, database)
    )
    if is_copied:
        copy = curated / str(copied_as)
    if log.exists():  # First, so that a log in use does not leave a copy at each attempt.
        beside = copy.with_name(f"{copy.name}.wal")
        kept[log.name] = _renamed(log, _free_name(beside) if beside.exists() else beside)
    if database.exists() and not is_copied:
        kept[DATABASE] = _copied(curated, database, copy).name
    return kept


def _copied(curated: Path, path: Path, target: Path) -> Path:
    partial = Path(shutil.copyfile(path, staging_folder(curated) / target.name))
    _flush(partial)
    return partial.rename(target)


def _replaced(new: Path, folder: Path) -> bool:
    """False where the platform refuses: Windows does, while another program has the file open."""
    try:
        new.replace(folder / new.name)
    except (PermissionError, IsADirectoryError):
        return False
    return True


def _refused(paths: list[Path], outcome: str) -> FileInUseError:
    error = FileInUseError(
        f"cannot replace {', '.join(map(str, paths))}. Close the dashboard, database tool or "
        f"spreadsheet that has it open, or check its permissions, and run again. {outcome}"
    )
    error.names = tuple(path.name for path in paths)
    return error


def _differs(old: Path, new: Path) -> bool:
    return old.exists() and not filecmp.cmp(old, new, shallow=False)


def _free_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}.saved-{number}") for number in count(1))
    return next(name for name in names if not name.exists())


def _renamed(path: Path, target: Path) -> str:
    try:
        return path.rename(target).name
    except PermissionError as error:
        raise _refused([path], UNCHANGED) from error


def _flushed_stamp(path: Path) -> tuple[str, Stamp]:
    _flush(path)
    return path.name, stamp_of(path)


def _flush(path: Path) -> None:
    """Otherwise a power cut could leave the new name on an empty file."""
    with path.open("rb+") as stream:
        os.fsync(stream.fileno())
