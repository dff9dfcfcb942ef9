"""The record of an acceptance on one page: the rule, the verdict, the figures and the results."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from pipelines.aliases import Row
from pipelines.design.acceptance import CORRECTED, Acceptance
from pipelines.design.core_factors import SHORT_UNDER
from pipelines.publish.report.style import (
    BLUE,
    CONFIG,
    DASHED,
    INK,
    RED,
    Spec,
    layer,
    number,
    svg_of,
)
from pipelines.publish.sheet.chart import POINT_LIMIT
from pipelines.publish.sheet.from_design import about_reading, assumed_in_reading
from pipelines.publish.sheet.page import rendered, write_page

# More would not fit on the page. The input's checksum identifies the rest.
RESULTS_LISTED = 120


def write_record(
    acceptance: Acceptance, checksums: Mapping[str, str], findings: Sequence[Row], path: Path
) -> None:
    """`checksums` and `findings` are as for a design sheet."""
    write_page(
        path, lambda: record_html(acceptance, checksums, findings), lambda: record_svg(acceptance)
    )


def record_html(
    acceptance: Acceptance, checksums: Mapping[str, str], findings: Sequence[Row]
) -> str:
    results, rule = acceptance.results.to_dicts(), acceptance.rule
    listed, basis = results, acceptance.decisive["strengths"]
    if len(results) > RESULTS_LISTED:
        listed = sorted(results, key=lambda one: one["corrected_kpa"])[:RESULTS_LISTED]
    return rendered(
        "acceptance.html",
        acceptance=acceptance,
        rule=rule,
        response=rule.response,
        rows=[
            acceptance.rounded(row)
            for at, row in enumerate(acceptance.rows)
            if at == 0 or row["strengths"] == basis
        ],
        is_corrected=basis == CORRECTED,
        results=listed,
        n_results=len(results),
        short_under=SHORT_UNDER,
        chart=record_svg(acceptance),
        checksums=checksums,
        warnings=acceptance.warnings + about_reading(findings, warned=True),
        assumptions=acceptance.notes + assumed_in_reading(findings),
    )


def record_svg(acceptance: Acceptance) -> str:
    return svg_of(record_spec(acceptance))


def record_spec(acceptance: Acceptance) -> Spec:
    """The judged results in rising order, with the limits. It holds none of the user's text."""
    rule, response = acceptance.rule, acceptance.rule.response
    strengths = acceptance.results["corrected_kpa"].sort().to_list()
    points = [
        {
            "y": 100 * (at + 1) / len(strengths),
            "x": kpa / response.kpa_per_unit,
            "under": kpa < rule.target.kpa,
        }
        for at, kpa in enumerate(strengths)
    ][:: len(strengths) // POINT_LIMIT + 1]
    x = number("x", f"{response.words} ({response.unit})")
    y = number("y", "Share (%)", scale={"domain": [0, 100]})
    colour = {"condition": {"test": "datum.under", "value": RED}, "value": BLUE}
    layers: list[Spec] = [
        {"data": {"values": points}, **layer({"type": "point", "size": 22}, x=x, y=y, color=colour)}
    ]
    row = acceptance.decisive
    for height, (stem, look) in enumerate(
        (
            ("target", {}),
            ("characteristic", {"strokeDash": DASHED}),
            ("minimum", {"strokeDash": [1, 2]}),
        )
    ):
        if (value := row[response.with_unit(stem)]) is not None:
            data = {"data": {"values": [{"x": value, "y": 90 - 18 * height}]}}
            text = {"type": "text", "text": stem, "align": "right", "dx": -7, "color": INK}
            layers.append(data | layer({"type": "rule", "color": INK, **look}, x=x))
            layers.append(data | layer(text, x=x, y=y))
    return {"config": CONFIG, "padding": 4, "width": 700, "height": 75, "layer": layers}
