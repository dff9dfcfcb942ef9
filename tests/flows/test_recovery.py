"""A database that another program changed, or that was damaged."""

import json
import os
import shutil

import duckdb
import pytest

from pipelines.errors import StrengthdbError
from pipelines.flows.work_plan import planned
from pipelines.store.opening import connect
from tests.flows.lab import GARBAGE, HISTORY, strengths

RECOVERED = (*HISTORY, "coefficients")


def alter(lab, sql):
    with duckdb.connect(lab.curated / "strength.duckdb") as connection:
        connection.execute(sql)


def contents(curated, tables=RECOVERED):
    with connect(curated) as connection:
        return {
            name: connection.sql(f"SELECT COLUMNS(*)::VARCHAR FROM {name}").fetchall()
            for name in tables
        }


def recovered(lab, tables=RECOVERED):
    """What a run would build on."""
    with planned(lab.options(), print) as plan:
        plan.verify_database()
        assert (plan.reason(), plan.carried(), plan.reuses_fits()) == ("database", set(), False)
        return contents(plan.previous.folder, tables), plan.previous.lost


def test_a_changed_database_is_kept_and_rebuilt_with_its_history_and_last_good_data(used_lab):
    tables, history = used_lab.tables(), contents(used_lab.curated, HISTORY)
    alter(used_lab, "DELETE FROM coefficients WHERE dataset_id = 'south'; DROP TABLE fits")
    alter(used_lab, "DROP TABLE coefficient_history; UPDATE specimens SET qu_kpa = 1")
    altered = used_lab.published()["strength.duckdb"]
    (used_lab.raw / "north.csv").write_bytes(GARBAGE)

    summary = used_lab.run()

    assert (summary.run_id, summary.reason, summary.lost_history) == (2, "database", [])
    assert "the database was changed by another program, or damaged" in str(summary)
    assert "strength.saved-1.duckdb" in str(summary)
    assert used_lab.published()["strength.saved-1.duckdb"] == altered
    assert used_lab.strengths("north") == strengths()
    assert used_lab.tables() | {"rejections": []} == tables
    after = contents(used_lab.curated, HISTORY)
    assert after | {"runs": after["runs"][:1]} == history
    assert not used_lab.run().changed


def cut_short(database):
    os.truncate(database, database.stat().st_size // 2)


def spoil_without_a_trace(database):
    """As a failing disk does: the size and the time stay."""
    times = database.stat().st_atime_ns, database.stat().st_mtime_ns
    content = bytearray(database.read_bytes())
    content[20_000::100_000] = bytes(byte ^ 1 for byte in content[20_000::100_000])
    database.write_bytes(content)
    os.utime(database, ns=times)


@pytest.mark.parametrize(
    "damage", [cut_short, spoil_without_a_trace, lambda path: path.write_bytes(GARBAGE)]
)
def test_the_exports_give_back_the_history_of_an_unreadable_database(used_lab, damage):
    before = contents(used_lab.curated)
    damage(used_lab.curated / "strength.duckdb")
    assert recovered(used_lab) == (before, [])


def test_without_exports_the_readable_history_is_kept_and_the_rest_is_named(used_lab):
    before = contents(used_lab.curated)
    alter(used_lab, "DROP TABLE file_history; DROP TABLE internal.format")
    alter(used_lab, "ALTER TABLE runs ADD mine INTEGER; INSERT INTO runs FROM runs")
    alter(used_lab, "UPDATE internal.read_files SET packed = 'x' WHERE source_id = 'south'")
    for path in used_lab.curated.glob("*.parquet"):
        path.unlink()

    found, lost = recovered(used_lab, (*RECOVERED, "internal.read_files"))

    assert [row[0] for row in found.pop("internal.read_files")] == ["north"]
    assert (found, lost) == (before | {"file_history": []}, ["file_history"])


def test_a_database_from_elsewhere_keeps_its_own_history(used_lab):
    alter(used_lab, "UPDATE runs SET started_at = started_at - INTERVAL 1 DAY")
    own = contents(used_lab.curated)
    assert recovered(used_lab) == (own, [])


def test_a_database_of_the_first_release_is_compared_with_its_exports(used_lab):
    before = contents(used_lab.curated)
    manifest = used_lab.curated / ".strengthdb" / "exports.json"
    stored = json.loads(manifest.read_text())
    manifest.write_text(json.dumps({key: stored[key] for key in ("run_id", "files")}))
    assert not used_lab.plan().previous.damaged

    alter(used_lab, "DELETE FROM coefficient_history WHERE dataset_id = 'south'")

    assert recovered(used_lab) == (before, [])


def test_a_change_during_the_run_is_not_carried_into_the_results(used_lab):
    def meanwhile(line):
        if line.startswith("Writing the database"):
            alter(used_lab, "DELETE FROM coefficients")

    exported = used_lab.published()["coefficients.csv"]
    (used_lab.raw / "north.csv").unlink()
    with pytest.raises(StrengthdbError, match=r"another program changed .* during this run"):
        used_lab.run(progress=meanwhile)
    assert used_lab.published()["coefficients.csv"] == exported


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("UPDATE internal.format SET version = version + 1", "newer than this release"),
        ("DROP SCHEMA internal CASCADE", "not a strengthdb database"),
        (None, "cannot be read"),
    ],
)
def test_a_newer_foreign_or_unknown_database_is_refused_untouched(used_lab, change, message):
    if change:
        alter(used_lab, change)
    else:
        (used_lab.curated / "strength.duckdb").write_bytes(GARBAGE)
        shutil.rmtree(used_lab.curated / ".strengthdb")
    before = used_lab.published()
    for attempt in (lambda: used_lab.run(full=True), lambda: used_lab.query("FROM fits")):
        with pytest.raises(StrengthdbError, match=message):
            attempt()
    assert used_lab.published() == before
