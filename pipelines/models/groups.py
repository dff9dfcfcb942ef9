"""Which specimens share an age or a mix."""

from collections.abc import Callable, Sequence

import numpy as np

from pipelines.aliases import Array, Columns
from schemas.quantities import INPUTS, PART_COLUMNS, PARTS, stating

AGE_TOLERANCE = INPUTS["curing_days"].tolerance
TEMPERATURE = "curing_temperature_c"
PACKING = stating("density", on_site=False)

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


def temperature_steps(celsius: Array) -> Array:
    """Number the temperatures, where those with only small steps between them are one. Absent
    values get -1. A dataset has several only if its descriptor pools them."""
    known = np.unique(celsius[~np.isnan(celsius)])
    firsts = known[np.diff(known, prepend=-np.inf) > INPUTS[TEMPERATURE].margin]
    return np.where(np.isnan(celsius), -1, np.searchsorted(firsts, celsius, side="right") - 1)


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
    celsius = columns.get(TEMPERATURE, np.empty(0))
    if (steps := temperature_steps(celsius)).max(initial=0) > 0:
        # Specimens that were cured at different temperatures are no replicates of each other.
        ends = [f", {round(np.median(celsius[steps == at]))} °C" for at in range(steps.max() + 1)]
        named = [name + [*ends, ""][step] for name, step in zip(named, steps.tolist(), strict=True)]
        groups = combine(groups, steps + 1)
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
    def by(name: str, unless: str | None = None) -> tuple[Array, UpperLimit]:
        values = 100 - columns[name] if name == "porosity_pct" else columns[name]
        values = np.where(np.isnan(columns[unless]), values, np.nan) if unless else values
        # A degree of compaction is a target, which scatters less than a density.
        limit = within(INPUTS[name].tolerance / 2) if name == "compaction_pct" else None
        return values, limit or INPUTS[name].same_up_to

    return [
        *map(by, stating("binder", "blend", on_site=False)),
        by("water_pct"),
        by("water_pct_dry_soil", unless="water_pct"),
        by("water_binder_ratio", unless="water_pct"),
        by("relative_water_pct", unless="water_pct"),
        by("dry_density_g_cm3"),
        by("porosity_pct", unless="dry_density_g_cm3"),
        by("porosity_binder_ratio", unless="porosity_pct"),
        by("compaction_pct", unless="dry_density_g_cm3"),
        by("saturation_pct"),
    ]


def _mix_names(columns: Columns, groups: Array) -> list[str]:
    """A name for each group, such as `C 10 %, w 12.2 %, ρd 1.61`, unique among them."""
    shown = [("binder_pct", "C {:.4g} %")]
    if any(np.isfinite(columns[name]).any() for name in PART_COLUMNS[1:]):
        shown += [(f"{part}_pct", f"{part.replace('_', ' ')} {{:.4g}} %") for part in PARTS]
    for choices in (
        (
            ("water_pct", "w {:.4g} %"),
            ("water_binder_ratio", "w/c {:.4g}"),
            ("relative_water_pct", "w {:.3g} % of optimum"),
        ),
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
