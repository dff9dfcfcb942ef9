import subprocess
import sys

import polars as pl
import pytest

import pipelines
from pipelines import StrengthdbError, StrengthdbWarning
from tests.support import LAB_FILES

LIANG = [4843.83, 1.98261, 1.02922]


def ku_linear(frame):
    coefficients = pipelines.fit_frame(frame, "ku2025", bootstrap=0)["coefficients"]
    return coefficients.filter(objective="linear")["estimate"].to_list()


def test_a_file_that_is_read_can_be_fitted():
    assert ku_linear(pipelines.read_file(LAB_FILES / "clean.csv")) == pytest.approx(LIANG, rel=1e-5)


def test_conditions_stay_apart_from_file_to_fit(tmp_path):
    clean = pl.read_csv(LAB_FILES / "clean.csv")
    both = [clean.with_columns(condition=pl.lit(name)) for name in ("soaked", "unsoaked")]
    pl.concat(both).write_csv(tmp_path / "lab.csv")
    tables = pipelines.fit_frame(pipelines.read_file(tmp_path / "lab.csv"), "ku2025", bootstrap=0)
    assert tables["datasets"]["dataset_id", "condition", "n_measured"].rows() == [
        ("frame/soaked", "soaked", 12),
        ("frame/unsoaked", "unsoaked", 12),
    ]


def test_refused_rows_are_never_dropped_in_silence():
    with pytest.raises(StrengthdbError, match="row 14"):
        pipelines.read_file(LAB_FILES / "bad_rows.csv")
    with pytest.warns(StrengthdbWarning, match="row 1[4-7]"):
        assert pipelines.read_file(LAB_FILES / "bad_rows.csv", strict=False).height == 12


def test_a_frame_is_validated():
    frame = pl.read_csv(LAB_FILES / "clean.csv").with_columns(curing_days=-1)
    with pytest.raises(StrengthdbError, match="curing_days"):
        pipelines.fit_frame(frame)


def test_connect_reads_the_database(literature):
    with pipelines.connect(literature) as connection:
        query = "SELECT count(*) FROM specimens WHERE source_id = 'soltani2020'"
        assert connection.sql(query).fetchall() == [(171,)]


def test_only_running_imports_prefect():
    script = "import pipelines, sys; [getattr(pipelines, n) for n in pipelines.__all__]; "
    script += (
        "import pipelines.cli.app, pipelines.fitting.fit_tables; print('prefect' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


def test_design_is_a_function_and_a_package_under_both_names():
    import strengthdb

    import pipelines.design.answers as answers

    assert pipelines.design.answers is answers
    assert callable(pipelines.design)
    assert all(getattr(strengthdb, n) is getattr(pipelines, n) for n in pipelines.__all__)
