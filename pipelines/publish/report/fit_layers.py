"""What the charts of a fit are made of. Here a reconstructed point gets its own look."""

from pipelines.models.law import Law
from pipelines.publish.report.evaluation import interval, own_inputs
from pipelines.publish.report.law_index import AGE
from pipelines.publish.report.style import (
    CROSS,
    DASHED,
    INK,
    ORDERED,
    Spec,
    calculate,
    label,
    layer,
    number,
    where,
)

SUBSET_OF_SPECIMEN = {"dataset": "'all'", "age": "datum.age_group_days", "mix": "datum.mix_group"}
MEASURED = "basis == 'measured'"
NOT_MEASURED = "RECONSTRUCTED from a published curve: the crosses are not measurements"
TOOLTIP = [
    label("specimen", "Specimen"),
    label("mix_group", "Mix"),
    number(AGE, "Age (d)"),
    label("basis", "Basis"),
    number("kpa", "Strength (kPa)", format=",.4~r"),
]


def with_fits(law: Law) -> list[Spec]:
    """Those with a strength, each with its fit. `fitted` is false for one that the fit omits."""
    listed = "indexof(datum.fit.only_specimens, datum.specimen_no) >= 0"
    return [
        *calculate(kpa="datum[basis + '_' + response]", basis="basis"),
        *where("isValid(datum.kpa)"),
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


def group_means(law: Law, groups: list[str]) -> list[Spec]:
    """The mean inputs of the fitted specimens in each group, and the fit that covers them."""
    means = [{"op": "mean", "field": name, "as": name} for name in own_inputs(law)]
    return [{"aggregate": means, "groupby": ["subset", *groups]}, _fit_of_subset(law)]


def subtitle(measured: str) -> Spec:
    return {"signal": f"{MEASURED} ? ({measured}) : '{NOT_MEASURED}'"}


def strength_axis(field: str, scale: Spec, which: str = "") -> Spec:
    kind = "(response == 'qu' ? 'compressive strength qu' : 'tensile strength qt')"
    origin = repr(which) if which else f"({MEASURED} ? 'Measured' : 'Reconstructed')"
    title = {"signal": f"{origin} + ' ' + {kind} + ' (kPa)'"}
    return number(field, scale=scale, axis={"title": title})


def points(transform: list[Spec], **encoding: Spec) -> list[Spec]:
    """Measured: discs, hollow where the fit omits them, ringed where flagged. Else crosses."""
    hollow = {"type": "point", "filled": False, "strokeWidth": 1.3}
    ring = {**hollow, "size": 190, "color": INK}
    without_colour = {key: value for key, value in encoding.items() if key != "color"}
    kinds = [
        ({"type": "point", "stroke": "white", "strokeWidth": 0.6}, f"{MEASURED} && datum.fitted"),
        (hollow, f"{MEASURED} && !datum.fitted"),
        ({**hollow, "shape": CROSS}, f"!({MEASURED})"),
    ]
    return [
        *(layer(m, [*transform, *where(test)], **encoding, tooltip=TOOLTIP) for m, test in kinds),
        layer(ring, [*transform, *where("datum.outlier")], **without_colour),
    ]


def curve(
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


def by_age() -> Spec:
    legend = {"labelExpr": "isValid(datum.value) ? format(datum.value, '.3~r') : 'not stated'"}
    return {
        "field": "age_group_days",
        "type": "ordinal",
        "title": "Age (d)",
        "scale": ORDERED,
        "legend": legend,
    }
