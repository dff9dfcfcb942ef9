import csv
import json
import shutil

import frictionless
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from pipelines.store.opening import connect
from pipelines.store.query import frame
from tests.publish.support import AWKWARD_LABELS, AWKWARD_NAMES


def csv_column(path, name):
    with path.open(encoding="utf-8", newline="") as stream:
        return [row[name] for row in csv.DictReader(stream)]


def errors_of(folder, **options):
    report = frictionless.validate(str(folder / "datapackage.json"), **options)
    return report.flatten(["type", "message"])


def test_a_run_exports_every_table_and_view_whole(literature):
    with connect(literature) as connection:
        connection.execute("SET TimeZone = 'UTC'")
        names = [name for (name,) in connection.sql("SHOW TABLES").fetchall()]
        assert {"fits", "measurements", "best_laws", "coefficients_ku2025"} < set(names)
        for name in names:
            stored = frame(connection, f"FROM {name}")
            exact = pl.read_parquet(literature / f"{name}.parquet")
            text = pl.read_csv(literature / f"{name}.csv", schema=exact.schema)
            assert_frame_equal(exact, stored, check_row_order=False, check_dtypes=False)
            numbers = pl.exclude(pl.String)
            assert text.columns == exact.columns
            assert_frame_equal(text.select(numbers), exact.select(numbers), rel_tol=1e-12)


def test_names_are_exact_in_parquet_and_make_no_files(awkward, empty):
    ids = pl.read_parquet(awkward.folder / "datasets.parquet")["dataset_id"]
    assert set(ids) == {
        "full",
        "mixes",
        "=1+1",
        "'=1+1",
        *(f"lab/{name}" for name in AWKWARD_NAMES),
    }
    assert list(awkward.folder.parent.iterdir()) == [awkward.folder]
    assert {path.name for path in awkward.folder.rglob("*")} == {
        path.name for path in empty.folder.iterdir()
    }


def test_csv_defuses_formulas_and_nothing_else(awkward):
    labels = csv_column(awkward.folder / "specimens.csv", "specimen")[: len(AWKWARD_LABELS)]
    assert labels == [
        *("'=1+1", "''=1+1", "-5", "-1.5e3", "'@SUM(A1)", "'+1 x", "<r><t>x</t></r>", "a\nb")
    ]
    assert csv_column(awkward.folder / "rejections.csv", "value") == ["'=cmd|'/c calc'!A1"]
    assert "-" in csv_column(awkward.folder / "coefficients.csv", "unit")
    residuals = csv_column(awkward.folder / "predictions.csv", "residual_kpa")
    assert min(map(float, residuals)) < 0


@pytest.mark.parametrize("name", ["awkward", "empty"])
def test_frictionless_accepts_awkward_names_and_empty_tables(name, request):
    assert errors_of(request.getfixturevalue(name).folder) == []


def test_frictionless_accepts_the_literature(literature):
    assert errors_of(literature) == []


def test_the_package_lets_a_validator_find_broken_keys(awkward, tmp_path):
    folder = shutil.copytree(awkward.folder, tmp_path / "copy")
    header, first, *_ = (folder / "datasets.csv").read_text(encoding="utf-8").splitlines(True)
    (folder / "datasets.csv").write_text(header + first + first, encoding="utf-8")
    assert {kind for kind, _ in errors_of(folder, name="datasets")} == {"primary-key"}
    assert {kind for kind, _ in errors_of(folder, name="specimens")} == {"foreign-key"}


def test_the_package_uses_the_standards_terms(empty):
    """See datapackage.org/standard/data-resource and datapackage.org/standard/table-dialect."""
    standard = {"header", "delimiter", "lineTerminator", "doubleQuote", "skipInitialSpace"}
    resources = json.loads((empty.folder / "datapackage.json").read_bytes())["resources"]
    assert {resource.get("type") for resource in resources} == {"table", None}
    assert {key for resource in resources for key in resource.get("dialect", ())} <= standard
    assert {resource["name"] for resource in resources if "type" not in resource} == {
        path.name for path in empty.folder.glob("*.parquet")
    }


def test_the_package_states_units_sources_and_licences(literature):
    package = json.loads((literature / "datapackage.json").read_text(encoding="utf-8"))
    tables = {r["name"]: r["schema"] for r in package["resources"] if "schema" in r}
    fields = {(name, f["name"]): f for name, schema in tables.items() for f in schema["fields"]}
    assert all(field["description"] for field in fields.values())
    assert fields["measurements", "qu_kpa"]["unit"] == "kPa"
    assert fields["coefficients_ku2025", "a"]["unit"] == "1/d"
    assert tables["coefficients"]["primaryKey"] == ["fit_id", "parameter"]
    (santana,) = (each for each in package["sources"] if each["source_id"] == "santana2021")
    assert santana["path"] == "https://doi.org/10.3390/infrastructures6070096"
    assert santana["licence"] == "CC BY 4.0"
    assert "CC-BY-4.0" in [licence["name"] for licence in package["licenses"]]
