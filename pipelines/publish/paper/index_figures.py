"""Strength against a law's index, with one panel for each dataset."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from pipelines.aliases import Array, Columns
from pipelines.fitting.fit import Fit
from pipelines.models.expressions.terms import Term
from pipelines.models.law import ATMOSPHERE_KPA, Law
from pipelines.models.symbols import described, equation_of
from pipelines.publish.paper.canvas import COLUMN_MM, PAGE_MM, drawing, look, typeset_or
from pipelines.publish.paper.document import PrintedFigure, file_stem
from pipelines.publish.paper.results import Results
from pipelines.publish.report.equations import AGE, index_of
from schemas.responses import Response

PANELS, STEPS = 16, 12
# An index that varies by less than this share is one mix.
LEAST_SPREAD = 0.01


@dataclass(frozen=True)
class Panel:
    """The fits of one dataset, and the part of the law that is on the x axis."""

    fits: Sequence[Fit]
    across: Term

    @classmethod
    def of(cls, fits: Sequence[Fit]) -> "Panel":
        """Where the index does not vary, as in one mix, age takes its place."""
        law = fits[0].sample.law
        if (index := index_of(law)) is None:
            return cls(fits, Term(AGE))
        panel = cls(fits, index.term)
        values = np.concatenate([panel.x(fit, fit.sample.inputs) for fit in fits])
        is_one = np.ptp(values) <= LEAST_SPREAD * np.abs(values).max()
        return cls(fits, Term(AGE)) if is_one and AGE in law.inputs else panel

    @property
    def by_age(self) -> bool:
        return self.across.head != AGE

    def x(self, fit: Fit, inputs: Columns) -> Array:
        assert fit.fitted is not None
        return np.asarray(self.across.value({**inputs, **fit.fitted.coefficients}))


def index_figures(results: Results, law: Law, folder: Path) -> Iterator[PrintedFigure]:
    by_dataset = defaultdict(list)
    for fit in results.fits_of(law):
        by_dataset[fit.keys["dataset_id"]].append(fit)
    ids = list(by_dataset)
    pages = [ids[start : start + PANELS] for start in range(0, len(ids), PANELS)]
    for count, page in enumerate(pages, 1):
        name = f"index_{file_stem(law.model_id)}" + (f"-{count}" if len(pages) > 1 else "")
        with np.errstate(all="ignore"):
            panels = [Panel.of(by_dataset[one]) for one in page]
            width_mm = _draw(panels, results.response, folder / name)
        letters = [f"({a}) {one}" for a, one in zip(ascii_lowercase, page, strict=False)]
        caption = (
            f"Measured {results.response.words.lower()} (points) and the fit of {law.model_id} "
            f"(lines): {'; '.join(letters if len(page) > 1 else page)}."
        )
        caption += " The symbols and their units are those of the law's table."
        if not all(panel.by_age for panel in panels):
            caption += " Filled points are drawn against age, with one series for each mix."
        yield PrintedFigure(name, [caption], width_mm)


def _draw(panels: Sequence[Panel], response: Response, path: Path) -> float:
    columns = 1 if len(panels) == 1 else 2 if len(panels) <= 6 else 4
    lines, width_mm = ceil(len(panels) / columns), PAGE_MM if columns > 2 else COLUMN_MM
    # The commonest ages get the first colours, so that theirs differ.
    counts = Counter(age for one in panels if one.by_age for fit in one.fits for age in _ages(fit))
    ages = [age for age, _ in counts.most_common()]
    labels = [_label(panel) for panel in panels]
    with drawing(path, width_mm, 76 if columns == 1 else 38 * lines + 16) as figure:
        for at, panel in enumerate(panels):
            axes = figure.add_subplot(lines, columns, at + 1)
            for fit in panel.fits:
                _draw_fit(axes, panel, fit, ages)
            if len(set(labels)) > 1 or at >= len(panels) - columns:
                axes.set_xlabel(labels[at], labelpad=1)
            axes.set_ylabel("" if at % columns else f"{symbol_of(response)} ({response.unit})")
            axes.margins(x=0.08)
            axes.set_ylim(0, 1.2 * axes.dataLim.ymax)
            axes.locator_params(nbins=4 if columns > 1 else 6)
            if len(panels) > 1:
                axes.annotate(
                    f"({ascii_lowercase[at]})", (0.5, 0.88), xycoords="axes fraction", ha="center"
                )
        if any(age >= 0 for age in ages):
            names = [f"{age:g} d" if age >= 0 else "age not stated" for age in sorted(ages)]
            keys = [Line2D([], [], **look(ages.index(age))) for age in sorted(ages)]
            figure.legend(keys, names, loc="outside upper center", ncols=int(width_mm // 16))
    return width_mm


def symbol_of(response: Response) -> str:
    first, rest = response.name[0], response.name[1:]
    return f"${first if response.is_strength else first.upper()}_\\mathrm{{{rest}}}$"


def _ages(fit: Fit) -> list[float]:
    """-1 marks an age that is not stated."""
    return [
        float(f"{age:.3g}") for age in np.nan_to_num(fit.sample.column("age_group_days"), nan=-1)
    ]


def _draw_fit(axes: Axes, panel: Panel, fit: Fit, ages: Sequence[float]) -> None:
    """A series is an age, or else a mix. An index that holds the age has one line for all."""
    sample = fit.sample
    series = sample.series.mix_of[fit.rows]
    if panel.by_age:
        series = np.array([ages.index(age) for age in _ages(fit)])
    x, one_line = panel.x(fit, sample.inputs), panel.by_age and AGE in panel.across.leaves
    for number in np.unique(series).tolist():
        own = series == number
        filled = {} if panel.by_age else {"markerfacecolor": look(number)["color"]}
        axes.plot(x[own], sample.strengths[own], **look(number) | filled)
        if not one_line:
            _draw_line(axes, panel, fit, own, look(number)["color"])
    if one_line:
        _draw_line(axes, panel, fit, series >= 0, "black")


def _draw_line(axes: Axes, panel: Panel, fit: Fit, own: Array, colour: str) -> None:
    """The law along a path through the tests, in the order of their index."""
    assert fit.fitted is not None
    x = panel.x(fit, fit.sample.inputs)
    nodes = np.flatnonzero(own)[np.unique(x[own], return_index=True)[1]]
    places = np.linspace(0, len(nodes) - 1, min(STEPS * (len(nodes) - 1), 200) + 1)
    path = {n: np.interp(places, range(len(nodes)), v[nodes]) for n, v in fit.sample.inputs.items()}
    x, y = panel.x(fit, path), fit.sample.law.strength_kpa(fit.fitted.coefficients, path)
    order = np.argsort(x)
    axes.plot(x[order], y[order], color=colour, marker="_" if len(nodes) == 1 else "", markersize=7)


def _label(panel: Panel) -> str:
    law, term = panel.fits[0].sample.law, panel.across
    inputs = [name for name in law.inputs if name in term.leaves]
    coefficients = dict.fromkeys(law.parameter_names, "-")
    whole = equation_of(term, inputs, coefficients, {ATMOSPHERE_KPA: ""})
    text = typeset_or(re.sub(r"^\\frac", r"\\dfrac", whole.latex.partition(" = ")[2]), "Index")
    units = [
        (one.latex, one.unit) for one in whole.symbols[1:] if one.name in inputs and one.unit != "-"
    ]
    if not term.parts:
        return f"{text} ({described(term.head)[2]})".removesuffix(" (-)")
    stated = ", ".join(f"{typeset_or(latex, '')} in {unit}" for latex, unit in units[:3])
    return f"{text}\n({stated})" if 0 < len(units) <= 3 else text
