"""What a run has to do. No heavy library is imported, so that a run with no work is quick."""

import time
from dataclasses import dataclass, field
from typing import Any

from pipelines.errors import StrengthdbError
from pipelines.flows.fingerprint import code_hash, input_hash
from pipelines.flows.options import Options, Say
from pipelines.reading.discover import Conflict, Discovery, SourceFiles, discover
from pipelines.store.folder import is_whole
from pipelines.store.format import DATABASE, current_version
from pipelines.store.query import connect, rows

Stamp = tuple[tuple[int, int] | None, ...]


@dataclass
class Previous:
    """What the published database was made from. `owners` gives each file's source."""

    run: dict[str, Any] = field(default_factory=dict)
    source_hashes: dict[str, str] = field(default_factory=dict)
    owners: dict[str, str] = field(default_factory=dict)


@dataclass
class Plan:
    """`waiting` sources are still being written, and stay as the last run had them."""

    options: Options
    previous: Previous
    sources: dict[str, SourceFiles]
    stamps: dict[str, Stamp]
    conflicts: list[Conflict]
    ignored: list[tuple[str, str]]
    waiting: set[str] = field(default_factory=set)

    def source_hashes(self) -> dict[str, str]:
        settled = {
            key: source.content_hash
            for key, source in self.sources.items()
            if key not in self.waiting
        }
        before = self.previous.source_hashes
        return settled | {key: before[key] for key in self.waiting if key in before}

    def input_hash(self) -> str:
        return input_hash(self.source_hashes(), self.conflicts)

    def reason(self) -> str | None:
        """Why there is work to do; None if there is none."""
        last = self.previous.run
        if not last:
            return "first run"
        reasons = {
            "full": self.options.full,
            "code": not self._same_code(),
            "settings": last["bootstrap"] != self.options.bootstrap,
            "data": last["input_hash"] != self.input_hash(),
            "exports": not is_whole(self.options.curated, last["run_id"]),
        }
        return next((reason for reason, holds in reasons.items() if holds), None)

    def carried(self) -> set[str]:
        """The sources whose stored reading still holds."""
        if self.options.full or not self._same_code():
            return set()
        before = self.previous.source_hashes
        return {key for key, now in self.source_hashes().items() if before.get(key) == now}

    def to_read(self) -> list[str]:
        """A source whose id is disputed is read too, from its last good files."""
        disputed = {conflict.source_id for conflict in self.conflicts}
        wanted = self.source_hashes().keys() | (disputed & self.previous.source_hashes.keys())
        return sorted(wanted - self.carried())

    def reuses_fits(self) -> bool:
        same_settings = self.previous.run.get("bootstrap") == self.options.bootstrap
        return same_settings and self._same_code() and not self.options.full

    def _same_code(self) -> bool:
        last = self.previous.run
        made_by = (last.get("code_hash"), last.get("format_version"))
        return made_by == (code_hash(), current_version())


def make_plan(options: Options, say: Say) -> Plan:
    previous = _previous(options)
    plan = _look(options, previous)
    if not (plan.sources or plan.conflicts or previous.run):
        ignored = "".join(f"\n{name} was ignored: {why}" for name, why in plan.ignored[:10])
        raise StrengthdbError(f"there is nothing to read in {options.raw}{ignored}")
    if options.settle_s > 0 and _raw_differs(plan):
        say(f"Watching the files for {options.settle_s:g} s, in case one is still being written")
        time.sleep(options.settle_s)
        return _settled(plan, _look(options, previous))
    return plan


def stamp_of(source: SourceFiles) -> Stamp:
    """Changes with any write to the source's files, and costs less than their hash."""
    stamps: list[tuple[int, int] | None] = []
    for path in filter(None, (*source.files, source.descriptor)):
        try:
            status = path.stat()
            stamps.append((status.st_size, status.st_mtime_ns))
        except OSError:
            stamps.append(None)
    return tuple(stamps)


def _previous(options: Options) -> Previous:
    if not (options.curated / DATABASE).exists():
        return Previous()
    with connect(options.curated) as connection:
        last = rows(
            connection,
            "SELECT run_id, code_hash, format_version, input_hash, bootstrap "
            "FROM runs ORDER BY run_id DESC LIMIT 1",
        )
        return Previous(
            last[0] if last else {},
            dict(connection.sql("SELECT source_id, seen_hash FROM internal.readings").fetchall()),
            dict(connection.sql("SELECT file, source_id FROM internal.read_files").fetchall()),
        )


def _look(options: Options, previous: Previous) -> Plan:
    found = discover(options.raw.resolve(), options.literature)
    sources = {source.source_id: source for source in found.sources}
    stamps = {key: stamp_of(source) for key, source in sources.items()}
    conflicts = found.conflicts + _no_longer_tables(found, previous)
    return Plan(options, previous, sources, stamps, conflicts, found.ignored)


def _no_longer_tables(found: Discovery, previous: Previous) -> list[Conflict]:
    """A text file counts as data by its content, so a spoilt one would pass for a removed one."""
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
    """Two looks are compared, since a copy can keep old times and a file server has its clock."""
    second.waiting = {
        key
        for key in first.sources.keys() | second.sources.keys()
        if first.sources.get(key) != second.sources.get(key)
        or first.stamps[key] != second.stamps[key]
    }
    return second
