"""The laboratory files and other people's files give the results that their keepers state."""

import json
import shutil

import pytest

import pipelines
from pipelines.curation.assemble import assemble
from pipelines.fitting.fit_tables import fit_tables
from pipelines.models.catalogue import law_named
from schemas.fits import Fits
from schemas.specimens import Specimens
from tests.reading.saving import read, refusal, said
from tests.support import LAB_FILES, ROOT, in_this_process

# Fitted with plain scipy.
LIANG = {"X": 4843.83, "m": 1.98261, "a": 1.02922}


@pytest.mark.filterwarnings("ignore::pipelines.errors.StrengthdbWarning")
@pytest.mark.parametrize(
    "name",
    [
        *("clean.csv", "units_in_headers.csv", "units_row.csv", "ages_across.csv", "psi.tsv"),
        *("decimal_commas.csv", "merged_cells.xlsx", "bad_rows.csv"),
    ],
)
def test_each_way_of_saving_gives_the_same_fit(name):
    frame = pipelines.read_file(LAB_FILES / name, strict=name != "bad_rows.csv")
    coefficients = pipelines.fit_frame(frame, "ku2025", bootstrap=0)["coefficients"]
    found = coefficients.filter(objective="linear").select("parameter", "estimate").rows()
    assert frame.height == 12
    assert dict(found) == pytest.approx(LIANG, rel=1e-5)


def test_bad_rows_are_rejected_with_their_place_and_value():
    result = in_this_process(
        "fit", LAB_FILES / "bad_rows.csv", "--model", "ku2025", "--format", "json"
    )
    assert result.returncode == 1
    assert {fit["n"] for fit in json.loads(result.stdout)} == {12}
    for place in (
        "row 14, column 'qu_kpa', value '<50'",
        "row 15, column 'qu_kpa', value '-610'",
        "row 16, column 'curing_days', value 'soon'",
        "row 17, column 'qu_kpa', value 'inf'",
    ):
        assert f"bad_rows.csv, {place}: " in result.stderr


def test_text_far_down_a_column_is_rejected():
    reading = read(LAB_FILES / "late_text.xlsx")
    assert reading.specimens.height == 156
    assert [(found.row, found.value) for found in reading.rejections] == [(158, "<50")]


def test_a_strength_with_no_unit_is_refused():
    rejection = refusal(read(LAB_FILES / "no_unit.csv"))
    assert rejection.column == "UCS"
    assert (
        '`columns.UCS.unit = "MPa"` in no_unit.toml. That gives qu_kpa of 240, 255'
        in rejection.reason
    )


def test_one_age_fits_only_the_laws_of_one_age():
    frame = pipelines.read_file(LAB_FILES / "one_age.csv")
    ku, abrams = (
        pipelines.fit_frame(frame, law, bootstrap=0)["fits"] for law in ("ku2025", "abrams1918")
    )
    assert set(ku["status"]) == {"unidentifiable"}
    assert all("ages" in reason for reason in ku["reason"])
    assert set(abrams["status"]) == {"ok"}


@pytest.mark.parametrize(
    ("name", "strengths", "datasets", "model_id"),
    [
        ("zhang2022.csv", 150, 1, "ku2025"),
        ("gajurel2021.xlsx", 652, None, "consoli2007"),
        ("khan2024.csv", 280, 7, "porosity_binder_028"),
        ("yeh1998.xls", 1030, 1, "ku2025"),
    ],
)
def test_public_files_load_and_are_fitted(public, tmp_path, name, strengths, datasets, model_id):
    path = shutil.copy(public / name, tmp_path / name)
    shutil.copy(ROOT / "docs" / "examples" / f"{path.stem}.toml", tmp_path)
    reading = read(path)
    collection = assemble([reading])
    specimens = collection.tables[Specimens]
    assert reading.rejections == []
    assert specimens["qu_kpa"].count() == strengths
    assert specimens["qt_kpa"].count() == 0
    assert datasets in (None, len(collection.datasets))
    assert "ok" in fit_tables(collection.datasets[:7], 0, [law_named(model_id)])[Fits]["status"]
    if path.stem == "gajurel2021":
        assert (specimens["row"].n_unique(), specimens.filter(qu_kpa=0).height) == (237, 61)
        assert specimens.group_by("dataset_id").n_unique()["liquid_limit_pct"].max() == 1
    if path.stem == "zhang2022":
        # 6 % of wet soil that holds 50 % of water.
        assert specimens.filter(specimen="C06W50T07")["binder_pct"][0] == pytest.approx(9)
    if path.stem == "yeh1998":
        first = specimens.select("binder_pct", "water_binder_ratio").row(0)
        assert first == pytest.approx((100 * 540 / (1040 + 676), 162 / 540))
        assert "repeats row" in said(reading)
