"""Reads field cores or works specimens, with their sizes and the column that groups them."""

import json
import re
from pathlib import Path
from typing import Any

import polars as pl

from pipelines.curation.assemble import assemble
from pipelines.curation.discover import source_at
from pipelines.curation.source import read_frame, read_source
from pipelines.curation.source_reading import SourceReading
from pipelines.errors import StrengthdbError
from pipelines.models.dataset import covers
from pipelines.reading.notation.numbers import is_number, rough_value
from pipelines.text import finding_lines, listed
from schemas.quantities import INPUTS
from schemas.specimens import Specimens

RATIO_HEADER = re.compile(
    r"(?i)\b(h|l|height|length) ?(/|:|to|over)? ?(d|dia|diameter)\b|slenderness"
)
UNREAD = re.compile(
    "(was|were) (not read|skipped)|(sheet is|rows and columns are) not read|although they resemble"
)
STRESS_HEADER = re.compile(r"(?i)\b([km]pa|psi|k?n/m{1,2}[2²])(?!\w)")
SKIPPED = "skipped by the descriptor"
FOR_FITTING = re.compile(", but it is (fitted.*|stored as it is. Check it.)")
LEAVE_OUT = re.compile(" To leave them out, .*")
COUNTED = ". Check it. It is counted."
NO_GROUP = "not stated"


def read_cores(
    source: Path | pl.DataFrame, by: str | None = None, dataset: str | None = None
) -> tuple[pl.DataFrame, list[dict[str, Any]], list[dict[str, Any]]]:
    """Rows of `specimens` in the file's order, with `height_over_diameter` and, under the header
    `by`, each one's `group`. Then the reader's notes, and its rejections."""
    is_file = isinstance(source, Path)
    reading = (
        read_source(source_at(source))
        if isinstance(source, Path)
        else read_frame(source, "results")
    )
    collection, place = assemble([reading]), str(source) if is_file else "the results"
    cores = collection.tables[Specimens].sort("file", "sheet", "row", maintain_order=True)
    if cores.is_empty():
        reasons = finding_lines(collection.rejections)
        raise StrengthdbError("\n".join([f"there is no usable result in {place}.", *reasons]))
    names = cores["dataset_id"].str.strip_prefix(f"{reading.source_id}/")
    cores = cores.with_columns(dataset=names)
    if dataset is not None:
        cores = cores.filter(pl.Series([covers(dataset, name) for name in names]))
        if cores.is_empty():
            raise StrengthdbError(
                f"there is no dataset '{dataset}' in {place}, but {listed(names)}."
            )
    extras = [json.loads(text or "{}") for text in cores["extra"]]
    ratios = [
        reading.slenderness.get(key) or _stated_ratio(extra)
        for key, extra in zip(cores.select("file", "sheet", "row").rows(), extras, strict=True)
    ]
    cores = cores.with_columns(height_over_diameter=pl.Series(ratios, dtype=pl.Float64))
    if by is not None:
        cores = cores.with_columns(group=_groups(by, cores, extras, reading).fill_null(NO_GROUP))
    notes = _for_cores(collection.notes) + _not_judged(reading, extras)
    return cores, notes, collection.rejections


def n_unread(findings: list[dict[str, Any]]) -> int:
    """How many of the notes and rejections are about rows or tables that gave no result."""
    return sum("reason" in one or bool(UNREAD.search(one["message"])) for one in findings)


def _for_cores(notes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Without the advice on fitting: cores differ in their place, and a weak one must stay in."""
    return [
        note | {"message": LEAVE_OUT.sub("", FOR_FITTING.sub(COUNTED, note["message"]))}
        for note in notes
        if not (note["column"] and "split_by = [" in note["message"])
    ]


def _not_judged(reading: SourceReading, extras: list[dict[str, str]]) -> list[dict[str, Any]]:
    """A fit needs no word on these, but whoever signs a verdict must know of them."""
    found: list[tuple[str, str | None, str | None, str]] = [
        (one.file, one.sheet, None, f"These rows were {SKIPPED}: {one.rows}.")
        for one in reading.accounts
        if one.fate == SKIPPED
    ]
    filled = {header for extra in extras for header, cell in extra.items() if is_number(cell)}
    found += [
        (one.file, one.sheet, one.column, "The values of this column are not judged.")
        for one in reading.columns
        if one.column in filled and STRESS_HEADER.search(one.column)
    ]
    common = {"source_id": reading.source_id, "kind": "warning", "row": None}
    names = ("file", "sheet", "column", "message")
    return [common | dict(zip(names, one, strict=True)) for one in dict.fromkeys(found)]


def _stated_ratio(extra: dict[str, str]) -> float | None:
    cells = (cell for header, cell in extra.items() if RATIO_HEADER.search(header))
    return next((rough_value(cell) for cell in cells if is_number(cell)), None)


def _groups(
    by: str, cores: pl.DataFrame, extras: list[dict[str, str]], reading: SourceReading
) -> pl.Series:
    """`by` is a header of the file, with or without its unit, or else a standard name."""
    read_as = {one.column: one.read_as for one in reading.columns if one.column}
    read_as |= {h: None for extra in extras for h in extra if h not in read_as}
    wanted = by.strip().casefold()
    headers = [h for h in read_as if h.casefold() == wanted]
    headers = headers or [h for h in read_as if re.split(r" ?[(\[]", h.casefold())[0] == wanted]
    if headers and any(headers[0] in extra for extra in extras):
        return pl.Series([extra.get(headers[0]) for extra in extras], dtype=pl.String)
    name = read_as[headers[0]] if headers else wanted
    if name not in (*INPUTS, "dataset", "sheet", "file") or not cores[name].count():
        raise StrengthdbError(
            f"--by {by}: no column with this header has values. The headers are "
            f"{listed(map(repr, read_as), 30)}."
        )
    labels = [f"{value:.6g}" if isinstance(value, float) else value for value in cores[name]]
    return pl.Series(labels).cast(pl.String)
