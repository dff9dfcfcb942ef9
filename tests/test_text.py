import pytest

from pipelines.text import defuse_formula, finding_lines, rounded


@pytest.mark.parametrize(
    ("text", "cell"),
    [("=1+1", "'=1+1"), ("'=1+1", "''=1+1"), ("-5", "-5"), ("-5+A1", "'-5+A1"), ("-", "-")],
)
def test_csv_text_cannot_run_and_stays_distinct(text, cell):
    assert defuse_formula(text) == cell


@pytest.mark.parametrize(
    ("value", "towards", "expected"),
    [(236.567, 0, 237), (271.041, 1, 272), (250.00000001, 1, 250), (0.8679, -1, 0.867)],
)
def test_an_answer_has_three_digits(value, towards, expected):
    assert rounded(value, towards) == expected


def test_a_repeated_assumption_has_one_line_with_every_place_and_remedy():
    note = {"file": "lab.xlsx", "kind": "assumption", "column": "w"}
    notes = [
        note | {"sheet": "A", "message": "It is wet. Say so."},
        note | {"sheet": "A", "message": "It is cold."},
        note | {"sheet": "B", "message": "It is wet. Say so."},
        note | {"sheet": "C", "message": "It is wet. Or dry it."},
    ]
    assert finding_lines(notes) == [
        "assumption: lab.xlsx, sheets 'A', 'B' and 'C', column 'w': It is wet. Say so. Or dry it.",
        "assumption: lab.xlsx, sheet 'A', column 'w': It is cold.",
    ]
