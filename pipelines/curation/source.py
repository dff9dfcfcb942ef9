"""Reads one source: its descriptor, its files of specimens and its published results."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from pathlib import Path, PurePosixPath

import numpy as np
import polars as pl

from pipelines.curation.corrections import correct, stale
from pipelines.curation.descriptors import check_headers, load_descriptor
from pipelines.curation.discover import DESCRIPTOR, SourceFiles, relative_name
from pipelines.curation.frames import errata_in, is_typed, rows_of
from pipelines.curation.naming import name_datasets
from pipelines.curation.published import read_published
from pipelines.curation.source_reading import SourceReading, Split
from pipelines.curation.splits import Splits
from pipelines.reading.accounts import accounts_of
from pipelines.reading.cells import Sheet, UnusableError
from pipelines.reading.formats.load import read_sheets, sheet_of
from pipelines.reading.layout.file_table import FileTable
from pipelines.reading.layout.files import tables_in
from pipelines.reading.passes import compare_replicates, read_rows, read_table
from pipelines.reading.records import Place
from pipelines.reading.remedies import try_remedies
from pipelines.reading.report import REFUSED, Report, suggestion
from pipelines.reading.rows.specimen_rows import Name, SpecimenRows
from pipelines.reading.rows.specimens import conformed
from pipelines.reading.rows.unread import check_unread_columns
from pipelines.reading.settings import settings_for
from schemas.descriptor import Constants, Descriptor
from schemas.specimens import DATASET_FACTS

Load = Callable[[Report], list[Sheet]]

# A remedy is tried on this many rows of a sheet, unless its message is about a late row.
TRIAL_ROWS = 2000
GENERATED = "These example data are generated. They are not measurements."


def read_source(source: SourceFiles, splits: frozenset[Split] = frozenset()) -> SourceReading:
    """A user's mistake becomes a rejection. Only a correction that is out of date raises.

    `splits` are those of the last reading of this source.
    """
    files = [relative_name(path, source.root) for path in source.files]
    own = source.descriptor or (source.files[0].with_suffix(".toml") if files else source.root)
    report = Report(relative_name(own, source.root), relative_name(own, source.root))
    if source.generated:
        report.at(files[0]).warn(GENERATED)
    try:
        descriptor = load_descriptor(own, report) if source.descriptor else Descriptor()
        reader = _Reader(source.source_id, descriptor, report, Splits(splits))
        results = [own.parent / table.file for table in descriptor.published]
        for path, name in zip(source.files, files, strict=True):
            if path not in results:
                file = relative_name(path, own.parent)
                reader.add(file, name, partial(read_sheets, path, settings_for(descriptor, file)))
        _check_files(descriptor, own.parent, report)
        reading = reader.finish(files, source.content_hash)
    except UnusableError as error:
        report.refuse(error)
        report.fates.clear()
        reading = _Reader(source.source_id, Descriptor(), report).finish(files, source.content_hash)
        return replace(reading, unreadable=[*files, report.file])
    # One file of a folder can be read on its own.
    beside = tuple(path for path in results if path not in source.files and path.is_file())
    reading.published, rejections = read_published(
        replace(source, files=source.files + beside), descriptor
    )
    reading.rejections += rejections
    return reading


def read_frame(frame: pl.DataFrame, source_id: str) -> SourceReading:
    """A frame with the standard names is taken as it is. Any other is read like a spreadsheet."""
    report = Report("a descriptor", source_id)
    reader = _Reader(source_id, Descriptor(errata=errata_in(frame)), report)
    if is_typed(frame):
        reader.attempted.append(source_id)
        try:
            reader.row_sets += rows_of(frame, report)
        except UnusableError as error:
            report.refuse(error)
    else:
        reader.add(source_id, source_id, lambda _: [sheet_of(frame)])
    reading = reader.finish([source_id], "")
    reading.content_hash = hashlib.sha256(reading.specimens.write_csv().encode()).hexdigest()
    return reading


@dataclass
class _Reader:
    source_id: str
    descriptor: Descriptor
    report: Report
    splits: Splits = field(default_factory=Splits)
    tables: dict[str, list[FileTable]] = field(default_factory=dict)
    row_sets: list[SpecimenRows] = field(default_factory=list)
    refused: list[SpecimenRows] = field(default_factory=list)
    finished: list[SpecimenRows] = field(default_factory=list)
    attempted: list[str] = field(default_factory=list)
    loaders: dict[str, tuple[str, Load, list[Sheet]]] = field(default_factory=dict)

    def add(self, file: str, name: str, load: Load) -> None:
        """`file` is relative to the descriptor, and `name` to the raw folder."""
        report = self.report.at(name)
        if PurePosixPath(report.descriptor_file).name == DESCRIPTOR:
            report = report.within("file", file)
        self.attempted.append(name)
        try:
            sheets = load(report)
            self.loaders[name] = file, load, [_head(sheet, TRIAL_ROWS) for sheet in sheets]
            tables = self.tables[file] = tables_in(sheets, file, self.descriptor, report)
            del sheets
        except UnusableError as error:
            report.refuse(error)
            return
        for erratum in self.descriptor.errata:
            if erratum.correction and erratum.correction.file == file:
                correct(tables, erratum, name)
        has_rejections = any(found.file == name for found in report.rejections)
        if not (has_rejections or any(table.lines for table in tables)):
            report.reject(
                "There are no rows under the header. Add some, or remove the file.",
                row=tables[0].header_line,
            )
        for table in (table for table in tables if table.lines):
            settings = settings_for(self.descriptor, file, table.report.sheet)
            self.row_sets += (sets := read_table(table, settings))
            if not sets:
                every_row = np.ones(len(table.lines), bool)
                self.refused.append(SpecimenRows(table, settings, {}, every_row))

    def finish(self, files: list[str], content_hash: str) -> SourceReading:
        check_headers(self.descriptor, self.tables, len(self.tables) == len(self.attempted))
        own, names, frames = self._specimens()
        if read := [rows for rows in self.finished if not rows.is_overlay]:
            compare_replicates(read, [names[id(rows)] for rows in read])
        accounts = accounts_of(self.report, frames[False] + frames[True])
        try_remedies(self.report, self.descriptor, self._trial)
        used = {frame["file"][0] for found in frames.values() for frame in found}
        refused = {rejection.file for rejection in self.report.rejections}
        order = {name: position for position, name in enumerate(self.attempted)}
        return SourceReading(
            source_id=self.source_id,
            content_hash=content_hash,
            files=files,
            descriptor=_with_facts(self.descriptor, own, names),
            specimens=conformed(frames[False]),
            overlay=conformed(frames[True]),
            columns=list(self.report.columns.values()),
            notes=list(self.report.notes),
            rejections=sorted(
                self.report.rejections,
                key=lambda r: (order.get(r.file, -1), r.sheet or "", r.row or 0),
            ),
            unreadable=[name for name in self.attempted if name in refused - used],
            slenderness={
                (rows.report.file, rows.report.sheet, line): ratio
                for rows in own
                if {"height_mm", "diameter_mm"} <= rows.values.keys()
                for line, height, diameter in zip(
                    rows.table.lines, rows.get("height_mm"), rows.get("diameter_mm"), strict=True
                )
                if diameter > 0 and (ratio := float(height / diameter)) > 0
            },
            splits=self.splits.remembered(),
            accounts=accounts,
        )

    def _specimens(
        self,
    ) -> tuple[list[SpecimenRows], dict[int, list[Name]], dict[bool, list[pl.DataFrame]]]:
        """The source's own rows, their datasets, and the frames by whether they are overlays."""
        own = [rows for rows in self.row_sets if not rows.is_overlay]
        named = name_datasets(own, self.refused, self.splits)
        names = dict(zip(map(id, own), named, strict=True))
        self._check_dataset_names(names)
        by_table: dict[int, list[SpecimenRows]] = defaultdict(list)
        for rows in self.row_sets:
            by_table[id(rows.table)].append(rows)
        frames: dict[bool, list[pl.DataFrame]] = {False: [], True: []}
        for sets in by_table.values():
            frames[sets[0].is_overlay] += self._frames(sets, names)
        return own, names, frames

    def _trial(self, place: Place, descriptor: Descriptor) -> tuple[pl.DataFrame, Report]:
        """Reads one sheet again, with another descriptor."""
        report = Report(self.report.descriptor_file, place.file)
        reader = _Reader(self.source_id, descriptor, report)
        if place.file in self.loaders:
            file, load, sheets = self.loaders[place.file]
            is_late = (place.row or 0) >= TRIAL_ROWS / 2 or settings_for(
                descriptor, file, place.sheet
            ).keep_rows
            if is_late and any(len(sheet.rows) == TRIAL_ROWS for sheet in sheets):
                sheets = load(report)
            sheets = [one if place.sheet in (None, one.name) else _head(one, 0) for one in sheets]
            reader.add(file, place.file, lambda _: sheets)
        frames = reader._specimens()[2]
        return conformed(frames[False] + frames[True]), report

    def _check_dataset_names(self, names: dict[int, list[Name]]) -> None:
        """A paper may describe datasets that have constants but no specimens."""
        if self.descriptor.datasets and names and not self.descriptor.published:
            found = {name for own in names.values() for name in own}
            known = {"/".join(name[: end + 1]) for name in found for end in range(len(name))}
            for name in sorted(self.descriptor.datasets.keys() - known):
                message = f"No dataset is named '{name}', so its constants are not used"
                self.report.warn(message + suggestion(name, known), column="datasets")

    def _frames(self, sets: list[SpecimenRows], names: dict[int, list[Name]]) -> list[pl.DataFrame]:
        datasets = self.descriptor.datasets
        try:
            frames = [
                read_rows(rows, names.get(id(rows), [()] * rows.size), self.source_id, datasets)
                for rows in sets
            ]
        except UnusableError as error:
            sets[0].table.report.refuse(error)
            sets[0].report.account(REFUSED, sets[0].table.lines)
            return []
        self.finished += sets
        if sets[0].is_overlay:
            sets[0].report.account("no strength", sets[0].table.lines)
        check_unread_columns(sets, names.get(id(sets[0]), [()] * sets[0].size))
        if len(frames) > 1:
            frames = [pl.concat(frames, how="diagonal").sort("row", maintain_order=True)]
        return [frame for frame in frames if frame.height]


def _head(sheet: Sheet, rows: int) -> Sheet:
    return replace(sheet, rows=sheet.rows[:rows], lines=sheet.lines[:rows])


def _check_files(descriptor: Descriptor, folder: Path, report: Report) -> None:
    for erratum in descriptor.errata:
        if erratum.correction and not os.path.lexists(folder / erratum.correction.file):
            raise stale(erratum, erratum.correction.file, "there is no such file")
    for name in (name for name in descriptor.skip_files if not os.path.lexists(folder / name)):
        report.warn(f"There is no '{name}' to skip. Is the name right?", column="skip_files")
    if descriptor.skip_files and not report.descriptor_file.endswith(DESCRIPTOR):
        raise UnusableError(f"Only a folder's {DESCRIPTOR} can skip files.", column="skip_files")
    for table in descriptor.tables:
        if table.file is not None and not os.path.lexists(folder / table.file):
            report.reject("This file in [[tables]] is missing.", column="file", value=table.file)


def _with_facts(
    descriptor: Descriptor, sets: list[SpecimenRows], names: dict[int, list[Name]]
) -> Descriptor:
    """Adds what the files state of each whole dataset, such as its soil, to its constants."""
    found: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for rows in sets:
        for quantity in rows.labels.keys() & set(DATASET_FACTS):
            pairs = zip(names[id(rows)], rows.labels[quantity], strict=True)
            for name, label in set(compress(pairs, rows.accepted().tolist())):
                found["/".join(name)][quantity] |= {label} if label else set()
    constants, datasets = dict(descriptor.constants), dict(descriptor.datasets)
    for dataset, labels in sorted(found.items()):
        for key in (key for key in ("study", "soil_family") if len(labels.get(key, ())) > 1):
            sets[0].report.warn(
                f"The rows of one dataset differ in their {key}, so it is not used. If they are "
                "different soils, name each in a column called dataset.",
                column=key,
            )
        agreed: Constants = {
            key: min(texts) for key, texts in sorted(labels.items()) if len(texts) == 1
        }
        if dataset:
            datasets[dataset] = datasets.get(dataset, {}) | agreed
        elif len(found) == 1:
            constants |= agreed
    changes = {"constants": constants, "datasets": datasets} if found else {}
    return descriptor.model_copy(update=changes)
