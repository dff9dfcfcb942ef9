"""Draws one file's fits as a picture, with the report's charts for each dataset and strength."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl
import vl_convert

from pipelines.errors import StrengthdbError
from pipelines.models.catalogue import BUILT_IN, Registry
from pipelines.models.law import Law
from pipelines.publish.report.dataset_rows import FOR_PLOTS, SPECIMEN_LIMIT, packed, unpacked
from pipelines.publish.report.fit_charts import fit_charts
from pipelines.publish.report.style import CONFIG, Spec, svg_of
from pipelines.store.query import session
from pipelines.store.writing import create_table, insert
from schemas import fits
from schemas.specimens import Datasets, Specimens
from schemas.table import Table

TABLES_READ: tuple[type[Table], ...] = (Datasets, Specimens, *fits.DATASET_TABLES)
SUFFIXES = (".png", ".svg")
# More datasets would make a picture too tall for viewers to open.
DATASET_LIMIT = 20
FITS_LISTED = 6
UNDRAWABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe-\U0010ffff]")


def plot_fits(
    tables: Mapping[type[Table], pl.DataFrame], out: Path, registry: Registry = BUILT_IN
) -> None:
    """Draw the best-ranked law among those in `tables`, and save it as PNG or SVG."""
    if out.suffix.lower() not in SUFFIXES:
        raise StrengthdbError(f"cannot draw {out}: the name must end in {' or '.join(SUFFIXES)}")
    specs = list(islice(_blocks(tables, registry), DATASET_LIMIT + 1))
    if not specs:
        raise StrengthdbError(f"cannot draw {out}: no law could be fitted")
    if len(specs) > DATASET_LIMIT:
        specs[-1] = _heading(
            f"Only the first {DATASET_LIMIT} are drawn", "report.html has them all"
        )
    picture = _stacked([_svg(spec) for spec in specs])
    is_png = out.suffix.lower() == ".png"
    try:
        out.write_bytes(vl_convert.svg_to_png(picture, scale=1.5) if is_png else picture.encode())
    except OSError as error:
        raise StrengthdbError(f"cannot write {out}: {error.strerror}") from error


def _blocks(tables: Mapping[type[Table], pl.DataFrame], registry: Registry) -> Iterator[Spec]:
    with session() as connection:
        for table in TABLES_READ:
            create_table(connection, table)
            if table in tables:
                insert(connection, table, tables[table])
        found = list(packed(connection, FOR_PLOTS))
    for dataset_id, text in found:
        data = unpacked(text, FOR_PLOTS)
        for choice in data["preferred"]:
            yield _block(dataset_id, data, choice, registry.named(choice["model_id"]))


def _block(dataset_id: str, data: Mapping[str, Any], choice: Mapping[str, str], law: Law) -> Spec:
    chosen = [fit for fit in data["fits"] if fit.items() >= {**choice, "status": "ok"}.items()]
    law = law.having(chosen[0]["coefficients"])
    field = f"{choice['basis']}_{choice['response']}"
    days = {row["age_group_days"] for row in data["specimens"] if row[field] is not None}
    ages = sorted(days - {None})
    charts = fit_charts(law)
    if len(ages) < 2:
        del charts["age"]
    values = {**choice, "tested_ages": ages}
    notes = [
        f"{law.equation}; {choice['objective']} objective",
        *(_described(law, fit) for fit in chosen[:FITS_LISTED]),
    ]
    if len(chosen) > FITS_LISTED:
        notes.append(f"and {len(chosen) - FITS_LISTED} more")
    if len(data["specimens"]) == SPECIMEN_LIMIT:
        notes.append(f"A sample of {SPECIMEN_LIMIT:,} specimens is drawn")
    return {
        **_heading(f"{dataset_id}: {law.model_id}", notes),
        "params": [
            {**each, "value": values.get(each["name"], each["value"])}
            for each in charts["parity"]["params"]
        ],
        "datasets": {"specimens": data["specimens"], "fits": chosen},
        "concat": [
            {key: value for key, value in spec.items() if key not in ("params", "config")}
            for spec in charts.values()
        ],
    }


def _heading(title: str, subtitle: str | list[str]) -> Spec:
    return {
        "title": {"text": title, "subtitle": subtitle, "fontSize": 17, "offset": 16},
        "config": CONFIG,
        "columns": 2,
        "concat": [],
        "resolve": {"scale": {"color": "independent"}},
    }


def _described(law: Law, fit: Mapping[str, Any]) -> str:
    values = [f"{name} = {fit['coefficients'][name][0]:.4g}" for name in law.parameter_names]
    quality = [f"R² = {fit['r2']:.3f}"] if fit["r2"] is not None else []
    return f"{fit['subset']}: {', '.join([*values, *quality])}, n = {fit['n']}"


def _svg(spec: Spec) -> str:
    return svg_of(_drawable(spec))


def _drawable(value: Any) -> Any:
    """vl-convert aborts on a character that XML forbids, or an emoji cut by a label's limit."""
    if isinstance(value, dict):
        return {key: _drawable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_drawable(item) for item in value]
    return UNDRAWABLE.sub(lambda m: ascii(m[0])[1:-1], value) if isinstance(value, str) else value


def _stacked(pictures: Sequence[str]) -> str:
    groups, width, height = [], 0.0, 0.0
    for number, svg in enumerate(pictures):
        size = re.findall(r'viewBox="0 0 ([\d.]+) ([\d.]+)"', svg)[0]
        own_ids = re.sub(r'(id="|"url\(#)clip', rf"\1row{number}-clip", svg)
        groups.append(f'<g transform="translate(0,{height})">{own_ids}</g>')
        width, height = max(width, float(size[0])), height + float(size[1]) + 16
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}">'
        f'<rect width="100%" height="100%" fill="white"/>{"".join(groups)}</svg>'
    )
