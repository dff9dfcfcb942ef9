"""Made-up copies of faults that were met in other people's files, with their right results."""

import shutil

import pytest

from tests.reading.saving import assert_holds, offered, read, refusal, said, warning
from tests.support import LAB_FILES

SIX = [410, 655, 620, 985, 840, 1310]


@pytest.fixture
def fault(tmp_path):
    return lambda name, line=None: read(
        shutil.copy(LAB_FILES / "faults" / name, tmp_path / name), line
    )


@pytest.mark.parametrize(
    ("name", "expected", "note"),
    [
        (
            "cement_soil_ratio.csv",
            {
                "binder_pct": [100 / 12] * 2 + [10, 10, 12.5, 12.5],
                "dataset_id": ["cement_soil_ratio"] * 6,
            },
            "over dry soil",
        ),
        ("age_twice.csv", {"curing_days": [7, 28] * 5}, "their headers are used"),
        ("half_swapped_dates.xlsx", {"curing_days": [7, 14] * 3}, "swapped the day and the month"),
        (
            "two_soils_spanish.csv",
            {
                "dataset_id": ["two_soils_spanish/Arena limosa"] * 3
                + ["two_soils_spanish/Grava arcillosa"] * 3
            },
            "2 datasets",
        ),
        ("raised_footnote.xlsx", {"qu_kpa": SIX, "curing_days": [7, 28] * 3}, "footnote marks"),
        ("table_totals.xlsx", {"qu_kpa": SIX}, "are skipped. Rows: 8."),
        ("id_as_date.xlsx", {"qu_kpa": SIX}, "type them again. Rows: 2, 4, 6."),
        ("age_date_format.xlsx", {"curing_days": [7, 28] * 3}, "shows numbers as dates"),
        (
            "zero_placeholder.csv",
            {"water_binder_ratio": [None] * 3 + [3, 3, 2.4, 2.6]},
            "in place of '0'. Rows: 2, 3, 4.",
        ),
    ],
)
def test_the_file_is_read_rightly_with_a_note(fault, name, expected, note):
    reading = fault(name)
    assert_holds(reading, **expected)
    assert note in said(reading)


@pytest.mark.parametrize(
    ("name", "column", "quantity", "before", "after"),
    [
        ("depth_symbol.csv", "Tc", "curing_days", [None] * 6, [7, 28] * 3),
        ("cement_type_flags.csv", "C", "binder_pct", [None] * 6, [4, 4, 7, 7, 10, 10]),
        ("third_binder.csv", "R (%)", "other_binder_pct", [None] * 6, [2, 2, 4, 4, 6, 6]),
        ("hidden_row.xlsx", None, "qu_kpa", [*SIX, 190], SIX),
    ],
)
def test_a_warning_offers_the_right_line_first(fault, name, column, quantity, before, after):
    reading = fault(name)
    assert_holds(reading, **{quantity: before})
    assert warning(reading).column == column
    assert_holds(fault(name, offered(warning(reading).message)[0]), **{quantity: after})


def test_the_third_binder_is_shown_in_the_total(fault):
    assert "That gives binder_pct of 6, 12, 18." in said(fault("third_binder.csv"))


@pytest.mark.parametrize(
    ("name", "strengths"),
    [
        ("two_unitless_columns.csv", [520, 810, 990, 1530, 1420, 2210]),
        ("numbered_headers.csv", [920, 1710, 2480, 1350, 2260, 3100]),
    ],
)
def test_a_refusal_offers_the_right_line_first_and_shows_its_values(fault, name, strengths):
    reason = refusal(fault(name)).reason
    assert "qu_kpa of {}, {}, {}".format(*strengths) in reason
    reading = fault(name, offered(reason)[0])
    assert_holds(reading, qu_kpa=strengths)
    assert reading.specimens["binder_pct"].null_count() == 0


def test_an_abbreviation_is_explained_with_its_other_meaning(fault):
    (note,) = (
        note for note in fault("solids_concentration.csv").notes if "meanings" in note.message
    )
    assert (note.column, "read as water_pct" in note.message) == ("MC", True)
    reading = fault("solids_concentration.csv", offered(note.message)[0])
    assert_holds(reading, water_pct=[3100 / 69, 2700 / 73, 2300 / 77] * 2)


def test_a_number_that_is_split_at_its_comma_is_rejected(fault):
    reading = fault("thousands_spill.csv")
    assert [rejection.row for rejection in reading.rejections] == [5, 7]
    assert reading.specimens["qu_kpa"].to_list() == [420, 610, 730, 960]
