"""The columns that follow from the reported ones, and where the two disagree."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from pipelines.aliases import Array
from pipelines.curation.source_reading import Finding
from pipelines.models.phases import DERIVABLE, complete, describe_assumed
from pipelines.reading.records import Note
from pipelines.text import counted
from schemas.quantities import DECLARED, NUMBERS

# Each of these is checked against the other columns, with the listed ones left out as well.
CROSS_CHECKED = {
    "water_pct_dry_soil": (),
    "water_binder_ratio": (),
    "porosity_pct": ("porosity_binder_ratio",),
    "porosity_binder_ratio": (),
    "mix_ssa_m2_g": ("fines_pct",),
    "compaction_pct": (),
}
WARNED_IF_IMPOSSIBLE = (
    *("porosity_pct", "dry_density_g_cm3", "water_binder_ratio", "binder_pct"),
    *("compaction_pct", "max_dry_density_g_cm3"),
)
# The relative error that rounding of the reported values can cause in a derived one.
ROUNDING = 0.015
PART_ROWS = 50_000
PLACE = ("source_id", "file", "sheet", "row")


@dataclass
class _Doubt:
    """The first flagged row of a sheet, and how many there are."""

    row: int
    message: str
    count: int = 0


# By source, file, sheet, column and kind of doubt.
Doubts = dict[tuple[str, str, str | None, str, str], _Doubt]


def derive(
    specimens: pl.DataFrame, coarse_ids: Collection[str]
) -> tuple[pl.DataFrame, dict[str, Array], list[Finding]]:
    """The completed rows, the typical values behind each derived column, and the warnings.
    `coarse_ids` names the datasets of sand or gravel."""
    doubts: Doubts = {}
    specimens, assumed = _completed(specimens, coarse_ids, doubts)
    return specimens, assumed, list(_notes(doubts))


def derive_some(
    specimens: pl.DataFrame, coarse_ids: Collection[str], columns: Sequence[str]
) -> tuple[pl.DataFrame, list[Finding]]:
    """The same warnings, and only these columns. It works on a part of the rows at a time."""
    doubts: Doubts = {}
    parts = [
        _completed(part, coarse_ids, doubts)[0].select(columns)
        for part in specimens.iter_slices(PART_ROWS)
    ]
    return pl.concat(parts or [specimens.select(columns)]), list(_notes(doubts))


def _completed(
    specimens: pl.DataFrame, coarse_ids: Collection[str], doubts: Doubts
) -> tuple[pl.DataFrame, dict[str, Array]]:
    reported = {name: specimens[name].cast(pl.Float64).to_numpy() for name in NUMBERS}
    binder_types = specimens["binder_type"].to_list()
    coarse = specimens["dataset_id"].is_in(list(coarse_ids)).to_numpy()
    completed = complete(reported, binder_types, coarse)
    _cross_check(specimens, reported, doubts)
    columns, derived = {}, np.zeros(specimens.height, dtype=int)
    for bit, name in enumerate(DERIVABLE):
        values = completed.columns[name]
        low, high = DECLARED[name].ends
        impossible = completed.derived[name] & ((values < low) | (values > high))
        if name in WARNED_IF_IMPOSSIBLE:
            template = "works out as {derived:.4g}, which is out of range, so it is left empty"
            _count(doubts, specimens, impossible, name, template, values, values)
        columns[name] = pl.Series(np.where(impossible, np.nan, values), nan_to_null=True)
        derived |= (completed.derived[name] & ~impossible) << bit
    assumed = np.bitwise_or.reduce(list(completed.assumed.values()))
    specimens = specimens.with_columns(
        **columns,
        derived=_texts(derived, _derived_names),
        assumed=_texts(assumed, describe_assumed),
        density_from=pl.Series(completed.density_from, dtype=pl.String).replace("", None),
    )
    return specimens, completed.assumed


def _cross_check(specimens: pl.DataFrame, reported: dict[str, Array], doubts: Doubts) -> None:
    for name, hidden in CROSS_CHECKED.items():
        rows = np.flatnonzero(~np.isnan(reported[name]))
        others = {
            key: values[rows] for key, values in reported.items() if key not in (name, *hidden)
        }
        implied = complete(others, specimens["binder_type"].gather(rows).to_list())
        given, derived = reported[name][rows], implied.columns[name]
        beyond = np.abs(given - derived) > _half_last_digit(given) + ROUNDING * given
        template = (
            "is reported as {given:.4g}, but the other columns give {derived:.4g}. The reported "
            "value is used. Check the bases and specific gravities"
        )
        beyond &= implied.assumed[name] == 0
        _count(doubts, specimens.select(PLACE)[rows], beyond, name, template, given, derived)


def _half_last_digit(values: Array) -> Array:
    return np.select([values == np.round(values, d) for d in range(3)], [0.5, 0.05, 0.005])


def _count(
    doubts: Doubts,
    specimens: pl.DataFrame,
    flagged: Array,
    name: str,
    template: str,
    given: Array,
    derived: Array,
) -> None:
    places = specimens.select(PLACE).with_row_index("at")
    groups = places.filter(flagged).group_by(PLACE[:-1], maintain_order=True)
    for source_id, file, sheet, at, row, count in groups.agg(
        pl.first("at", "row"), pl.len()
    ).rows():
        first = _Doubt(row, f"{name} {template.format(given=given[at], derived=derived[at])}")
        doubts.setdefault((source_id, file, sheet, name, template), first).count += count


def _notes(doubts: Doubts) -> Iterator[Finding]:
    """One warning for each file and sheet, at its first flagged row."""
    for (source_id, file, sheet, *_), doubt in doubts.items():
        message = doubt.message
        if doubt.count > 1:
            message += f". The same applies to {counted(doubt.count - 1, 'more row')}"
        yield (
            source_id,
            Note(file=file, sheet=sheet, row=doubt.row, kind="warning", message=message),
        )


def _derived_names(bits: int) -> str:
    return ", ".join(name for bit, name in enumerate(DERIVABLE) if bits >> bit & 1)


def _texts(codes: Array, describe: Callable[[int], str]) -> pl.Series:
    distinct, position = np.unique(codes, return_inverse=True)
    texts = [describe(code) or None for code in distinct.tolist()]
    return pl.Series(texts, dtype=pl.String).gather(position)
