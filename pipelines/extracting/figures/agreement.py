"""Refits a paper's law to the digitised strengths, and compares it with what the paper prints."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from pipelines.aliases import Array, Row
from pipelines.analysis.checks.figures import Figure
from pipelines.extracting.figures.axes import Meaning
from pipelines.extracting.figures.matching import Known, Match, match
from pipelines.extracting.figures.readings import Reading
from pipelines.fitting.fit import fit_dataset
from pipelines.fitting.fitted import FittedLaw
from pipelines.models.catalogue import law_named

# Each point is taken to be read with a standard error of one pixel. A coefficient may differ by
# three times the error that follows, and RMSE and R² by what errors of 1.5 pixels can do at most.
STANDARD_ERRORS, WORST_PIXELS = 3, 1.5


@dataclass(frozen=True)
class Comparison:
    """`agrees` is None where the paper's figure is in doubt, or strengths are missing."""

    dataset_id: str
    figure: str
    printed: float
    refit: float
    tolerance: float
    agrees: bool | None


@dataclass(frozen=True)
class Verdict:
    """`agrees` is None if it cannot be judged. `fault` names a mistake that explains the points."""

    agrees: bool | None
    message: str
    comparisons: list[Comparison]
    fault: str | None = None


def verdict_on(
    readings: Sequence[Reading], found: Match, known: Known, meaning: Meaning
) -> Verdict:
    printed = _printed(found, known)
    if not printed or meaning.y.column != "qu_kpa":
        return Verdict(None, "The source prints no fit to compare these strengths with.", [])
    where = found.dataset.printed[0]["printed_in"]
    rows = _compared(found, known)
    if _all_agree(rows):
        return Verdict(
            True, f"The refit agrees with {where}, within the precision of the reading.", rows
        )
    fault = next(_faults(readings, found, known, meaning, rows), None)
    if differing := [row.figure for row in rows if row.agrees is False]:
        message = f"The refit does not agree with {where} in {', '.join(differing)}."
        advice = "Check the points, the axes and their unit, the series' names and the panel."
        return Verdict(False, f"{message} {fault or advice}", rows, fault)
    why = "strengths are missing" if found.missing else "the strengths give no fit"
    message = f"The refit cannot be judged against {where}, because {why}. {fault or ''}"
    return Verdict(False if fault else None, message.strip(), rows, fault)


def _all_agree(rows: Sequence[Comparison]) -> bool:
    return {row.agrees for row in rows} - {None} == {True}


def _printed(found: Match, known: Known) -> dict[str, Figure]:
    """The coefficients and metrics of the first law that the paper fits to the whole dataset."""
    own = [
        row for row in found.dataset.printed if (row["subset"], row["response"]) == ("all", "qu")
    ]
    own = [row for row in own if row["model_id"] == own[0]["model_id"]]
    figures = {row["parameter"]: Figure.parse(row["estimate"], row["printed"]) for row in own}
    for row in known.metrics if own else ():
        if all(row[key] == own[0][key] for key in ("dataset_id", "model_id", "subset", "response")):
            texts = json.loads(row["printed"])
            names = ("r2", "rmse_kpa", "nrmse_pct")
            figures |= {n: Figure.parse(row[n], texts[n]) for n in names if row[n] is not None}
    return figures


def _strengths_kpa(found: Match) -> Array:
    """Only the figure's own, so that a strength from elsewhere cannot hide a wrong unit."""
    strengths = np.full(found.dataset.size, np.nan)
    for row, reading in found.found.items():
        strengths[row] = reading.values["qu_kpa"]
    return strengths


def _compared(found: Match, known: Known) -> list[Comparison]:
    printed, strengths = _printed(found, known), _strengths_kpa(found)
    if not printed or np.count_nonzero(strengths > 0) < 4:
        return []
    paper: Row = next(row for row in found.dataset.printed if row["parameter"] in printed)
    dataset = replace(found.dataset, columns=found.dataset.columns | {"qu_kpa": strengths})
    fits = fit_dataset(dataset, 0, [law_named(paper["model_id"])], ["qu"], [paper["fitted_on"]])
    fit = next((one for one in fits if one.fitted and one.keys["basis"] == "measured"), None)
    if fit is None or fit.fitted is None:
        return []
    pixels = np.array([found.found[row].y_pixel for row in fit.rows])
    inputs = {name: values[fit.rows] for name, values in dataset.columns.items()}
    refit = {**fit.fitted.coefficients, **fit.metrics}
    allowed = _coefficient_errors(fit.fitted, inputs, pixels)
    shift, rmse = WORST_PIXELS * float(np.sqrt(np.mean(pixels**2))), refit["rmse_kpa"]
    allowed |= {"rmse_kpa": shift, "r2": (2 * rmse + shift) * shift / np.var(strengths[fit.rows])}
    in_doubt = " ".join(one.item for one in dataset.errata if one.touches == "constants").split()
    rows = []
    for name in (name for name in allowed if name in printed):
        tolerance = float(allowed[name] + printed[name].rounding)
        agrees = abs(refit[name] - printed[name].value) <= tolerance
        judged = None if found.missing or name in in_doubt else bool(agrees)
        rows.append(
            Comparison(
                dataset.dataset_id, name, printed[name].value, refit[name], tolerance, judged
            )
        )
    return rows


def _coefficient_errors(
    curve: FittedLaw, inputs: dict[str, Array], pixels: Array
) -> dict[str, float]:
    """How far errors of reading can move each coefficient, to first order."""
    fitted = curve.strength_kpa(inputs)
    weights = 1 / fitted if curve.objective == "log" else np.ones_like(fitted)
    steps = {name: 1e-6 * (abs(value) or 1) for name, value in curve.coefficients.items()}
    moved = (
        replace(curve, coefficients={**curve.coefficients, name: curve.coefficients[name] + step})
        for name, step in steps.items()
    )
    slopes = np.column_stack([(one.strength_kpa(inputs) - fitted) * weights for one in moved])
    spread = np.linalg.norm(np.linalg.pinv(slopes) * pixels * weights, axis=1)
    return {
        name: STANDARD_ERRORS * step * size
        for (name, step), size in zip(steps.items(), spread, strict=True)
    }


def _faults(
    readings: Sequence[Reading],
    found: Match,
    known: Known,
    meaning: Meaning,
    rows: list[Comparison],
) -> Iterator[str]:
    """Tries the usual mistakes, and names those whose repair explains the points."""
    for other in (one for one in known.datasets if one is not found.dataset):
        moved = match(readings, other, meaning)
        if not moved.missing and not moved.unmatched and _all_agree(_compared(moved, known)):
            yield f"The points agree with {other.dataset_id}, so this seems to be the wrong panel."
    if len(found.unmatched) > len(found.found):
        yield "Most points fit no specimen, so this seems to be the wrong panel or the wrong axes."
    yield from _wrong_unit(found, _printed(found, known), meaning, rows)
    rmse = next((row.refit for row in rows if row.figure == "rmse_kpa"), 0)
    swaps = [
        (error.refit, names, _all_agree(tried))
        for names, swapped in (_swaps(readings, meaning) if rmse else ())
        if (tried := _compared(match(swapped, found.dataset, meaning), known))
        for error in tried
        if error.figure == "rmse_kpa"
    ]
    for error, names, agrees in sorted(swaps)[:1]:
        if agrees or error < 0.6 * rmse:
            yield (
                f"The series {names} seem to be swapped. Swapping them back gives an RMSE of "
                f"{error:,.0f} kPa."
            )


def _wrong_unit(
    found: Match, printed: dict[str, Figure], meaning: Meaning, rows: list[Comparison]
) -> Iterator[str]:
    """RMSE over NRMSE is the range of the paper's strengths. A unit leaves R² as it is."""
    if len(found.found) < 2 or not {"rmse_kpa", "nrmse_pct"} <= printed.keys():
        return
    strengths = _strengths_kpa(found)
    span, expected = np.nanmax(strengths) - np.nanmin(strengths), 100 * printed["rmse_kpa"].value
    expected /= printed["nrmse_pct"].value
    ratio = max(span / expected, expected / span) if span else 1
    is_only_scale = [row.figure for row in rows if row.agrees is False] == ["rmse_kpa"]
    if ratio > (2 if is_only_scale else 20 if found.missing and span < expected else 6):
        yield (
            f"The strengths span {span:,.1f} kPa, and the paper's span about {expected:,.0f} kPa. "
            f"So {meaning.y.unit} seems to be the wrong unit. Give the unit that the axis shows, "
            "as in --y qu_kpa:MPa or --y qu_kpa:kPa."
        )


def _swaps(readings: Sequence[Reading], meaning: Meaning) -> Iterator[tuple[str, list[Reading]]]:
    """Each pair of series with their names exchanged, and all of them in the reverse order."""
    named = {
        one.series: {a.column: one.values[a.column] for a in meaning.series} for one in readings
    }
    names = sorted(
        (name for name in named if 0 not in named[name].values()),
        key=lambda n: [*named[n].values()],
    )[:8]
    orders = [{a: b, b: a} for a, b in combinations(names, 2)]
    orders += [dict(zip(names, reversed(names), strict=True))] * (len(names) > 3)
    for order in orders:
        swapped = [
            replace(one, values=one.values | named[order.get(one.series, one.series)])
            for one in readings
        ]
        yield " and ".join(map(repr, order)), swapped
