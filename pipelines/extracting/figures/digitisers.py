"""Reads the files of WebPlotDigitizer (CSV, JSON and tar) and of Engauge (CSV)."""

import csv
import json
import math
import re
import tarfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from pipelines.errors import StrengthdbError
from pipelines.extracting.file_kinds import kind_of, text_in
from pipelines.extracting.limits import MAX_POINTS, MAX_PROJECT_BYTES, MAX_UNPACKED_BYTES
from pipelines.reading.formats.papers import looks_digitised

MOST_MEMBERS = 200
PICTURE_SUFFIXES = {b"\x89PNG": "png", b"\xff\xd8": "jpg", b"GIF8": "gif", b"%PDF": "pdf"}
PICTURE_SUFFIXES |= {b"BM": "bmp", b"RIFF": "webp", b"II*": "tif", b"MM\0*": "tif"}
NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,2})?")
# Engauge writes XXX for a point outside the axes.
NO_VALUE = ("", "XXX", "NaN")


@dataclass(frozen=True)
class Point:
    """A bar has a label as its `x`. A project also gives what one pixel is worth on each axis."""

    x: float | str
    y: float
    x_per_pixel: float | None = None
    y_per_pixel: float | None = None


@dataclass
class Series:
    """`panel` is the name of the axes that it belongs to."""

    name: str
    points: list[Point]
    panel: str = ""


@dataclass
class Digitised:
    """`pictures` are those in an archive, each with the suffix that its content shows."""

    series: list[Series]
    pictures: list[tuple[str, bytes]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_digitised(path: Path) -> Digitised:
    kind = kind_of(path)
    try:
        if kind == "archive":
            found = _archive(path)
        elif kind not in ("project", "text"):
            raise StrengthdbError(
                "This is a document, and not a digitiser's file. Leave out --x, --y and --overlay "
                "to extract its tables."
            )
        else:
            text = _text(path.stat().st_size, path.read_bytes)
            found = _project(text) if kind == "project" else _exported(text)
        found.series = [one for one in found.series if one.points]
        if not found.series:
            raise StrengthdbError(" ".join(["The file has no points.", *found.warnings]))
        if sum(len(one.points) for one in found.series) > MAX_POINTS:
            raise StrengthdbError(f"The file has more than {MAX_POINTS:,} points.")
    except StrengthdbError as error:
        raise StrengthdbError(f"{path}: {error}") from error
    return found


def is_digitised(path: Path) -> bool:
    """Whether a file is a digitiser's own. Its CSV files show it only by their look."""
    if (kind := kind_of(path)) != "text":
        return kind in ("project", "archive")
    with path.open("rb") as stream:
        return looks_digitised(stream.read(4096))


def listed_series(path: Path) -> list[dict[str, Any]]:
    return [
        {"panel": one.panel, "series": one.name, "points": len(one.points)}
        for one in read_digitised(path).series
    ]


def _text(size: int, read: Callable[[], bytes]) -> str:
    if size > MAX_PROJECT_BYTES:
        raise StrengthdbError(
            f"The points take {size / 1e6:.0f} MB, and the limit is "
            f"{MAX_PROJECT_BYTES / 1e6:.0f} MB."
        )
    return text_in(read())


def _archive(path: Path) -> Digitised:
    """Members are read into memory, and their names are never used as paths."""
    try:
        with tarfile.open(path, "r:") as archive:
            members = list(islice(archive, MOST_MEMBERS + 1))
            files = [member for member in members if member.isfile()]
            if len(members) > MOST_MEMBERS or sum(one.size for one in files) > MAX_UNPACKED_BYTES:
                raise StrengthdbError(
                    f"The archive holds more than {MOST_MEMBERS} files or "
                    f"{MAX_UNPACKED_BYTES / 1e6:.0f} MB, so it is no project of WebPlotDigitizer."
                )
            contents = [stream.read() for one in files if (stream := archive.extractfile(one))]
    except (tarfile.TarError, OSError, EOFError, ValueError) as error:
        raise StrengthdbError("The archive is damaged or cut short. Save it again.") from error
    projects = [one for one in contents if re.match(rb'\s*\{.*"(axesColl|wpd)"', one[:4096], re.S)]
    if len(projects) != 1:
        raise StrengthdbError(
            f"The archive must hold one project of WebPlotDigitizer, and it holds {len(projects)}."
        )
    found = _project(_text(len(projects[0]), lambda: projects[0]))
    found.pictures = [
        (suffix, content)
        for content in contents
        for start, suffix in PICTURE_SUFFIXES.items()
        if content.startswith(start)
    ]
    return found


def _project(text: str) -> Digitised:
    try:
        project = json.loads(text)
        if old := project.get("wpd"):  # Version 3 has one set of axes.
            axes = {"name": "", "type": old["axesType"], "calibrationPoints": old["calibration"]}
            project = {
                "axesColl": [axes | (old.get("axesParameters") or {})],
                "datasetColl": [{**one, "axesName": ""} for one in old["dataSeries"]],
            }
        panels = {axes["name"]: axes for axes in project["axesColl"]}
        if len(panels) < len(project["axesColl"]):
            raise StrengthdbError(
                "Two sets of axes have the same name. Rename one, and save again."
            )
        found = Digitised([])
        for one in (one for one in project["datasetColl"] if one["data"]):
            axes = panels.get(one.get("axesName"), {})
            if axes.get("type") in ("XYAxes", "BarAxes"):
                found.series.append(Series(str(one["name"]), _points(one, axes), str(axes["name"])))
            else:
                found.warnings.append(
                    f"The series '{one['name']}' is left out, because it is not on XY or bar axes."
                )
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        ArithmeticError,
        RecursionError,
    ) as error:
        raise StrengthdbError(
            "This is not a whole project of WebPlotDigitizer, with axes that are numbers and a "
            "value for each point. Calibrate the axes, and save the project again."
        ) from error
    return found


def _points(series: dict[str, Any], axes: dict[str, Any]) -> list[Point]:
    if len(series.get("groupNames") or ()) > 1:
        raise StrengthdbError(
            f"The series '{series['name']}' has point groups, such as error bars. Keep only the "
            "measured points in it."
        )
    marks = axes["calibrationPoints"]
    if axes["type"] == "BarAxes":
        y_pixel = _pixel(marks[:2], "dy", axes.get("isLog"))
        bars = ((one.get("metadata") or [""], _finite(one["value"][0])) for one in series["data"])
        return [Point(str(label[0]), y, None, y_pixel(y)) for label, y in bars]
    x_pixel = _pixel(marks[:2], "dx", axes.get("isLogX"))
    y_pixel = _pixel(marks[2:4], "dy", axes.get("isLogY"))
    pairs = (map(_finite, one["value"][:2]) for one in series["data"])
    return [Point(x, y, x_pixel(x), y_pixel(y)) for x, y in pairs]


def _finite(value: Any) -> float:
    if not math.isfinite(number := float(value)):
        raise ValueError(value)
    return number


def _pixel(marks: list[dict[str, Any]], key: str, is_log: bool | None) -> Callable[[float], float]:
    """What one pixel is worth at a value. On a logarithmic axis it grows with the value."""
    pixels = math.dist(*((mark["px"], mark["py"]) for mark in marks))
    first, second = (_finite(mark[key]) for mark in marks)
    step = abs(math.log(second / first) if is_log else second - first) / pixels
    return lambda value: step * abs(value) if is_log else step


def _exported(text: str) -> Digitised:
    lines = [(at, line) for at, line in enumerate(text.splitlines(), 1) if line.strip()]
    lines = [(at, line) for at, line in lines if not line.startswith(("#", "sep="))]
    separator = next((one for one in ("\t", ";", ", ") if lines and one in lines[-1][1]), None)
    if separator is None:
        separator = "," if lines and not re.search(r"\d +[-\d]", lines[-1][1]) else " "
    rows = [(at, _cells(line, separator)) for at, line in lines]
    found = Digitised([])
    if len(rows) > 1 and {cell.upper() for cell in rows[1][1]} - {""} in (
        {"X", "Y"},
        {"LABEL", "VALUE"},
    ):
        names = rows[0][1] + [""] * len(rows[1][1])
        places = [(at, at + 1) for at in range(0, len(rows[1][1]) - 1, 2)]
        blocks = [([names[at] for at, _ in places], places, rows[2:])]
    else:
        blocks = list(_blocks(rows))
    for names, places, own in blocks:
        width = places[-1][1] + 1
        if wide := next((at for at, cells in own if any(cells[width:])), None):
            raise StrengthdbError(
                f"Line {wide} has more than {width} values. If its numbers have decimal commas, "
                "export the points again with semicolons between them."
            )
        for name, (x, y) in zip(names, places, strict=True):
            points = [_point(at, cells + [""] * width, x, y, found) for at, cells in own]
            found.series.append(Series(name, [point for point in points if point]))
    return found


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = " ".join(line.split())
    if separator == ", " and '"' not in line and ", " in line:
        return [cell.strip() for cell in line.split(", ")]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator[0]))]
    except csv.Error as error:
        raise StrengthdbError(f"This is not a digitiser's CSV file ({error}).") from error


Rows = list[tuple[int, list[str]]]


def _blocks(rows: Rows) -> Iterator[tuple[list[str], list[tuple[int, int]], Rows]]:
    """Engauge starts each block with "x" and its curves' names, which may be numbers."""
    is_engauge = bool(rows) and len(rows[0][1]) > 1 and not NUMBER.fullmatch(rows[0][1][0])
    is_bars = is_engauge and sum(not NUMBER.fullmatch(row[0]) for _, row in rows) == len(rows)
    if is_bars and NUMBER.fullmatch(rows[0][1][1]):
        is_engauge = False
    starts = [at for at, (_, row) in enumerate(rows) if is_engauge and row[0] == rows[0][1][0]]
    if not starts:
        yield [""], [(0, 1)], rows
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
        names = rows[start][1][1:] or [""]
        yield names, [(0, at + 1) for at in range(len(names))], rows[start + 1 : end]


def _point(line: int, cells: list[str], x_at: int, y_at: int, found: Digitised) -> Point | None:
    x, y = cells[x_at], cells[y_at]
    if x in NO_VALUE or y in NO_VALUE:
        if y or (x and x_at + 1 == y_at and (x_at or not any(cells[2:]))):
            found.warnings.append(f"A point in line {line} lacks a value, and is left out.")
        return None
    if not NUMBER.fullmatch(y):
        raise StrengthdbError(f"Line {line} has '{y[:40]}' where a number is expected.")
    return Point(
        float(x.replace(",", ".")) if NUMBER.fullmatch(x) else x, float(y.replace(",", "."))
    )
