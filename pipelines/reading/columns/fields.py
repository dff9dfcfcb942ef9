"""Decides which quantity each column holds, from its header, its cells and the descriptor."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from pipelines.aliases import Array
from pipelines.reading.advice import Offer, offer
from pipelines.reading.cells import UnusableError, text_of
from pipelines.reading.layout.file_table import FileColumn, FileTable
from pipelines.reading.notation import units
from pipelines.reading.notation.dates import USUAL_AGES, read_date
from pipelines.reading.notation.headers import Heading, Levels, other_meanings
from pipelines.reading.notation.marks import is_no_value
from pipelines.reading.notation.numbers import is_number, proportion_in, read_number, rough_value
from pipelines.reading.notation.quantities import (
    AVERAGED,
    BINDERS,
    MIX_AND_AGE,
    PER_TEST,
    QUANTITIES,
    RESULTS,
    WATER_CONTENTS,
)
from pipelines.reading.notation.units import Unit
from pipelines.reading.report import column_line, toml_key
from pipelines.reading.settings import KEEP, spec_for
from schemas.descriptor import ColumnSpec, Settings

OVER_SOIL = re.compile(
    r"(?i)(?:[/:-]|\bto\b)[ -]?(?:s|soil|sand|tailings?|solo?|suelo)\b|soil ratio|灰[土砂]比"
)
WATER_ON = {"dry_soil": "water_pct_dry_soil", "wet_soil": "water_pct_dry_soil"}
VOLUMES = ("soil_volume", "mixture_volume")
WATER_MASSES = {"ml": units.GRAM, "l": units.unit_named("kg"), "l/m3": units.KG_M3}
MAY_BE_TEXT = ("plasticity_index_pct", "curing_temperature_c")
CORRECTED = re.compile(r"(?i)(?<![a-z])corr(?:ected)?(?![a-z])")

Test = tuple[float | None, str | None, float | None, str | None, Levels | None, int | None]


@dataclass(eq=False)
class Field:
    """A column that is read. `spec` is what the descriptor says about it.

    Once parsed, `values` are in `stored_unit`, and `faults` gives the reason for each bad cell.
    `refusal` says why the whole column cannot be read. `added` are columns summed into this one.
    """

    column: FileColumn
    quantity: str
    heading: Heading
    spec: ColumnSpec
    unit: Unit | None = None
    stored_unit: Unit | None = None
    values: Array = field(default_factory=lambda: np.empty(0))
    faults: dict[int, str] = field(default_factory=dict)
    refusal: UnusableError | None = None
    binder_kind: str | None = None
    added: list["Field"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def is_essential(self) -> bool:
        return self.quantity in (*RESULTS, *MIX_AND_AGE)

    @property
    def test(self) -> Test:
        """The age, condition, binder content, series, settings and replicate in its header."""
        head = self.heading
        series = self.column.header.group if self.quantity in PER_TEST else None
        settings = head.settings or None
        return head.curing_days, head.condition, head.binder_pct, series, settings, head.number


def header_error(table: FileTable, header: str, reason: str, *offers: Offer) -> UnusableError:
    return UnusableError(reason, *offers, row=table.header_line, column=header)


def fields_of(table: FileTable, settings: Settings) -> list[Field]:
    fields = fields_by_header(table, settings)
    read = {id(one.column) for one in fields}
    for column in (c for c in table.columns if id(c) not in read and c.quantity != KEEP):
        column.quantity = None  # "Compaction" may hold words, which are no degree of compaction.
    for one in (one for one in fields if one.heading.basis in VOLUMES):
        if not (one.heading.unit and one.heading.unit.kind == "density"):
            raise header_error(table, one.name, "A basis of volume needs a unit such as kg/m³.")
    _read_dose(fields)
    _drop_single_series(fields)
    fields = _with_readings_of_one_size(fields)
    _read_bare_numbers(fields, table, settings)
    return _without_restated_results(_prefer_corrected(fields, table), table)


def fields_by_header(table: FileTable, settings: Settings) -> list[Field]:
    found = (_field(c, spec_for(settings, c.header) or ColumnSpec(), table) for c in table.columns)
    return [one for one in found if one]


def _field(column: FileColumn, spec: ColumnSpec, table: FileTable) -> Field | None:
    heading = column.header.heading
    quantity = spec.column or _by_cells(column, heading, table)
    if quantity is None or quantity == KEEP:
        return None
    unit = heading.unit if not heading.exact or heading.quantity == quantity else None
    if column.header.has_new_unit:
        unit = heading.unit
    elif spec.unit is not None:
        unit = units.unit_named(spec.unit)
    elif spec.column and unit is None:
        unit = QUANTITIES[quantity].unit
    if quantity in WATER_CONTENTS and unit:
        unit = WATER_MASSES.get(unit.name.lower().replace("³", "3"), unit)
    basis = spec.basis or heading.basis
    if quantity in WATER_CONTENTS and basis and basis not in VOLUMES:
        quantity = WATER_ON.get(basis, "water_pct")
    heading = (
        replace(heading, unit=unit, basis=basis)
        if quantity in PER_TEST
        else Heading(quantity, unit, basis, exact=heading.exact, weak=heading.weak)
    )
    if spec.curing_days is not None:
        heading = replace(heading, curing_days=spec.curing_days)
    return Field(
        column, quantity, replace(heading, condition=spec.condition or heading.condition), spec
    )


def _by_cells(column: FileColumn, heading: Heading, table: FileTable) -> str | None:
    """ "Binder" may hold contents or names, "Soil" names or shares, and "Year" dates."""
    quantity = heading.quantity
    if quantity is None:
        return None
    sample = [cell for cell in dict.fromkeys(column.sample) if not is_no_value(cell)]
    numbers = sum(map(is_number, sample))
    form = QUANTITIES[quantity].form
    if form == "date":
        return quantity if any(map(read_date, sample)) else None
    if quantity == "soil" and sample and numbers == len(sample):
        shares = (read_number(text_of(cell)) for cell in sample)
        return (
            None if all(share and (share.value(".") or 50) > 30 for share in shares) else quantity
        )
    if (
        heading.unit
        and heading.unit.name == "year"
        and max(map(rough_value, sample), default=0) > 1800
    ):
        return None
    if form == "label" or numbers or not sample or heading.exact:
        return quantity
    if quantity in ("binder_pct", "cement_pct") and heading.unit is None:
        # Beside a dosage, "70:30" names a blend. Otherwise a ratio is a content.
        has_dosage = len(table.holding(BINDERS)) > 1 and not OVER_SOIL.search(column.name)
        return quantity if any(map(proportion_in, sample)) and not has_dosage else "binder_type"
    if column.name.lower() in ("curing", "cure", "cura", "curado"):
        return "condition"
    return quantity if quantity in (*RESULTS, *MIX_AND_AGE, *MAY_BE_TEXT) else None


def mention_weak_readings(fields: list[Field], table: FileTable) -> None:
    for one in (one for one in fields if one.heading.weak and not one.spec.model_fields_set):
        lines = [column_line(one.name, "column", other) for other in other_meanings(one.name)]
        other = offer("If it is something else", *lines or [column_line(one.name, None, KEEP)])
        message = f"This header has several meanings. It is read as {one.quantity}."
        table.report.assume(message, other, column=one.name, tried=bool(lines))


def _read_dose(fields: list[Field]) -> None:
    """Unless a percentage stands beside it, `binder_kg_m3` gives the binder content."""
    binders = (one for one in fields if one.quantity in BINDERS and any(one.column.cells))
    if all(one.heading.unit and one.heading.unit.kind == "density" for one in binders):
        for one in (one for one in fields if one.quantity == "binder_kg_m3"):
            one.quantity = "binder_pct"


def _drop_single_series(fields: list[Field]) -> None:
    """A heading such as "Soil A" or "3 % lime" names a series only if there are several."""
    groups = defaultdict(set)
    for one in fields:
        header = one.column.header
        one.column.header = replace(header, group=header.group or one.heading.binder_kind)
        groups[one.quantity].add(one.column.header.group)
    if not any(len(groups[quantity]) > 1 for quantity in RESULTS):
        for one in fields:
            one.column.header = replace(one.column.header, group=None)


def _with_readings_of_one_size(fields: list[Field]) -> list[Field]:
    """Beside one load, "D1, D2, D3" are readings of one diameter, and their mean is its size."""
    if any(one.heading.number for one in fields if one.quantity in RESULTS):
        return fields
    readings = [one for one in fields if one.quantity in AVERAGED and one.heading.number]
    averaged = {one.quantity for one in fields if one.heading.mean}
    for one in readings:
        one.heading = replace(one.heading, number=None)
    return [one for one in fields if not (one in readings and one.quantity in averaged)]


def _read_bare_numbers(fields: list[Field], table: FileTable, settings: Settings) -> None:
    """ "UCS 1, UCS 2" are replicates, and "UCS 7, UCS 28" are ages."""
    bare = [
        one for one in fields if one.heading.number is not None and one.heading.curing_days is None
    ]
    numbers = sorted({one.heading.number or 0 for one in bare})
    if numbers == list(range(1, len(numbers) + 1)):
        return
    has_age = "curing_days" in settings.constants or any(
        one.quantity in ("curing_days", "testing_date") for one in fields
    )
    are_usual = set(numbers) <= USUAL_AGES
    for one in bare:
        number = one.heading.number or 0
        if are_usual and (not has_age or numbers[-1] > 6):
            one.heading = replace(one.heading, curing_days=float(number), number=None)
            table.report.assume("The number in the header is read as days of age.", column=one.name)
        elif not one.spec.column and one.quantity in RESULTS:
            days = f"columns.{toml_key(one.name)}.curing_days = {number}"
            remedy = offer("To say which", days, column_line(one.name, "column", one.quantity))
            reason = "The number in this header is an age or a replicate."
            raise header_error(table, one.name, reason, remedy)


def _prefer_corrected(fields: list[Field], table: FileTable) -> list[Field]:
    """A corrected strength replaces the plain one if both are given in the same rows."""
    strengths = [one for one in fields if one.quantity == "qu_kpa"]
    corrected = [one for one in strengths if CORRECTED.search(one.name)]
    plain = [one for one in strengths if one not in corrected]
    if not (corrected and plain):
        return fields
    unchosen = [group for group in (corrected, plain) if not any(one.spec.column for one in group)]
    if not unchosen:
        return fields
    if len(unchosen) == 1:
        unread = unchosen[0]
    else:
        unread = plain if _gaps(plain) == _gaps(corrected) else corrected
        for one in unread:
            warn_of_unread_strength(one.name, one.quantity, table)
    return [one for one in fields if one not in unread]


def _gaps(fields: list[Field]) -> set[tuple[Test, tuple[bool, ...]]]:
    return {(one.test, tuple(map(is_no_value, one.column.cells))) for one in fields}


def warn_of_unread_strength(header: str, quantity: str, table: FileTable) -> None:
    remedy = offer("To fit this strength instead", column_line(header, "column", quantity))
    table.report.warn("This column is kept, but not read.", remedy, column=header)


def _without_restated_results(fields: list[Field], table: FileTable) -> list[Field]:
    """Leaves out a mean beside its replicates, and a 28-day reference beside the strength."""
    singles = {
        (one.quantity, *one.test[:5])
        for one in fields
        if not one.heading.mean and not all(map(is_no_value, one.column.cells))
    }
    has_own_age = any(one.quantity in ("curing_days", "testing_date") for one in fields)
    kept = []
    for one in fields:
        ageless = (one.quantity, None, *one.test[1:5])
        if one.spec.column or one.quantity in BINDERS:
            kept.append(one)
        elif one.heading.mean and _has_singles(one, singles):
            table.report.assume("This mean of other columns is not fitted.", column=one.name)
        elif has_own_age and one.heading.curing_days is not None and ageless in singles:
            table.report.assume("This result at another age is not fitted.", column=one.name)
        else:
            kept.append(one)
    return kept


def _has_singles(mean: Field, singles: Iterable[tuple[object, ...]]) -> bool:
    """A mean that names no age covers the columns that do."""
    own = (mean.quantity, *mean.test[:5])
    return any(
        all(mine in (None, theirs) for mine, theirs in zip(own, single, strict=True))
        for single in singles
    )
