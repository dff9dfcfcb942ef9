"""A digitiser's points as rows, with the ages and doses that were meant, and what is doubtful."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean, median

from pipelines.errors import StrengthdbError
from pipelines.extracting.figures.axes import Meaning
from pipelines.extracting.figures.digitisers import Point, Series
from pipelines.reading.notation.quantities import BINDERS
from pipelines.reading.report import some_of

# A CSV file has no pixels, so the largest value of each axis is taken to lie this far out.
ASSUMED_PIXELS = 400
# A click may be off by this many pixels, or by this share of the value.
NEAR_PIXELS, NEAR_SHARE = 3, 0.02
# A laboratory tests at a few chosen values of these.
CHOSEN = ("curing_days", *BINDERS)
FEWEST_TRACED = 15


@dataclass(frozen=True)
class Reading:
    """`values` are in the units of their columns. `point` is as read, in the figure's units."""

    series: str
    panel: str
    point: Point
    values: dict[str, float | str]
    x_tolerance: float
    y_pixel: float

    def __str__(self) -> str:
        x = self.point.x if isinstance(self.point.x, str) else f"{self.point.x:.4g}"
        return f"({x}, {self.point.y:.4g})" + (f" of '{self.series}'" if self.series else "")


def readings_of(series: Sequence[Series], meaning: Meaning) -> list[Reading]:
    """The series are those of one panel. Tolerances and pixels are in the columns' units."""
    points = [point for one in series for point in one.points]
    x_pixel = max((abs(p.x) for p in points if isinstance(p.x, float)), default=0) / ASSUMED_PIXELS
    y_pixel = max(abs(point.y) for point in points) / ASSUMED_PIXELS
    readings = []
    for one in series:
        named = _named_values(one, meaning)
        for point in one.points:
            values = {**named, **meaning.settings, meaning.x.column: _x_value(point, meaning)}
            values[meaning.y.column] = meaning.y.converted(point.y)
            near = 0.0
            if isinstance(point.x, float):
                near = max(NEAR_PIXELS * (point.x_per_pixel or x_pixel), NEAR_SHARE * abs(point.x))
            pixel = (point.y_per_pixel or y_pixel) * meaning.y.factor
            readings.append(
                Reading(one.name, one.panel, point, values, near * meaning.x.factor, pixel)
            )
    return readings


def _named_values(series: Series, meaning: Meaning) -> dict[str, float | str]:
    values = {}
    for axis in meaning.series:
        if (value := axis.value_in(series.name)) is None:
            raise StrengthdbError(
                f"The name '{series.name}' of a series does not give one value of {axis.column}. "
                "Rename the series in the digitiser, as in '5%' or '28 days'. For a file with one "
                f"series, use --set {axis.column}=VALUE in place of --series."
            )
        values[axis.column] = value
    return values


def _x_value(point: Point, meaning: Meaning) -> float | str:
    """A bar's label that gives no value stays as it is, and the reader rejects it."""
    if isinstance(point.x, float):
        return meaning.x.converted(point.x)
    value = meaning.x.value_in(point.x)
    return point.x if value is None else value


def tested_value(x: float, tolerance: float, tested: Sequence[float]) -> float | None:
    """The tested value that is close to x, and clearly closer than the next one."""
    ordered = sorted(set(tested), key=lambda value: abs(value - x))
    gaps = [abs(value - x) for value in ordered[:2]] + [math.inf, math.inf]
    return ordered[0] if gaps[0] <= min(tolerance, gaps[1] / 3) and ordered else None


def rounded(readings: list[Reading], meaning: Meaning) -> tuple[list[Reading], list[str]]:
    """Moves each x to the value that the user lists or the series share, if it is close to one."""
    column = meaning.x.column
    if not (meaning.x_values or column in CHOSEN):
        return readings, []
    shared = [] if meaning.x_values else list(_shared_values(readings, meaning))
    tested = [meaning.x.converted(value) for value in (*meaning.x_values, *shared)]
    moved, left, coarse = [], [], set()
    for one in readings:
        x = one.values[column]
        if isinstance(x, str) or isinstance(one.point.x, str):  # A bar's label is exact.
            moved.append(one)
            continue
        value = tested_value(x, one.x_tolerance, tested)
        if value is None and not one.point.x.is_integer():
            left.append(one)
        elif shared and value is not None and value != x and one.x_tolerance > meaning.x.factor:
            coarse.add(value)  # The next whole number may be close too.
        moved.append(one if value is None else replace(one, values={**one.values, column: value}))
    doubts = []
    if left:
        doubts.append(
            f"These points keep their {column} as read, because it is not close to a value that "
            f"you list with --x-values or that the series share: {some_of(left)}."
        )
    if coarse:
        doubts.append(
            f"The reading is too coarse to be sure of the {column} "
            f"{some_of(f'{x:g}' for x in sorted(coarse))}. List the tested values with --x-values."
        )
    return moved, doubts


def _shared_values(readings: list[Reading], meaning: Meaning) -> Iterator[float]:
    """The round values, in the figure's unit, that points of two or more series lie close to."""
    found = [
        (one.point.x, one.x_tolerance / meaning.x.factor, (one.panel, one.series))
        for one in readings
        if isinstance(one.point.x, float)
    ]
    groups: list[list[tuple[float, float, tuple[str, str]]]] = []
    for one in sorted(found):
        if groups and one[0] - groups[-1][-1][0] <= 1.5 * one[1]:
            groups[-1].append(one)
        else:
            groups.append([one])
    for group in (group for group in groups if len({name for _, _, name in group}) > 1):
        middle = fmean(x for x, _, _ in group)
        for step in (1.0, 0.5, 0.1, 0.05):
            value = round(round(middle / step) * step, 2)
            # A value about halfway between two steps, such as 37.5, is not meant as either.
            is_nearest = abs(middle - value) <= 0.4 * step
            if is_nearest and all(abs(x - value) <= near for x, near, _ in group):
                yield value + 0.0
                break


def is_traced(series: Series, meaning: Meaning) -> bool:
    """Many points along a smooth line, or at more ages or doses than a laboratory tests."""
    points = sorted({p.x: p.y for p in series.points if isinstance(p.x, float)}.items())
    if len(points) < FEWEST_TRACED:
        return False
    width = points[-1][0] - points[0][0]
    height = max(y for _, y in points) - min(y for _, y in points)
    bends = [
        abs(y - ya - (yb - ya) * (x - xa) / (xb - xa))
        for (xa, ya), (x, y), (xb, yb) in zip(points, points[1:], points[2:], strict=False)
    ]
    gaps = [b[0] - a[0] for a, b in pairwise(points)]
    # Replicates stand in a few columns, with gaps between them.
    spread = sum(min(gap, width / FEWEST_TRACED) for gap in gaps) / width
    return spread > 0.6 and (meaning.x.column in CHOSEN or median(bends) <= 0.01 * height)


def series_doubts(series: Sequence[Series], meaning: Meaning) -> Iterator[str]:
    """The series are those of one panel."""
    for one in (one for one in series if is_traced(one, meaning)):
        yield (
            f"The series {repr(one.name) + ' ' if one.name else ''}has {len(one.points):,} points "
            "along a line, so it looks like a traced curve. A curve is no set of measurements. "
            "Mark only the symbols."
        )
    xs = [[point.x for point in one.points] for one in series]
    if (
        len(xs) > 1
        and xs[0] == xs[1]
        and any(isinstance(x, float) and x % 0.05 > 1e-6 < -x % 0.05 for x in xs[0])
    ):
        yield (
            "The series have exactly the same x values, so their points may be interpolated. In "
            "Engauge's export format, choose Raw Xs and Ys."
        )
    same = defaultdict(list)
    for one in series if meaning.series else ():
        same[tuple(_named_values(one, meaning).values())].append(repr(one.name))
    for names in (names for names in same.values() if len(names) > 1):
        yield f"The series {some_of(names)} give the same values, so they count as replicates."
