"""The report's charts that show a table's rows directly. Each reads the named data `rows`."""

from pipelines.analysis.porosity_index import REFERENCE_INDEX
from pipelines.models.law import Law, Parameter
from pipelines.publish.report.style import (
    BLUE,
    CATEGORIES,
    CONFIG,
    CROSS,
    DASHED,
    FROM_DATA,
    GREY,
    INK,
    LOGARITHMIC,
    ORDERED,
    RED,
    Spec,
    by_response,
    calculate,
    chart,
    label,
    layer,
    number,
    steps,
    where,
)

ROWS = {"name": "rows"}
ORIGIN = {
    "signal": "(data('rows')[0].basis == 'published' "
    "? 'From the published constants of ' + data('rows')[0].model_id "
    ": 'From the informed estimate') "
    "+ (data('rows')[0].errata ? ', which are IN DOUBT: see errata' : '')"
}


def table_charts() -> dict[str, Spec]:
    return {
        "league": _league(),
        "ranking": _ranking(),
        "densities": _densities(),
        "ages": _ages(),
        "gains": _gains(),
        "plasticity": _plasticity(),
        "porosity": _porosity(),
        "sensitivities": _sensitivities(),
    }


def coefficients_chart(law: Law) -> Spec:
    panels = [_coefficient(each, first=each is law.parameters[0]) for each in law.parameters]
    return chart(
        "Coefficients",
        "Thick lines are 95 % t intervals, and thin lines are robust intervals",
        data=ROWS,
        hconcat=panels,
        spacing=24,
    )


def _coefficient(parameter: Parameter, first: bool) -> Spec:
    written = "format(datum.value, inrange(abs(datum.value), [1e-4, 999999]) ? ',~r' : '.3~g')"
    axis = {"tickCount": 3, "labelExpr": written, "labelOverlap": "greedy", "labelSeparation": 12}
    title = f"{parameter.name} ({parameter.unit.replace('kPa', '{unit}')})"
    title = by_response(title, "data('rows')[0].response")
    x = number("estimate", axis=axis | {"title": {"signal": title}})
    x["scale"] = LOGARITHMIC if parameter.positive else FROM_DATA
    y = label(
        "line",
        sort=None,
        axis={"labels": first, "ticks": False, "labelLimit": 280, "labelPadding": 6},
    )
    colour = f"datum.printed ? '{RED}' : datum.objective == 'log' ? '{BLUE}' : '{CATEGORIES[2]}'"
    shape = f"datum.printed ? 'diamond' : datum.basis == 'measured' ? 'circle' : '{CROSS}'"
    look = {"fill": {"expr": colour}, "stroke": {"expr": colour}}
    point = {"type": "point", "shape": {"expr": shape}, "opacity": 1, "strokeWidth": 1.5, **look}
    line = "(datum.subset == 'all' ? '' : datum.subset + ': ') + datum.series"
    return {
        "width": 190,
        "height": {"step": 19},
        "transform": [*where(f"datum.parameter == '{parameter.name}'"), *calculate(line=line)],
        "layer": [
            layer(point, x=x, y=y, tooltip=number("estimate", format=".5~g")),
            layer(
                {"type": "rule", **look, "strokeWidth": 3},
                x={**x, "field": "ci_low"},
                x2={"field": "ci_high"},
                y=y,
            ),
            layer(
                {"type": "rule", **look},
                x={**x, "field": "robust_low"},
                x2={"field": "robust_high"},
                y=y,
            ),
        ],
    }


def _league() -> Spec:
    """One panel: the rated laws of one question and one family of soils, best first."""
    y = label("law", sort=None, axis={"ticks": False, "labelPadding": 6, "labelLimit": 300})
    x = number(
        "error_ratio",
        "Out-of-sample error on ln q, over that of power_regression (log scale)",
        scale={"type": "log", "domain": [0.4, 5], "nice": False, "clamp": True},
        axis={"values": [0.5, 0.7, 1, 1.5, 2, 3, 5], "tickCount": 20, "format": "~g"},
    )
    colour = {
        "condition": [
            {"test": "datum.ratio_high < 1", "value": BLUE},
            {"test": "datum.ratio_low > 1", "value": RED},
        ],
        "value": "#6b7682",
    }
    first = "data('rows')[0]"
    soils = f"({first}.soil_family == 'wet_mixed' ? 'Wet-mixed' : 'Compacted')"
    question = f"({first}.question == 'new_mix' ? 'mix' : 'age')"
    figures = (
        "format(datum.error_ratio, '.2f') + '   (' + round(datum.answered_pct) + ' %, ' "
        "+ datum.n_studies"
    )
    return chart(
        {"signal": f"{soils} + ' soils: predicting a new ' + {question}"},
        "95 % intervals, cut at the axis. In brackets: datasets answered, studies",
        data=ROWS,
        width=330,
        height={"step": 18},
        transform=calculate(figures=f"{figures} + ')'"),
        layer=[
            {"mark": {"type": "rule", "color": GREY}, "encoding": {"x": {"datum": 1}}},
            layer(
                {"type": "rule", "strokeWidth": 1.5},
                x={**x, "field": "ratio_low"},
                x2={"field": "ratio_high"},
                y=y,
                color=colour,
            ),
            layer({"type": "point", "opacity": 1}, x=x, y=y, color=colour),
            layer({"type": "text", "align": "left", "x": 338}, y=y, text=label("figures")),
        ],
    )


def _ranking() -> Spec:
    y = label("law", sort=None, axis={"ticks": False, "labelPadding": 6})
    reach = "min(extent(pluck(data('rows'), 'cv_rmse'))[1], 5 * data('rows')[0].cv_rmse)"
    scale = {"domain": [0, {"expr": f"1.3 * {reach}"}], "nice": False}
    title = {"signal": by_response("Out-of-sample RMSE ({unit})", "data('rows')[0].response")}
    x = number("drawn", scale=scale, axis={"title": title, "labelOverlap": "greedy"})
    colour = {"condition": {"test": "datum.rank == 1", "value": BLUE}, "value": "#b8c2cc"}
    count = "format(data('rows')[0].n, ',')"
    question = "data('rows')[0].question == 'new_mix' ? 'a new mix' : 'a new age'"
    return chart(
        {"signal": f"'Predicting ' + ({question})"},
        {"signal": f"{count} + ' specimens. Ranks are in brackets, and close laws share a rank'"},
        data=ROWS,
        width=360,
        height={"step": 19},
        transform=calculate(
            drawn=f"min(datum.cv_rmse, {reach})",
            text="(datum.drawn < datum.cv_rmse ? '▸ ' : '') + format(datum.cv_rmse, ',.3~r')",
            law="datum.model_id + '  (' + datum.rank + ')'",
        ),
        layer=[
            layer({"type": "bar", "height": 12}, x=x, y=y, color=colour),
            layer({"type": "text", "align": "left", "dx": 5}, x=x, y=y, text=label("text")),
        ],
    )


def _mean_and_cautious(x: Spec, y: Spec, series: Spec) -> list[Spec]:
    cautious = {**y, "field": f"cautious_{y['field']}"}
    marker = {"type": "point", "shape": "M0,-1V1", "filled": False, "size": 90, "strokeWidth": 1.5}
    return [
        layer({"type": "line"}, x=x, y=y, color=series),
        layer(
            {"type": "line", "strokeDash": DASHED, "strokeWidth": 1}, x=x, y=cautious, color=series
        ),
        layer({**marker, "tooltip": True}, where("!datum.extrapolated"), x=x, y=y, color=series),
    ]


def _densities() -> Spec:
    target = {"field": "target_kpa", "type": "ordinal", "title": "Target (kPa)", "scale": ORDERED}
    x = number("binder_pct", "Binder content C (%)", scale=FROM_DATA)
    y = number("dry_density_g_cm3", "Dry density ρd (g/cm³)", scale=FROM_DATA)
    days = "data('rows')[0].curing_days"
    age = f"isValid({days}) ? ' at ' + format({days}, '.3~r') + ' d' : ''"
    return chart(
        {"signal": f"'Density needed for a strength' + ({age})"},
        ORIGIN,
        data=ROWS,
        layer=_mean_and_cautious(x, y, {**target, "legend": {"format": ",~r"}}),
    )


def _ages() -> Spec:
    x = number("target_kpa", "Required strength (kPa)", scale=FROM_DATA)
    axis = {"format": ",~r", "labelOverlap": "greedy", "labelSeparation": 4}
    y = number("curing_days", "Age (d, log scale)", scale=LOGARITHMIC, axis=axis)
    mix = label("mix_group", "Mix", sort={"field": "curing_days", "op": "min"})
    return chart(
        "Age needed for a strength", ORIGIN, data=ROWS, layer=_mean_and_cautious(x, y, mix)
    )


def _gains() -> Spec:
    x = number("age_group_days", "Age t (d, log scale)", scale=LOGARITHMIC)
    x["axis"] = {"values": [1, 3, 7, 14, 28, 56, 90, 180, 365]}
    return chart(
        "Published gain with age",
        "From the printed constants, not from measurements",
        data=ROWS,
        **layer(
            {"type": "line", "strokeDash": DASHED},
            x=x,
            y=number("curve_ratio", "Strength / strength at 28 days (-)"),
            color=label("model_id", "Law"),
        ),
    )


def _plasticity() -> Spec:
    limit = "max(100, 1.1 * extent(pluck(data('rows'), 'liquid_limit_pct'))[1])"
    highest = f"max(0.7 * {limit}, 1.1 * extent(pluck(data('rows'), 'plasticity_index_pct'))[1])"
    x = number("liquid_limit_pct", "Liquid limit (%)", scale={"domain": [0, {"expr": limit}]})
    y = number("plasticity_index_pct", "Plasticity index (%)")
    y["scale"] = {"domain": [0, {"expr": highest}]}
    # Casagrande's lines, and the limits of Soltani's classes.
    lines: dict[str, list[tuple[float, float]]] = {
        "A-line": [(25.5, 4), (1500, 0.73 * 1480)],
        "U-line": [(16, 7.2), (1500, 0.9 * 1492)],
        "35": [(35, 0), (35, 0.9 * 27)],
        "50": [(50, 0), (50, 0.9 * 42)],
    }
    ends = [
        {"line": name, "liquid_limit_pct": liquid, "plasticity_index_pct": plastic}
        for name, line in lines.items()
        for liquid, plastic in line
    ]
    names = [
        {"line": name, "liquid_limit_pct": liquid, "plasticity_index_pct": plastic}
        for name, liquid, plastic in (("A-line", 95, 46), ("U-line", 58, 57))
    ]
    guide = layer({"type": "line", "color": GREY, "strokeWidth": 1, "clip": True}, x=x, y=y)
    guide["encoding"]["detail"] = label("line")
    text = layer({"type": "text", "color": "#55616d"}, x=x, y=y, text=label("line"))
    kinds = ["measured", "none measured"]
    soils = layer(
        {"type": "point", "stroke": BLUE, "strokeWidth": 1.2, "cursor": "pointer"},
        calculate(kind=f"{kinds}[datum.n_measured ? 0 : 1]"),
        x=x,
        y=y,
        fill=label("kind", "Strengths", scale={"domain": kinds, "range": [BLUE, "white"]}),
        tooltip=[label("dataset_id", "Dataset"), label("soil", "Soil")],
    )
    return chart(
        "Plasticity chart",
        {"signal": "length(data('rows')) + ' datasets that state both limits'"},
        data=ROWS,
        layer=[{**guide, "data": {"values": ends}}, {**text, "data": {"values": names}}, soils],
    )


def _porosity() -> Spec:
    """A row with an exponent is a curve. A row with a strength is a point."""
    x = number("porosity_index", "Index η / Civ^alpha (η and Civ in %)", scale=FROM_DATA)
    y = number("normalised_strength", "Strength / strength at an index of 30 (-)")
    y |= {
        "scale": LOGARITHMIC,
        "axis": {"format": "~g", "values": [0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 100]},
    }
    kinds = ["measured, with fit", "published", "published, mean"]
    colour = label("kind", scale={"domain": kinds, "range": [BLUE, RED, INK]})
    colour["legend"] = {"symbolType": "stroke", "symbolStrokeWidth": 2}
    span = "[datum.lowest_index || 20, datum.highest_index || 45]"
    along = [
        *where("isValid(datum.exponent)"),
        {"window": [{"op": "row_number", "as": "curve"}]},
        *steps(24),
        *calculate(
            porosity_index=f"lerp({span}, datum.share)",
            normalised_strength=f"pow(datum.porosity_index / {REFERENCE_INDEX}, -datum.exponent)",
        ),
    ]
    dashes = {"expr": f"indexof(datum.kind, 'published') == 0 ? {DASHED} : [1, 0]"}
    tooltip = [label("dataset_id", "Dataset"), number("exponent", "B")]
    lines = {"type": "line", "strokeDash": dashes, "strokeWidth": 1.2}
    points = where("!isValid(datum.exponent)")
    return chart(
        "Normalised porosity curve",
        "After Santana et al. (2021). A published line does not show a tested range",
        data=ROWS,
        layer=[
            layer(lines, along, x=x, y=y, color=colour, detail=label("curve"), tooltip=tooltip),
            layer(
                {"type": "point", "size": 30}, points, x=x, y=y, color=colour, tooltip=tooltip[:1]
            ),
        ],
    )


def _sensitivities() -> Spec:
    variables = "datum.variable == 'binder_pct' ? 'binder content' : 'age'"
    place = {
        "x": label("plasticity_class", "Plasticity class", axis={"labelAngle": 0})
        | {"sort": ["low", "intermediate", "high"]},
        "xOffset": label("to", sort="descending"),
        "y": number("sensitivity", "Sensitivity of strength (-)"),
        "color": label("to", "Sensitivity to", sort="descending"),
    }
    tooltip = [label("dataset_id", "Dataset"), number("sensitivity", "Sensitivity")]
    origin = "data('rows')[0].basis == 'published' ? 'published constants' : 'fits to measurements'"
    return chart(
        {"signal": f"'Sensitivities, from ' + ({origin})"},
        "For soltani2020. A bar is a whole class, and a tick is one dataset",
        data=ROWS,
        width=CONFIG["view"]["continuousWidth"],
        transform=calculate(to=variables, plasticity_class="datum.plasticity_class || 'unknown'"),
        layer=[
            layer({"type": "bar", "opacity": 0.3}, where("!datum.dataset_id"), **place),
            layer(
                {"type": "tick", "thickness": 2},
                where("datum.dataset_id"),
                **place,
                tooltip=tooltip,
            ),
        ],
    )
