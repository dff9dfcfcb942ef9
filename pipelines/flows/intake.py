"""Reading sources so that nothing is lost: a spoilt file gives way to its last good copy."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from pipelines.errors import StaleCorrectionError, StrengthdbError
from pipelines.flows.plan import Stamp, stamp_of
from pipelines.reading.discover import SourceFiles, discover, relative_name
from pipelines.reading.records import Rejection, SourceReading
from pipelines.reading.source import read_source
from pipelines.store.readings import Copies, Copy, Taken

KEPT = "its last good data are kept"


@dataclass(frozen=True)
class Order:
    """A source to read. Without `source`, the files on disk are not to be used."""

    source_id: str
    source: SourceFiles | None
    stamp: Stamp | None
    last_good: Copies


def take_all(orders: Sequence[Order], scratch: Path) -> list[Taken]:
    return [taken for order in orders if (taken := _take(order, scratch))]


def with_data_kept(reason: str) -> str:
    return f"{reason.rstrip('.')} ({KEPT})"


def _take(order: Order, scratch: Path) -> Taken | None:
    if order.source is not None:
        taken = _read(order.source)
        if stamp_of(order.source) == order.stamp:
            return _rescued(order, taken, scratch) if _is_spoilt(taken, order) else taken
    older = _read_copies(order.source_id, order.last_good, scratch)
    return older and replace(older, seen_hash="")


def _read(source: SourceFiles) -> Taken:
    reading = read_source(source)
    copies = _copies_of(source, _unusable(reading)) if _holds_data(reading) else {}
    return Taken(reading, source.content_hash, copies)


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
    """The files at fault. A spoilt descriptor makes its files unreadable, but they are sound."""
    return {file for one in reading.rejections if (file := _file_lost(one, reading))}


def _file_lost(rejection: Rejection, reading: SourceReading) -> str | None:
    """A spoilt file of published results is reported under the descriptor that names it."""
    for table in reading.descriptor.published:
        if rejection.row is None and rejection.value == table.file:
            return str(PurePosixPath(rejection.file).parent / table.file)
    return rejection.file if rejection.file in reading.unreadable else None


def _holds_data(reading: SourceReading) -> bool:
    return bool(
        reading.specimens.height or reading.overlay.height or any(reading.published.values())
    )


def _is_spoilt(taken: Taken, order: Order) -> bool:
    reading = taken.reading
    all_refused = bool(reading.rejections) and not _holds_data(reading)
    return bool(order.last_good and (all_refused or order.last_good.keys() & _unusable(reading)))


def _rescued(order: Order, spoilt: Taken, scratch: Path) -> Taken:
    """First with only the spoilt files put back, so that the others' changes still count."""
    assert order.source
    unusable = _unusable(spoilt.reading)
    put_back = {name: copy for name, copy in order.last_good.items() if name in unusable}
    for copies in (_copies_of(order.source, unusable) | put_back, order.last_good):
        older = _read_copies(order.source_id, copies, scratch)
        if older and _holds_data(older.reading) and not _is_spoilt(older, order):
            older.reading.rejections = _rejections(spoilt, older)
            return replace(older, seen_hash=spoilt.seen_hash)
    return spoilt


def _rejections(spoilt: Taken, older: Taken) -> list[Rejection]:
    """Those of the files on disk. An older copy's own would point at rows that are gone."""
    now = spoilt.reading.rejections
    refused = _unusable(spoilt.reading) or {rejection.file for rejection in now}
    kept = refused & older.copies.keys() or refused  # The same data may have had another name.
    marked = [
        replace(rejection, reason=with_data_kept(rejection.reason))
        if (_file_lost(rejection, spoilt.reading) or rejection.file) in kept
        else rejection
        for rejection in now
    ]
    unseen = [r for r in older.reading.rejections if r.file not in refused and r not in now]
    return marked + unseen


def _read_copies(source_id: str, copies: Copies, scratch: Path) -> Taken | None:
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
                    return _read(source)
    return None
