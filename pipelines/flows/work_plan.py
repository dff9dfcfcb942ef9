"""A run's options and its work. No large library is imported, so a run with no work is quick."""

import hashlib
import json
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, astuple, dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pipelines.curation.discover import (
    Conflict,
    Discovery,
    SourceFiles,
    discover,
    file_hash,
    relative_name,
)
from pipelines.errors import StrengthdbError
from pipelines.fingerprint import code_hash
from pipelines.flows import raw_folder
from pipelines.flows.failures import explained
from pipelines.flows.previous import Previous, read_previous, recovered
from pipelines.flows.progress import Say
from pipelines.store.delayed import Published, catch_up, newest_folder
from pipelines.store.folder import locked
from pipelines.store.format import WRITE_AHEAD_LOG, current_version
from pipelines.store.manifest import Manifest, is_whole

Stamp = tuple[tuple[int, int] | None, ...]

DEFAULT_RAW = Path("raw")
DEFAULT_CURATED = Path("curated")
DEFAULT_BOOTSTRAP = 1000
SCHEDULED_SETTLE_S = 20.0


@dataclass(frozen=True)
class Options:
    raw: Path = DEFAULT_RAW
    curated: Path = DEFAULT_CURATED
    literature: bool = True
    full: bool = False
    bootstrap: int = DEFAULT_BOOTSTRAP
    dask: str | None = None
    settle_s: float = 0
    allow_empty: bool = False
    exports: bool = True

    def as_parameters(self) -> dict[str, Any]:
        return asdict(self) | {"raw": str(self.raw), "curated": str(self.curated)}

    def absolute(self) -> "Options":
        """For a flow that runs in another folder. A link stays a link, as its target may change."""
        return replace(self, raw=self.raw.absolute(), curated=self.curated.resolve())

    def check(self) -> None:
        if self.bootstrap < 0:
            raise StrengthdbError(f"bootstrap must be 0 or more resamples, not {self.bootstrap}")
        if self.raw != DEFAULT_RAW and not self.raw.exists():
            raise StrengthdbError(f"there is no raw folder at {self.raw}")
        if self.curated.resolve().is_relative_to(self.raw.resolve()):
            raise StrengthdbError(
                f"the curated folder {self.curated} lies within the raw folder {self.raw}, so "
                "the results would be read as data. Choose a folder outside it."
            )


@dataclass
class Plan:
    """The `waiting` sources are still being written, so they keep their previous data.
    `earlier` says what became of the results that an earlier run could not publish.
    `law_files` gives the hash of each law's file."""

    options: Options
    previous: Previous
    sources: dict[str, SourceFiles]
    stamps: dict[str, Stamp]
    conflicts: list[Conflict]
    ignored: list[tuple[str, str]]
    folders: raw_folder.Identities
    waiting: set[str] = field(default_factory=set)
    law_files: dict[Path, str] = field(default_factory=dict)
    earlier: Published = field(default_factory=Published)
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC))

    def source_hashes(self) -> dict[str, str]:
        settled = {
            key: source.content_hash
            for key, source in self.sources.items()
            if key not in self.waiting
        }
        before = self.previous.source_hashes
        return settled | {key: before[key] for key in self.waiting if key in before}

    def input_hash(self, not_read: Iterable[str] = ()) -> str:
        """A source that was `not_read` from the disk must count as a change on the next run."""
        hashes = self.source_hashes() | dict.fromkeys(not_read, "")
        described = [sorted(hashes.items()), sorted(map(astuple, self.conflicts))]
        if self.law_files:
            raw = self.options.raw.resolve()
            described.append(sorted((relative_name(f, raw), h) for f, h in self.law_files.items()))
        return hashlib.sha256(json.dumps(described).encode()).hexdigest()

    def reason(self) -> str | None:
        """Why there is work to do; None if there is none."""
        last = self.previous.run
        if self.previous.damaged:
            return "database"
        if not last:
            return "first run"
        reasons = {
            "full": self.options.full,
            "code": not self._same_code(),
            "settings": last["bootstrap"] != self.options.bootstrap,
            "data": last["input_hash"] != self.input_hash(),
        }
        if not self.earlier.held:
            reasons["database"] = (self.options.curated / WRITE_AHEAD_LOG).exists()
            reasons["exports"] = not self.previous.trusted or (
                self.options.exports and not is_whole(self.options.curated, last["run_id"])
            )
        return next((reason for reason, holds in reasons.items() if holds), None)

    def verify_database(self) -> None:
        """Read the whole database, which is worth its time only before building on it."""
        folder = newest_folder(self.options.curated)
        if self.previous.trusted and not Manifest.of(folder).database_stamp(folder, True):
            self.previous = recovered(self.options.curated)

    def carried(self) -> set[str]:
        """The sources whose stored reading is still valid."""
        if not self._reuses_readings():
            return set()
        before = self.previous.source_hashes
        return {key for key, now in self.source_hashes().items() if before.get(key) == now}

    def to_read(self) -> list[str]:
        """If two files claim a source's id, that source is read from its last good files."""
        disputed = {conflict.source_id for conflict in self.conflicts}
        wanted = self.source_hashes().keys() | (disputed & self.previous.source_hashes.keys())
        return sorted(wanted - self.carried())

    def reuses_fits(self) -> bool:
        same_settings = self.previous.run.get("bootstrap") == self.options.bootstrap
        return same_settings and self._reuses_readings()

    def _reuses_readings(self) -> bool:
        return self.previous.trusted and self._same_code() and not self.options.full

    def _same_code(self) -> bool:
        last = self.previous.run
        made_by = (last.get("code_hash"), last.get("format_version"))
        return made_by == (code_hash(), current_version())


@contextmanager
def planned(options: Options, say: Say, first_look: bool = False) -> Iterator[Plan]:
    """Lock the curated folder and plan the run. Any failure becomes a `StrengthdbError`.

    A `first_look` leaves any work to a second plan, which must find the folders' record as it was.
    """
    with explained(options.curated):
        options.check()
        with locked(options.curated, say):
            earlier = catch_up(options.curated)
            plan = replace(_make_plan(options, say), earlier=earlier)
            yield plan
            if not plan.waiting and not (first_look and plan.reason()):
                raw_folder.remember(options.raw, options.curated, plan.folders)


def _make_plan(options: Options, say: Say) -> Plan:
    previous = read_previous(newest_folder(options.curated))
    plan = _scan(options, previous)
    if not (plan.sources or plan.conflicts or previous.folder):
        ignored = "".join(f"\n{name} was ignored: {why}" for name, why in plan.ignored[:10])
        raise StrengthdbError(f"there is nothing to read in {options.raw}{ignored}")
    if options.settle_s > 0 and _raw_differs(plan):
        say(f"Watching the files for {options.settle_s:g} s, in case one is still being written")
        time.sleep(options.settle_s)
        plan = _settled(plan, _scan(options, previous))
    return plan


def stamp_of(source: SourceFiles) -> Stamp:
    """The sizes and times of the source's files, which are cheaper to get than their hash."""
    stamps: list[tuple[int, int] | None] = []
    for path in filter(None, (*source.files, source.descriptor)):
        try:
            status = path.stat()
            stamps.append((status.st_size, status.st_mtime_ns))
        except OSError:
            stamps.append(None)
    return tuple(stamps)


def _scan(options: Options, previous: Previous) -> Plan:
    found = discover(options.raw.resolve(), options.literature)
    sources = {source.source_id: source for source in found.sources}
    stamps = {key: stamp_of(source) for key, source in sources.items()}
    found.conflicts += _no_longer_tables(found, previous)
    folders = raw_folder.folders_in_use(options.raw, found)
    if previous.folder and not options.allow_empty:
        disputed = {conflict.source_id for conflict in found.conflicts}  # These keep their data.
        files = {
            file: digest
            for file, digest in previous.own_files.items()
            if previous.owners[file] not in disputed
        }
        raw_folder.refuse_replaced(options.raw, options.curated, found, folders, files)
    plan = Plan(options, previous, sources, stamps, found.conflicts, found.ignored, folders)
    return replace(plan, law_files={path: file_hash(path) for path in found.law_files})


def _no_longer_tables(found: Discovery, previous: Previous) -> list[Conflict]:
    """A .txt file is data only if it holds a table, so a damaged one would look removed."""
    present = {source.source_id for source in found.sources}
    return [
        Conflict(previous.owners[name], (name,), "it no longer holds a table")
        for name, _ in found.ignored
        if name in previous.owners
        and previous.owners[name] not in present
        and not name.endswith(".toml")
    ]


def _raw_differs(plan: Plan) -> bool:
    if plan.previous.run:
        return bool(plan.previous.run["input_hash"] != plan.input_hash())
    return any(source.root == plan.options.raw.resolve() for source in plan.sources.values())


def _settled(first: Plan, second: Plan) -> Plan:
    """Compare two scans. A file's age is no guide: a copy can keep old times, and clocks differ."""
    second.started_at = first.started_at
    second.waiting = {
        key
        for key in first.sources.keys() | second.sources.keys()
        if first.sources.get(key) != second.sources.get(key)
        or first.stamps[key] != second.stamps[key]
    }
    return second
