"""Which dataset each specimen belongs to: one soil, one binder, one condition."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import compress
from typing import TypeVar

from pipelines.reading.cells import text_of
from pipelines.reading.notation.marks import UNTREATED
from pipelines.reading.report import some_of
from pipelines.reading.rows.batches import Labels, SpecimenRows
from pipelines.reading.settings import names as is_named

# The parts of a dataset's name. It is empty for a source's only dataset.
Name = tuple[str, ...]

Key = TypeVar("Key")

PLACES = ("file", "sheet", "caption")


def name_datasets(
    batches: Sequence[SpecimenRows], refused: Sequence[SpecimenRows]
) -> list[list[Name]]:
    """A name for each row of each batch.

    A `refused` table keeps its place, so that the other names do not change when it is fixed.
    """
    unnamed = [batch for batch in (*batches, *refused) if _is_unnamed(batch)]
    by_place = dict(zip(map(id, unnamed), _by_place(unnamed), strict=True))
    names = [by_place.get(id(batch)) or _stated(batch) for batch in batches]
    names = _with_binders(batches, names)
    return _split_by_label(batches, names, [_labels(batch, "condition") for batch in batches])


def _is_unnamed(batch: SpecimenRows) -> bool:
    stated = "dataset" in batch.labels or "dataset" in batch.settings.constants
    return not stated and batch.settings.split_by is None


def _labels(batch: SpecimenRows, quantity: str) -> Labels:
    constant = batch.settings.constants.get(quantity)
    default = None if constant is None else text_of(constant)
    found = batch.labels.get(quantity)
    return [default] * batch.size if found is None else [label or default for label in found]


def _stated(batch: SpecimenRows) -> list[Name]:
    datasets = _labels(batch, "dataset")
    for position, dataset in enumerate(datasets if "dataset" in batch.labels else ()):
        if dataset is None:
            batch.reject(position, "dataset", "this row names no dataset, but other rows do")
    parts = [datasets]
    for key in batch.settings.split_by or ():
        column = next((c for c in batch.table.columns if is_named(c.header, key)), None)
        if column and not (key == "dataset" and "dataset" in batch.labels):
            parts.append([text_of(cell) for cell in column.cells])
        elif key in PLACES:
            parts.append([batch.table.names[PLACES.index(key)]] * batch.size)
        elif key not in ("dataset", "binder_type", "condition"):
            parts.append(_labels(batch, key))
    return _shared(zip(*parts, strict=True), lambda row: tuple(part for part in row if part))


def _by_place(batches: Sequence[SpecimenRows]) -> list[list[Name]]:
    """Soils, files, sheets, captions and series each count only where they tell datasets apart."""
    names: list[list[Name]] = [[()] * batch.size for batch in batches]
    names = _split_by_label(batches, names, [_labels(batch, "soil") for batch in batches])
    for level in range(len(PLACES) + 1):
        places = [(*batch.table.names, batch.series)[level] for batch in batches]
        if len(set(places)) > 1:
            labels: list[Labels] = [[p] * b.size for p, b in zip(places, batches, strict=True)]
            names = _split_by_label(batches, names, labels)
    found = dict.fromkeys(name for rows in names for name in rows)
    if len(found) > 1:
        report = batches[0].table.report
        listed = some_of("/".join(name) or "unnamed" for name in found)
        report.assume(
            f"the rows are read as {len(found)} datasets ({listed}). If they are one soil with one "
            f"binder, {report.advice('split_by = []')}"
        )
    return names


def _split_by_label(
    batches: Sequence[SpecimenRows], names: list[list[Name]], labels: list[Labels]
) -> list[list[Name]]:
    """Add the label to each name that covers rows with different labels."""
    covered: dict[Name, dict[str, str]] = defaultdict(dict)
    for batch, rows, texts in zip(batches, names, labels, strict=True):
        pairs = compress(zip(rows, texts, strict=True), batch.active.tolist())
        for name, label in dict.fromkeys(pairs):
            covered[name].setdefault((label or "").casefold(), label or "")
    if all(len(spellings) < 2 for spellings in covered.values()):
        return names

    def refine(pair: tuple[Name, str | None]) -> Name:
        name, label = pair
        splits = label and len(covered[name]) > 1
        return (*name, covered[name].get(label.casefold(), label)) if label and splits else name

    return [_shared(zip(*both, strict=True), refine) for both in zip(names, labels, strict=True)]


def _with_binders(batches: Sequence[SpecimenRows], names: list[list[Name]]) -> list[list[Name]]:
    """Lime and cement are two datasets, unless some rows blend them."""
    labels = [_binders(batch, rows) for batch, rows in zip(batches, names, strict=True)]
    blended = {
        name
        for rows, kinds in zip(names, labels, strict=True)
        for name, kind in set(zip(rows, kinds, strict=True))
        if kind == "blend"
    }
    for batch, rows, kinds in zip(batches, names, labels, strict=True):
        if blended:
            kinds[:] = [
                None if name in blended else kind for name, kind in zip(rows, kinds, strict=True)
            ]
        batch.binder_kinds = list(kinds)
        if not (_is_unnamed(batch) or "binder_type" in (batch.settings.split_by or ())):
            kinds[:] = [None] * batch.size
    refined = _split_by_label(batches, names, labels)
    if refined is not names and any(map(_is_unnamed, batches)):
        report = batches[0].table.report
        report.assume(
            "each binder is a dataset of its own, and an untreated row goes with the binder next "
            f"to it. To fit them together, {report.advice('split_by = []')}"
        )
    return refined


def _binders(batch: SpecimenRows, names: list[Name]) -> Labels:
    """An untreated row takes the binder of the next treated row, or else of the last."""
    stated = batch.labels.get("binder_type")
    kinds = (
        [a or b for a, b in zip(stated, batch.binder_kinds, strict=True)]
        if stated
        else list(batch.binder_kinds)
    )
    untreated = batch.untreated().tolist()
    if not any(untreated):
        return kinds
    treated = {
        kind for kind, is_untreated in zip(kinds, untreated, strict=True) if not is_untreated
    }
    for position, kind in enumerate(kinds):
        if untreated[position] and kind and (kind not in treated or UNTREATED.fullmatch(kind)):
            kinds[position] = None
            if stated and treated:
                stated[position] = None
    for order in (range(batch.size - 1, -1, -1), range(batch.size)):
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
