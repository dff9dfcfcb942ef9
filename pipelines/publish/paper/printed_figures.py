"""A manuscript's figures. Each is as wide as a journal's column, and has a caption but no title."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from pipelines.aliases import Array, Row
from pipelines.analysis.matches import MIN_STUDIES
from pipelines.analysis.verdict import contest_words
from pipelines.models.baseline import BASELINE
from pipelines.models.law import Law
from pipelines.publish.paper.canvas import COLOURS, COLUMN_MM, drawing, look, plain_logarithms
from pipelines.publish.paper.document import PrintedFigure, file_stem
from pipelines.publish.paper.index_figures import index_figures, symbol_of
from pipelines.publish.paper.results import Results
from pipelines.text import counted

MOST_IN_LEGEND, LONGEST_LABEL = 6, 45
# Values that span more than this factor get logarithmic axes.
WIDE_SPAN = 20
FURTHEST_RATIO = 10


def law_figures(results: Results, law: Law, folder: Path) -> Iterator[PrintedFigure]:
    fits = results.fits_of(law)
    ids = np.concatenate([[fit.keys["dataset_id"]] * len(fit.rows) for fit in fits])
    measured, predicted = (
        np.concatenate([fit.predictions[name] for fit in fits]) / results.response.kpa_per_unit
        for name in ("measured_kpa", "predicted_kpa")
    )
    extent = f"{counted(len(ids), 'value')} of {counted(len(set(ids)), 'dataset')}"
    symbol, unit = symbol_of(results.response), results.response.unit

    name = f"measured_predicted_{file_stem(law.model_id)}"
    with drawing(folder / name, COLUMN_MM, COLUMN_MM - 4 + _legend_mm(ids)) as figure:
        axes = figure.add_subplot(
            xlabel=f"Predicted {symbol} ({unit})", ylabel=f"Measured {symbol} ({unit})"
        )
        _points(axes, predicted, measured, ids)
        ends = _scale(axes, "xy", np.concatenate([measured, predicted]))
        axes.plot(ends, ends, color="black")
        axes.set_aspect("equal")
    caption = (
        f"Measured against predicted {results.response.words.lower()} for {law.model_id}: "
        f"{extent}. Each dataset has its own coefficients, fitted to these same values. "
        "The line is equality."
    )
    yield PrintedFigure(name, [caption], COLUMN_MM)

    yield from index_figures(results, law, folder)

    name, on_log = f"residuals_{file_stem(law.model_id)}", results.objective == "log"
    residuals = np.log(measured / predicted) if on_log else measured - predicted
    label = (
        f"ln (measured {symbol} / predicted {symbol})"
        if on_log
        else f"Measured − predicted {symbol} ({unit})"
    )
    with drawing(folder / name, COLUMN_MM, 62 + _legend_mm(ids)) as figure:
        axes = figure.add_subplot(xlabel=f"Predicted {symbol} ({unit})", ylabel=label)
        _points(axes, predicted, residuals, ids)
        _scale(axes, "x", predicted)
        reach = 1.1 * max(np.abs(residuals).max(), 0.01)
        axes.set_ylim(-reach, reach)
        axes.axhline(0, color="black")
    yield PrintedFigure(name, [f"Residuals of {law.model_id}: {extent}."], COLUMN_MM)


def _in_legend(ids: Array) -> list[str]:
    """The datasets, if they are few and the figure's font has the letters of their names."""
    names = list(dict.fromkeys(ids.tolist()))
    can_be_named = all(len(one) <= LONGEST_LABEL and max(one) < "\u0500" for one in names)
    return names if can_be_named and 1 < len(names) <= MOST_IN_LEGEND else []


def _legend_mm(ids: Array) -> float:
    return 4 * len(_in_legend(ids))


def _points(axes: Axes, x: Array, y: Array, ids: Array) -> None:
    if not (names := _in_legend(ids)):
        axes.plot(x, y, **look(0), alpha=0.6 if len(x) > 200 else 1)
        return
    keys = [axes.plot(x[ids == one], y[ids == one], **look(at))[0] for at, one in enumerate(names)]
    labels = [one.replace("$", r"\$") for one in names]
    axes.figure.legend(keys, labels, loc="outside upper center")


def _scale(axes: Axes, which: str, values: Array) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    is_wide = low > 0 and high / low > WIDE_SPAN
    ends = (low / 1.3, high * 1.3) if is_wide else (min(0, 1.05 * low), 1.05 * high)
    for name in which:
        axes.set(**{f"{name}scale": "log" if is_wide else "linear", f"{name}lim": ends})
        if is_wide:
            plain_logarithms(getattr(axes, f"{name}axis"), *ends)
    return ends


def match_figures(results: Results, law: Law, folder: Path) -> Iterator[PrintedFigure]:
    """The law against every rival, so that a reader sees more than the matches that were chosen."""
    own = [row for row in results.matches if row["model_id"] == law.model_id]
    for question, family in dict.fromkeys((row["question"], row["soil_family"]) for row in own):
        rows = [row for row in own if (row["question"], row["soil_family"]) == (question, family)]
        rows.sort(key=lambda row: row["error_ratio"])
        name = f"matches_{file_stem(law.model_id)}-{question}-{family}"
        with drawing(folder / name, COLUMN_MM, 16 + 3.8 * len(rows)) as figure:
            _forest(figure.add_subplot(xlabel="Error of the law / error of the rival"), rows)
        caption = (
            f"Out-of-sample error of {law.model_id} over that of each rival, for "
            f"{contest_words(rows[0])}. Under 1 favours {law.model_id}. Lines are 95 % intervals, "
            f"which need {MIN_STUDIES} studies, and a point is filled if its interval excludes 1. "
            "On the right are the numbers of datasets and of studies that both laws can answer."
        )
        yield PrintedFigure(name, [caption], COLUMN_MM)


def _forest(axes: Axes, rows: Sequence[Row]) -> None:
    for at, row in enumerate(rows):
        low, high = row["ratio_low"], row["ratio_high"]
        if low is not None:
            axes.plot([low, high], [at, at], color=COLOURS[0])
        is_clear = low is not None and (high < 1 or low > 1)
        axes.plot(
            row["error_ratio"], at, "o", color=COLOURS[0], mfc=COLOURS[0] if is_clear else "white"
        )
    ratios = [row["error_ratio"] for row in rows]
    # A very wide interval is cut, but no point is.
    low = min(0.45, min(ratios) / 1.1, max(axes.dataLim.xmin / 1.1, 1 / FURTHEST_RATIO))
    high = max(2.2, max(ratios) * 1.1, min(axes.dataLim.xmax * 1.1, FURTHEST_RATIO))
    axes.set(xscale="log", xlim=(low, high), ylim=(len(rows) - 0.4, -0.6))
    plain_logarithms(axes.xaxis, low, high)
    axes.axvline(1, color="black", linewidth=0.6, zorder=0)
    axes.set_yticks(range(len(rows)), [row["rival_id"] for row in rows])
    for label in axes.get_yticklabels():
        label.set_fontweight("bold" if label.get_text() == BASELINE.model_id else "normal")
    counts = axes.secondary_yaxis("right")
    counts.set_yticks(range(len(rows)), [f"{r['n_datasets']}, {r['n_studies']}" for r in rows])
    for side in (axes, counts):
        side.tick_params(axis="y", length=0)
