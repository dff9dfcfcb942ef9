"""Loads a descriptor, and checks it against the files that it describes."""

import codecs
import tomllib
from collections.abc import Mapping
from pathlib import Path

from pydantic import ValidationError

from pipelines.reading.cells import UnusableError, text_of
from pipelines.reading.formats.encodings import decode
from pipelines.reading.layout.file_table import FileTable
from pipelines.reading.layout.header_rows import Header
from pipelines.reading.limits import MAX_DESCRIPTOR_BYTES
from pipelines.reading.notation.headers import read_heading
from pipelines.reading.notation.quantities import (
    INGREDIENTS,
    LABELS,
    PER_TEST,
    QUANTITIES,
    RESULTS,
)
from pipelines.reading.report import Report, column_line, some_of, suggestion, toml_key
from pipelines.reading.settings import KEEP, matches, names, spec_for
from schemas.descriptor import ColumnSpec, Constants, Descriptor, Settings, TableSpec
from schemas.literature import Correction, Erratum, PublishedTable
from schemas.specimens import DATASET_FACTS, SOIL_FAMILIES

# `split_by` takes these besides headers.
SPLITS = ("file", "sheet", "caption", "binder_type", "condition", "mix")
SELECTIONS = ("keep_rows", "drop_rows")
KEYS = {
    key
    for section in (Descriptor, TableSpec, ColumnSpec, Erratum, Correction, PublishedTable)
    for key in section.model_fields
}


def load_descriptor(path: Path, report: Report) -> Descriptor:
    try:
        if not path.is_file() or path.stat().st_size > MAX_DESCRIPTOR_BYTES:
            raise UnusableError("A descriptor must be a text file of at most 5 MB.")
        descriptor = Descriptor.model_validate(
            tomllib.loads(decode(path.read_bytes(), None, report))
        )
    except OSError as error:
        raise UnusableError(f"The file cannot be opened: {error.strerror}.") from error
    except ValidationError as error:
        raise _first_fault(error) from error
    except (ValueError, RecursionError) as error:
        raise UnusableError(f"The descriptor is not valid TOML: {error}.") from error
    for settings in (descriptor, *descriptor.tables):
        _check(settings)
    for name, constants in descriptor.datasets.items():
        _check_constants(constants, f"datasets.{toml_key(name)}")
    return descriptor


def check_headers(
    descriptor: Descriptor, tables: Mapping[str, list[FileTable]], complete: bool
) -> None:
    """Refuses a descriptor that names a header which no table has, since it may be misspelt.

    `tables` are listed by file. `complete` is true if every file of the source is among them.
    """
    everywhere = [table for found in tables.values() for table in found] if complete else []
    sections: list[tuple[Settings, list[FileTable]]] = [(descriptor, everywhere)]
    for spec in descriptor.tables:
        found = everywhere if spec.file is None else tables.get(spec.file, [])
        sections.append((spec, [t for t in found if spec.sheet in (None, t.report.sheet)]))
        if found and not sections[-1][1]:
            raise UnusableError(
                "No table is on a sheet of this name.", column="sheet", value=spec.sheet
            )
    for settings, found in sections:
        headers = [column.header for table in found for column in table.columns]
        if headers:
            _check_keys(settings, headers)
            _check_row_values(settings, found)


def _check_keys(settings: Settings, headers: list[Header]) -> None:
    splits = [key for key in settings.split_by or () if key not in (*LABELS, *SPLITS)]
    for section in ("columns", "fill_down", "split_by", "pooled", *SELECTIONS):
        keys = splits if section == "split_by" else getattr(settings, section)
        for key in (key for key in keys or () if not any(names(h, key) for h in headers)):
            hint = suggestion(key, (header.name for header in headers))
            raise UnusableError(f"No column has this header.{hint}", column=section, value=key)
    for header in headers:
        if (spec := spec_for(settings, header)) and not spec.column:
            if header.heading.quantity is None:
                line = column_line(header.name, "column", "binder_pct")
                reason = f"This header is not known, so say which column it is, as in `{line}`."
                raise UnusableError(reason, column="columns", value=header.name)
            _check_column(spec.model_copy(update={"column": header.heading.quantity}), header.name)


def _check_row_values(settings: Settings, tables: list[FileTable]) -> None:
    """A value that selects no row is probably misspelt."""
    for section in SELECTIONS:
        for key, values in getattr(settings, section).items():
            held = dict.fromkeys(text for table in tables for text in table.choices.get(key, ()))
            for value in values if held else ():
                if not any(matches(text, value, settings.decimal) for text in held):
                    hint = suggestion(text_of(value), held)
                    raise UnusableError(
                        f"No row has this value. The column has {some_of(map(repr, held))}.{hint}",
                        column=f"{section}.{toml_key(key)}",
                        value=text_of(value),
                    )


def _nearest_column(name: str) -> str:
    meant = read_heading(name).quantity
    return f" Did you mean {meant}?" if meant else suggestion(name, [*QUANTITIES, KEEP])


def _first_fault(error: ValidationError) -> UnusableError:
    """If a key allows several forms, the deepest error is about the form that was meant."""
    fault = max(error.errors(), key=lambda found: len(found["loc"]))
    keys = [str(key) for key in fault["loc"] if key not in ("ColumnSpec", "str", "float")]
    if fault["type"] == "extra_forbidden":
        reason = f"'{keys[-1]}' is not a key of this part of a descriptor."
        close = " Move it to the top." if keys[-1] in Descriptor.model_fields else None
        return UnusableError(
            reason + (close or suggestion(keys[-1], KEYS - {keys[-1]})), column=".".join(keys)
        )
    value = None if fault["type"] == "missing" else str(fault["input"])
    return UnusableError(
        f"{fault['msg'].replace('Input', 'It')}.", column=".".join(keys), value=value
    )


def _check(settings: Settings) -> None:
    _check_constants(settings.constants, "constants")
    for header, spec in settings.columns.items():
        _check_column(ColumnSpec(column=spec) if isinstance(spec, str) else spec, header)
    if settings.separator in ('"', "\n", "\r"):
        raise UnusableError(
            'This character cannot separate cells. Give one such as ";".', column="separator"
        )
    try:
        codecs.lookup(settings.encoding or "utf-8")
        b"\0\0\0\0".decode(settings.encoding or "utf-8")
    except (LookupError, ValueError) as error:
        reason = "This is not an encoding. Try utf-8, utf-16, cp1252 or gb18030."
        raise UnusableError(reason, column="encoding", value=settings.encoding) from error


def _check_column(spec: ColumnSpec, header: str) -> None:
    key = f"columns.{toml_key(header)}"
    if spec.column in (None, KEEP):
        return
    if spec.column not in QUANTITIES:
        reason = f"No input column has this name.{_nearest_column(spec.column)}"
        raise UnusableError(reason, column=key, value=spec.column)
    if spec.basis and spec.column not in INGREDIENTS:
        raise UnusableError("Only binder and water have a basis.", column=key, value=spec.basis)
    if (spec.curing_days is not None or spec.condition) and spec.column not in PER_TEST:
        raise UnusableError("Only a test's result has an age or a condition.", column=key)


def _check_constants(constants: Constants, section: str) -> None:
    for name, value in constants.items():
        key = f"{section}.{toml_key(name)}"
        if name == "soil_family" and value not in SOIL_FAMILIES:
            raise UnusableError(f"Give {' or '.join(SOIL_FAMILIES)}.", column=key, value=str(value))
        if name in DATASET_FACTS:
            continue
        quantity = QUANTITIES.get(name)
        if quantity is None:
            hint = " Move it to the top." if name in KEYS else _nearest_column(name)
            raise UnusableError(f"No input column has this name.{hint}", column=key)
        if quantity.form == "date" or name in (*RESULTS, "dataset_id"):
            raise UnusableError("This must be a column of the file, not a constant.", column=key)
        if quantity.form == "number" and not (
            isinstance(value, float) and quantity.low <= value <= quantity.high
        ):
            reason = f"Give a number from {quantity.low:g} to {quantity.high:g}, without quotes."
            raise UnusableError(reason, column=key, value=str(value))
