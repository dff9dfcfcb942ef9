"""Results that wait until another program closes a published file, as Windows requires.

They wait in a folder that is laid out like a curated one, so a later run can build on them.
"""

import shutil
from dataclasses import dataclass, field
from pathlib import Path

from pipelines.store.folder import FileInUseError, emptied, move_in, staging_folder, swap_in
from pipelines.store.format import DATABASE
from pipelines.store.manifest import MANIFEST, WORK, Manifest, stamp_of

EXPORTS = "exports"


@dataclass(frozen=True)
class Published:
    """`set_aside` gives the new names of the files that were kept. `held` names the files that
    could not be replaced, and `caught_up` says that results which had waited are now in place.
    `kept_history` names the copies that were made of an earlier history's exports."""

    set_aside: dict[str, str] = field(default_factory=dict)
    held: tuple[str, ...] = ()
    caught_up: bool = False
    kept_history: tuple[str, ...] = ()


def delayed_folder(curated: Path) -> Path:
    return curated / WORK / "delayed"


def newest_folder(curated: Path) -> Path:
    """The folder with the newest database, whether that is published or waits."""
    folder = delayed_folder(curated)
    return folder if (folder / DATABASE).exists() else curated


def discard(curated: Path) -> None:
    """Before newer results are swapped in. A rename cannot leave half of the older ones."""
    if (folder := delayed_folder(curated)).exists():
        discarded = emptied(staging_folder(curated) / "discarded")
        shutil.rmtree(folder.rename(discarded / folder.name), ignore_errors=True)


def delay(curated: Path, database: Path, exports: Path | None, run_id: int) -> None:
    """Keep what `swap_in` has left of these new files."""
    folder = emptied(staging_folder(curated) / "delayed")
    (folder / WORK).mkdir()
    stamps = [stamp_of(database.rename(folder / DATABASE))] if database.exists() else []
    Manifest(run_id, databases=stamps).write(folder / WORK / MANIFEST)
    if exports:
        exports.rename(folder / EXPORTS)
    folder.rename(delayed_folder(curated))


def catch_up(curated: Path) -> Published:
    """Publish what waits, as far as its files are free now. The caller must hold the lock."""
    if not (folder := delayed_folder(curated)).exists():
        return Published()
    own, set_aside = Manifest.of(folder), {}
    exports = folder / EXPORTS if (folder / EXPORTS).is_dir() else None
    staging_folder(curated).mkdir(exist_ok=True)
    try:
        if own.run_id and own.database_stamp(folder, by_content=True):
            set_aside = swap_in(curated, folder / DATABASE, exports, own.run_id)
        elif (folder / DATABASE).exists():  # It is damaged, so its work is done again.
            discard(curated)
            return Published()
        elif exports:
            # `strengthdb export` may have written newer ones since.
            current = Manifest.of(curated)
            move_in(curated, [path for path in exports.iterdir() if current.has_export(path)])
    except FileInUseError as error:
        return Published(held=error.names)
    discard(curated)
    return Published(set_aside, caught_up=True)
