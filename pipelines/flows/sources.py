"""Reads sources so that nothing is lost: an unreadable file is replaced by its last good copy."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from pipelines.curation.discover import SourceFiles, discover, relative_name
from pipelines.curation.source import read_source
from pipelines.curation.source_reading import COMPLETE, FIRST_RELEASE, SourceReading, Split
from pipelines.errors import StaleCorrectionError, StrengthdbError
from pipelines.flows.work_plan import Stamp, stamp_of
from pipelines.reading.records import Rejection
from pipelines.store.readings import Copies, Copy, StoredReading
from schemas.descriptor import Descriptor
from schemas.specimens import ReadSpecimens
from schemas.table import frame_of

KEPT = "its last good data are kept"


@dataclass(frozen=True)
class SourceToRead:
    """A source to read. Without `source`, the files on disk are not to be used.

    `splits` keep its datasets' ids. What an earlier release did not store is found from the
    last good files.
    `failure` says why an attempt to read the files on disk has failed.
    """

    source_id: str
    source: SourceFiles | None
    stamp: Stamp | None
    last_good: Copies
    splits: frozenset[Split] | None = frozenset()
    failure: str | None = None

    @property
    def size_bytes(self) -> int:
        return sum(one[0] for one in self.stamp or () if one)


def read_sources(sources: Sequence[SourceToRead], scratch: Path) -> list[StoredReading]:
    return [found for wanted in sources if (found := _read_or_restore(wanted, scratch))]


def unread(wanted: SourceToRead) -> StoredReading:
    """For a source of which not even the last good files can be read. Those are still kept."""
    seen_hash = wanted.source.content_hash if wanted.source else ""
    return StoredReading(_failed(wanted), seen_hash, wanted.last_good)


def with_data_kept(reason: str) -> str:
    return f"{reason.rstrip('.')} ({KEPT})"


def _read_or_restore(wanted: SourceToRead, scratch: Path) -> StoredReading | None:
    if wanted.splits is None or COMPLETE not in wanted.splits:
        stored = frozenset({FIRST_RELEASE}) if wanted.splits is None else wanted.splits
        last = _read_copies(replace(wanted, splits=stored), wanted.last_good, scratch)
        wanted = replace(wanted, splits=last.reading.splits if last else wanted.splits)
    if wanted.source is not None:
        found = unread(wanted) if wanted.failure else _read(wanted.source, wanted.splits)
        if stamp_of(wanted.source) == wanted.stamp:
            return _restored(wanted, found, scratch) if _lost_data(found, wanted) else found
    older = _read_copies(wanted, wanted.last_good, scratch)
    return older and replace(older, seen_hash="")


def _failed(wanted: SourceToRead) -> SourceReading:
    source, files = wanted.source, sorted(wanted.last_good)
    if source:
        paths = filter(None, (*source.files, source.descriptor))
        files = [relative_name(path, source.root) for path in paths]
    reason = (
        f"The source '{wanted.source_id}' could not be read, because {wanted.failure}. "
        "To try again, change it or use --full."
    )
    nothing = frame_of(ReadSpecimens, [])
    return SourceReading(
        source_id=wanted.source_id,
        content_hash=source.content_hash if source else "",
        files=files,
        descriptor=Descriptor(),
        specimens=nothing,
        overlay=nothing,
        rejections=[Rejection(file=file, reason=reason) for file in files],
        unreadable=files,
        splits=wanted.splits or frozenset(),
    )


def _read(source: SourceFiles, splits: frozenset[Split] | None) -> StoredReading:
    reading = read_source(source, splits or frozenset())
    copies = _copies_of(source, _unusable(reading)) if _holds_data(reading) else {}
    return StoredReading(reading, source.content_hash, copies)


def _copies_of(source: SourceFiles, unusable: set[str]) -> Copies:
    copies = {}
    for path in filter(None, (*source.files, source.descriptor)):
        name = relative_name(path, source.root)
        # One that cannot be opened was not used, or else it has changed since, which is noticed.
        with suppress(OSError):
            if name not in unusable and path.is_file():
                copies[name] = Copy.of(path.read_bytes())
    return copies


def _unusable(reading: SourceReading) -> set[str]:
    """The files at fault. A bad descriptor stops its files from being read, but they are good."""
    return {file for one in reading.rejections if (file := _file_lost(one, reading))}


def _file_lost(rejection: Rejection, reading: SourceReading) -> str | None:
    """An unreadable file of published results is reported under the descriptor that names it."""
    for table in reading.descriptor.published:
        if rejection.row is None and rejection.value == table.file:
            return str(PurePosixPath(rejection.file).parent / table.file)
    return rejection.file if rejection.file in reading.unreadable else None


def _holds_data(reading: SourceReading) -> bool:
    return bool(
        reading.specimens.height or reading.overlay.height or any(reading.published.values())
    )


def _lost_data(found: StoredReading, wanted: SourceToRead) -> bool:
    reading = found.reading
    all_refused = bool(reading.rejections) and not _holds_data(reading)
    return bool(wanted.last_good and (all_refused or wanted.last_good.keys() & _unusable(reading)))


def _restored(wanted: SourceToRead, damaged: StoredReading, scratch: Path) -> StoredReading:
    """First try restoring only the unreadable files, so that changes to the others still count."""
    assert wanted.source
    unusable = _unusable(damaged.reading)
    put_back = {name: copy for name, copy in wanted.last_good.items() if name in unusable}
    for copies in (_copies_of(wanted.source, unusable) | put_back, wanted.last_good):
        older = _read_copies(wanted, copies, scratch)
        if older and _holds_data(older.reading) and not _lost_data(older, wanted):
            older.reading.rejections = _rejections(damaged, older)
            return replace(older, seen_hash=damaged.seen_hash)
    # The files stay stored even if this release cannot read them, so that a later one still can.
    return damaged if _holds_data(damaged.reading) else replace(damaged, copies=wanted.last_good)


def _rejections(damaged: StoredReading, older: StoredReading) -> list[Rejection]:
    """The rejections of the files on disk. Those of an old copy would name rows that are gone."""
    now = damaged.reading.rejections
    refused = _unusable(damaged.reading) or {rejection.file for rejection in now}
    kept = refused & older.copies.keys() or refused  # The same data may have had another name.
    marked = [
        replace(rejection, reason=with_data_kept(rejection.reason))
        if (_file_lost(rejection, damaged.reading) or rejection.file) in kept
        else rejection
        for rejection in now
    ]
    unseen = [r for r in older.reading.rejections if r.file not in refused and r not in now]
    return marked + unseen


def _read_copies(wanted: SourceToRead, copies: Copies, scratch: Path) -> StoredReading | None:
    if not copies:
        return None
    source_id = wanted.source_id
    with TemporaryDirectory(dir=scratch) as folder:
        root = Path(folder, source_id).resolve()
        for name, copy in copies.items():
            if not (root / name).resolve().is_relative_to(Path(folder).resolve()):
                raise StrengthdbError(f"the database names a file outside the raw folder: {name}")
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_bytes(copy.content())
        for source in discover(root).sources:
            if (source.source_id, source.root) == (source_id, root):
                with suppress(StaleCorrectionError):
                    return _read(source, wanted.splits)
    return None
