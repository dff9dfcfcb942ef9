"""Databases that other releases wrote."""

import gzip

import duckdb
import pytest

from pipelines.flows.work_plan import planned
from pipelines.store import format as store_format
from pipelines.store.format import current_version
from pipelines.store.opening import connect
from tests.flows.lab import GARBAGE, HISTORY, strengths
from tests.flows.store_format import stored_database


def unpack(version, lab):
    lab.curated.mkdir()
    database = lab.curated / "strength.duckdb"
    database.write_bytes(gzip.decompress(stored_database(version).read_bytes()))
    return database


def history_of(lab, last_run):
    columns = "COLUMNS(*)::VARCHAR"
    return [lab.query(f"SELECT {columns} FROM {t} WHERE run_id <= {last_run}") for t in HISTORY]


@pytest.mark.parametrize("version", range(1, current_version() + 1))
def test_a_database_of_any_version_keeps_its_history_and_last_good_data(lab, version):
    unpack(version, lab)
    before = history_of(lab, 2)
    assert lab.query("SELECT run_id, file, change FROM file_history") == [
        (1, "north.csv", "added"),
        (1, "south.csv", "added"),
        (2, "north.csv", "changed"),
        (2, "south.csv", "removed"),
    ]
    (lab.raw / "north.csv").write_bytes(GARBAGE)

    summary = lab.run()

    assert (summary.run_id, summary.n_rejections) == (3, 1)
    assert history_of(lab, 2) == before
    assert lab.strengths("north") == strengths(2)
    assert lab.query("FROM internal.format") == [(current_version(),)]


def test_a_damaged_database_of_the_first_release_still_knows_its_datasets(lab):
    with duckdb.connect(unpack(1, lab)) as connection:
        connection.execute("DROP TABLE runs")
    lab.save("east.csv")
    with planned(lab.options(), print) as plan, connect(plan.previous.folder) as recovered:
        assert plan.reason() == "database"
        assert recovered.sql("SELECT dataset_id FROM datasets").fetchall() == [("north",)]
        assert recovered.sql("SELECT max(run_id) FROM file_history").fetchall() == [(2,)]
        assert plan.previous.lost == ["runs"]


def test_migrations_run_in_order_and_only_on_a_copy(used_lab, monkeypatch):
    steps = (
        "UPDATE runs SET version = 'first'",
        "UPDATE runs SET version = version || ', second'",
    )
    newest = current_version() + 2
    monkeypatch.setattr(store_format, "MIGRATIONS", store_format.MIGRATIONS + steps)
    before = used_lab.published()

    assert used_lab.query("SELECT version FROM runs") == [("first, second",)]
    assert used_lab.published() == before

    assert used_lab.run().reason == "code"
    assert used_lab.query("SELECT version FROM runs WHERE run_id = 1") == [("first, second",)]
    assert used_lab.query("SELECT max(format_version) FROM runs") == [(newest,)]
    assert not used_lab.run().changed
