"""Writes a digitiser's points as a source folder, with new specimens or an overlay."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pipelines.aliases import Row
from pipelines.errors import StrengthdbError
from pipelines.extracting.figures.agreement import Comparison, verdict_on
from pipelines.extracting.figures.axes import Meaning, meaning_of
from pipelines.extracting.figures.digitisers import Digitised, Series, read_digitised
from pipelines.extracting.figures.matching import (
    Known,
    Match,
    known_source,
    match,
    panels_of,
    short_name,
)
from pipelines.extracting.figures.readings import (
    ASSUMED_PIXELS,
    NEAR_PIXELS,
    Reading,
    is_traced,
    readings_of,
    rounded,
    series_doubts,
)
from pipelines.extracting.source_folder import EVIDENCE, Written, csv_bytes, write_source
from pipelines.models.dataset import Dataset
from pipelines.reading.report import some_of
from schemas.responses import STRENGTH_COLUMNS

AS_READ = ("figure_panel", "figure_series", "x_as_read", "y_as_read", "x_per_pixel", "y_per_pixel")
CURVES = "curves.csv"
NO_PICTURE = (
    "The file holds no picture of the figure. Add one with --picture, so that another person can "
    "check the points."
)
NO_PIXELS = (
    "A CSV file does not say what one pixel is worth. The largest value of each axis is assumed "
    f"to lie {ASSUMED_PIXELS} pixels from zero. A project file gives the real precision."
)


@dataclass
class Figure:
    """The rows of each CSV file, and what was found on the way.

    The files in `held_back` show a mistake or a traced curve, so `run` skips them. `is_sound` is
    false if a point fits no specimen, or a refit does not agree with the paper.
    """

    path: Path
    digitised: Digitised
    meaning: Meaning
    files: dict[str, list[Row]] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    comparisons: list[Comparison] = field(default_factory=list)
    held_back: list[str] = field(default_factory=list)
    is_sound: bool = True


def read_figure(
    path: Path,
    x: str | None = None,
    y: str | None = None,
    series: Sequence[str] = (),
    settings: Sequence[str] = (),
    *,
    x_values: str = "",
    panel: str | None = None,
    overlay: str | None = None,
    raw: Path = Path("raw"),
) -> Figure:
    """The arguments are the options of `strengthdb extract`. An overlay shows strength against
    age, with a series for each binder content, unless they say otherwise."""
    digitised = read_digitised(path)
    if overlay:
        x, y = x or "curing_days", y or "qu_kpa"
        is_stated = any(one.startswith("binder_pct") for one in (x, *settings))
        series = series or ([] if is_stated else ["binder_pct"])
    if not (x and y):
        raise StrengthdbError(
            f"{path}: Name both axes of the figure, as in --x curing_days --y qu_kpa:MPa."
        )
    figure = Figure(path, digitised, meaning_of(x, y, series, settings, x_values))
    figure.doubts += digitised.warnings
    chosen = [one for one in digitised.series if panel in (None, one.panel)]
    if not chosen:
        names = dict.fromkeys(repr(one.panel) for one in digitised.series)
        raise StrengthdbError(f"--panel {panel}: The file has only {some_of(names, 20)}.")
    if chosen[0].points[0].y_per_pixel is None:
        figure.notes.append(NO_PIXELS)
    if overlay:
        _add_overlay(figure, chosen, overlay, raw)
    else:
        _add_specimens(figure, chosen)
    return figure


def _add_specimens(figure: Figure, series: list[Series]) -> None:
    meaning = figure.meaning
    panels = defaultdict(list)
    for one in series:
        panels[one.panel].append(one)
    readings = [reading for own in panels.values() for reading in readings_of(own, meaning)]
    traced = {id(point) for one in series if is_traced(one, meaning) for point in one.points}
    curves = [reading for reading in readings if id(reading.point) in traced]
    readings, doubts = rounded([one for one in readings if id(one.point) not in traced], meaning)
    figure.doubts += [doubt for own in panels.values() for doubt in series_doubts(own, meaning)]
    if curves:
        _hold_back_curve(figure, CURVES)
    figure.doubts += doubts
    if meaning.x.is_number and (
        labels := [r for r in readings if isinstance(r.values[meaning.x.column], str)]
    ):
        figure.doubts.append(
            f"The x of these points is text that gives no {meaning.x.column}, so type it in: "
            f"{some_of(labels)}."
        )
    # What no option explains is kept apart, so that different soils are never fitted together.
    by_series = not meaning.series and any(len(own) > 1 for own in panels.values())
    if by_series:
        figure.doubts.append(
            "Each series is its own dataset. If their names are doses or ages, use --series."
        )
    if len(panels) > 1:
        figure.doubts.append(
            "Each panel is its own dataset, and all are taken to have the axes that you named. "
            "If they do not, take one at a time with --panel."
        )
    for reading in (*readings, *curves):
        rows = figure.files.setdefault(CURVES if id(reading.point) in traced else "points.csv", [])
        parts = [reading.panel] * (len(panels) > 1) + [reading.series] * by_series
        parts += [str(reading.values["dataset"])] if "dataset" in reading.values else []
        rows.append(_row(reading) | ({"dataset": " ".join(parts)} if parts else {}))


def _hold_back_curve(figure: Figure, file: str) -> None:
    figure.held_back.append(file)
    figure.doubts.append(
        f"A run does not read {file}, because it seems to hold a traced curve. Take it out of "
        "skip_files only if each of its points is a measurement."
    )


def _row(reading: Reading) -> Row:
    point = reading.point
    read = (reading.panel, reading.series, point.x, point.y, point.x_per_pixel, point.y_per_pixel)
    return {**reading.values, "read_from": "figure", **dict(zip(AS_READ, read, strict=True))}


def _add_overlay(figure: Figure, series: list[Series], overlay: str, raw: Path) -> None:
    meaning = figure.meaning
    if meaning.y.column not in STRENGTH_COLUMNS or meaning.x_values:
        raise StrengthdbError(
            "An overlay supplies only strengths, at the tested values of its specimens. So give "
            "--y qu_kpa or qt_kpa, and no --x-values."
        )
    known = known_source(overlay, raw)
    groups, notes = panels_of(series, overlay, known.datasets)
    figure.doubts += notes
    shown = {dataset.dataset_id for dataset, _ in groups}
    absent = [short_name(one) for one in known.datasets if one.dataset_id not in shown]
    if absent and "/" not in overlay:
        figure.doubts.append(f"There is no panel for {some_of(absent, 20)}.")
    for dataset, own in groups:
        _add_panel(figure, own, dataset, known)
    unjudged = {row.figure for row in figure.comparisons if row.agrees is None}
    figure.notes += dict.fromkeys(
        f"{name} is not judged, because the printed value is in doubt. {erratum.text}"
        for dataset, _ in groups
        for erratum in dataset.errata
        for name in sorted(unjudged & set(erratum.item.split()))
    )


def _add_panel(figure: Figure, series: list[Series], dataset: Dataset, known: Known) -> None:
    meaning, name = figure.meaning, dataset.dataset_id
    readings = readings_of(series, meaning)
    found = match(readings, dataset, meaning)
    verdict = verdict_on(readings, found, known, meaning)
    file = re.sub(r"[^\w.-]+", "-", short_name(dataset)) + ".csv"
    figure.files[file] = [
        {"dataset_id": name, "specimen": dataset.specimens[row], **_row(reading)}
        for row, reading in found.found.items()
    ]
    doubts = (*series_doubts(series, meaning), *_match_doubts(found, meaning))
    figure.doubts += [f"{name}: {doubt}" for doubt in doubts]
    summary = f"{name}: {len(found.found)} of {dataset.size} specimens have a point. "
    summary += verdict.message
    if any(is_traced(one, meaning) for one in series):
        _hold_back_curve(figure, file)
    elif verdict.fault:
        figure.held_back.append(file)
        summary += f" Until you take {file} out of skip_files, a run does not read it."
    (figure.notes if verdict.agrees else figure.doubts).append(summary)
    figure.comparisons += verdict.comparisons
    figure.is_sound &= verdict.agrees is not False and not found.unmatched


def _match_doubts(found: Match, meaning: Meaning) -> Iterator[str]:
    if found.unmatched:
        yield f"Unmatched points, which are left out: {'; '.join(found.unmatched[:200])}."
    if found.missing:
        yield f"Missing points, for the specimens {some_of(found.missing, 200)}."
    for row, reading in found.found.items():
        known, read = (
            found.dataset.columns[meaning.y.column][row],
            float(reading.values[meaning.y.column]),
        )
        if abs(read - known) > NEAR_PIXELS * reading.y_pixel + 0.01 * known:
            yield (
                f"{found.dataset.specimens[row]} is known to have {known:,.0f} kPa, and the "
                f"point would replace that with {read:,.0f} kPa."
            )


def write_figure(figure: Figure, out: Path, picture: Path | None = None) -> Written:
    """`picture` is the figure's own file. A tar project already holds it."""
    tables = {name: rows for name, rows in figure.files.items() if rows}
    if not tables:
        raise StrengthdbError(
            " ".join(["No point fits a specimen, so nothing is written.", *figure.doubts])
        )
    pictures = [*figure.digitised.pictures]
    try:
        pictures += [(picture.suffix[1:], picture.read_bytes())] if picture else []
        evidence = {f"{EVIDENCE}/project{figure.path.suffix}": figure.path.read_bytes()}
    except OSError as error:
        raise StrengthdbError(f"{error.filename} cannot be opened: {error.strerror}.") from error
    shown = {f"{EVIDENCE}/figure-{at}.{kind}": one for at, (kind, one) in enumerate(pictures, 1)}
    columns = {
        name: [key for key in rows[0] if any(row[key] not in (None, "") for row in rows)]
        for name, rows in tables.items()
    }
    files = {
        name: csv_bytes(columns[name], ([_text(row[key]) for key in columns[name]] for row in rows))
        for name, rows in tables.items()
    }
    keys: dict[str, Any] = {
        "obtained": f"Read from a figure with a digitiser, and taken from {figure.path.name}.",
        "skip_files": [name for name in figure.held_back if name in tables],
        "decimal": ".",
        **{
            f"columns.{key}": "keep"
            for key in AS_READ
            if any(key in own for name, own in columns.items() if name not in figure.held_back)
        },
        "extracted.tables": [
            {"file": name, "pictures": [*shown], **_precision(rows, figure.meaning)}
            for name, rows in tables.items()
        ],
    }
    notes = figure.notes if shown else [*figure.notes, NO_PICTURE]
    return write_source(figure.path, out, files | evidence | shown, keys, figure.doubts, notes)


def _precision(rows: list[Row], meaning: Meaning) -> dict[str, Any]:
    """The most that one pixel is worth, in the figure's units."""
    found: dict[str, Any] = {}
    for name, axis in (("x", meaning.x), ("y", meaning.y)):
        found[f"{name}_axis"] = f"{axis.column}:{axis.unit}".rstrip(":")
        worth = max(row[f"{name}_per_pixel"] or 0 for row in rows)
        found[f"{name}_per_pixel"] = float(f"{worth:.3g}")
    return found


def _text(value: float | str | None) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value or "")
