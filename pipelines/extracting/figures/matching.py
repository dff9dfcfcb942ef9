"""Matches a panel's points to the specimens that another source describes."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from pipelines.aliases import Row
from pipelines.curation.assemble import assemble
from pipelines.curation.discover import discover
from pipelines.curation.source import read_source
from pipelines.errors import StrengthdbError
from pipelines.extracting.figures.axes import Meaning
from pipelines.extracting.figures.digitisers import Series
from pipelines.extracting.figures.readings import NEAR_PIXELS, Reading, tested_value
from pipelines.models.dataset import Dataset
from pipelines.reading.report import some_of, suggestion
from schemas.published import PublishedMetrics


@dataclass(frozen=True)
class Known:
    """A source's datasets, in its own order, and the rows of `published_metrics` for them."""

    datasets: list[Dataset]
    metrics: list[Row]


@dataclass
class Match:
    """`found` holds a reading for each specimen that has one, by its position in the dataset."""

    dataset: Dataset
    found: dict[int, Reading] = field(default_factory=dict)
    unmatched: list[str] = field(default_factory=list)

    @property
    def missing(self) -> list[str]:
        return [str(name) for at, name in enumerate(self.dataset.specimens) if at not in self.found]


def known_source(overlay: str, raw: Path) -> Known:
    sources = {source.source_id: source for source in discover(raw).sources}
    source_id = overlay.partition("/")[0]
    if source_id not in sources:
        hint = suggestion(source_id, sources) or " An example is soltani2020/S4."
        raise StrengthdbError(f"--overlay {overlay}: There is no source '{source_id}'.{hint}")
    reading = read_source(sources[source_id])
    whole = assemble([reading])
    order = list(dict.fromkeys(reading.specimens["dataset_id"]))
    datasets = [one for one in whole.datasets if one.size]
    datasets.sort(key=lambda one: order.index(one.dataset_id) if one.dataset_id in order else 0)
    ids = [one.dataset_id for one in datasets]
    if overlay != source_id and overlay not in ids:
        raise StrengthdbError(f"--overlay {overlay}: The source has only {some_of(ids, 20)}.")
    return Known(datasets, whole.tables[PublishedMetrics].to_dicts())


def short_name(dataset: Dataset) -> str:
    return dataset.dataset_id.partition("/")[2] or dataset.dataset_id


def _named_in(text: str, datasets: Sequence[Dataset]) -> Dataset | None:
    """By the dataset's own name, or by the letter of its panel, as in "(d)"."""
    for dataset in datasets:
        name = re.sub(r"(?<=[A-Za-z])(?=\d)", "[ _]?0?", re.escape(short_name(dataset)))
        if re.search(rf"(?i)(?<![^\W_]){name}(?![^\W_]|[.,]\d| ?%)", text):
            return dataset
    letter = re.fullmatch(r"(?:.*\(|(?i:panel) |)([a-z])\)?", text.strip())
    return dict(enumerate(datasets, ord("a"))).get(ord(letter[1])) if letter else None


def panels_of(
    series: Sequence[Series], overlay: str, datasets: Sequence[Dataset]
) -> tuple[list[tuple[Dataset, list[Series]]], list[str]]:
    """The series of each dataset that is asked for, and what was assumed or left out."""
    named = [_named_in(one.name, datasets) or _named_in(one.panel, datasets) for one in series]
    panels = list(dict.fromkeys(one.panel for one in series))
    wanted = [one for one in datasets if overlay in (one.dataset_id, one.source_id)]
    notes = []
    if not any(named) and len(panels) == len(wanted):
        named = [wanted[panels.index(one.panel)] for one in series]
        if len(panels) > 1:
            notes.append("The panels have no dataset's name, so they are taken in their order.")
    groups = [
        (dataset, [one for one, own in zip(series, named, strict=True) if own is dataset])
        for dataset in wanted
    ]
    groups = [group for group in groups if group[1]]
    others = {short_name(one): None for one in named if one}
    if not groups and others:
        raise StrengthdbError(
            f"The file names {some_of(others)}, and not {overlay}. Is this the wrong panel?"
        )
    if not groups:
        raise StrengthdbError(
            f"The file does not say which panel is which dataset. In the digitiser, give each set "
            f"of axes its dataset's name, such as {short_name(wanted[0])}. Or take one panel, with "
            f"--overlay {wanted[0].dataset_id} and, if the file has several, --panel."
        )
    used = {id(one) for _, own in groups for one in own}
    if left := {one.panel or one.name: None for one in series if id(one) not in used}:
        notes.append(f"These are left out, as no panels of {overlay}: {some_of(left, 20)}.")
    return groups, notes


def match(readings: Sequence[Reading], dataset: Dataset, meaning: Meaning) -> Match:
    result = Match(dataset)
    offered = defaultdict(list)
    for reading in readings:
        rows = _specimens_at(reading, dataset, meaning)
        if len(rows) == 1:
            offered[rows[0]].append(reading)
        else:
            why = f"{len(rows)} specimens fit it" if rows else "no specimen has these values"
            result.unmatched.append(f"{reading}: {why}")
    for row, own in sorted(offered.items()):
        ys = [float(one.values[meaning.y.column]) for one in own]
        # The untreated soil may start every series, or be drawn as a level line.
        if max(ys) - min(ys) <= 2 * NEAR_PIXELS * own[0].y_pixel:
            middle = own[int(np.argsort(ys)[(len(ys) - 1) // 2])]
            known = {
                name: float(dataset.columns[name][row])
                for name in middle.values
                if name in dataset.columns and name != meaning.y.column
            }
            result.found[row] = replace(middle, values=middle.values | known)
        else:
            why = f"another point gives {dataset.specimens[row]} another strength"
            result.unmatched += [f"{one}: {why}" for one in own]
    return result


def _specimens_at(reading: Reading, dataset: Dataset, meaning: Meaning) -> list[int]:
    given: dict[str, float] = {}
    for name, value in reading.values.items():
        if name == meaning.x.column and isinstance(value, float):
            tested = tested_value(value, reading.x_tolerance, dataset.known(name).tolist())
            given[name] = math.nan if tested is None else tested
        elif name != meaning.y.column:
            given[name] = value if isinstance(value, float) else math.nan
    # Soil without binder is the same at any age, and every soil is untreated at the age of 0.
    if 0 in (given.get("binder_pct"), given.get("curing_days")):
        is_untreated = dataset.columns["binder_pct"] == 0
        if not dataset.columns["curing_days"][is_untreated].any() and is_untreated.any():
            given = {"binder_pct": 0}
    fits = np.ones(dataset.size, bool)
    for name, value in given.items():
        fits &= np.isclose(dataset.columns.get(name, np.nan), value, rtol=0.005)
    return [int(row) for row in np.flatnonzero(fits)]
