import pytest

from pipelines.text import defuse_formula


@pytest.mark.parametrize(
    ("text", "cell"),
    [("=1+1", "'=1+1"), ("'=1+1", "''=1+1"), ("-5", "-5"), ("-5+A1", "'-5+A1"), ("-", "-")],
)
def test_csv_text_cannot_run_and_stays_distinct(text, cell):
    assert defuse_formula(text) == cell
