"""Overlays: files that supply strengths to other sources' specimens, and change nothing else."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from pipelines.aliases import Row
from pipelines.curation.source_reading import Finding
from pipelines.reading.records import Note, Rejection
from schemas.responses import STRENGTH_COLUMNS

# The overlay template repeats these to help whoever fills it in.
DESCRIBING = ("binder_pct", "curing_days", "water_pct", "dry_density_g_cm3")


def apply_overlays(
    specimens: pl.DataFrame, overlay: pl.DataFrame
) -> tuple[pl.DataFrame, list[Finding]]:
    specimens = specimens.with_columns(strength_from=pl.lit(None, pl.String))
    if overlay.is_empty():
        return specimens, []
    specimens = specimens.with_row_index("at")
    named = defaultdict(list)
    for row in specimens.join(overlay, on="dataset_id", how="semi").iter_rows(named=True):
        named[row["dataset_id"], row["specimen"]].append(row)
    offered = defaultdict(list)
    for row in overlay.iter_rows(named=True):
        offered[row["dataset_id"], row["specimen"]].append(row)
    datasets = {dataset_id for dataset_id, _ in named}
    findings: list[Finding] = []
    changes = []
    for key, rows in offered.items():
        if reason := _refusal(rows, named.get(key, []), key[0] in datasets):
            for row in rows:
                rejection = Rejection(**_place(row), column="specimen", value=key[1], reason=reason)
                findings.append((row["source_id"], rejection))
        else:
            changes.append(_change(named[key][0], rows))
            findings += _mismatches(named[key][0], rows)
    if changes:
        schema = {name: specimens.schema[name] for name in changes[0]}
        specimens = specimens.update(pl.DataFrame(changes, schema), on="at", include_nulls=True)
    return specimens.sort("at").drop("at"), findings


def _refusal(rows: list[Row], targets: list[Row], dataset_exists: bool) -> str | None:
    dataset_id = rows[0]["dataset_id"]
    if not dataset_exists:
        return (
            f"There is no dataset '{dataset_id}' for this overlay to fill in. If these are new "
            "specimens, rename the column dataset_id to dataset."
        )
    if not targets or rows[0]["specimen"] is None:
        return f"{dataset_id} has no specimen of this name."
    if len(targets) > 1:
        return f"{len(targets)} specimens of {dataset_id} have this name."
    if any(len({row[name] for row in rows} - {None}) > 1 for name in STRENGTH_COLUMNS):
        return f"The specimen has different strengths in {' and '.join(map(_where, rows[:5]))}."
    return None


def _change(target: Row, rows: list[Row]) -> Row:
    strengths = {
        name: next((row[name] for row in (*rows, target) if row[name] is not None), None)
        for name in STRENGTH_COLUMNS
    }
    origin = {"read_from": rows[0]["read_from"], "strength_from": _where(rows[0])}
    return {"at": target["at"], **strengths, **origin}


def _mismatches(target: Row, rows: list[Row]) -> Iterator[Finding]:
    for row in rows:
        for name in DESCRIBING:
            given, known = row[name], target[name]
            if given is not None and known is not None and abs(given - known) > 0.01 * known:
                message = (
                    f"{name} is {given:g} here but {known:g} for {row['specimen']}. It is not "
                    "changed, because an overlay supplies only strengths. Is the name right?"
                )
                note = Note(**_place(row), column=name, kind="warning", message=message)
                yield row["source_id"], note


def _place(row: Row) -> Row:
    return {name: row[name] for name in ("file", "sheet", "row")}


def _where(row: Row) -> str:
    sheet = f", sheet {row['sheet']}" if row["sheet"] else ""
    return f"{row['file']}{sheet}, row {row['row']}"
