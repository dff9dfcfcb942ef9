"""The record of the files that the last run published, by which a change to them is noticed."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, Self

from pipelines.fingerprint import publishing_hash
from pipelines.store.format import DATABASE

# Inside the curated folder, since a rename is atomic only within one file system.
WORK = ".strengthdb"
MANIFEST = "exports.json"

Stamp = dict[str, Any]


@dataclass(frozen=True)
class Manifest:
    """`files` holds the stamp of each export, and `set_aside` the new names of files in their way.

    `databases` holds the stamp of the run's database and of the one that it replaced, since a run
    can be stopped between replacing the manifest and replacing the database. The first release
    recorded neither.

    `exported` holds the id of the run that the exports show, and the hash of the code that wrote
    them. They are older than the database after a run without exports.
    """

    run_id: int | None = None
    files: dict[str, Stamp] = field(default_factory=dict)
    databases: list[Stamp] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)
    exported: list[Any] = field(default_factory=list)

    @property
    def has_stale_exports(self) -> bool:
        return bool(self.exported and self.exported[0] != self.run_id)

    def exports_show(self, run_id: int | None) -> bool:
        return self.run_id == run_id and self.exported == [run_id, publishing_hash()]

    @classmethod
    def of(cls, curated: Path) -> Self:
        """An empty manifest, if the folder has none that can be read."""
        try:
            stored = json.loads((curated / WORK / MANIFEST).read_text(encoding="utf-8"))
            return cls(**{one.name: stored[one.name] for one in fields(cls) if one.name in stored})
        except (OSError, ValueError, TypeError):
            return cls()

    def write(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self)), encoding="utf-8")

    def has_export(self, path: Path, by_content: bool = False) -> bool:
        """Whether the file is as the run wrote it."""
        return path.name in self.files and _matches(path, self.files[path.name], by_content)

    def database_stamp(self, curated: Path, by_content: bool = False) -> Stamp | None:
        """None unless the database is as a run wrote it. Damage by a failing disk leaves the
        file's size and time as they were, so it is found only `by_content`."""
        found = (one for one in self.databases if _matches(curated / DATABASE, one, by_content))
        return next(found, None)


def is_whole(curated: Path, run_id: int) -> bool:
    """Whether the folder holds every export of that run, as it was written."""
    manifest = Manifest.of(curated)
    whole = (manifest.has_export(curated / name) for name in manifest.files)
    return manifest.exports_show(run_id) and all(whole)


def stamp_of(path: Path) -> Stamp:
    return {"size": path.stat().st_size, "mtime_ns": path.stat().st_mtime_ns, "sha256": _hash(path)}


def _matches(path: Path, stamp: Stamp, by_content: bool = False) -> bool:
    """A copy of the folder has other times, so only then is the content usually read."""
    if not path.is_file() or path.stat().st_size != stamp["size"]:
        return False
    same_time = not by_content and path.stat().st_mtime_ns == stamp["mtime_ns"]
    return bool(same_time or _hash(path) == stamp["sha256"])


def _hash(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
