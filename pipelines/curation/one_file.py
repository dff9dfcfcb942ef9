"""Reads one file or folder on its own, for the commands that need no database."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import polars as pl

from pipelines.curation.assemble import Collection, assemble
from pipelines.curation.descriptors import load_descriptor
from pipelines.curation.discover import DESCRIPTOR, Discovery, SourceFiles, discover, source_at
from pipelines.curation.source import read_source
from pipelines.curation.source_reading import SourceReading
from pipelines.errors import StrengthdbError
from pipelines.reading import passes
from pipelines.reading.cells import UnusableError, text_of
from pipelines.reading.formats.load import read_sheets, sheet_of
from pipelines.reading.layout.file_table import FileTable
from pipelines.reading.layout.files import tables_in
from pipelines.reading.notation.quantities import INPUTS
from pipelines.reading.records import Note
from pipelines.reading.report import Report
from pipelines.reading.settings import settings_for
from pipelines.text import finding_lines
from schemas.descriptor import Descriptor, Settings, TableSpec
from schemas.specimens import Datasets, ReadingNotes, Rejections


@dataclass(frozen=True)
class Checked:
    """`notes` and `rejections` are rows of `reading_notes` and `rejections`."""

    sources: list[SourceFiles]
    readings: list[SourceReading]
    notes: list[dict[str, Any]]
    rejections: list[dict[str, Any]]
    n_datasets: int
    n_specimens: int
    n_strengths: int
    n_overlaid: int


def collect(path: Path) -> Collection:
    """Returns the file's datasets or, for an overlay, the datasets that it fills in."""
    reading = read_source(source_at(path))
    whole = assemble([reading, *_overlaid_sources([reading], path)])
    filled = set(reading.overlay["dataset_id"])
    shown = [
        d for d in whole.datasets if d.source_id == reading.source_id or d.dataset_id in filled
    ]
    return Collection(whole.tables, shown)


def read_mixes(mixes: Path | pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame, list[Note]]:
    """Reads one table of mixes, which needs no strengths. Any row that is not read is an error.

    Returns the table as it is given (a file's cells as text), the same rows in the standard
    columns and units with their `row` numbers, and the notes. A dose in kg/m³ that comes without
    the soil is given as `binder_kg_m3`.
    """
    path = mixes if isinstance(mixes, Path) else Path("mixes")
    report = Report(path.with_suffix(".toml").name, path.name)
    try:
        table, settings = _table_of_mixes(mixes, report)
        given = {c.name: [text_of(cell) or None for cell in c.cells] for c in table.columns}
        lines = table.lines
        found = passes.read_mixes(table, settings)
        explained = {rejection.row for rejection in report.rejections}
        for line in sorted({*lines} - {*table.lines}) if not explained else ():
            report.reject("This row gives no mix. Fill it in, or remove it.", row=line)
    except UnusableError as error:
        report.refuse(error)
    if report.rejections:
        raise StrengthdbError("\n".join(finding_lines([asdict(one) for one in report.rejections])))
    used = [name for name in INPUTS if name in found and found[name].is_not_null().any()]
    if isinstance(mixes, Path):
        mixes = pl.DataFrame(given, schema=dict.fromkeys(given, pl.String))
    return mixes, found.select("row", *used), list(report.notes)


def _table_of_mixes(mixes: Path | pl.DataFrame, report: Report) -> tuple[FileTable, Settings]:
    if isinstance(mixes, Path):
        beside = mixes.with_suffix(".toml")
        descriptor = load_descriptor(beside, report) if beside.is_file() else Descriptor()
        sheets = read_sheets(mixes, settings_for(descriptor, report.file), report)
    elif mixes.is_empty():
        raise UnusableError("The table of mixes is empty.")
    else:
        descriptor, sheets = Descriptor(fill_down=[]), [sheet_of(mixes)]
    # A table that its descriptor lists needs no strengths.
    listed = [*descriptor.tables, TableSpec(file=report.file)]
    descriptor = descriptor.model_copy(update={"tables": listed})
    tables = [table for table in tables_in(sheets, report.file, descriptor, report) if table.lines]
    if len(tables) != 1:
        raise UnusableError(f"One table of mixes is needed, but {len(tables)} were found.")
    if isinstance(mixes, pl.DataFrame):
        for line in sorted(set(range(1, mixes.height + 1)) - set(tables[0].lines)):
            raise UnusableError("This row gives no mix. Fill it in, or remove it.", row=line)
    return tables[0], settings_for(descriptor, report.file, tables[0].report.sheet)


def check_path(path: Path) -> Checked:
    found = _sources_at(path)
    readings = [read_source(source) for source in found.sources]
    tables = assemble([*readings, *_overlaid_sources(readings, path)]).tables
    own = {reading.source_id for reading in readings}
    notes, rejections, datasets = (
        [row for row in tables[table].to_dicts() if row["source_id"] in own]
        for table in (ReadingNotes, Rejections, Datasets)
    )
    notes += [
        {"file": file, "kind": "ignored", "message": reason} for file, reason in found.ignored
    ]
    rejections += [
        {"file": file, "reason": conflict.reason}
        for conflict in found.conflicts
        for file in conflict.files
    ]
    specimens = [reading.specimens for reading in readings]
    return Checked(
        found.sources,
        readings,
        notes,
        rejections,
        n_datasets=len(datasets),
        n_specimens=sum(frame.height for frame in specimens),
        n_strengths=sum(frame["qu_kpa"].count() + frame["qt_kpa"].count() for frame in specimens),
        n_overlaid=sum(reading.overlay.height for reading in readings),
    )


def _sources_at(path: Path) -> Discovery:
    if not path.is_dir() or (path / DESCRIPTOR).is_file():
        return Discovery([source_at(path)])
    found = discover(path)
    found.sources = [source for source in found.sources if source.root == path]
    if not (found.sources or found.conflicts):
        raise StrengthdbError(f"{path} has no CSV, TSV, xlsx, xls, ods or Parquet file.")
    return found


def _overlaid_sources(readings: list[SourceReading], path: Path) -> list[SourceReading]:
    """Reads the sources whose specimens an overlay names. They are bundled, or beside `path`."""
    named = {name.partition("/")[0] for one in readings for name in one.overlay["dataset_id"]}
    named -= {reading.source_id for reading in readings}
    others = discover(path if path.is_dir() else path.parent).sources if named else []
    return [read_source(source) for source in others if source.source_id in named]
