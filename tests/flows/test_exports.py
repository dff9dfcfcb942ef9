"""Computing is apart from publishing, and a run patches a copy of the database."""

import pytest

from pipelines.store import manifest
from tests.flows.lab import GARBAGE, HISTORY, Lab
from tests.support import in_this_process

pytestmark = pytest.mark.integration


def tables_as_csv(lab):
    of_history = (*HISTORY, "dataset_changes")
    return {p.name: p.read_bytes() for p in lab.curated.glob("*.csv") if p.stem not in of_history}


def test_a_patched_database_stays_small_and_exports_what_a_full_run_does(lab, tmp_path):
    for number in range(12):
        lab.save(f"soil{number:02}.csv", 1 + number / 10, rows=6)
    lab.run(exports=False)
    assert [path.name for path in lab.curated.iterdir() if path.is_file()] == ["strength.duckdb"]
    for step in range(8):
        lab.save(f"soil{step * 5 % 12:02}.csv", 3 + step, rows=6)
        assert len(lab.run(exports=False).refitted) == 1
    (lab.curated / "README.md").write_text("mine")

    result = in_this_process("export", "--curated", lab.curated)

    assert "run 9" in result.stdout
    assert (lab.curated / "README.saved-1.md").read_text() == "mine"
    assert not lab.run().changed
    anew = Lab(tmp_path / "anew")
    anew.raw = lab.raw
    anew.run()
    assert tables_as_csv(lab) == tables_as_csv(anew)
    patched, built = ((one.curated / "strength.duckdb").stat().st_size for one in (lab, anew))
    assert patched < 2 * built


def test_exports_that_are_behind_are_named_and_written_without_a_refit(used_lab, monkeypatch):
    before = tables_as_csv(used_lab)
    used_lab.save("north.csv", 2)
    assert "until you use `strengthdb export`" in str(used_lab.run(exports=False))
    assert tables_as_csv(used_lab) == before
    assert not used_lab.run(exports=False).changed

    summary = used_lab.run()

    assert (summary.reason, summary.refitted) == ("exports", [])
    assert tables_as_csv(used_lab) != before
    monkeypatch.setattr(manifest, "publishing_hash", lambda: "another style sheet")
    assert (used_lab.plan().reason(), used_lab.plan().reuses_fits()) == ("exports", True)


def test_a_damaged_database_is_not_exported_and_older_exports_save_their_history(used_lab):
    used_lab.save("north.csv", 2)
    used_lab.run(exports=False)
    database = used_lab.curated / "strength.duckdb"
    with database.open("ab") as file:
        file.write(GARBAGE)
    assert in_this_process("export", "--curated", used_lab.curated).returncode == 2
    database.write_bytes(GARBAGE)

    summary = used_lab.run()

    assert summary.lost_history == list(HISTORY)
    assert used_lab.query("SELECT reason FROM runs ORDER BY run_id") == [
        ("first run",),
        ("database",),
    ]
