"""Each public collection, as we read it, against its own file read plainly."""

import csv

import openpyxl
import polars as pl
import pytest

from pipelines.curation.assemble import assemble
from pipelines.curation.discover import discover
from pipelines.curation.source import read_source
from schemas.specimens import Specimens
from tests.support import in_this_process

KPA_PER_PSI = 6.894757293


@pytest.fixture(scope="module")
def readings(public, tmp_path_factory):
    raw = tmp_path_factory.mktemp("raw")
    result = in_this_process("fetch", "--raw", raw, "--from", public)
    assert result.returncode == 0, result.stderr
    return {one.source_id: read_source(one) for one in discover(raw, literature=False).sources}


def specimens(readings, source_id):
    reading = readings[source_id]
    assert reading.rejections == []
    assert reading.descriptor.citation
    return assemble([reading]).tables[Specimens].filter(pl.col("qu_kpa").is_not_null())


def number(name, factor=1):
    return lambda row: factor * float(row[name])


def zhang_binder_pct(row):
    return 100 * float(row["Cc"]) * (1 + float(row["Cw"]))


def tabarsa_binder_pct(row):
    return sum(float(row[f"{part} (%)"]) for part in "CLR")


def priyadarshee_binder_pct(row):
    share = sum(float(row[part]) for part in ("PondAsh", "RiceHusk", "Cement"))
    return 100 * share / (100 - share)


@pytest.mark.parametrize(
    ("source_id", "count", "strength", "days", "binder_pct"),
    [
        ("zhang2022", 150, "UCS", "Tc", zhang_binder_pct),
        ("tabarsa2021", 137, "q_u (kPa)", "curing time (d)", tabarsa_binder_pct),
        ("priyadarshee2020", 126, "UCS", "Curing", priyadarshee_binder_pct),
        ("khan2024", 280, "qu", "T", number("C")),
        ("khan2024_validation", 48, "qu", "T", number("C")),
        ("teodoru2025", 185, "ucs_kpa", "curing_days", number("cement_pct")),
        ("castaneda2025", 49, "ucs_kpa", "curing_days", number("cement_pct")),
    ],
)
def test_every_value_is_that_of_its_row(
    readings, public, source_id, count, strength, days, binder_pct
):
    found = specimens(readings, source_id)
    assert found.height == count
    with (public / readings[source_id].descriptor.download.file).open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    own = [rows[row - 2] for row in found["row"]]
    expected = {"qu_kpa": number(strength), "curing_days": number(days), "binder_pct": binder_pct}
    for name, value in expected.items():
        assert found[name].to_list() == pytest.approx(list(map(value, own))), name


def test_gajurels_four_columns_are_converted_from_psi(readings, public):
    sheet = openpyxl.load_workbook(public / "gajurel2021.xlsx", read_only=True, data_only=True)
    cells = sheet.active.iter_rows(min_row=2, min_col=15, max_col=18, values_only=True)
    expected = sorted(
        (days, psi * KPA_PER_PSI)
        for row in cells
        for days, psi in zip((7, 7, 28, 28), row, strict=True)
        if psi is not None
    )
    found = specimens(readings, "gajurel2021").sort("curing_days", "qu_kpa")
    assert found.height == 652
    assert found["curing_days"].to_list() == [days for days, _ in expected]
    assert found["qu_kpa"].to_list() == pytest.approx([kpa for _, kpa in expected])


@pytest.mark.parametrize("source_id", ["khan2024", "khan2024_validation"])
def test_khans_water_stays_relative_and_separates_mixes(readings, public, source_id):
    found = specimens(readings, source_id)
    with (public / f"{source_id}.csv").open(encoding="utf-8-sig") as file:
        shares = [100 * float(row["ωnorm"] or "nan") for row in csv.DictReader(file)]
    assert found["relative_water_pct"].to_list() == pytest.approx(
        [shares[n - 2] for n in found["row"]]
    )
    assert found["water_pct"].count() == 0
    water = pl.col("relative_water_pct")
    spans = found.group_by("dataset_id", "mix_group").agg(water.max() / water.min())
    assert spans["relative_water_pct"].max() < 1.05
