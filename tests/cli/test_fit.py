import csv
import json

import pytest

from pipelines.models.catalogue import LAWS
from schemas.fits import FitMetrics, Fits
from schemas.table import dtypes_of
from tests.support import LAB_FILES, ROOT, in_this_process, strengthdb

CLEAN = LAB_FILES / "clean.csv"


def test_json_is_complete_and_the_same_each_time():
    first, second = (strengthdb("fit", CLEAN, "--bootstrap", 50, "--format", "json") for _ in "12")
    assert (first.returncode, first.stdout) == (0, second.stdout)
    fits = json.loads(first.stdout)
    assert {fit["model_id"] for fit in fits} == {law.model_id for law in LAWS}
    (ku,) = [fit for fit in fits if (fit["model_id"], fit["objective"]) == ("ku2025", "linear")]
    assert ku.keys() == {*dtypes_of(Fits), *dtypes_of(FitMetrics), "coefficients"}
    found = {row["parameter"]: row["estimate"] for row in ku["coefficients"]}
    assert found == pytest.approx({"X": 4843.83, "m": 1.98261, "a": 1.02922}, rel=1e-5)


def test_bad_rows_are_printed_and_the_rest_is_fitted():
    result = in_this_process(
        "fit", LAB_FILES / "bad_rows.csv", "--model", "ku2025", "--format", "csv"
    )
    assert result.returncode == 1
    assert all(f"rejected: bad_rows.csv, row {row}," in result.stderr for row in range(14, 18))
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert [(row["parameter"], row["n"]) for row in rows[:3]] == [
        ("X", "12"),
        ("m", "12"),
        ("a", "12"),
    ]


def test_the_table_says_what_was_not_fitted_and_why():
    result = in_this_process("fit", LAB_FILES / "one_age.csv")
    assert result.returncode == 0
    assert "X = 6928.92" in result.stdout
    assert "add tests at more ages" in result.stdout


def test_an_overlay_is_fitted_on_the_specimens_that_it_names(tmp_path):
    rows = list(csv.DictReader((ROOT / "raw/soltani2020/overlay.csv").read_text().splitlines()))
    with (tmp_path / "mine.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        for row in rows:
            kpa = 100 + 50 * float(row["binder_pct"]) + 5 * float(row["curing_days"])
            writer.writerow(row | {"qu_kpa": kpa if row["dataset_id"].endswith("/S1") else ""})
    result = in_this_process(
        "fit", tmp_path / "mine.csv", "--model", "linear_binder_age", "--format", "json"
    )
    measured = [fit for fit in json.loads(result.stdout) if fit["basis"] == "measured"]
    assert [fit["dataset_id"] for fit in measured] == ["soltani2020/S1"] * 2
    assert [row["estimate"] for row in measured[0]["coefficients"]] == pytest.approx([100, 50, 5])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([LAB_FILES / "no_unit.csv"], "UCS"),
        (["absent.csv"], "no such file"),
        ([CLEAN, "--model", "ku"], "no law 'ku'"),
    ],
)
def test_a_mistake_ends_with_status_2_and_no_traceback(arguments, message):
    result = in_this_process("fit", *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_models_lists_the_catalogue():
    laws = {
        law["model_id"]: law
        for law in json.loads(in_this_process("models", "--format", "json").stdout)
    }
    assert list(laws) == [*(law.model_id for law in LAWS), "informed"]
    assert laws["ku2025"]["validated_range"] == "curing_days 3 or more"
