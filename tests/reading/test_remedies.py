"""Remedies are data: a program can list them, and write one into a descriptor."""

import tomllib

import pytest

from pipelines.curation.one_file import check_path
from pipelines.errors import StrengthdbError
from pipelines.reading.records import Remedy
from pipelines.reading.remedies import apply_remedy
from tests.reading.saving import assert_holds, read_text, read_workbook, refusal, warning


@pytest.mark.parametrize(
    ("before", "lines", "after"),
    [
        ("", ['columns."a.b".unit = "kPa"'], {"columns": {"a.b": {"unit": "kPa"}}}),
        ("skip_rows = [3]", ["skip_rows = [5]"], {"skip_rows": [3, 5]}),
        ('split_by = ["a"]', ["split_by = []"], {"split_by": []}),
        (
            '[columns]\nQ = "qu_kpa"',
            ['columns.Q.unit = "MPa"', 'decimal = ","'],
            {"columns": {"Q": {"column": "qu_kpa", "unit": "MPa"}}, "decimal": ","},
        ),
        (
            'columns.A.unit = "%"\ntitle = "x"\ncolumns.B.unit = "d"\n[constants]\nsoil_gs = 2.6',
            ['columns.A.basis = "wet_soil"', 'columns.C = "keep"'],
            {
                "columns": {
                    "A": {"unit": "%", "basis": "wet_soil"},
                    "B": {"unit": "d"},
                    "C": "keep",
                },
                "title": "x",
                "constants": {"soil_gs": 2.6},
            },
        ),
        (
            '[[tables]]\nsheet = "A"\nskip_rows = [2]',
            ["[[tables]]", 'sheet = "A"', "skip_rows = [4]"],
            {"tables": [{"sheet": "A", "skip_rows": [2, 4]}]},
        ),
        (
            '[[tables]]\nsheet = "A"',
            ["[[tables]]", 'sheet = "B"', "skip_rows = [4]"],
            {"tables": [{"sheet": "A"}, {"sheet": "B", "skip_rows": [4]}]},
        ),
    ],
)
def test_a_remedy_joins_what_the_descriptor_says(before, lines, after):
    text = apply_remedy(f"# mine\n{before}\n", Remedy(tuple(lines)))
    assert tomllib.loads(text) == after
    assert "# mine" in text


def test_an_example_value_is_never_written(tmp_path):
    content = "Cement (%),Load (N) ¶ 5,785.398"
    read_text(tmp_path, content)
    (remedy,) = check_path(tmp_path / "lab.csv").rejections[0]["remedies"]
    with pytest.raises(StrengthdbError, match="give a value"):
        apply_remedy("", remedy)
    assert_holds(read_text(tmp_path, content, apply_remedy("", remedy, 100)), qu_kpa=[100])


@pytest.mark.parametrize("names", ["CS 7 Days,CS 28 Days", "R7,R28", "UCS 7d,UCS 28d"])
def test_one_remedy_reads_every_age(tmp_path, names):
    content = f"Cement (%),{names} ¶ 2,211,292 ¶ 4,439,590"
    remedy = refusal(read_text(tmp_path, content)).remedies[0]
    reading = read_text(tmp_path, content, apply_remedy("", remedy))
    assert_holds(reading, qu_kpa=[211, 292, 439, 590], curing_days=[7, 28, 7, 28])


@pytest.mark.parametrize("numbers", [(1, 2, 3, 4), (11, 12, 13, 14), (1, 2, 1, 2)])
def test_row_numbers_are_not_offered_as_strengths(tmp_path, numbers):
    rows = " ¶ ".join(f"{number},{5 + 2 * at}" for at, number in enumerate(numbers))
    assert refusal(read_text(tmp_path, f"Point,Water content (%) ¶ {rows}")).remedies == ()


def test_skipping_a_row_spares_the_other_sheets(tmp_path):
    header = ["Cement (%)", "UCS (kPa)", "Remark"]
    sheets = {"A": [header, [4, 410, "invalid"], [6, 620]], "B": [header, [4, 300], [6, 500]]}
    (remedy,) = warning(read_workbook(tmp_path, "xlsx", sheets)).remedies
    assert remedy.gives == "1 strength fewer"
    reading = read_workbook(tmp_path, "xlsx", sheets, apply_remedy("", remedy))
    assert_holds(reading, qu_kpa=[620, 300, 500])


def test_an_abbreviation_that_is_not_the_binder_is_offered_as_the_strength(tmp_path):
    content = "Cement (%),CS ¶ 4,410 ¶ 6,620"
    remedy = refusal(read_text(tmp_path, content)).remedies[0]
    assert_holds(read_text(tmp_path, content, apply_remedy("", remedy)), qu_kpa=[410, 620])
