"""Which dataset each specimen belongs to: one soil, one binder, one condition and temperature."""

from collections.abc import Sequence

import numpy as np

from pipelines.curation.paired_tests import join_tension_tests
from pipelines.curation.splits import Splits, shared, split_by_label, warn_of_misspellings
from pipelines.reading.advice import offer
from pipelines.reading.cells import text_of
from pipelines.reading.layout.file_table import PLACES
from pipelines.reading.notation.marks import is_untreated
from pipelines.reading.report import some_of
from pipelines.reading.rows.specimen_rows import Labels, Name, SpecimenRows
from pipelines.reading.settings import names as is_named
from schemas.quantities import INPUTS

TEMPERATURE = "curing_temperature_c"
SAME_TEMPERATURE_C = INPUTS[TEMPERATURE].margin


def name_datasets(
    groups: Sequence[SpecimenRows], refused: Sequence[SpecimenRows], splits: Splits
) -> list[list[Name]]:
    """A name for each row of each group of rows.

    A `refused` table keeps its place, so that the other names do not change when it is fixed.
    """
    for quantity in ("dataset", "soil", "binder_type", "condition"):
        warn_of_misspellings(groups, quantity)
    unnamed = [group for group in (*groups, *refused) if _is_unnamed(group)]
    by_place = dict(zip(map(id, unnamed), _by_place(unnamed, splits), strict=True))
    names = [by_place.get(id(group)) or _stated(group) for group in groups]
    names = _with_binders(groups, names, splits)
    conditions = [_labels(group, "condition") for group in groups]
    names = split_by_label(groups, names, conditions, "condition", splits)
    return split_by_label(groups, names, _temperatures(groups, splits), "temperature", splits)


def _temperatures(groups: Sequence[SpecimenRows], splits: Splits) -> Sequence[Labels | None]:
    """Each row's nominal curing temperature: 19.5, 20 and 21 °C are all "20 °C"."""
    columns, (low, high) = [group.get(TEMPERATURE) for group in groups], INPUTS[TEMPERATURE].ends
    for at, group in enumerate(groups):
        constant = float(group.settings.constants.get(TEMPERATURE, np.nan))
        is_possible = (columns[at] >= low) & (columns[at] <= high)
        columns[at] = np.where(is_possible, columns[at], constant)
        if group.settings.pool_temperatures:
            if np.isnan(columns[at]).all():
                group.report.warn("pool_temperatures has no effect, as no temperature is stated.")
            columns[at] = np.full(group.size, np.nan)
    known = np.sort(np.concatenate([[], *(values[~np.isnan(values)] for values in columns)]))
    if not known.size:
        return [None] * len(groups)
    labels = splits.labels("temperature") | splits.kept_labels("temperature")
    earlier = sorted(int(label.partition(" ")[0]) for label in labels if label)
    nominal: dict[float, str] = {}
    for near in np.split(known, np.flatnonzero(np.diff(known) > SAME_TEMPERATURE_C) + 1):
        middle = round(np.median(near))
        # New rows may move the middle, but not the name.
        named = [c for c in earlier if near[0] - 0.5 <= c <= near[-1] + 0.5 or abs(c - middle) <= 1]
        nearest = min(named, key=lambda c: abs(c - middle), default=middle)
        nominal |= dict.fromkeys(near.tolist(), f"{nearest} °C")
        if near[-1] - near[0] > 2 * SAME_TEMPERATURE_C:
            groups[0].report.warn(
                f"The curing temperatures from {near[0]:g} to {near[-1]:g} °C have no clear steps, "
                "so they are fitted together. To separate them, give each row a nominal value."
            )
    return [[nominal.get(value) for value in values.tolist()] for values in columns]


def _is_unnamed(group: SpecimenRows) -> bool:
    stated = "dataset" in group.labels or "dataset" in group.settings.constants
    return not stated and group.settings.split_by is None


def _labels(group: SpecimenRows, quantity: str) -> Labels:
    constant = group.settings.constants.get(quantity)
    default = None if constant is None else text_of(constant)
    found = group.labels.get(quantity)
    return [default] * group.size if found is None else [label or default for label in found]


def _stated(group: SpecimenRows) -> list[Name]:
    datasets = _labels(group, "dataset")
    for position, dataset in enumerate(datasets if "dataset" in group.labels else ()):
        if dataset is None:
            group.reject(position, "dataset", "This row names no dataset, but other rows do.")
    parts = [datasets]
    for key in group.settings.split_by or ():
        column = next((c for c in group.table.columns if is_named(c.header, key)), None)
        if column and not (key == "dataset" and "dataset" in group.labels):
            parts.append([text_of(cell) for cell in column.cells])
        elif key in PLACES:
            parts.append([group.table.names[PLACES.index(key)]] * group.size)
        elif key not in ("dataset", "binder_type", "condition"):
            parts.append(_labels(group, key))
    return shared(zip(*parts, strict=True), lambda row: tuple(part for part in row if part))


def _by_place(groups: Sequence[SpecimenRows], splits: Splits) -> list[list[Name]]:
    """Soils, files, sheets, captions and series each count only where they tell datasets apart."""
    names: list[list[Name]] = [[()] * group.size for group in groups]
    soils = [_soils(group, splits) for group in groups]
    names = split_by_label(groups, names, soils, "soil", splits)
    places = [list(group.table.names) for group in groups]
    if not splits.is_first_release:
        places = join_tension_tests(groups, set[str]().union(*map(splits.labels, PLACES)))
    for level, kind in enumerate((*PLACES, "series")):
        labels: list[Labels] = [
            [(*place, group.series)[level]] * group.size
            for place, group in zip(places, groups, strict=True)
        ]
        names = split_by_label(groups, names, labels, kind, splits)
    found = dict.fromkeys(name for rows in names for name in rows)
    if len(found) > 1:
        report = groups[0].table.report
        listed = some_of("/".join(name) or "unnamed" for name in found)
        report.assume(
            f"The rows are read as {len(found)} datasets ({listed}).",
            offer("If they are one soil with one binder", "split_by = []"),
        )
    return names


def _soils(group: SpecimenRows, splits: Splits) -> Labels | None:
    """A refused table, or a new one that names no soil, must not rename the soil of the others."""
    soils = _labels(group, "soil")
    is_refused = not group.fields and not splits.is_first_release
    return None if is_refused or (not any(soils) and any(splits.kept_labels("soil"))) else soils


def _with_binders(
    groups: Sequence[SpecimenRows], names: list[list[Name]], splits: Splits
) -> list[list[Name]]:
    """Lime and cement are two datasets, unless some rows blend them."""
    labels = [_binders(group, rows) for group, rows in zip(groups, names, strict=True)]
    blended = {
        name
        for rows, kinds in zip(names, labels, strict=True)
        for name, kind in set(zip(rows, kinds, strict=True))
        if kind == "blend"
    } - splits.divided("binder")
    for group, rows, kinds in zip(groups, names, labels, strict=True):
        if blended:
            kinds[:] = [
                None if name in blended else kind for name, kind in zip(rows, kinds, strict=True)
            ]
        group.binder_kinds = list(kinds)
        if not (_is_unnamed(group) or "binder_type" in (group.settings.split_by or ())):
            kinds[:] = [None] * group.size
    refined = split_by_label(groups, names, labels, "binder", splits)
    if refined is not names and any(map(_is_unnamed, groups)):
        report = groups[0].table.report
        report.assume(
            "Each binder is a dataset of its own, and an untreated row goes with the binder next "
            "to it.",
            offer("To fit them together", "split_by = []"),
        )
    return refined


def _binders(group: SpecimenRows, names: list[Name]) -> Labels:
    """An untreated row takes the binder of the next treated row, or else of the last."""
    stated = group.labels.get("binder_type")
    kinds = (
        [a or b for a, b in zip(stated, group.binder_kinds, strict=True)]
        if stated
        else list(group.binder_kinds)
    )
    untreated = group.untreated().tolist()
    if not any(untreated):
        return kinds
    treated = {kind for kind, is_control in zip(kinds, untreated, strict=True) if not is_control}
    for position, kind in enumerate(kinds):
        if untreated[position] and kind and (kind not in treated or is_untreated(kind)):
            kinds[position] = None
            if stated and treated:
                stated[position] = None
    for order in (range(group.size - 1, -1, -1), range(group.size)):
        nearest: dict[Name, str | None] = {}
        for position in order:
            if not untreated[position]:
                nearest[names[position]] = kinds[position]
            elif kinds[position] is None:
                kinds[position] = nearest.get(names[position])
    return kinds
