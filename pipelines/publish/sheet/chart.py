"""The sheet's chart: strength against the solved column, with the trials and the target."""

import math

from pipelines.publish.report.style import (
    BLUE,
    CONFIG,
    CROSS,
    DASHED,
    GREY,
    INK,
    RED,
    Spec,
    label,
    layer,
    number,
    svg_of,
)
from pipelines.publish.sheet.content import (
    DesignSheet,
    heading_of,
    is_known,
    written,
)
from schemas.responses import RESPONSES

# More points would hide the curve. The sheet says when only a part is drawn.
POINT_LIMIT = 600
# A trial that the adjustment moves by less than this share is drawn as it was measured.
SAME_CONDITIONS = 0.02
# A trial that the curve does not use is drawn up to this many times the highest that it uses.
FARTHEST_UNUSED = 1.5

BAND = "#d6e6f4"
GREEN = "#007a59"
SOLID_LINE, DASHED_LINE = "M-1.6,0H1.6", "M-1.6,0H-0.4M0.4,0H1.6"
# Each thing that can be drawn: its words in the legend, its shape, its outline and its filling.
LOOKS = {
    "measured": ("Trial, as measured", "circle", INK, INK),
    "adjusted": ("Trial, adjusted to this design", "circle", "#6b7682", "white"),
    "other": ("Trial that the curve does not use", CROSS, GREY, "white"),
    "mean": ("Median strength in the laboratory", SOLID_LINE, BLUE, "white"),
    "band": ("95 % prediction band", "square", BAND, BAND),
    "field": ("Median strength in the field", SOLID_LINE, GREEN, "white"),
    "cautious": ("Cautious strength", DASHED_LINE, RED, "white"),
    "target": ("Target", SOLID_LINE, INK, "white"),
}


def chart_svg(sheet: DesignSheet) -> str:
    """The chart as SVG. It holds numbers and our own words, and none of the user's text."""
    return svg_of(chart_spec(sheet))


def trial_points(sheet: DesignSheet) -> list[Spec]:
    """Each trial that has a place on the chart, with its `x`, its `kpa` and its `kind`."""
    points: list[Spec] = []
    for trial in sheet.trials:
        x = trial.curing_days if sheet.solve == "curing_days" else trial.values.get(sheet.solve)
        if not is_known(x) or (x <= 0 and sheet.solve == "curing_days"):
            continue
        if not is_known(trial.adjusted_kpa):
            kind, kpa = "other", trial.measured_kpa
        elif math.isclose(trial.adjusted_kpa, trial.measured_kpa, rel_tol=SAME_CONDITIONS):
            kind, kpa = "measured", trial.measured_kpa
        else:
            kind, kpa = "adjusted", trial.adjusted_kpa
        points.append({"x": float(x), "kpa": float(kpa), "kind": kind})
    # A mistyped strength that the answer leaves out must not squash the curve.
    used = [each["kpa"] for each in points if each["kind"] != "other"]
    most = FARTHEST_UNUSED * max(sheet.target_kpa, *used) if used else math.inf
    return [each for each in points if each["kpa"] <= most]


def chart_spec(sheet: DesignSheet) -> Spec:
    curve, points = _curve_rows(sheet), trial_points(sheet)
    points = points[:: math.ceil(len(points) / POINT_LIMIT) or 1]
    answers = _answers(sheet)
    x = number("x", heading_of(sheet.solve), scale={"zero": False, "nice": False, "padding": 12})
    x["axis"] = {"format": ",~r", "labelOverlap": "greedy", "labelSeparation": 6, "tickCount": 8}
    if sheet.solve == "curing_days":
        x["scale"]["type"] = "log"
        x["axis"]["values"] = [0.1, 0.3, 1, 3, 7, 14, 28, 56, 90, 180, 365, 1000, 3650, 36500]
    # A band that runs far beyond the trials is cut, so that the target stays easy to read.
    needed = max(
        [sheet.target_kpa / min(sheet.ratio_of_medians, 1), *(each["kpa"] for each in points)]
    )
    highest = max((row["high"] or row["mean"] or 0 for row in curve), default=0)
    top = min(max(highest, 1.1 * needed), 1.5 * needed)
    response = RESPONSES[sheet.response]
    y = number("kpa", f"{response.words} ({response.unit})", scale={"domain": [0, top]})
    y["axis"] = {"labelExpr": f"format(datum.value / {response.kpa_per_unit}, ',~r')"}
    y["scale"]["nice"] = True

    lines = [name for name in ("mean", "field", "cautious") if any(row[name] for row in curve)]
    has_band = any(row["high"] for row in curve)
    shown = {*lines, *(each["kind"] for each in points), "target", *(["band"] if has_band else [])}
    band = {"type": "area", "color": BAND, "clip": True}
    target = {"type": "rule", "color": INK}
    layers = [
        _of(curve, layer(band, x=x, y={**y, "field": "low"}, y2={"field": "high"})),
        _of([{"kpa": sheet.target_kpa}], layer(target, y=y)),
        *(_of(curve, layer(_line(name), x=x, y={**y, "field": name})) for name in lines),
        _points(points, [kind for kind in LOOKS if kind in shown], x, y),
        *(part for answer in answers for part in _answer_marks(answer, x, y)),
    ]
    return {"config": CONFIG, "padding": 4, "width": 470, "height": 225, "layer": layers}


def _of(rows: list[Spec], marks: Spec) -> Spec:
    return {"data": {"values": rows}, **marks}


def _curve_rows(sheet: DesignSheet) -> list[Spec]:
    curve = sheet.curve
    columns = {
        "x": curve.x,
        "mean": curve.mean_kpa,
        "low": curve.low_kpa,
        "high": curve.high_kpa,
        "cautious": curve.cautious_kpa,
        "field": [
            kpa * sheet.ratio_of_medians if sheet.ratio_of_medians != 1 else math.nan
            for kpa in curve.mean_kpa
        ],
    }
    return [
        {name: float(it) if is_known(it) else None for name, it in zip(columns, row, strict=True)}
        for row in zip(*columns.values(), strict=True)
        if row[0] > 0 or sheet.solve != "curing_days"
    ]


def _line(name: str) -> Spec:
    dashes = DASHED if name == "cautious" else [1, 0]
    return {"type": "line", "color": LOOKS[name][2], "strokeDash": dashes, "clip": True}


def _points(points: list[Spec], shown: list[str], x: Spec, y: Spec) -> Spec:
    """The points' scales also name the lines, which gives the chart one legend."""
    words, *looks = map(list, zip(*(LOOKS[kind] for kind in shown), strict=True))
    legend = {"labelLimit": 220, "symbolSize": 70, "symbolStrokeWidth": 1.4, "rowPadding": 5}
    channels = {
        channel: label("words", scale={"domain": words, "range": values}, legend=legend)
        for channel, values in zip(("shape", "stroke", "fill"), looks, strict=True)
    }
    measured_on_top = sorted(points, key=lambda each: each["kind"] == "measured")
    rows = [{**each, "words": LOOKS[each["kind"]][0]} for each in measured_on_top]
    mark = {"type": "point", "size": 26, "strokeWidth": 0.9, "opacity": 1}
    return _of(rows, layer(mark, None, x=x, y=y, **channels))


def _answers(sheet: DesignSheet) -> list[Spec]:
    """The lower answer has its label on the left and the higher on the right, so none overlap."""
    mean_colour = BLUE if sheet.ratio_of_medians == 1 else GREEN
    answers: list[Spec] = [
        {"x": float(x), "kpa": sheet.target_kpa, "text": [name, written(x)], "colour": colour}
        for name, mix, colour in (
            ("mean", sheet.mean, mean_colour),
            ("cautious", sheet.cautious, RED),
        )
        if mix and is_known(x := mix.get(sheet.solve))
    ]
    answers.sort(key=lambda answer: answer["x"])
    return [answer | {"on_right": answer is answers[-1]} for answer in answers]


def _answer_marks(answer: Spec, x: Spec, y: Spec) -> list[Spec]:
    side = {"align": "left", "dx": 4} if answer["on_right"] else {"align": "right", "dx": -4}
    look = {"color": answer["colour"]}
    text = {"type": "text", "text": answer["text"], "dy": -24, "fontWeight": "bold", **side, **look}
    return [
        _of([answer], layer({"type": "rule", **look}, x=x, y=y, y2={"datum": 0})),
        _of([answer], layer(text, x=x, y={"datum": 0, "type": "quantitative"})),
    ]
