import shutil
import subprocess
import sys

import numpy as np
import pytest

from pipelines.flows.fingerprint import code_hash
from tests.flows.lab import SPECIMENS, table_text
from tests.support import LAB_FILES, ROOT

LINEAR_FIT = """
    SELECT {} FROM {} WHERE dataset_id = 'north' AND model_id = 'linear_binder_age'
    AND objective = 'linear' {}
"""


def test_a_changed_file_refits_only_its_dataset_and_history_names_it(used_lab):
    design = np.column_stack([np.ones(12), SPECIMENS[:, 0], SPECIMENS[:, 2]])
    intercept = np.linalg.lstsq(design, SPECIMENS[:, 3])[0][0]
    used_lab.save("north.csv", 4)

    summary = used_lab.run()

    assert (summary.reason, summary.read, summary.refitted) == ("data", ["north"], ["north"])
    assert used_lab.query("SELECT file, change FROM file_history WHERE run_id = 2") == [
        ("north.csv", "changed")
    ]
    assert used_lab.query(
        "SELECT dataset_id, cause, files FROM dataset_changes WHERE run_id = 2"
    ) == [("north", "data", "north.csv")]
    moves = used_lab.query(
        LINEAR_FIT.format(
            "previous_estimate, estimate, beyond_interval", "coefficient_history", "AND run_id = 2"
        )
    )
    assert (pytest.approx(intercept), pytest.approx(4 * intercept), True) in moves
    assert {row["dataset_id"] for row in summary.moved} == {"north"}
    assert "beyond the previous 95 % interval" in str(summary)
    assert "after north.csv" in str(summary)


def test_step_by_step_equals_a_full_run(used_lab):
    used_lab.save("east.csv", 2)
    used_lab.save("site/a.csv", 5)
    (used_lab.raw / "site/source.toml").write_text('title = "Site"\n[constants]\nsoil_gs = 2.6\n')
    shutil.copy(LAB_FILES / "bad_rows.csv", used_lab.raw)
    (used_lab.raw / "south.csv").unlink()
    assert used_lab.run().removed == ["south"]
    used_lab.save("west.csv", 7)
    (used_lab.raw / "north.csv").write_bytes(table_text().replace("\n", "\r\n").encode())
    (used_lab.raw / "site/source.toml").write_text('title = "Site"\n[constants]\nsoil_gs = 2.7\n')
    summary = used_lab.run()
    assert (summary.read, summary.refitted) == (["north", "site", "west"], ["site", "west"])
    step_by_step = used_lab.tables()
    history = used_lab.query("FROM coefficient_history")

    assert len(used_lab.run(full=True).refitted) == 5

    assert used_lab.tables() == step_by_step
    assert used_lab.query("FROM coefficient_history") == history
    assert used_lab.query("SELECT reason FROM runs") == [
        ("first run",),
        ("data",),
        ("data",),
        ("full",),
    ]
    assert used_lab.query("FROM fits WHERE dataset_id = 'south'") == []
    assert used_lab.query(
        "SELECT DISTINCT run_id, change, files FROM coefficient_history "
        "WHERE dataset_id = 'south' ORDER BY run_id"
    ) == [(1, "added", "south.csv"), (2, "removed", "south.csv")]


def test_an_overlay_refits_the_dataset_that_it_names_until_it_is_removed(lab):
    header, *lines = table_text().splitlines()
    labelled = [f"specimen,{header}", *(f"s{n},{line}" for n, line in enumerate(lines))]
    (lab.raw / "north.csv").write_text("\n".join(labelled))
    lab.run()
    before = lab.tables()
    (lab.raw / "retest.csv").write_text("dataset_id,specimen,qu_kpa\nnorth,s0,200\n")

    summary = lab.run()

    assert (summary.read, summary.refitted) == (["retest"], ["north"])
    assert lab.strengths("north")[0] == 200
    assert lab.query("SELECT files FROM dataset_changes WHERE run_id = 2") == [("retest.csv",)]
    (lab.raw / "retest.csv").unlink()
    lab.run()
    assert lab.tables() == before


def test_other_resamples_refit_everything_without_reading_again(used_lab):
    before = used_lab.query("SELECT boot_low FROM coefficients")
    summary = used_lab.run(bootstrap=30)
    assert (summary.reason, summary.read, summary.refitted) == ("settings", [], ["north", "south"])
    assert used_lab.query("SELECT boot_low FROM coefficients") != before


def test_saving_a_file_again_unchanged_is_no_change(used_lab):
    before = used_lab.published()
    used_lab.save("north.csv")
    summary = used_lab.run()
    assert not summary.changed
    assert str(summary).startswith("Nothing changed since run 1")
    assert used_lab.published() == before


def test_removing_the_last_source_leaves_only_history(used_lab):
    for path in used_lab.raw.iterdir():
        path.unlink()
    assert used_lab.run().removed == ["north", "south"]
    assert used_lab.query("FROM specimens") == []
    assert used_lab.query("SELECT count(*) FROM dataset_changes") == [(4,)]


def test_an_edit_to_a_law_changes_the_hash_of_the_code(tmp_path):
    def hash_of_copy():
        script = "from pipelines.flows.fingerprint import code_hash; print(code_hash())"
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)

    for package in ("pipelines", "schemas"):
        shutil.copytree(ROOT / package, tmp_path / package)
    assert hash_of_copy().strip() == code_hash()
    with (tmp_path / "pipelines/models/catalogue.py").open("a") as laws:
        laws.write("LAWS = LAWS[:-1]\n")
    assert hash_of_copy().strip() != code_hash()
