"""Read one source: its descriptor, its files of specimens and its published results."""

import tomllib

import polars as pl

from pipelines.errors import StaleCorrectionError
from pipelines.reading.discover import SourceFiles, relative_name
from pipelines.reading.published import read_published
from pipelines.reading.records import SourceReading
from schemas.descriptor import ColumnSpec, Descriptor, TableSpec
from schemas.specimens import ReadSpecimens
from schemas.table import conform, dtypes_of

FACTORS = {None: 1, "%": 1, "MPa": 1000, "MJ/m^3": 1000}


def read_source(source: SourceFiles) -> SourceReading:
    descriptor = Descriptor()
    if source.descriptor:
        descriptor = Descriptor(**tomllib.loads(source.descriptor.read_text("utf-8")))
    empty = pl.DataFrame(schema=dtypes_of(ReadSpecimens))
    specimens, overlay = [empty], [empty]
    for path in source.files:
        if path.name in [table.file for table in descriptor.published]:
            continue
        frame = _corrected(pl.read_csv(path, infer_schema=False), path.name, descriptor)
        name = relative_name(path, source.root)
        rows = _rows(frame, name, source.source_id, descriptor)
        if "dataset_id" in frame.columns:
            overlay.append(rows.drop_nulls("qu_kpa"))
        else:
            specimens.append(rows)
    published, rejections = read_published(source, descriptor)
    files = [relative_name(path, source.root) for path in source.files]
    return SourceReading(
        source.source_id,
        source.content_hash,
        files,
        descriptor,
        pl.concat(specimens),
        pl.concat(overlay),
        published,
        rejections=rejections,
    )


def read_frame(frame: pl.DataFrame, source_id: str) -> SourceReading:
    rows = _rows(frame, source_id, source_id, Descriptor())
    return SourceReading(source_id, "", [source_id], Descriptor(), rows, rows.clear())


def _corrected(frame: pl.DataFrame, name: str, descriptor: Descriptor) -> pl.DataFrame:
    for fix in (erratum.correction for erratum in descriptor.errata):
        if fix and fix.file == name:
            hit = pl.all_horizontal(True, *(pl.col(k) == v for k, v in fix.where.items()))
            if set(frame.filter(hit)[fix.column]) != {fix.printed}:
                raise StaleCorrectionError(f"{name}: {fix.column} is no longer {fix.printed}")
            value = pl.when(hit).then(pl.lit(fix.corrected or fix.printed)).otherwise(fix.column)
            frame = frame.with_columns(value.alias(fix.column))
            frame = frame.rename({fix.column: fix.read_as or fix.column})
    return frame


def _rows(frame: pl.DataFrame, name: str, source_id: str, descriptor: Descriptor) -> pl.DataFrame:
    for header, spec in (descriptor.tables or [TableSpec()])[0].columns.items():
        if isinstance(spec, ColumnSpec) and spec.column and header in frame.columns:
            value = pl.col(header).cast(pl.Float64) * FACTORS[spec.unit]
            if spec.basis:
                value = value / (1 - pl.col("binder_share").cast(pl.Float64) / 100)
            frame = frame.with_columns(value.alias(spec.column))
    rows = []
    for number, row in enumerate(frame.iter_rows(named=True), 2):
        dataset = row.get("dataset")
        given = {key: value for key, value in row.items() if value is not None}
        dataset_id = f"{source_id}/{dataset}" if dataset else source_id
        place = {"dataset_id": dataset_id, "source_id": source_id, "file": name, "row": number}
        rows.append(
            place | descriptor.constants | descriptor.datasets.get(dataset or "", {}) | given
        )
    return conform(ReadSpecimens, pl.DataFrame(rows, infer_schema_length=None))
