"""Writes a sheet as one HTML file, with no script and no link to any other file."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import vl_convert

from pipelines.errors import StrengthdbError
from pipelines.models.catalogue import LAWS
from pipelines.models.groups import nominal_ages
from pipelines.publish.sheet import content
from pipelines.publish.sheet.chart import POINT_LIMIT, chart_svg, trial_points
from pipelines.publish.sheet.content import DesignSheet, Trial, is_known, written
from pipelines.text import counted
from schemas.responses import RESPONSES

# Dataset at more ages than this continue in a further table, so that each fits the page's width.
AGES_PER_TABLE = 4
STRENGTHS_LISTED = 4


def write_sheet(sheet: DesignSheet, path: Path) -> None:
    """Write the whole sheet to a `.html` file, or only its chart to a `.svg` or `.png` file."""
    write_page(path, lambda: sheet_html(sheet), lambda: chart_svg(sheet))


def write_page(path: Path, html: Callable[[], str], svg: Callable[[], str]) -> None:
    match path.suffix.lower():
        case ".html" | ".htm":
            data = html().encode(errors="backslashreplace")
        case ".svg":
            data = svg().encode()
        case ".png":
            data = vl_convert.svg_to_png(svg(), scale=2)
        case _:
            raise StrengthdbError(
                f"cannot write the sheet to {path}. Give a name that ends in .html, or in .svg or "
                ".png for the chart alone. To get a PDF, print the .html file from a browser."
            )
    try:
        path.write_bytes(data)
    except OSError as error:
        raise StrengthdbError(f"cannot write the sheet to {path}: {error.strerror}") from error


def rendered(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("pipelines.publish.sheet", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        name=content.name_of, unit=content.unit_of, written=written, counted=counted
    )
    return environment.get_template(template).render(version=version("strengthdb"), **values)


def sheet_html(sheet: DesignSheet) -> str:
    points = trial_points(sheet)
    answered = [
        column
        for mix in (sheet.mean or {}, sheet.cautious or {})
        for column, value in mix.items()
        if is_known(value) and column not in sheet.fixed
    ]
    return rendered(
        "sheet.html",
        warnings=sheet.warnings,
        sheet=sheet,
        response=RESPONSES[sheet.response],
        answer_columns=list(dict.fromkeys([sheet.solve, *answered])),
        chart=chart_svg(sheet),
        point_kinds={point["kind"] for point in points},
        is_thinned=len(points) > POINT_LIMIT,
        n_not_drawn=len(sheet.trials) - len(points),
        citations={law.model_id: law.citation for law in LAWS},
        **_trial_tables(sheet.trials, RESPONSES[sheet.response].kpa_per_unit),
    )


def _trial_tables(trials: Sequence[Trial], kpa_per_unit: float) -> dict[str, Any]:
    """One row for each mix and one column for each age. A value that all mixes share is given
    once, above the table."""
    ages = nominal_ages(np.array([trial.curing_days for trial in trials], dtype=float))
    by_mix: dict[str, list[Trial]] = defaultdict(list)
    by_age: dict[float | None, dict[str, list[Trial]]] = defaultdict(lambda: defaultdict(list))
    for trial, age in zip(trials, ages.tolist(), strict=True):
        by_mix[trial.mix].append(trial)
        by_age[age if is_known(age) else None][trial.mix].append(trial)

    names = dict.fromkeys(
        name for trial in trials for name in trial.values if name != "curing_days"
    )
    values = {name: {mix: _mean_of(name, own) for mix, own in by_mix.items()} for name in names}
    varying = {name: texts for name, texts in values.items() if len(set(texts.values())) > 1}
    shared = {
        name: text
        for name, texts in values.items()
        if name not in varying and (text := next(iter(texts.values()))) != written(None)
    }
    ordered = sorted(by_age, key=lambda age: (age is None, age))
    tables = []
    for start in range(0, len(ordered), AGES_PER_TABLE):
        chosen = ordered[start : start + AGES_PER_TABLE]
        rows = {
            mix: [_strengths(by_age[age].get(mix, []), kpa_per_unit) for age in chosen]
            for mix in by_mix
            if any(mix in by_age[age] for age in chosen)
        }
        tables.append({"ages": chosen, "rows": rows})
    return {
        "n_mixes": len(by_mix),
        "n_specimens": sum(trial.replicates for trial in trials),
        "shared": shared,
        "varying": varying,
        "tables": tables,
    }


def _mean_of(column: str, trials: Sequence[Trial]) -> str:
    known = [value for trial in trials if is_known(value := trial.values.get(column))]
    return written(sum(known) / len(known) if known else None, 4)


def _strengths(trials: Sequence[Trial], kpa_per_unit: float) -> tuple[str, str]:
    """The mean strength of one mix at one age, and the strengths behind it."""
    if not trials:
        return "", ""
    count = sum(trial.replicates for trial in trials)
    mean = written(sum(one.measured_kpa * one.replicates for one in trials) / count / kpa_per_unit)
    strengths = sorted(trial.measured_kpa / kpa_per_unit for trial in trials)
    if count > len(trials):
        return mean, f"mean of {count:,}"
    if count > STRENGTHS_LISTED:
        return mean, f"{count:,} from {written(strengths[0], 4)} to {written(strengths[-1], 4)}"
    return mean, "; ".join(written(one, 4) for one in strengths) if count > 1 else ""
