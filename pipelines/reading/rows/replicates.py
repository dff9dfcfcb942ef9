"""Compares replicates: the specimens of one dataset, mix and age, in all tables of a source."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pipelines.aliases import Array
from pipelines.models.groups import combine, members, mixes, nominal_ages
from pipelines.reading.advice import Offer, offer, or_else
from pipelines.reading.cells import Cell, text_of
from pipelines.reading.layout.file_table import PLACES, FileColumn
from pipelines.reading.notation.marks import is_no_value
from pipelines.reading.notation.numbers import is_number, rough_value
from pipelines.reading.notation.quantities import MIX_AND_AGE, RESULTS
from pipelines.reading.report import column_line, some_of, toml_value
from pipelines.reading.rows.specimen_rows import Name, SpecimenRows
from pipelines.reading.settings import KEEP
from pipelines.reading.settings import names as is_named
from schemas.quantities import NUMBERS, Role, with_role

# A column is named if its groups differ by this ratio, and chance gives that less often than this.
SMALLEST_RATIO, CHANCE = 1.1, 0.01
MOST_GROUPS, MOST_ROWS_COMPARED = 40, 20_000
# Measured sizes, such as 38.0 and 38.2 mm, are one group.
SAME_NUMBER = 0.05
NOT_COMPARED = (KEEP, *RESULTS, *MIX_AND_AGE, *with_role(Role.RESULT), "dataset", "test_type")


@dataclass(frozen=True)
class Replicates:
    """The accepted rows of all `sets`, one after another.

    For each row, `owner` is its set and `position` its place there. The other arrays number its
    group. A `batch` is one mix at one age.
    """

    sets: Sequence[SpecimenRows]
    names: Sequence[Sequence[Name]]
    owner: Array
    position: Array
    dataset: Array
    mix: Array
    batch: Array

    def values(self, quantity: str) -> Array:
        return _joined(self.sets, quantity)


def replicates_in(sets: Sequence[SpecimenRows], names: Sequence[Sequence[Name]]) -> Replicates:
    positions = [np.flatnonzero(rows.accepted()) for rows in sets]
    dataset = codes([own[at] for own, p in zip(names, positions, strict=True) for at in p.tolist()])
    size, given = len(dataset), {name for rows in sets for name in rows.values}
    empty = np.full(size, np.nan)
    values = {name: _joined(sets, name) if name in given else empty for name in NUMBERS}
    mix = batch = dataset
    if size:
        mix = mixes(values, list(map(str, dataset.tolist())), np.zeros(size, bool))[1]
        for name in given & {"binder_kg_m3", "slurry_water_binder_ratio"}:
            mix = combine(mix, np.unique(values[name], return_inverse=True)[1])
        ages = nominal_ages(np.nan_to_num(values["curing_days"], nan=-1))
        batch = combine(mix, np.unique(ages, return_inverse=True)[1])
    owner = np.repeat(np.arange(len(sets)), list(map(len, positions)))
    return Replicates(sets, names, owner, np.concatenate(positions), dataset, mix, batch)


def codes(values: Sequence[object]) -> Array:
    index: dict[object, int] = {}
    return np.array([index.setdefault(value, len(index)) for value in values], dtype=np.int64)


def _joined(sets: Sequence[SpecimenRows], quantity: str) -> Array:
    return np.concatenate([rows.get(quantity)[rows.accepted()] for rows in sets])


def split_offer(column: FileColumn, rows: SpecimenRows, names: Sequence[Name]) -> Offer:
    """`split_by` replaces the automatic splits, so the line repeats those that were made."""
    parts = {part for name in set(names) for part in name}
    made = {"soil": rows.labels.get("soil", ()), "binder_type": rows.binder_kinds}
    made |= {place: [name] for place, name in zip(PLACES, rows.table.names, strict=True)}
    keys = rows.settings.split_by or [key for key, labels in made.items() if parts & set(labels)]
    line = f"split_by = {toml_value([*keys, column.name])}"
    return offer("To fit each of its values separately", line)


def check_pooled_columns(replicates: Replicates, strength: str) -> None:
    """Names each column that sorts replicates into groups of different strength."""
    values = replicates.values(strength)
    used = np.flatnonzero(values > 0)
    used = used[np.bincount(replicates.batch[used])[replicates.batch[used]] > 1]
    used = used[np.argsort(replicates.batch[used], kind="stable")[:MOST_ROWS_COMPARED]]
    alike: dict[bytes, list[tuple[int, FileColumn, str, bool]]] = defaultdict(list)
    for owner, column, cells in _columns(replicates, used):
        groups, is_exact = _groups(cells)
        found = _difference(np.log(values[used]), replicates.batch[used], groups)
        if found is not None:
            strong, weak = (text_of(cells[int(np.argmax(groups == one))]) for one in found[1:])
            text = (
                f"those with '{strong}' are {found[0]:.2f} times as strong as those with '{weak}'"
            )
            alike[codes(groups.tolist()).tobytes()].append((owner, column, text, is_exact))
    for (owner, column, text, is_exact), *others in alike.values():
        rows = replicates.sets[owner]
        message = f"Specimens are fitted as replicates although this column differs, and {text}."
        if others:
            message += f" The same holds for {some_of(repr(one[1].name) for one in others)}."
        split = or_else("To fit them separately, add a dataset column")
        split = split_offer(column, rows, replicates.names[owner]) if is_exact else split
        line = f"pooled = {toml_value([*rows.settings.pooled, column.name])}"
        line = line if column.quantity else column_line(column.name, None, KEEP)
        stop = offer("To stop this warning", line, tried=False)
        rows.report.warn(message, split, stop, column=column.name)


def _columns(replicates: Replicates, used: Array) -> Iterator[tuple[int, FileColumn, list[Cell]]]:
    """Each header that has no warning yet, its first set, and its cells in the `used` rows."""
    first: dict[str, tuple[int, FileColumn]] = {}
    cells: dict[str, list[Cell]] = defaultdict(lambda: [""] * len(used))
    notes = replicates.sets[0].report.notes
    warned = {note.column for note in notes if note.kind == "warning" and note.row is None}
    for places in members(replicates.owner[used]):
        owner = int(replicates.owner[used[places[0]]])
        rows, positions = replicates.sets[owner], replicates.position[used[places]].tolist()
        for column in rows.table.columns:
            is_accepted = any(is_named(column.header, key) for key in rows.settings.pooled)
            if not (column.quantity in NOT_COMPARED or is_accepted or column.name in warned):
                first.setdefault(column.name, (owner, column))
                own = cells[column.name]
                for place, at in zip(places.tolist(), positions, strict=True):
                    own[place] = column.cells[at]
    return ((*first[name], cells[name]) for name in first)


def _groups(cells: list[Cell]) -> tuple[Array, bool]:
    """Each cell's group, and whether all cells of a group are the same."""
    texts = {cell: text_of(cell).casefold() for cell in dict.fromkeys(cells)}
    exact = codes([texts[cell] for cell in cells])
    filled = [text for text in texts.values() if not is_no_value(text)]
    if len(filled) < 3 or not all(map(is_number, filled)):
        return exact, True
    numbers = {
        cell: rough_value(text) if is_number(text) else -1e300 for cell, text in texts.items()
    }
    distinct, position = np.unique([numbers[cell] for cell in cells], return_inverse=True)
    steps = np.cumsum([0, *(np.diff(distinct) > SAME_NUMBER * np.abs(distinct[1:]))])
    return (exact, True) if steps[-1] in (0, exact.max()) else (steps[position], False)


def _difference(logs: Array, batch: Array, groups: Array) -> tuple[float, int, int] | None:
    """The ratio of the strongest group to the weakest, and those two, if it is not chance.

    This is the F test of the groups in a two-way analysis of variance, beside the batches.
    """
    sizes = np.bincount(groups)
    if not 1 < len(sizes) <= min(MOST_GROUPS, len(groups) / 2):
        return None
    batch = np.unique(batch, return_inverse=True)[1]
    table = np.column_stack([logs, np.eye(len(sizes))[groups]])
    means = np.column_stack([np.bincount(batch, one) for one in table.T])
    table -= (means / np.bincount(batch)[:, None])[batch]
    within, marks = table[:, 0], table[:, 1:]
    effects, _, rank, _ = np.linalg.lstsq(marks, within, rcond=1e-9)
    freedom = len(logs) - batch.max() - 1 - rank
    # A group that never shares a batch with another cannot be compared. One specimen is no group.
    effects = np.where((np.abs(marks).max(axis=0) > 1e-9) & (sizes > 1), effects, np.nan)
    if freedom < 1 or np.isfinite(effects).sum() < 2:
        return None
    ratio = float(np.exp(np.nanmax(effects) - np.nanmin(effects)))
    if ratio < SMALLEST_RATIO:
        return None
    from scipy.special import betainc

    left = within - marks @ np.linalg.lstsq(marks, within, rcond=1e-9)[0]
    chance = betainc(freedom / 2, rank / 2, (left @ left) / (within @ within))
    found = ratio, int(np.nanargmax(effects)), int(np.nanargmin(effects))
    return found if chance < CHANCE else None
