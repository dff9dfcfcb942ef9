"""A whole specification on one sheet: the requirements, each option's answer, and the ranking."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from pipelines.aliases import Row
from pipelines.design.offers import Offer
from pipelines.design.ranked_offers import MEASURES, Ranking
from pipelines.publish.report.style import (
    CONFIG,
    INK,
    Spec,
    label,
    layer,
    number,
    svg_of,
)
from pipelines.publish.sheet.content import heading_of
from pipelines.publish.sheet.from_design import about_reading, assumed_in_reading
from pipelines.publish.sheet.page import rendered, write_page
from pipelines.text import rounded
from schemas.responses import RESPONSES

CURVE_STEPS = 30


def write_ranking(
    ranking: Ranking, checksums: Mapping[str, str], findings: Sequence[Row], path: Path
) -> None:
    """`checksums` and `findings` are as for a design sheet."""
    write_page(
        path, lambda: ranking_html(ranking, checksums, findings), lambda: ranking_svg(ranking)
    )


def ranking_html(ranking: Ranking, checksums: Mapping[str, str], findings: Sequence[Row]) -> str:
    rows = zip(ranking.rows, ranking.shown, ranking.offers, strict=True)
    return rendered(
        "specification.html",
        ranking=ranking,
        specification=ranking.specification,
        solve=ranking.specification.solve,
        responses=RESPONSES,
        rows=[
            row | shown | {"needs": _alone(offer), "trials": _trials(offer)}
            for row, shown, offer in rows
        ],
        measures=[
            m for m in MEASURES.values() if any(row[m[0]] is not None for row in ranking.rows)
        ],
        chart=ranking_svg(ranking) if any(offer.mean for offer in ranking.offers) else "",
        checksums=checksums,
        warnings=ranking.warnings + about_reading(findings, warned=True),
        assumptions=assumed_in_reading(findings),
    )


@np.errstate(all="ignore")
def ranking_svg(ranking: Ranking) -> str:
    """Options and requirements go by their numbers, so the chart holds none of the user's text."""
    return svg_of(ranking_spec(ranking))


def ranking_spec(ranking: Ranking, names: bool = False) -> Spec:
    curves = [point for at, offer in enumerate(ranking.offers, 1) for point in _curves(offer, at)]
    answers = [
        {"x": offer.mean.value, "y": 100, "option": f"Option {at}"}
        for at, offer in enumerate(ranking.offers, 1)
        if offer.mean
    ]
    words = {f"Option {at}": offer.option.name for at, offer in enumerate(ranking.offers, 1)}
    for point in (*curves, *answers) if names else ():
        point["option"] = words[str(point["option"])]
    x = number("x", heading_of(ranking.specification.solve), scale={"zero": False, "nice": False})
    y = number("y", "Median over required (%)", scale={"domain": [0, 200]})
    colour, dashes = label("option"), label("requirement")
    layers: list[Spec] = [
        {"data": {"values": [{"y": 100}]}, **layer({"type": "rule", "color": INK}, y=y)},
        {
            "data": {"values": curves},
            **layer({"type": "line", "clip": True}, x=x, y=y, color=colour, strokeDash=dashes),
        },
        {"data": {"values": answers}, **layer({"type": "point"}, x=x, y=y, color=colour)},
    ]
    return {"config": CONFIG, "padding": 4, "width": 620, "height": 150, "layer": layers}


def _curves(offer: Offer, option_number: int) -> Iterator[Spec]:
    answers = [one.value for one in (offer.mean, offer.cautious) if one]
    for at, need in enumerate(offer.needs if answers else (), 1):
        assert need.search is not None
        ends = [*answers, *(need.search.span or ())]
        along = np.linspace(min(ends), max(ends), CURVE_STEPS)
        shares = 100 * need.search.field_kpa(along, cautious=False) / need.search.target.kpa
        names = {"option": f"Option {option_number}", "requirement": f"Requirement {at}"}
        for x, y in zip(along.tolist(), shares.tolist(), strict=True):
            yield {"x": x, "y": y if np.isfinite(y) else None, **names}


def _alone(offer: Offer) -> list[tuple[float | None, float | None]]:
    """The mean and the cautious answer of each requirement on its own."""
    roots = [
        (one.search.mean, one.search.cautious) if one.search else (None, None)
        for one in offer.needs
    ]
    return [
        (
            mean.value if mean else None,
            rounded(cautious.value, cautious.slope) if cautious else None,
        )
        for mean, cautious in roots
    ]


def _trials(offer: Offer) -> list[Row]:
    """What the option's own trials cover, for each dataset."""
    tested = [one.only(offer.option.rows_in(one)) for one in offer.option.datasets]
    return [
        {
            "dataset": one,
            "n_mixes": len(set(one.mixes)),
            "dose": (dose := one.bases("binder")[0]),
            "doses": one.span(dose),
            "ages": np.unique(one.known("age_group_days")).tolist(),
            "temperatures": one.span("curing_temperature_c"),
        }
        for one in tested
    ]
