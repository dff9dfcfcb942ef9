"""The report's charts that show a table's rows directly. Each reads the named data `rows`."""

from pipelines.analysis.porosity_index import REFERENCE_INDEX
from pipelines.publish.report.fit_charts import PARAMETERS
from pipelines.publish.report.style import (
    BLUE,
    CATEGORIES,
    CONFIG,
    CROSS,
    DASHED,
    FIRST,
    FROM_DATA,
    GREY,
    GUIDE,
    INK,
    LOGARITHMIC,
    ORDERED,
    RED,
    ROWS,
    Spec,
    calculate,
    chart,
    label,
    layer,
    number,
    saved,
    steps,
    where,
)

ORIGIN = {
    "signal": "(data('rows')[0].basis == 'published' "
    "? 'From the published constants of ' + data('rows')[0].law "
    ": 'From the informed estimate') "
    "+ (data('rows')[0].errata ? ', which are IN DOUBT: see errata' : '')"
}


def table_charts() -> dict[str, Spec]:
    return {
        "comparison": _comparison(),
        "coefficient": _coefficient(FROM_DATA),
        "positive_coefficient": _coefficient(LOGARITHMIC),
        "densities": _densities(),
        "ages": _ages(),
        "gains": _gains(),
        "plasticity": _plasticity(),
        "porosity": _porosity(),
        "sensitivities": _sensitivities(),
    }


def _comparison() -> Spec:
    """The page puts this chart together, from the laws that the reader chooses."""
    return {
        "config": CONFIG,
        "params": [{"name": name, "value": value} for name, value in PARAMETERS.items()],
        "colours": CATEGORIES,
        "dashes": [[1, 0], [7, 3], [2, 2], [9, 3, 2, 3], [4, 4], [12, 4]],
        "shapes": ["square", "triangle-up", "diamond", "triangle-down", "circle", "cross"],
        "cross": {"shape": CROSS, "filled": False},
    }


def _coefficient(scale: Spec) -> Spec:
    """One coefficient, as each fit and the paper give it."""
    written = "format(datum.value, inrange(abs(datum.value), [1e-4, 999999]) ? ',~r' : '.3~g')"
    axis = {"tickCount": 3, "labelExpr": written, "labelOverlap": "greedy", "labelSeparation": 12}
    title = f"{FIRST}.parameter + ' (' + {FIRST}.unit + ')'"
    x = number("estimate", axis=axis | {"title": {"signal": title}}, scale=scale)
    y = label("line", sort=None, axis={"ticks": False, "labelPadding": 6})
    colour = f"datum.printed ? '{RED}' : datum.objective == 'log' ? '{BLUE}' : '{CATEGORIES[2]}'"
    shape = f"datum.printed ? 'diamond' : datum.basis == 'measured' ? 'circle' : '{CROSS}'"
    look = {"fill": {"expr": colour}, "stroke": {"expr": colour}}
    point = {"type": "point", "shape": {"expr": shape}, "opacity": 1, "strokeWidth": 1.5, **look}
    tooltip = [label("line", "Fit"), number("estimate", "Estimate", format=".4~g")]

    def bar(kind: str, width: int) -> Spec:
        mark = {"type": "rule", **look, **GUIDE, "strokeWidth": width}
        return layer(mark, x={**x, "field": f"{kind}_low"}, x2={"field": f"{kind}_high"}, y=y)

    return chart(
        {"signal": f"'Coefficient ' + {FIRST}.parameter"},
        "Thick line: 95 % t interval. Thin line: robust interval",
        data=ROWS,
        height={"step": 19},
        layer=[layer(point, x=x, y=y, tooltip=tooltip), bar("ci", 3), bar("robust", 1)],
        usermeta=saved(
            line="Fit",
            parameter="Coefficient",
            unit="Unit",
            estimate="Estimate",
            ci_low="95 % t interval, from",
            ci_high="95 % t interval, to",
            robust_low="95 % robust interval, from",
            robust_high="95 % robust interval, to",
        ),
    )


def _mean_and_cautious(x: Spec, y: Spec, series: Spec) -> Spec:
    cautious = {**y, "field": f"cautious_{y['field']}"}
    dashed = {"type": "line", "strokeDash": DASHED, "strokeWidth": 1, **GUIDE}
    marker = {"type": "point", "shape": "M0,-1V1", "filled": False, "size": 90, **GUIDE}
    headings = {one["field"]: one["title"].replace(", log scale", "") for one in (series, x, y)}
    headings[cautious["field"]] = f"Cautious: {headings[y['field']]}"
    tooltip = [label(name, heading) for name, heading in headings.items()]
    return {
        "usermeta": saved(**headings, extrapolated="Outside the tested range", law="From"),
        "layer": [
            layer({"type": "line"}, x=x, y=y, color=series),
            layer(dashed, x=x, y=cautious, color=series),
            layer(marker, where("!datum.extrapolated"), x=x, y=y, color=series, tooltip=tooltip),
        ],
    }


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
        **_mean_and_cautious(x, y, {**target, "legend": {"format": ",~r"}}),
    )


def _ages() -> Spec:
    x = number("target_kpa", "Required strength (kPa)", scale=FROM_DATA)
    axis = {"format": ",~r", "labelOverlap": "greedy", "labelSeparation": 4}
    y = number("curing_days", "Age (d, log scale)", scale=LOGARITHMIC, axis=axis)
    mix = label("mix_group", "Mix", sort={"field": "curing_days", "op": "min"})
    return chart("Age needed for a strength", ORIGIN, data=ROWS, **_mean_and_cautious(x, y, mix))


def _gains() -> Spec:
    x = number("age_group_days", "Age t (d, log scale)", scale=LOGARITHMIC)
    x["axis"] = {"values": [1, 3, 7, 14, 28, 56, 90, 180, 365]}
    return chart(
        "Published gain with age",
        "From the printed constants, not from measurements",
        data=ROWS,
        usermeta=saved(law="Law", age_group_days="Age (d)", curve_ratio="Share of 28-day strength"),
        **layer(
            {"type": "line", "strokeDash": DASHED, "tooltip": True},
            x=x,
            y=number("curve_ratio", "Strength / strength at 28 days (-)"),
            color=label("law", "Law"),
        ),
    )


def _plasticity() -> Spec:
    """Both axes are square roots, so that the many lean soils do not crowd into one corner."""
    limit = "max(100, 1.1 * extent(pluck(data('rows'), 'liquid_limit_pct'))[1])"
    highest = f"max(0.7 * {limit}, 1.1 * extent(pluck(data('rows'), 'plasticity_index_pct'))[1])"
    lowest = "min(10, extent(pluck(data('rows'), 'liquid_limit_pct'))[0])"
    axis = {"values": [0, 5, 10, 20, 35, 50, 75, 100, 150, 200, 300, 500, 1000], "tickCount": 20}
    scale = {"type": "sqrt", "nice": False, "zero": False}
    x = number("liquid_limit_pct", "Liquid limit (%, square-root scale)", axis=axis)
    x["scale"] = scale | {"domain": [{"expr": lowest}, {"expr": limit}]}
    y = number("plasticity_index_pct", "Plasticity index (%, square-root scale)", axis=axis)
    y["scale"] = scale | {"domain": [0, {"expr": highest}]}
    # Casagrande's lines, and the limits of Soltani's classes.
    lines: dict[str, list[tuple[float, float]]] = {
        "A-line": [(25.5 * 1.1**n, 0.73 * (25.5 * 1.1**n - 20)) for n in range(45)],
        "U-line": [(16 * 1.1**n, 0.9 * (16 * 1.1**n - 8)) for n in range(50)],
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
        for name, liquid, plastic in (("A-line", 90, 30), ("U-line", 45, 50))
    ]
    guide = layer(
        {"type": "line", "color": GREY, "strokeWidth": 1, "clip": True, **GUIDE}, x=x, y=y
    )
    guide["encoding"]["detail"] = label("line")
    text = layer({"type": "text", "color": "#55616d"}, x=x, y=y, text=label("line"))
    kinds = ["measured", "none measured"]
    headings = {
        "soil": "Soil",
        "liquid_limit_pct": "Liquid limit (%)",
        "plasticity_index_pct": "Plasticity index (%)",
        "n_datasets": "Datasets",
        "n_measured": "Measured specimens",
    }
    soils = layer(
        {"type": "point", "stroke": BLUE, "strokeWidth": 1, "fillOpacity": 0.35},
        calculate(kind=f"{kinds}[datum.n_measured ? 0 : 1]"),
        x=x,
        y=y,
        fill=label("kind", "Strengths", scale={"domain": kinds, "range": [BLUE, "transparent"]}),
        size=number("n_datasets", scale={"domain": [0, 10], "range": [0, 260], "clamp": True}),
        tooltip=[label(name, heading) for name, heading in headings.items()],
    )
    soils["encoding"]["size"]["legend"] = None
    return chart(
        "Plasticity chart",
        {
            "signal": "data('rows')[0].n_all + ' datasets state both limits. Those "
            "with the same limits share a larger dot'"
        },
        data=ROWS,
        layer=[{**guide, "data": {"values": ends}}, {**text, "data": {"values": names}}, soils],
        usermeta=saved(**headings),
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
    tooltip = [label("dataset", "Dataset"), number("exponent", "B", format=".3~r")]
    of_point = [tooltip[0], label(x["field"], "Index"), label(y["field"], "Relative strength")]
    lines = {"type": "line", "strokeDash": dashes, "strokeWidth": 1.2}
    points = where("!isValid(datum.exponent)")
    return chart(
        "Normalised porosity curve",
        "After Santana et al. (2021). A published line does not show a tested range",
        data=ROWS,
        usermeta=saved(
            dataset="Dataset",
            kind="Origin",
            exponent="B",
            porosity_index=x["title"],
            normalised_strength=y["title"],
        ),
        layer=[
            layer(lines, along, x=x, y=y, color=colour, detail=label("curve"), tooltip=tooltip),
            layer({"type": "point", "size": 30}, points, x=x, y=y, color=colour, tooltip=of_point),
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
    tooltip = [label("dataset", "Dataset"), number("sensitivity", "Sensitivity")]
    origin = "data('rows')[0].basis == 'published' ? 'published constants' : 'fits to measurements'"
    return chart(
        {"signal": f"'Sensitivities, from ' + ({origin})"},
        "For the law of Soltani (2020). A bar is a whole class, and a tick is one dataset",
        data=ROWS,
        usermeta=saved(
            dataset="Dataset",
            plasticity_class="Plasticity class",
            to="Sensitivity to",
            sensitivity="Sensitivity (-)",
        ),
        transform=calculate(to=variables, plasticity_class="datum.plasticity_class || 'unknown'"),
        layer=[
            layer(
                {"type": "bar", "opacity": 0.3},
                where("!datum.dataset_id"),
                **place,
                tooltip=tooltip,
            ),
            layer(
                {"type": "tick", "thickness": 2},
                where("datum.dataset_id"),
                **place,
                tooltip=tooltip,
            ),
        ],
    )
