"""Frames with the standard column names. Nothing about them is guessed."""

import json

import polars as pl
from pydantic import TypeAdapter, ValidationError

from pipelines.curation.datasets import stated_facts, touched_ids
from pipelines.curation.source_reading import SourceReading
from pipelines.errors import StrengthdbError
from pipelines.models.dataset import covers
from pipelines.reading.cells import text_of
from pipelines.reading.columns.fields import Field
from pipelines.reading.formats.load import sheet_of
from pipelines.reading.layout.file_table import FileColumn, FileTable
from pipelines.reading.layout.header_rows import Header
from pipelines.reading.notation.headers import Heading, read_heading
from pipelines.reading.notation.quantities import QUANTITIES
from pipelines.reading.passes import read_fields
from pipelines.reading.report import Report
from pipelines.reading.rows.specimen_rows import SpecimenRows
from schemas.descriptor import ColumnSpec, Settings
from schemas.literature import Erratum
from schemas.quantities import INPUTS, NUMBERS
from schemas.specimens import DATASET_FACTS

ERRATA = "data_errata"
STANDARD = (*INPUTS, "dataset", *DATASET_FACTS)


def frame_of_source(reading: SourceReading) -> pl.DataFrame:
    """The specimens as they were reported, with what is stated of each one's dataset."""
    specimens, source_id = reading.specimens, reading.source_id
    facts = {name: _facts(name, reading) for name in specimens["dataset_id"].unique()}
    stated = [
        pl.Series(name, [facts[one].get(name) for one in specimens["dataset_id"]], pl.String)
        for name in (*DATASET_FACTS, ERRATA)
        if any(name in own for own in facts.values())
    ]
    name = pl.col("dataset_id").str.strip_prefix(f"{source_id}/").alias("dataset")
    return specimens.select(name, *(one for one in INPUTS if specimens[one].count()), *stated)


def is_typed(frame: pl.DataFrame) -> bool:
    """Whether each quantity has its standard name, and each number is stored as a number."""
    numbers = [frame[name] for name in NUMBERS if name in frame.columns]
    others = [name for name in frame.columns if name not in (*STANDARD, ERRATA)]
    return (
        any(series.count() for series in numbers)
        and all(series.dtype.is_numeric() or not series.count() for series in numbers)
        and all(read_heading(name) == Heading() for name in others)
    )


def rows_of(frame: pl.DataFrame, report: Report) -> list[SpecimenRows]:
    """Rows are numbered from 1, and one that is wholly empty is left out."""
    frame = frame.drop(ERRATA, strict=False).fill_nan(None)
    names, *rows = sheet_of(frame).rows
    lines = [line for line, row in enumerate(rows, 1) if row.count("") < len(row)]
    table = FileTable([], lines, 0, report, None)
    fields = []
    for at, name in enumerate(map(text_of, names)):
        unit = QUANTITIES[name].unit if name in QUANTITIES else None
        heading = Heading(name, unit, exact=True) if name in STANDARD else Heading()
        cells = [rows[line - 1][at] for line in lines]
        table.columns.append(FileColumn(Header(name, heading, (name,)), cells, heading.quantity))
        if name in STANDARD:
            fields.append(Field(table.columns[-1], name, heading, ColumnSpec(), unit, unit))
        if name in NUMBERS:
            fields[-1].values = pl.Series(
                [None if c == "" else c for c in cells], dtype=pl.Float64
            ).to_numpy(writable=True)
    return read_fields(table, fields, Settings())


def errata_in(frame: pl.DataFrame) -> list[Erratum]:
    """The column of errata holds a JSON list for each dataset, as `frame_of_source` wrote it."""
    if not {"dataset", ERRATA} <= set(frame.columns):
        return []
    try:
        return [
            erratum.model_copy(update={"datasets": [str(dataset)]})
            for dataset, text in frame.select("dataset", ERRATA)
            .drop_nulls()
            .unique(maintain_order=True)
            .rows()
            for erratum in TypeAdapter(list[Erratum]).validate_json(text)
        ]
    except ValidationError:
        raise StrengthdbError(
            f"the column {ERRATA} is not as read_file wrote it. Drop it."
        ) from None


def _facts(dataset_id: str, reading: SourceReading) -> dict[str, str]:
    facts = {name: str(value) for name, value in stated_facts(dataset_id, reading).items()}
    errata = [
        erratum.model_dump(include={"item", "issue", "touches", "models"})
        for erratum in reading.descriptor.errata
        if erratum.touches == "data"
        and any(covers(name, dataset_id) for name in touched_ids(reading.source_id, erratum))
    ]
    return facts | ({ERRATA: json.dumps(errata, ensure_ascii=False)} if errata else {})
