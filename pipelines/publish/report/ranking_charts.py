"""The charts that say which law predicts best. Each reads the named data `rows`."""

from pipelines.publish.report.style import (
    BLUE,
    FIRST,
    GREY,
    GUIDE,
    RED,
    ROWS,
    Spec,
    by_response,
    calculate,
    chart,
    label,
    layer,
    number,
    saved,
)

SOILS = f"({FIRST}.soil_family == 'wet_mixed' ? 'Wet-mixed' : 'Compacted')"
QUESTION = f"({FIRST}.question == 'new_mix' ? 'a new mix' : 'a new age')"
TICKS = ((0.2, 0.5, 1, 2, 5), (0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5))


def ranking_charts() -> dict[str, Spec]:
    league = _ratios(
        "Law",
        "that of the plain regression",
        [0.4, 5],
        ("answered_pct", "Datasets answered (%)"),
        "round(datum.answered_pct) + ' %'",
    )
    matches = _ratios(
        "Rival",
        "that of the rival",
        [0.2, 5],
        ("n_wins", "Datasets won"),
        "datum.n_wins + '/' + datum.n_datasets",
    )
    return {"league": league, "matches": matches, "ranking": _ranking()}


def _ratios(who: str, over: str, ends: list[float], count: tuple[str, str], counted: str) -> Spec:
    """Ratios of errors for one question and one family of soils. `count` is a field and its
    heading, and `counted` writes it. The page sets `narrow` where the counts have no room."""
    y = label("name", sort=None, axis={"ticks": False, "labelPadding": 6})
    # A tick beyond the axis would be drawn at its end.
    few, many = ([tick for tick in ticks if tick >= ends[0]] for ticks in TICKS)
    x = number(
        "error_ratio",
        f"Error on ln q, over {over} (log scale)",
        scale={"type": "log", "domain": ends, "nice": False, "clamp": True},
        axis={"values": {"expr": f"narrow ? {few} : {many}"}, "tickCount": 20, "format": "~g"},
    )
    tests = (("ratio_high", "< 1", BLUE), ("ratio_low", "> 1", RED))
    colour = {
        "condition": [
            {"test": f"isValid(datum.{end}) && datum.{end} {side}", "value": value}
            for end, side, value in tests
        ],
        "value": "#6b7682",
    }
    ratios = {
        "error_ratio": "Error ratio",
        "ratio_low": "95 % interval, from",
        "ratio_high": "95 % interval, to",
    }
    counts = {"n_datasets": "Datasets", "n_studies": "Studies", count[0]: count[1]}
    tooltip = [
        label("name", who),
        *(number(name, words, format=".2f") for name, words in ratios.items()),
        *(number(name, words, format=".0f") for name, words in counts.items()),
    ]
    brackets = f"narrow ? '' : '   (' + {counted} + ', ' + datum.n_studies + ')'"
    key = f"narrow ? '' : '. In brackets: {count[1].lower().removesuffix(' (%)')}, studies'"
    interval = {"type": "rule", "strokeWidth": 1.5, **GUIDE}
    figures = {"type": "text", "align": "left", "x": {"expr": "width + 8"}}
    return chart(
        {"signal": f"{SOILS} + ' soils: predicting ' + {QUESTION}"},
        {"signal": f"'95 % intervals, cut at the axis' + ({key})"},
        data=ROWS,
        params=[{"name": "narrow", "value": False}],
        height={"step": 18},
        transform=calculate(figures=f"format(datum.error_ratio, '.2f') + ({brackets})"),
        usermeta=saved(name=who, **ratios, **counts),
        layer=[
            layer({"type": "rule", "color": GREY, **GUIDE}, x={"datum": 1}),
            layer(
                interval,
                x={**x, "field": "ratio_low"},
                x2={"field": "ratio_high"},
                y=y,
                color=colour,
            ),
            layer({"type": "point", "opacity": 1}, x=x, y=y, color=colour, tooltip=tooltip),
            layer(figures, y=y, text=label("figures")),
        ],
    )


def _ranking() -> Spec:
    y = label("name", sort=None, axis={"ticks": False, "labelPadding": 6})
    reach = "min(extent(pluck(data('rows'), 'cv_rmse'))[1], 5 * data('rows')[0].cv_rmse)"
    scale = {"domain": [0, {"expr": f"(narrow ? 2 : 1.35) * {reach}"}], "nice": False}
    title = {"signal": by_response("Out-of-sample RMSE ({unit})", "data('rows')[0].response")}
    x = number("drawn", scale=scale, axis={"title": title, "labelOverlap": "greedy"})
    colour = {"condition": {"test": "datum.rank == 1", "value": BLUE}, "value": "#b8c2cc"}
    tooltip = [label("name", "Law"), label("rank", "Rank"), label("cv_error_pct", "Mean error (%)")]
    count = "format(data('rows')[0].n, ',')"
    return chart(
        {"signal": f"'Predicting ' + {QUESTION}"},
        {"signal": f"{count} + ' specimens. Ranks are in brackets, and close laws share a rank'"},
        data=ROWS,
        params=[{"name": "narrow", "value": False}],
        height={"step": 19},
        transform=calculate(
            drawn=f"min(datum.cv_rmse, {reach})",
            text="(datum.drawn < datum.cv_rmse ? '▸ ' : '') + format(datum.cv_rmse, ',.4~r')"
            " + ' (' + datum.rank + ')'",
        ),
        usermeta=saved(
            name="Law",
            rank="Rank",
            cv_rmse="Out-of-sample RMSE ({unit})",
            cv_error_pct="Mean error (%)",
        ),
        layer=[
            layer({"type": "bar", "height": 12}, x=x, y=y, color=colour, tooltip=tooltip),
            layer({"type": "text", "align": "left", "dx": 5}, x=x, y=y, text=label("text")),
        ],
    )
