"""How every chart looks, and shorthands for writing Vega-Lite."""

from typing import Any

import vl_convert

from schemas.responses import RESPONSES

Spec = dict[str, Any]

VEGA_LITE_VERSION = "6.4"
INK = "#1c2733"
GREY = "#98a2ad"
BLUE = "#0b5fa5"
RED = "#c2410c"
# These colours, after Okabe and Ito, can be told apart with any kind of colour vision.
CATEGORIES = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#4d4d4d"]
ORDERED = {"scheme": {"name": "plasma", "extent": [0.95, -0.1]}}
DASHED = [5, 3]
CROSS = "M-1,-1L1,1M-1,1L1,-1"
# A mark that only guides the eye is not among the data that are saved with a chart.
GUIDE = {"description": "guide"}
ROWS = {"name": "rows"}
FIRST = "data('rows')[0]"
FROM_DATA = {"zero": False, "nice": False, "padding": 14}
LOGARITHMIC = {"type": "log", "nice": False, "padding": 14}

CONFIG: Spec = {
    "font": "Helvetica, Arial, Liberation Sans, sans-serif",
    "background": "white",
    "padding": 10,
    "view": {"continuousWidth": 380, "continuousHeight": 280, "stroke": None},
    "title": {
        "anchor": "start",
        "frame": "group",
        "color": INK,
        "fontSize": 14,
        "subtitleColor": "#55616d",
        "subtitleFontSize": 11,
        "offset": 8,
    },
    "axis": {
        "domainColor": "#5b6672",
        "gridColor": "#edf0f3",
        "tickColor": "#5b6672",
        "labelColor": INK,
        "labelFontSize": 11,
        "labelFlush": False,
        "titleColor": INK,
        "titleFontSize": 12,
        "titleFontWeight": "normal",
        "titlePadding": 8,
    },
    "axisQuantitative": {"tickCount": 6},
    "legend": {
        "labelFontSize": 11,
        "labelLimit": 0,
        "titleFontSize": 11,
        "titleFontWeight": "normal",
        "symbolOpacity": 1,
    },
    "range": {"category": CATEGORIES},
    "line": {"strokeWidth": 1.6},
    "point": {"filled": True, "size": 46, "opacity": 0.9},
}


def chart(title: str | Spec, subtitle: Any, **body: Any) -> Spec:
    return {"title": {"text": title, "subtitle": subtitle}, "config": CONFIG, **body}


def saved(**headings: str) -> Spec:
    """The fields that are saved with a chart, as its `usermeta`."""
    return {"columns": headings}


def layer(mark: Spec, transform: list[Spec] | None = None, **encoding: Any) -> Spec:
    return {"mark": mark, "transform": transform or [], "encoding": encoding}


def number(field: str, title: Any = None, **more: Any) -> Spec:
    return {"field": field, "type": "quantitative", **({"title": title} if title else {}), **more}


def label(field: str, title: str | None = None, **more: Any) -> Spec:
    return {"field": field, "type": "nominal", "title": title, **more}


def calculate(**expressions: str) -> list[Spec]:
    return [{"calculate": text, "as": name} for name, text in expressions.items()]


def where(condition: str) -> list[Spec]:
    return [{"filter": condition}]


def steps(count: str | int) -> list[Spec]:
    """Repeat each row, with `share` going from 0 to 1."""
    return [
        *calculate(step=f"sequence(0, {count} + 1)"),
        {"flatten": ["step"]},
        *calculate(share=f"datum.step / ({count})"),
    ]


def by_response(template: str, response: str = "response") -> str:
    """An expression for a text that depends on the response, such as its "{unit}"."""
    texts = {
        name: template.format(name=name, words=one.words.lower(), unit=one.unit)
        for name, one in RESPONSES.items()
    }
    return f"{texts}[{response}]"


def svg_of(spec: Spec) -> str:
    """The chart as SVG. Nothing is fetched for it."""
    return vl_convert.vegalite_to_svg(spec, VEGA_LITE_VERSION, allowed_base_urls=[])
