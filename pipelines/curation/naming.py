"""Which dataset each specimen belongs to: one soil, one binder, one condition and temperature."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import TypeVar

import numpy as np

from pipelines.curation.source_reading import Split
from pipelines.reading.cells import text_of
from pipelines.reading.layout.file_table import PLACES
from pipelines.reading.notation.marks import is_untreated
from pipelines.reading.offers import offer
from pipelines.reading.report import some_of
from pipelines.reading.rows.specimen_rows import Labels, Name, SpecimenRows
from pipelines.reading.settings import names as is_named
from schemas.quantities import INPUTS

Key = TypeVar("Key")

TEMPERATURE = "curing_temperature_c"
SAME_TEMPERATURE_C = INPUTS[TEMPERATURE].margin


@dataclass
class Splits:
    """The labels that became part of a name, in the `earlier` reading of a source and in this one.

    An earlier one is made again, so that a dataset keeps its name when its neighbours are gone.
    """

    earlier: frozenset[Split] = frozenset()
    made: set[Split] = field(default_factory=set)

    def had(self, kind: str) -> bool:
        return any(split[0] == kind for split in self.earlier)


def name_datasets(
    groups: Sequence[SpecimenRows], refused: Sequence[SpecimenRows], splits: Splits
) -> list[list[Name]]:
    """A name for each row of each group of rows.

    A `refused` table keeps its place, so that the other names do not change when it is fixed.
    """
    unnamed = [group for group in (*groups, *refused) if _is_unnamed(group)]
    by_place = dict(zip(map(id, unnamed), _by_place(unnamed, splits), strict=True))
    names = [by_place.get(id(group)) or _stated(group) for group in groups]
    names = _with_binders(groups, names, splits)
    conditions = [_labels(group, "condition") for group in groups]
    names = _split_by_label(groups, names, conditions, "condition", splits)
    return _split_by_label(groups, names, _temperatures(groups), "temperature", splits)


def _temperatures(groups: Sequence[SpecimenRows]) -> list[Labels]:
    """Each row's nominal curing temperature: 19.5, 20 and 21 °C are all "20 °C"."""
    columns, (low, high) = [group.get(TEMPERATURE) for group in groups], INPUTS[TEMPERATURE].ends
    for at, group in enumerate(groups):
        constant = float(group.settings.constants.get(TEMPERATURE, np.nan))
        is_possible = (columns[at] >= low) & (columns[at] <= high)
        columns[at] = np.where(is_possible, columns[at], constant)
    known = np.sort(np.concatenate([[], *(values[~np.isnan(values)] for values in columns)]))
    if not known.size:
        return [[None] * group.size for group in groups]
    nominal: dict[float, str] = {}
    for near in np.split(known, np.flatnonzero(np.diff(known) > SAME_TEMPERATURE_C) + 1):
        nominal |= dict.fromkeys(near.tolist(), f"{round(np.median(near))} °C")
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
    return _shared(zip(*parts, strict=True), lambda row: tuple(part for part in row if part))


def _by_place(groups: Sequence[SpecimenRows], splits: Splits) -> list[list[Name]]:
    """Soils, files, sheets, captions and series each count only where they tell datasets apart."""
    names: list[list[Name]] = [[()] * group.size for group in groups]
    soils = [_labels(group, "soil") for group in groups]
    names = _split_by_label(groups, names, soils, "soil", splits)
    for level, kind in enumerate((*PLACES, "series")):
        places = [(*group.table.names, group.series)[level] for group in groups]
        if len(set(places)) > 1 or splits.had(kind):
            labels: list[Labels] = [[p] * b.size for p, b in zip(places, groups, strict=True)]
            names = _split_by_label(groups, names, labels, kind, splits)
    found = dict.fromkeys(name for rows in names for name in rows)
    if len(found) > 1:
        report = groups[0].table.report
        listed = some_of("/".join(name) or "unnamed" for name in found)
        report.assume(
            f"The rows are read as {len(found)} datasets ({listed}).",
            offer("If they are one soil with one binder", "split_by = []"),
        )
    return names


def _split_by_label(
    groups: Sequence[SpecimenRows],
    names: list[list[Name]],
    labels: list[Labels],
    kind: str,
    splits: Splits,
) -> list[list[Name]]:
    """Add the label to each name that covers rows with different labels, or did so earlier."""
    covered: dict[Name, dict[str, str]] = defaultdict(dict)
    for group, rows, texts in zip(groups, names, labels, strict=True):
        pairs = compress(zip(rows, texts, strict=True), group.active.tolist())
        for name, label in dict.fromkeys(pairs):
            covered[name].setdefault((label or "").casefold(), label or "")
    made = {
        (kind, *name, label)
        for name, spellings in covered.items()
        for label in spellings
        if label and (len(spellings) > 1 or (kind, *name, label) in splits.earlier)
    }
    if not made:
        return names
    splits.made |= made
    divided = {split[1:-1] for split in made}

    def refine(pair: tuple[Name, str | None]) -> Name:
        name, label = pair
        if label and name in divided:
            return (*name, covered[name].get(label.casefold(), label))
        return name

    return [_shared(zip(*both, strict=True), refine) for both in zip(names, labels, strict=True)]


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
    }
    for group, rows, kinds in zip(groups, names, labels, strict=True):
        if blended:
            kinds[:] = [
                None if name in blended else kind for name, kind in zip(rows, kinds, strict=True)
            ]
        group.binder_kinds = list(kinds)
        if not (_is_unnamed(group) or "binder_type" in (group.settings.split_by or ())):
            kinds[:] = [None] * group.size
    refined = _split_by_label(groups, names, labels, "binder", splits)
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


def _shared(keys: Iterable[Key], name_of: Callable[[Key], Name]) -> list[Name]:
    """Equal names are one object, which saves time and memory in a long table."""
    known: dict[Key, Name] = {}
    return [known[key] if key in known else known.setdefault(key, name_of(key)) for key in keys]
