"""The reader's passes, in the order in which they run.

`curation.source` loads each file as sheets (`formats`) and finds their tables (`layout`). Each
table goes through `read_table`. Then `curation.naming` names the datasets of the source, because
constants depend on the dataset. Each set of rows then goes through `read_rows`, and
`rows.unread` looks at the columns that are left. `compare_replicates` takes all rows of the source.
Last, `remedies` tries the lines that are offered, and `accounts` says what became of each line.

A pass changes its first argument, and reports to the table's `Report`. It raises `UnusableError`
to refuse the whole table. The comment on each pass says what it takes and what it gives.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from pipelines.reading.cells import UnusableError
from pipelines.reading.columns.duplicates import resolve_duplicates
from pipelines.reading.columns.explanations import explain_columns
from pipelines.reading.columns.fields import (
    Field,
    fields_by_header,
    fields_of,
    mention_weak_readings,
)
from pipelines.reading.columns.values import parse_numbers
from pipelines.reading.layout import cleaning, packed_cells, titles
from pipelines.reading.layout.file_table import FileTable
from pipelines.reading.notation.quantities import MIX_AND_AGE
from pipelines.reading.report import REFUSED
from pipelines.reading.rows import checks, indirect, replicates, specimen_rows, specimens, suspects
from pipelines.reading.rows.bases import convert_bases
from pipelines.reading.rows.specimen_rows import Name, SpecimenRows
from pipelines.reading.rows.validation import validate, validate_optional_cells
from schemas.descriptor import Constants, Settings
from schemas.responses import STRENGTH_COLUMNS
from schemas.specimens import DATASET_FACTS


def read_table(table: FileTable, settings: Settings) -> list[SpecimenRows]:
    """Takes cells under headers. Gives one set of rows for each test, or none if it is refused."""
    fields: list[Field] = []
    try:
        # 1. Takes every row. Leaves the rows that are specimens, with repeated values filled in.
        table.drop(cleaning.summary_rows(table), "mean or total")
        cleaning.fill_down(table, settings)
        table.drop(cleaning.unselected_rows(table, settings), "skipped by the descriptor")
        if not table.lines and table.choices:
            return []
        table.drop(cleaning.blank_rows(table), "no mix, age or result")
        cleaning.refuse_unexplained_gaps(table, settings)
        checks.reject_other_tests(table)
        # 2. Takes sizes, mix names and titles. Adds the columns that the table still lacks.
        table.columns += packed_cells.size_columns(table, settings.constants)
        table.columns += packed_cells.mix_name_columns(table, settings.constants)
        table.columns += titles.title_columns(table, settings)
        titles.apply_titles(table)
        # 3. Takes the final columns. Gives one field of numbers for each quantity and test.
        fields = fields_of(table, settings)
        parse_numbers(fields, table, settings)
        fields = resolve_duplicates(fields, table, settings.constants)
    except UnusableError as error:
        table.report.refuse(error)
        table.report.account(REFUSED, table.lines)
        explain_columns(table, fields or fields_by_header(table, settings), error.column)
        return []
    if not table.lines:
        table.report.reject(
            "There are no specimens under the header. Add some, or remove the table.",
            row=table.header_line,
        )
        return []
    return read_fields(table, fields, settings)


def read_fields(table: FileTable, fields: list[Field], settings: Settings) -> list[SpecimenRows]:
    """Takes columns whose meaning and numbers are settled. A typed frame starts here."""
    # 4. Takes the fields. Marks the columns that go to `extra`, and gives warnings.
    explain_columns(table, fields)
    mention_weak_readings(fields, table)
    checks.check_has_strengths(table, fields)
    checks.check_labels(table, fields)
    checks.check_repeated_rows(table)
    checks.check_flagged_rows(table)
    return specimen_rows.rows_by_test(table, fields, settings)


def read_rows(
    rows: SpecimenRows, names: Sequence[Name], source_id: str, datasets: Mapping[str, Constants]
) -> pl.DataFrame:
    """Takes values on the file's bases, and each row's dataset name. Gives the valid specimens."""
    constants = {name: specimens.constants_for(rows, name, datasets) for name in set(names)}
    stated = {quantity for values in constants.values() for quantity in values} - {*DATASET_FACTS}
    # 5. Takes the cells as they were parsed. Rejects unreadable rows, and empties bad cells.
    specimen_rows.discard_bad_cells(rows)
    validate_optional_cells(rows)
    specimens.reject_bare_results(rows)
    checks.check_soil_families(rows)
    # 6. Fills in constants. They are on the stored bases, so one that has a column waits for 8.
    waiting = rows.values.keys() & set(MIX_AND_AGE)
    specimens.fill_constants(rows, names, constants, stated - waiting)
    # 7. Takes loads, dates and other bases. Gives the input columns, on the stored bases.
    with np.errstate(all="ignore"):
        specimen_rows.split_by_test_type(rows)
        indirect.derive_strengths(rows)
        indirect.derive_age(rows)
        indirect.fill_from_optimum(rows)
        convert_bases(rows)
        indirect.derive_ratios(rows)
    # 8. Fills the remaining gaps with constants.
    specimens.fill_constants(rows, names, constants, stated & set(MIX_AND_AGE))
    # 9. Takes the final values. Discards impossible ones, and warns of unlikely ones.
    validate(rows)
    checks.check_values(rows)
    return specimens.frame_of(rows, names, source_id)


def compare_replicates(sets: Sequence[SpecimenRows], names: Sequence[Sequence[Name]]) -> None:
    """Takes the finished rows of a source. Warns of what its strengths show."""
    found = replicates.replicates_in(sets, names)
    is_named = np.concatenate([suspects.check_fillers(rows)[rows.accepted()] for rows in sets])
    for strength in STRENGTH_COLUMNS:
        if any(strength in rows.values for rows in sets):
            replicates.check_pooled_columns(found, strength)
            suspects.check_far_values(found, strength, is_named)
            suspects.check_copies(found, strength, is_named)
