"""A database built by the real stages, without the time that starting Prefect takes."""

import csv
from itertools import product

import numpy as np

from pipelines.analysis.collection import collection_tables
from pipelines.analysis.refit import refit
from pipelines.curation.assemble import assemble
from pipelines.curation.discover import discover
from pipelines.curation.source import read_source
from pipelines.fitting.fit_tables import models_table
from pipelines.store.layout import views_of
from pipelines.store.query import session
from pipelines.store.writing import create_table, create_view, insert
from schemas.fits import Models
from schemas.registry import TABLES


def empty_database(path=":memory:"):
    connection = session(path)
    for table in TABLES:
        create_table(connection, table)
    for view in views_of(connection):
        create_view(connection, view)
    return connection


def tables_of(raw, bootstrap=0, literature=False):
    sources = discover(raw, literature).sources
    collection = assemble([read_source(source) for source in sources])
    return {**collection.tables, **refit(collection.datasets, bootstrap), Models: models_table()}


def database_of(tables, path=":memory:"):
    connection = empty_database(path)
    for table, frame in tables.items():
        insert(connection, table, frame)
    for table, frame in collection_tables(connection).items():
        insert(connection, table, frame)
    return connection


def generated_rows(seed=1):
    """An invented programme with every input that any law needs, and one untreated specimen."""
    random = np.random.default_rng(seed)
    rows = [{"mix": "soil", "binder_pct": 0, "water_pct": 14, "curing_days": 7, "qu_kpa": 150}]
    rows[0] |= {"dry_density_g_cm3": 1.7, "cured_void_ratio": 0.6}
    mixes = ((4, 13, 1.72), (6, 17, 1.6), (8, 14, 1.8), (10, 19, 1.66), (12, 15, 1.75))
    for (binder, water, density), days in product(mixes, (3, 7, 14, 28, 90)):
        mean = 9000 * (binder / water) ** 1.1 * (density / 1.7) ** 4 * days / (days + 9)
        rows.append(
            {
                "mix": f"C{binder}",
                "binder_pct": binder,
                "water_pct": water,
                "curing_days": days,
                "qu_kpa": round(mean * random.lognormal(0, 0.03), 1),
                "dry_density_g_cm3": density,
                "cured_void_ratio": round(2.7 / density - 1, 3),
            }
        )
    soil = {"fines_pct": 70, "liquid_limit_pct": 42, "plasticity_index_pct": 20}
    return [row | soil | {"binder_type": "cement"} for row in rows]


def write_csv(path, rows):
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)


AWKWARD_NAMES = (
    "=1+1",
    "<script>window.ran = 1</script>",
    '<img src=x onerror="window.ran = 1">',
    "../x",
    "O'Neil's \"clay\"; DROP TABLE fits; --",
    "__proto__",
    "ρ & 粘土 #1 100%",
)
BUILT_IN_NAMES = ("__proto__", "constructor")
AWKWARD_LABELS = ("=1+1", "'=1+1", "-5", "-1.5e3", "@SUM(A1)", "+1 x", "<r><t>x</t></r>", "a\nb")


def write_awkward_files(raw):
    """`full` fits every law. The others are small, and differ in their names."""
    rows = generated_rows()
    write_csv(raw / "full.csv", rows)
    small = [
        {"specimen": label, "mix": f"<b>{row['mix']}</b>"}
        | {name: row[name] for name in ("binder_pct", "curing_days", "qu_kpa")}
        for label, row in zip(AWKWARD_LABELS, rows[1:5] + rows[6:10], strict=True)
    ]
    refused = {**small[0], "qu_kpa": "=cmd|'/c calc'!A1"}
    write_csv(raw / "=1+1.csv", [*small, refused])
    write_csv(raw / "'=1+1.csv", small)
    names = dict(zip(dict.fromkeys(row["mix"] for row in small), BUILT_IN_NAMES, strict=True))
    write_csv(raw / "mixes.csv", [row | {"mix": names[row["mix"]]} for row in small])
    write_csv(
        raw / "lab.csv", [{"dataset": name, **row} for name in AWKWARD_NAMES for row in small]
    )
