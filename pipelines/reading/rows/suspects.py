"""Names the rows whose value cannot be right: fillers, slips and copies. They are still used."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from pipelines.aliases import Array
from pipelines.models.groups import combine, members
from pipelines.reading.advice import offer
from pipelines.reading.cells import text_of
from pipelines.reading.columns.fields import Field
from pipelines.reading.notation.numbers import rough_value
from pipelines.reading.notation.quantities import RESULTS
from pipelines.reading.report import some_of, toml_value
from pipelines.reading.rows.replicates import Replicates
from pipelines.reading.rows.specimen_rows import SpecimenRows
from pipelines.text import counted

# 99, 9.99, 9999.0 or 8888.
FILLER = re.compile(r"(9{2,}(?:[.,]9+)?|9[.,]9{2,}|([1-8])\2{3,})(?:[.,]0+)?")
# A strength is far from its replicates at five standard deviations, kept between these ratios.
DEVIATIONS, NEAREST_RATIO, FARTHEST_RATIO = 5, 2, 5
# Half of a normal distribution lies within this many standard deviations of its middle.
QUARTILE = 0.6745


def check_fillers(rows: SpecimenRows) -> Array:
    """Names numbers such as 9999 that stand for "no value".

    Marks the rows of such results, and those that are doubted already.
    """
    marked = np.isin(rows.table.lines, list(rows.table.doubted_lines))
    accepted = rows.accepted()
    for one in dict.fromkeys(rows.fields.values()):
        for text, found in _fillers(one, accepted) if one.values.size else ():
            _warn_of_filler(rows, one, text, np.flatnonzero(found))
            marked |= found & (one.quantity in RESULTS)
    return marked


def _fillers(one: Field, accepted: Array) -> Iterator[tuple[str, Array]]:
    """999 kPa may be measured. It is a filler if it is repeated, or far above the rest."""
    values = np.where(accepted, one.values, np.nan)
    distinct, first = np.unique(values, return_index=True)
    texts = {
        value: text_of(one.column.cells[at])
        for value, at in zip(distinct.tolist(), first.tolist(), strict=True)
        if value > 0
    }
    alike = {value: found[1] for value, text in texts.items() if (found := FILLER.fullmatch(text))}
    highest = max(texts.keys() - alike.keys(), default=np.inf)
    for value, digits in alike.items():
        found, nines = values == value, digits.count("9") * (one.quantity in RESULTS)
        is_repeated = nines > 2 and found.sum() > max(1, 0.01 * found.size)
        if value > 2 * highest or is_repeated or (nines > 3 and found.size < 1000):
            yield texts[value], found


def _warn_of_filler(rows: SpecimenRows, one: Field, text: str, positions: Array) -> None:
    lines = [rows.table.lines[at] for at in positions.tolist()]
    line = f"missing = {toml_value([*rows.settings.missing, text])}"
    # The line empties such cells in every column.
    results = rows.table.holding(RESULTS)
    count = sum(text_of(cell) == text for column in results for cell in column.cells)
    lost = f"{counted(count, 'strength')} fewer" if count else ""
    remedy = offer("If it means that there is no value", line, tried=False, gives=lost)
    message = f"{text} looks like a filler, but it is used as a value. Rows: {some_of(lines, 20)}."
    rows.report.warn(message, remedy, row=lines[0], column=one.name)


def check_far_values(replicates: Replicates, strength: str, is_named: Array) -> None:
    """Of only two replicates, either may be wrong, so both are named."""
    values = replicates.values(strength)
    used = np.flatnonzero((values >= 0) & ~is_named)
    batch = np.unique(replicates.batch[used], return_inverse=True)[1]
    sizes = np.bincount(batch)
    if sizes.max(initial=0) < 2:
        return
    # A specimen that fell apart is far from one that did not.
    logs = np.log(np.maximum(values[used], 1e-6))
    ordered, starts = logs[np.lexsort((logs, batch))], np.cumsum(sizes) - sizes
    middle = ((ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2)[batch]
    distance = np.abs(logs - middle) * np.where(sizes[batch] == 2, 2, 1)
    usual = distance[(distance > 0) & (values[used] > 0)]
    scatter = float(np.median(usual)) / QUARTILE if usual.size else 0.0
    far = distance > np.clip(DEVIATIONS * scatter, np.log(NEAREST_RATIO), np.log(FARTHEST_RATIO))
    for rows, chosen in _by_set(replicates, used[far]):
        at, one = chosen[0], rows.fields[strength]
        others = values[used[(replicates.batch[used] == replicates.batch[at]) & (used != at)]]
        positions = replicates.position[chosen]
        lines = [rows.table.lines[position] for position in positions.tolist()]
        listed = ", ".join(f"{other:.5g}" for other in others[:4])
        listed += " and so on" if len(others) > 4 else ""
        message = (
            f"A strength of {values[at]:.5g} kPa is far from its replicates ({listed}), but it is "
            f"stored as it is. Check it. Rows: {some_of(lines, 20)}."
        )
        remedy = rows.table.skipping("To leave them out", lines)
        rows.report.warn(message, remedy, row=lines[0], column=one.name)


def check_copies(replicates: Replicates, strength: str, is_named: Array) -> None:
    """Names a strength that is the same down several rows, or in nearly all replicates."""
    values = np.where(is_named, np.nan, replicates.values(strength))
    for rows, chosen in _by_set(replicates, np.flatnonzero(values > 0)):
        column = rows.fields[strength].column
        # Strengths that are rounded to two digits often agree by chance.
        is_fine = any(float(f"{v:.2g}") != v for v in map(rough_value, column.sample[:200]))
        run = np.cumsum([0, *(np.diff(values[chosen]) != 0)])
        lengths = np.bincount(run)
        are_pairs = (lengths > 1).sum() >= max(3, 0.8 * len(lengths))
        groups = np.where(lengths[run] >= ((2 if are_pairs else 3) if is_fine else 5), run, -1)
        batch = np.unique(replicates.batch[chosen], return_inverse=True)[1]
        tie = combine(batch, np.unique(values[chosen], return_inverse=True)[1])
        counts = np.bincount(batch)
        is_flat = (np.bincount(tie)[tie] == counts[batch]) & (counts[batch] > 2)
        if is_fine and len(np.unique(batch[is_flat])) >= max(3, 0.8 * (counts > 2).sum()):
            groups = np.where(is_flat, batch, -1)
        _warn_of_copies(rows, column.name, replicates.position[chosen], groups)


def _warn_of_copies(rows: SpecimenRows, header: str, positions: Array, groups: Array) -> None:
    """Rows that are the same in every cell have a warning of their own."""
    table, copies = rows.table, defaultdict(list)
    positions, groups = positions[groups >= 0], groups[groups >= 0]
    for places in members(groups):
        first, *others = positions[places].tolist()
        for at in others:
            if any(column.cells[at] != column.cells[first] for column in table.columns):
                copies[table.lines[first]].append(table.lines[at])
    if copies:
        lines = sorted(line for later in copies.values() for line in later)
        first = min(copies)
        message = (
            f"The strength of row {first} is repeated, and each row counts as a test of its own. "
            f"Rows that repeat an earlier strength: {some_of(lines, 20)}."
        )
        remedy = table.skipping("If it was measured only once", lines)
        rows.report.warn(message, remedy, row=lines[0], column=header)


def _by_set(replicates: Replicates, chosen: Array) -> Iterator[tuple[SpecimenRows, Array]]:
    for places in members(replicates.owner[chosen]):
        yield replicates.sets[replicates.owner[chosen[places[0]]]], chosen[places]
