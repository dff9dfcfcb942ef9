"""The charts of one law on one dataset. The report and `fit --plot` both use them.

Each chart reads PARAMETERS and two named lists of rows: `specimens`, and `fits`, which holds the
law's successful fits for one strength, objective and basis.
"""

from pipelines.models.law import Law
from pipelines.publish.report.equations import AGE, Index, index_of, interval, own_inputs, predicted
from pipelines.publish.report.style import (
    CROSS,
    DASHED,
    FROM_DATA,
    GREY,
    GUIDE,
    INK,
    ORDERED,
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

PARAMETERS: dict[str, object] = {
    "response": "qu",
    "basis": "measured",
    "mix": None,
    "age": None,
    "tested_ages": [],
}
MIXES_DRAWN = 6
CURVE_STEPS = 48

HIGHEST = "extent(pluck(data('specimens'), basis + '_' + response))[1]"
# This makes room for an age of 0 on a logarithmic axis.
AGE_SHIFT = "tested_ages[0] > 0 ? tested_ages[0] / 1000 : (tested_ages[1] || 1) / 2"
STRENGTH_SCALE = {"domain": [0, {"expr": f"1.2 * {HIGHEST}"}], "nice": True}
SUBSET_OF_SPECIMEN = {"dataset": "'all'", "age": "datum.age_group_days", "mix": "datum.mix_group"}
MEASURED = "basis == 'measured'"
NOT_MEASURED = "RECONSTRUCTED from a published curve: the crosses are not measurements"
TOOLTIP = [
    label("specimen", "Specimen"),
    label("mix_group", "Mix"),
    number(AGE, "Age (d)", format=".4~r"),
    label("as_measured", "Measured"),
    label("as_reconstructed", "Reconstructed, not measured"),
    label("as_predicted", "Predicted"),
]
# The fields that are saved with a chart, and their headings.
SAVED = {
    "specimen": "Specimen",
    "mix_group": "Mix",
    AGE: "Age (d)",
    "measured": "Measured ({unit})",
    "reconstructed": "Reconstructed, not measured ({unit})",
    "predicted": "Predicted ({unit})",
    "low": "95 % prediction interval, from ({unit})",
    "high": "95 % prediction interval, to ({unit})",
    "residual": "Residual ({unit})",
    "age_group_days": "Nominal age (d)",
}


def fit_charts(law: Law) -> dict[str, Spec]:
    charts = {"age": _against_age(law)}
    if index := index_of(law):
        charts["index"] = _against_index(law, index)
    charts |= {"parity": _parity(law), "residuals": _residuals(law)}
    parameters = [{"name": name, "value": value} for name, value in PARAMETERS.items()]
    saved = {"columns": SAVED | ({"index": " ".join(index.title)} if index else {})}
    return {
        name: {"params": parameters, "data": {"name": "specimens"}, "usermeta": saved, **spec}
        for name, spec in charts.items()
    }


def compared_curves(law: Law) -> dict[str, list[Spec]]:
    """Steps that give this law's line in a chart of several laws. `age` follows the chosen mix
    through its ages. `mixes` has a row for each fitted specimen of the chosen age."""
    fitted = [*_with_fits(law), *where("datum.fitted")]
    of_mix = [*fitted, *where("datum.mix_group === mix"), *calculate(mix_rank="1")]
    of_age = where("!isValid(age) || datum.age_group_days === age")
    return {
        "age": [*of_mix, *_over_ages(law), *predicted(law)],
        "mixes": [*fitted, *of_age, *predicted(law)],
    }


def _outermost(field: str) -> list[Spec]:
    """Keep only the first and the last curve, because bands for all would hide each other."""
    ends = [{"op": op, "field": field, "as": op} for op in ("min", "max")]
    return [
        {"joinaggregate": ends},
        *where(f"datum.{field} == datum.min || datum.{field} == datum.max || !isValid(datum.min)"),
    ]


def _against_age(law: Law) -> Spec:
    y = _strength_axis("value", STRENGTH_SCALE)
    x = number(
        AGE,
        "Age t (d, log scale)",
        scale={"type": "symlog", "constant": {"expr": AGE_SHIFT}, **FROM_DATA},
        axis={"values": {"expr": "tested_ages"}, "format": ".3~r", "labelOverlap": "greedy"},
    )
    colour = label(
        "mix_group", "Mix", sort={"field": "mix_rank", "op": "max", "order": "descending"}
    )
    path = [*where("datum.drawn && datum.fitted"), *_over_ages(law), *predicted(law)]
    joined = "Lines join separate fits. " if law.scope == "age" else ""
    bands = "(isValid(mix) ? 'band' : 'bands of the weakest and strongest mixes')"
    return chart(
        "Strength against age",
        _subtitle(f"length(data('fits')) ? '{joined}95 % prediction ' + {bands} : 'No fit'"),
        transform=[*_with_fits(law), *where(f"isValid(datum.{AGE})"), *_mixes_drawn()],
        layer=[
            *_curve(law, path, _outermost("mix_rank"), y, x=x, color=colour),
            *_points(where("!datum.drawn"), x=x, y=y, color={"value": "#c9d0d7"}),
            *_points(where("datum.drawn"), x=x, y=y, color=colour),
            _note_on_grey(),
        ],
    )


def _note_on_grey() -> Spec:
    count = {"aggregate": [{"op": "distinct", "field": "mix_group", "as": "n"}]}
    text = "'Grey: ' + datum.n + (datum.n == 1 ? ' other mix' : ' other mixes')"
    return layer(
        {"type": "text", "x": 8, "y": 12, "align": "left", "color": "#55616d"},
        [*where("!datum.drawn"), count, *where("datum.n > 0"), *calculate(note=text)],
        text=label("note"),
    )


def _mixes_drawn() -> list[Spec]:
    """The chosen mix, or a few from the weakest to the strongest."""
    place = f"floor(({{}}) * {MIXES_DRAWN - 1} / max(datum.mixes - 1, 1))"
    evenly = f"{place.format('datum.mix_rank - 1')} != {place.format('datum.mix_rank - 2')}"
    return [
        {
            "joinaggregate": [{"op": "mean", "field": "value", "as": "level"}],
            "groupby": ["mix_group"],
        },
        {
            "window": [{"op": "dense_rank", "as": "mix_rank"}],
            "sort": [{"field": "level"}, {"field": "mix_group"}],
        },
        {"joinaggregate": [{"op": "max", "field": "mix_rank", "as": "mixes"}]},
        *calculate(drawn=f"isValid(mix) ? datum.mix_group === mix : {evenly}"),
    ]


def _over_ages(law: Law) -> list[Spec]:
    """Each mix at its mean composition, over the ages that its fit covers."""
    groups = ["mix_group", "mix_rank"]
    if law.scope == "age":
        return [*_group_means(law, groups), *calculate(curing_days="datum.subset")]
    span = [{"op": op, "field": AGE, "as": name} for op, name in (("min", "t0"), ("max", "t1"))]
    eased = "exp(lerp([log(datum.t0 + datum.shift), log(datum.t1 + datum.shift)], datum.share))"
    return [
        *calculate(untreated="datum.binder_pct === 0"),
        {"joinaggregate": span, "groupby": ["subset", "untreated"]},
        *_group_means(law, [*groups, "t0", "t1"]),
        *steps(CURVE_STEPS),
        *calculate(shift=AGE_SHIFT, curing_days=f"max({eased} - datum.shift, datum.t0)"),
    ]


def _against_index(law: Law, index: Index) -> Spec:
    y = _strength_axis("value", STRENGTH_SCALE)
    x = number(
        "index",
        index.title,
        scale=FROM_DATA,
        axis={"format": ".4~g", "labelOverlap": "greedy", "labelSeparation": 6},
    )
    colour = _by_age()
    one_line = index.holds_age and law.scope == "dataset"
    series = ["subset"] if one_line else ["subset", "age_group_days"]
    path = [*_between_mixes(law, index, series), *predicted(law, index.term)]
    line = {"color": {"value": INK}} if one_line else {"color": colour, "detail": label("subset")}
    one_band = "true" if one_line else "isValid(age) || length(tested_ages) < 2"
    chosen = where("!isValid(age) || datum.age_group_days === age")
    return chart(
        "Strength against the law's index",
        _subtitle(
            f"'95 % prediction ' + ({one_band} ? 'band' : 'bands of the first and last ages')"
        ),
        transform=[*_with_fits(law), *chosen, *predicted(law, index.term)],
        layer=[
            *_curve(law, path, [] if one_line else _outermost("age_group_days"), y, x=x, **line),
            *_points([], x=x, y=y, color=colour),
        ],
    )


def _between_mixes(law: Law, index: Index, series: list[str]) -> list[Spec]:
    """A path through the tested mixes in the order of their index, straight between neighbours."""
    inputs = own_inputs(law)
    groups = sorted({*series, "mix_group", "age_group_days"} - {"subset"})
    following = [{"op": "lead", "field": name, "as": f"next_{name}"} for name in inputs]
    between = {
        name: f"isValid(datum.{name}) && isValid(datum.next_{name}) ? "
        f"datum.{name} + datum.share * (datum.next_{name} - datum.{name}) : datum.{name}"
        for name in inputs
    }
    treated = law.untreated_days is not None and not index.holds_age
    return [
        *where("datum.fitted && datum.binder_pct > 0" if treated else "datum.fitted"),
        *_group_means(law, groups),
        *predicted(law, index.term),
        {"window": following, "sort": [{"field": "index"}], "groupby": series},
        {"joinaggregate": [{"op": "count", "as": "nodes"}], "groupby": series},
        *steps(f"ceil({CURVE_STEPS} / datum.nodes)"),
        *calculate(**between),
    ]


def _parity(law: Law) -> Spec:
    x, y = (
        _strength_axis("value", {"nice": False}),
        _strength_axis("predicted", {"nice": False}, "Predicted"),
    )
    # The line of equality sets both axes, which hold every point but cut the intervals.
    ends = [{"op": op, "field": "predicted", "as": op} for op in ("min", "max")]
    frame = [
        {"joinaggregate": ends},
        *calculate(start="min(0, datum.min)", end=f"1.15 * max(datum.max, {HIGHEST})"),
    ]
    diagonal = layer(
        {"type": "rule", "color": GREY, **GUIDE},
        [{"aggregate": [], "groupby": ["start", "end"]}],
        x={**x, "field": "start"},
        y={**y, "field": "start"},
        x2={"field": "end"},
        y2={"field": "end"},
    )
    cut = calculate(bottom="max(datum.low, datum.start)", top="min(datum.high, datum.end)")
    bars = layer(
        {"type": "rule", "color": GREY, "opacity": 0.5},
        [*interval(law), *cut],
        x=x,
        y={**y, "field": "bottom"},
        y2={"field": "top"},
    )
    return chart(
        {"signal": "'Predicted against ' + basis"},
        _subtitle("'With 95 % prediction intervals and the line of equality'"),
        transform=[*_with_fits(law), *where("datum.fitted"), *predicted(law), *frame],
        layer=[diagonal, bars, *_points([], x=x, y=y, color=_by_age())],
    )


def _residuals(law: Law) -> Spec:
    x = _strength_axis("predicted", FROM_DATA, "Predicted")
    origin = f"({MEASURED} ? 'Measured' : 'Reconstructed')"
    y = number(
        "residual",
        axis={
            "title": {"signal": f"{origin} + ' minus predicted (' + {by_response('{unit}')} + ')'"}
        },
    )
    # Invisible points centre the axis, and keep rounding errors from filling it.
    reach = f"[-1.1, 1.1][datum.step] * max(abs(datum.residual), {HIGHEST} / 100)"
    frame = layer(
        {"type": "rule", "opacity": 0, **GUIDE}, [*steps(1), *calculate(residual=reach)], y=y
    )
    zero = layer(
        {"type": "rule", "color": GREY, **GUIDE},
        [{"aggregate": [{"op": "count", "as": "n"}]}, *calculate(residual="0")],
        y=y,
    )
    return chart(
        "Residuals",
        _subtitle("'For the specimens that were fitted'"),
        transform=[
            *_with_fits(law),
            *where("datum.fitted"),
            *predicted(law),
            *calculate(residual="datum.value - datum.predicted"),
        ],
        layer=[frame, zero, *_points([], x=x, y=y, color=_by_age())],
    )


def _with_fits(law: Law) -> list[Spec]:
    """Join each specimen with a strength to its fit. `fitted` is false if the fit omits it."""
    listed = "indexof(datum.fit.only_specimens, datum.specimen_no) >= 0"
    return [
        *calculate(value="datum[basis + '_' + response]", basis="basis"),
        *where("isValid(datum.value)"),
        *calculate(
            measured=f"{MEASURED} ? datum.value : null",
            reconstructed=f"{MEASURED} ? null : datum.value",
        ),
        *calculate(q14_kpa="datum[basis + '_q14']"),
        *calculate(subset=SUBSET_OF_SPECIMEN[law.scope]),
        _fit_of_subset(law),
        *calculate(
            fitted=f"isValid(datum.fit) && (!datum.fit.only_specimens || {listed})",
            outlier="datum.fitted && indexof(datum.fit.outliers || [], datum.specimen_no) >= 0",
        ),
    ]


def _fit_of_subset(law: Law) -> Spec:
    key = "subset_days" if law.scope == "age" else "subset"
    return {"lookup": "subset", "from": {"data": {"name": "fits"}, "key": key}, "as": "fit"}


def _group_means(law: Law, groups: list[str]) -> list[Spec]:
    """The mean inputs of the fitted specimens in each group, and the fit that covers them."""
    means = [{"op": "mean", "field": name, "as": name} for name in own_inputs(law)]
    return [{"aggregate": means, "groupby": ["subset", *groups]}, _fit_of_subset(law)]


def _subtitle(measured: str) -> Spec:
    return {"signal": f"{MEASURED} ? ({measured}) : '{NOT_MEASURED}'"}


def _strength_axis(field: str, scale: Spec, which: str = "") -> Spec:
    kind = by_response("{words} {name} ({unit})")
    origin = repr(which) if which else f"({MEASURED} ? 'Measured' : 'Reconstructed')"
    title = {"signal": f"{origin} + ' ' + {kind}"}
    return number(field, scale=scale, axis={"title": title})


def _points(transform: list[Spec], **encoding: Spec) -> list[Spec]:
    """A disc is a measurement, and a cross is a reconstructed point. A ring marks an outlier."""
    hollow = {"type": "point", "filled": False, "strokeWidth": 1.3}
    ring = {**hollow, **GUIDE, "size": 190, "color": INK}
    without_colour = {key: value for key, value in encoding.items() if key != "color"}
    kinds = [
        ({"type": "point", "stroke": "white", "strokeWidth": 0.6}, f"{MEASURED} && datum.fitted"),
        (hollow, f"{MEASURED} && !datum.fitted"),
        ({**hollow, "shape": CROSS}, f"!({MEASURED})"),
    ]
    texts = {
        f"as_{name}": f"isValid(datum.{name}) ? format(datum.{name}, ',.4~r') + ' ' + "
        f"{by_response('{unit}')} : ''"
        for name in ("measured", "reconstructed", "predicted")
    }
    written = [*transform, *calculate(**texts)]
    return [
        *(layer(m, [*written, *where(test)], **encoding, tooltip=TOOLTIP) for m, test in kinds),
        layer(ring, [*transform, *where("datum.outlier")], **without_colour),
    ]


def _curve(
    law: Law, transform: list[Spec], banded: list[Spec], y: Spec, **encoding: Spec
) -> list[Spec]:
    band = layer(
        {"type": "area", "opacity": 0.13, "clip": True},
        [*transform, *banded, *interval(law)],
        y={**y, "field": "low", "stack": None},
        y2={"field": "high"},
        **encoding,
    )
    dashes = {"expr": f"{MEASURED} ? [1, 0] : {DASHED}"}
    line = {"type": "line", "clip": True, "strokeDash": dashes}
    return [band, layer(line, transform, y={**y, "field": "predicted"}, **encoding)]


def _by_age() -> Spec:
    legend = {"labelExpr": "isValid(datum.value) ? format(datum.value, '.3~r') : 'not stated'"}
    return {
        "field": "age_group_days",
        "type": "ordinal",
        "title": "Age (d)",
        "scale": ORDERED,
        "legend": legend,
    }
