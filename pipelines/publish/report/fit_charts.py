"""The charts of one law on one dataset, for the page and for `fit --plot` alike.

Each reads the named data `specimens` and `fits` (the law's ok fits, for one strength, objective
and basis), and the parameters in PARAMETERS.
"""

from pipelines.models.law import Law
from pipelines.publish.report.evaluation import interval, own_inputs, predicted
from pipelines.publish.report.fit_layers import (
    MEASURED,
    by_age,
    curve,
    group_means,
    points,
    strength_axis,
    subtitle,
    with_fits,
)
from pipelines.publish.report.law_index import AGE, Index, index_of
from pipelines.publish.report.style import (
    FROM_DATA,
    GREY,
    INK,
    Spec,
    calculate,
    chart,
    label,
    layer,
    number,
    steps,
    where,
)

PARAMETERS: Spec = {
    "response": "qu",
    "basis": "measured",
    "mix": None,
    "age": None,
    "tested_ages": [],
}
MIXES_DRAWN = 6
CURVE_STEPS = 48

HIGHEST = "extent(pluck(data('specimens'), basis + '_' + response))[1]"
# Makes room for an age of 0 on a logarithmic axis.
AGE_SHIFT = "tested_ages[0] > 0 ? tested_ages[0] / 1000 : (tested_ages[1] || 1) / 2"
STRENGTH_SCALE = {"domain": [0, {"expr": f"1.2 * {HIGHEST}"}], "nice": True}


def fit_charts(law: Law) -> dict[str, Spec]:
    charts = {"age": _against_age(law)}
    if index := index_of(law):
        charts["index"] = _against_index(law, index)
    charts |= {"parity": _parity(law), "residuals": _residuals(law)}
    parameters = [{"name": name, "value": value} for name, value in PARAMETERS.items()]
    return {
        name: {"params": parameters, "data": {"name": "specimens"}, **spec}
        for name, spec in charts.items()
    }


def _outermost(field: str) -> list[Spec]:
    """Bands for every curve would hide each other."""
    ends = [{"op": op, "field": field, "as": op} for op in ("min", "max")]
    return [
        {"joinaggregate": ends},
        *where(f"datum.{field} == datum.min || datum.{field} == datum.max || !isValid(datum.min)"),
    ]


def _against_age(law: Law) -> Spec:
    y = strength_axis("kpa", STRENGTH_SCALE)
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
    bands = "(isValid(mix) ? 'band' : 'bands of the outermost mixes')"
    return chart(
        "Strength against age",
        subtitle(f"length(data('fits')) ? '{joined}95 % prediction ' + {bands} : 'No fit'"),
        transform=[*with_fits(law), *where(f"isValid(datum.{AGE})"), *_mixes_drawn()],
        layer=[
            *curve(law, path, _outermost("mix_rank"), y, x=x, color=colour),
            *points(where("!datum.drawn"), x=x, y=y, color={"value": "#c9d0d7"}),
            *points(where("datum.drawn"), x=x, y=y, color=colour),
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
            "joinaggregate": [{"op": "mean", "field": "kpa", "as": "level"}],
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
        return [*group_means(law, groups), *calculate(curing_days="datum.subset")]
    span = [{"op": op, "field": AGE, "as": name} for op, name in (("min", "t0"), ("max", "t1"))]
    eased = "exp(lerp([log(datum.t0 + datum.shift), log(datum.t1 + datum.shift)], datum.share))"
    return [
        *calculate(untreated="datum.binder_pct === 0"),
        {"joinaggregate": span, "groupby": ["subset", "untreated"]},
        *group_means(law, [*groups, "t0", "t1"]),
        *steps(CURVE_STEPS),
        *calculate(shift=AGE_SHIFT, curing_days=f"max({eased} - datum.shift, datum.t0)"),
    ]


def _against_index(law: Law, index: Index) -> Spec:
    y = strength_axis("kpa", STRENGTH_SCALE)
    x = number(
        "index",
        index.title,
        scale=FROM_DATA,
        axis={"format": ".4~g", "labelOverlap": "greedy", "labelSeparation": 6},
    )
    colour = by_age()
    one_line = index.holds_age and law.scope == "dataset"
    series = ["subset"] if one_line else ["subset", "age_group_days"]
    path = [*_between_mixes(law, index, series), *predicted(law, index.term)]
    line = {"color": {"value": INK}} if one_line else {"color": colour, "detail": label("subset")}
    one_band = "true" if one_line else "isValid(age) || length(tested_ages) < 2"
    chosen = where("!isValid(age) || datum.age_group_days === age")
    return chart(
        "Strength against the law's index",
        subtitle(f"'95 % prediction ' + ({one_band} ? 'band' : 'bands of the outermost ages')"),
        transform=[*with_fits(law), *chosen, *predicted(law, index.term)],
        layer=[
            *curve(law, path, [] if one_line else _outermost("age_group_days"), y, x=x, **line),
            *points([], x=x, y=y, color=colour),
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
        *group_means(law, groups),
        *predicted(law, index.term),
        {"window": following, "sort": [{"field": "index"}], "groupby": series},
        {"joinaggregate": [{"op": "count", "as": "nodes"}], "groupby": series},
        *steps(f"ceil({CURVE_STEPS} / datum.nodes)"),
        *calculate(**between),
    ]


def _parity(law: Law) -> Spec:
    x, y = (
        strength_axis("kpa", {"nice": False}),
        strength_axis("predicted", {"nice": False}, "Predicted"),
    )
    # The line of equality sets both axes, which hold every point but cut the intervals.
    ends = [{"op": op, "field": "predicted", "as": op} for op in ("min", "max")]
    frame = [
        {"joinaggregate": ends},
        *calculate(start="min(0, datum.min)", end=f"1.15 * max(datum.max, {HIGHEST})"),
    ]
    diagonal = layer(
        {"type": "rule", "color": GREY},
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
        subtitle("'With 95 % prediction intervals and the line of equality'"),
        transform=[*with_fits(law), *where("datum.fitted"), *predicted(law), *frame],
        layer=[diagonal, bars, *points([], x=x, y=y, color=by_age())],
    )


def _residuals(law: Law) -> Spec:
    x = strength_axis("predicted", FROM_DATA, "Predicted")
    origin = f"({MEASURED} ? 'Measured' : 'Reconstructed')"
    y = number("residual", axis={"title": {"signal": f"{origin} + ' minus predicted (kPa)'"}})
    # Unseen points centre the axis, and keep rounding errors from filling it.
    reach = f"[-1.1, 1.1][datum.step] * max(abs(datum.residual), {HIGHEST} / 100)"
    frame = layer({"type": "rule", "opacity": 0}, [*steps(1), *calculate(residual=reach)], y=y)
    zero = layer(
        {"type": "rule", "color": GREY},
        [{"aggregate": [{"op": "count", "as": "n"}]}, *calculate(residual="0")],
        y=y,
    )
    return chart(
        "Residuals",
        subtitle("'Of the fitted specimens'"),
        transform=[
            *with_fits(law),
            *where("datum.fitted"),
            *predicted(law),
            *calculate(residual="datum.kpa - datum.predicted"),
        ],
        layer=[frame, zero, *points([], x=x, y=y, color=by_age())],
    )
