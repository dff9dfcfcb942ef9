"""The trials as the model sees them: one point for each batch and age, whatever its replicates."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from pipelines.aliases import Array, Columns, Floats
from pipelines.design.informed.axes import AGE, DOSE, SHARES, SOURCES, WATER, Axes
from pipelines.errors import StrengthdbError
from schemas.quantities import PART_COLUMNS
from schemas.responses import RESPONSES

# The work grows with the cube of the number of points, so there is a limit to it.
MOST_POINTS = 300
# Specimens of one batch that are this close on every axis are replicates.
REPLICATE_GAP = 0.06
# Identical replicates are more likely rounded or copied than perfect.
LEAST_SCATTER = 0.01
READ = (
    *(name for names in SOURCES.values() for name in names),
    *PART_COLUMNS,
    "replicates",
    "qu_cv_pct",
    "liquid_limit_pct",
)


@dataclass(frozen=True)
class Points:
    """Each point has a place on the axes, a batch's number, and a count of specimens."""

    places: Floats
    batches: Array
    specimens: Floats

    def only(self, chosen: Array) -> Self:
        return type(self)(self.places[chosen], self.batches[chosen], self.specimens[chosen])


@dataclass(frozen=True)
class Evidence:
    """`log_kpa` is each point's mean. `squares` is the sum of squares of the replicates about
    their means, with `freedom` degrees of freedom. `rows` are the rows behind the points, and
    `point_of_row` says which is whose. `usable` counts the rows before any thinning."""

    axes: Axes
    points: Points
    log_kpa: Floats
    squares: Floats
    freedom: Floats
    reported_cv: float
    rows: Array
    usable: int
    point_of_row: Array = field(default_factory=lambda: np.empty(0, dtype=int))

    def thinned(self, most: int) -> Self:
        """At most `most` points, in an order that does not depend on that of the rows."""
        keys = np.column_stack([self.points.places, self.log_kpa])
        kept: Array = np.lexsort(keys.round(9).T[::-1])
        if len(kept) > most:
            kept = kept.take(np.linspace(0, len(kept) - 1, most).round().astype(int))
        numbers = np.full(len(keys), -1)
        numbers[kept] = np.arange(len(kept))
        numbers = numbers[self.point_of_row]
        return replace(
            self,
            points=self.points.only(kept),
            log_kpa=self.log_kpa[kept],
            squares=self.squares[kept],
            freedom=self.freedom[kept],
            rows=self.rows[numbers >= 0],
            point_of_row=numbers[numbers >= 0],
        )


def gather(
    columns: Columns, mixes: Array, soil_family: str, binder_type: str | None, response: str = "qu"
) -> Evidence:
    declared = RESPONSES[response]
    strengths = np.asarray(columns.get(declared.column, np.full(len(mixes), np.nan)), dtype=float)
    columns = {name: np.asarray(columns[name], dtype=float) for name in READ if name in columns}
    columns["kpa"] = strengths * declared.kpa_per_unit
    measured = np.isfinite(strengths) & (strengths > 0)
    untreated = columns.get("binder_pct", np.full(len(mixes), np.nan)) == 0
    treated = _only(columns, measured & ~untreated)
    if not treated["kpa"].size:
        raise StrengthdbError(
            f"the informed estimate needs at least one measured {declared.words.lower()} "
            f"({declared.column}) above zero, of soil with binder, and these trials have none"
        )
    axes = Axes.of(treated, soil_family, binder_type)
    places = axes.place(columns)
    # Untreated soil is often listed without its age, water or density.
    places[untreated] = np.nan_to_num(places[untreated])
    rows = np.flatnonzero(measured & np.isfinite(places).all(axis=1))
    if untreated[rows].all():
        raise StrengthdbError(
            f"no trial with a strength has all of {', '.join(axes.inputs)}; fill in the gaps"
        )
    if response != "qu":
        columns.pop("qu_cv_pct", None)
    return _averaged(axes, _only(columns, rows), places[rows], np.asarray(mixes)[rows], rows)


def _only(columns: Columns, rows: Array) -> dict[str, Array]:
    return {name: values[rows] for name, values in columns.items()}


def _averaged(axes: Axes, columns: Columns, places: Floats, mixes: Array, rows: Array) -> Evidence:
    absent = np.full(len(rows), np.nan)
    counts = np.fmax(columns.get("replicates", absent), 1)
    cv = columns.get("qu_cv_pct", absent) / 100
    # A CV takes at least two specimens.
    reported = np.where(cv > 0, np.maximum(counts - 1, 1), 0)
    reported_squares = reported * np.log1p(np.nan_to_num(cv) ** 2)
    logs = np.log(columns["kpa"])

    labels = np.unique(mixes.astype(str), return_inverse=True)[1]
    batches = _split(labels, np.column_stack([recipe(axes, places), places[:, SHARES]]))
    point = _split(batches, places[:, : AGE + 1])
    specimens = np.bincount(point, counts).astype(float)
    means = np.bincount(point, counts * logs) / specimens
    centres = np.column_stack([np.bincount(point, counts * axis) / specimens for axis in places.T])
    freedom = np.bincount(point, 1 + reported).astype(float) - 1
    squares = np.bincount(point, counts * (logs - means[point]) ** 2 + reported_squares)
    batch_of_point = np.empty(len(means), dtype=int)
    batch_of_point[point] = batches

    return Evidence(
        axes=axes,
        points=Points(centres, batch_of_point, specimens),
        log_kpa=means,
        squares=np.maximum(squares, freedom * LEAST_SCATTER**2),
        freedom=freedom,
        reported_cv=float(np.sqrt(np.expm1(reported_squares.sum() / max(reported.sum(), 1)))),
        rows=rows,
        usable=len(rows),
        point_of_row=point,
    ).thinned(MOST_POINTS)


def recipe(axes: Axes, places: Floats) -> Floats:
    """The dose without the water, which is often measured specimen by specimen."""
    return places[:, DOSE] + places[:, WATER] * (axes.soil_family == "wet_mixed")


def _split(groups: Array, values: Floats) -> Array:
    """Number the groups anew, split wherever a column of `values` spans more than the gap."""
    for column in values.T[np.ptp(values, axis=0) > REPLICATE_GAP]:
        lowest = np.full(groups.max() + 1, np.inf)
        np.minimum.at(lowest, groups, column)
        steps = ((column - lowest[groups]) / REPLICATE_GAP).astype(int)
        groups = np.unique(groups * (steps.max() + 1) + steps, return_inverse=True)[1]
    return groups
