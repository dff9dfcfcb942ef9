"""Which specimens share an age or a mix."""

from collections.abc import Callable, Sequence

import numpy as np

from pipelines.aliases import Array, Columns
from schemas.parts import PART_COLUMNS, PARTS

AGE_TOLERANCE = 0.05
# The whole spread within one mix. Laboratories commonly mould to ±0.5 points of water and ±1 %
# of dry density; measured water contents of slurries scatter more.
BINDER_TOLERANCE = 0.005
WATER_TOLERANCE_POINTS = 0.999
WATER_TOLERANCE = 0.03
DENSITY_TOLERANCE = 0.02
SATURATION_TOLERANCE = 0.05
PACKING = ("dry_density_g_cm3", "porosity_pct", "porosity_binder_ratio")

# From the lowest value of a group, the highest value that still belongs to it.
UpperLimit = Callable[[float], float]


def is_age(days: Array, nominal_days: float) -> Array:
    return np.asarray(np.abs(days - nominal_days) <= AGE_TOLERANCE * nominal_days)


def within(share: float) -> UpperLimit:
    return lambda first: first + abs(first) * (share + 1e-12)


def cluster(values: Array, upper_limit: UpperLimit) -> Array:
    """Number the groups in rising order. Each runs up to the `upper_limit` of its lowest value.

    Absent values form the last group.
    """
    distinct, position = np.unique(values, return_inverse=True)
    groups = np.empty(len(distinct), dtype=int)
    group, limit = -1, -np.inf
    for index, value in enumerate(distinct.tolist()):
        if not value <= limit:
            group, limit = group + 1, upper_limit(value)
        groups[index] = group
    return groups[position]


def members(groups: Array) -> list[Array]:
    """The positions of each group's members, in the order of the groups."""
    order = np.argsort(groups, kind="stable")
    ordered = groups[order]
    return np.split(order, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1) if len(order) else []


def combine(first: Array, second: Array) -> Array:
    """Number the pairs that occur in two arrays of group numbers."""
    return np.unique(first * (second.max(initial=0) + 1) + second, return_inverse=True)[1]


def nominal_ages(days: Array) -> Array:
    """Each specimen's age group, named by its most common age. In a tie, whole days win."""
    nominal = np.empty_like(days)
    for rows in members(cluster(days, within(AGE_TOLERANCE))):
        distinct, counts = np.unique(days[rows], return_counts=True)
        nominal[rows] = distinct[np.argmax(counts + 0.5 * (distinct == np.round(distinct)))]
    return nominal


def mixes(
    columns: Columns, labels: Sequence[str | None], density_from_water: Array
) -> tuple[Array, Array]:
    """Each specimen's mix, by its label or else by its make-up, and its moulding's number."""
    # A density that follows from the water says nothing more about the mix. Its saturation does.
    columns = {
        **columns,
        **{name: np.where(density_from_water, np.nan, columns[name]) for name in PACKING},
        "saturation_pct": np.where(density_from_water, columns["saturation_pct"], np.nan),
    }
    distinct = sorted(set(labels), key=lambda label: label or "")
    numbers = {label: number for number, label in enumerate(distinct)}
    groups = _mouldings(columns, np.array([numbers[label] for label in labels], dtype=int))
    names = _mix_names(columns, groups) if None in numbers else []
    named = [label or names[group] for label, group in zip(labels, groups.tolist(), strict=True)]
    return np.array(named, dtype=object), groups


def _mouldings(columns: Columns, labelled: Array) -> Array:
    """Split the groups in `labelled` wherever binder, water or density differ beyond scatter."""
    groups = labelled
    for values, upper_limit in _mix_properties(columns):
        if np.isnan(values).all() or (values == values[0]).all():
            continue
        split = np.zeros_like(groups)
        for rows in members(groups):
            if len(rows) > 1 and not (values[rows] == values[rows[0]]).all():
                split[rows] = cluster(values[rows], upper_limit)
        groups = combine(groups, split)
    return groups


def _mix_properties(columns: Columns) -> Sequence[tuple[Array, UpperLimit]]:
    def unless(known: str, fallback: Array) -> Array:
        return np.where(np.isnan(columns[known]), fallback, np.nan)

    def wetter(first: float) -> float:
        return first + max(WATER_TOLERANCE_POINTS, WATER_TOLERANCE * first)

    return [
        *((columns[name], within(BINDER_TOLERANCE)) for name in ("binder_pct", *PART_COLUMNS)),
        (columns["water_pct"], wetter),
        (unless("water_pct", columns["water_pct_dry_soil"]), wetter),
        (unless("water_pct", columns["water_binder_ratio"]), within(WATER_TOLERANCE)),
        (columns["dry_density_g_cm3"], within(DENSITY_TOLERANCE)),
        (unless("dry_density_g_cm3", 100 - columns["porosity_pct"]), within(DENSITY_TOLERANCE)),
        (unless("porosity_pct", columns["porosity_binder_ratio"]), within(DENSITY_TOLERANCE)),
        (unless("dry_density_g_cm3", columns["compaction_pct"]), within(DENSITY_TOLERANCE / 2)),
        (columns["saturation_pct"], within(SATURATION_TOLERANCE)),
    ]


def _mix_names(columns: Columns, groups: Array) -> list[str]:
    """A name for each group, such as `C 10 %, w 12.2 %, ρd 1.61`, unique among them."""
    shown = [("binder_pct", "C {:.4g} %")]
    if any(np.isfinite(columns[name]).any() for name in PART_COLUMNS[1:]):
        shown += [(f"{part}_pct", f"{part.replace('_', ' ')} {{:.4g}} %") for part in PARTS]
    for choices in (
        (("water_pct", "w {:.4g} %"), ("water_binder_ratio", "w/c {:.4g}")),
        (
            ("dry_density_g_cm3", "ρd {:.3g}"),
            ("porosity_pct", "η {:.3g} %"),
            ("compaction_pct", "compaction {:.3g} %"),
        ),
    ):
        shown += [choice for choice in choices if np.isfinite(columns[choice[0]]).any()][:1]
    if np.ptp(columns["saturation_pct"]) > 0:
        shown.append(("saturation_pct", "Sr {:.3g} %"))
    shown = [(name, form) for name, form in shown if np.isfinite(columns[name]).any()]
    sizes = np.bincount(groups)
    means = [(np.bincount(groups, columns[name]) / sizes, form) for name, form in shown]
    names, times_used = [], dict[str, int]()
    for group in range(len(sizes)):
        parts = [form.format(mean[group]) for mean, form in means if np.isfinite(mean[group])]
        name = ", ".join(parts) or "unstated mix"
        times_used[name] = times_used.get(name, 0) + 1
        names.append(name if times_used[name] == 1 else f"{name} ({times_used[name]})")
    return names
