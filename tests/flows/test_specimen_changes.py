"""How the specimens of two databases are paired, and how the new ones are judged."""

from datetime import UTC, datetime

import pytest

from pipelines.curation.assemble import assemble
from pipelines.curation.discover import source_at
from pipelines.curation.source import read_source
from pipelines.flows.new_results import record_new_results
from pipelines.store.query import rows, session
from pipelines.store.writing import create_table, insert
from schemas.history import Arrivals, SpecimenHistory
from schemas.specimens import Datasets, Specimens
from tests.benchmarks import arrivals as benchmark

HEADER = "binder_pct,curing_days,qu_kpa"
BEFORE = [f"{b},{d},{b * (60 + d) + n}" for b in (8, 12, 16) for d in (7, 28) for n in (0, 30)]


@pytest.fixture
def compare(tmp_path):
    def tables(before, after, headers=(HEADER, HEADER), names=("lab", "lab")):
        connection = session()
        connection.execute("ATTACH ':memory:' AS previous")
        for schema, lines, header, name in zip(
            ("previous.main", "main"), (before, after), headers, names, strict=True
        ):
            (path := tmp_path / f"{name}.csv").write_text("\n".join([header, *lines]))
            collection = assemble([read_source(source_at(path))])
            assert collection.rejections == []
            for table in (Datasets, Specimens, Arrivals, SpecimenHistory):
                create_table(connection, table, schema)
            for table in (Datasets, Specimens):
                insert(connection, table, collection.tables[table], schema)
        run = {"run_id": 2, "finished_at": datetime.now(UTC)}
        gone = {} if names[0] == names[1] else dict([names])
        record_new_results(connection, run, collection.datasets, gone)
        return rows(connection, "FROM specimen_history"), rows(connection, "FROM arrivals")

    return tables


def test_moved_rows_a_new_column_and_a_new_name_change_no_specimen(compare):
    after = [f"{line},2.7" for line in reversed(BEFORE)]
    assert compare(BEFORE, after, (HEADER, f"{HEADER},soil_gs"), ("lab", "site")) == ([], [])


def test_without_labels_a_correction_is_told_from_a_new_specimen(compare):
    after = ["8,7,540", BEFORE[1], "8,56,704", *BEFORE[3:-1], BEFORE[4]]
    history, (arrival,) = compare(BEFORE, after)
    assert sorted((row["row"], row["change"], row["differences"]) for row in history) == [
        (2, "changed", "qu_kpa: 536 to 540"),
        (4, "changed", "curing_days: 28 to 56"),
        (13, "added", None),
        (13, "removed", None),
    ]
    assert arrival["n_new"] == 1


def test_a_strength_that_is_filled_in_later_is_new(compare):
    (change,), (arrival,) = compare([*BEFORE, "12,28,"], [*BEFORE, "12,28,500"])
    assert (change["change"], change["differences"]) == ("changed", "qu_kpa: empty to 500")
    assert arrival["strength_ratio"] == pytest.approx(500 / 1071, rel=0.05)
    assert arrival["unusual"]


def test_normal_batches_do_not_hide_a_weak_one(compare):
    new = [
        f"{b},28,{b * 88 * k + n:.0f}" for b, k in ((8, 1.1), (12, 0.7), (16, 1.1)) for n in (5, 25)
    ]
    _, (arrival,) = compare(BEFORE, BEFORE + new)
    assert arrival["ratio_low"] < 1 < arrival["ratio_high"]
    assert arrival["unusual"]
    assert "starts at lab.csv, row 16 has 0.7" in arrival["note"]


def test_a_specimen_without_strength_is_unusual_unless_that_mix_fell_apart_before(compare):
    before = [*BEFORE, "2,7,0"]
    assert not compare(before, [*before, "2,28,0"])[1][0]["unusual"]
    (arrival,) = compare(before, [*before, "12,28,0"])[1]
    assert arrival["unusual"]
    assert arrival["note"] == "1 specimen had no strength, first at lab.csv, row 15."


def test_each_kind_of_strength_needs_earlier_ones_of_its_kind(compare):
    after = [*(f"{line}," for line in BEFORE), "12,28,1080,130"]
    history, (arrival,) = compare(BEFORE, after, (HEADER, f"{HEADER},qt_kpa"))
    assert {row["response"]: row["expected_kpa"] for row in history} == {
        "qu": pytest.approx(1071, rel=0.05),
        "qt": None,
    }
    assert (arrival["n_new"], arrival["n_scored"], arrival["unusual"]) == (2, 1, False)


def test_few_normal_batches_and_most_weak_ones_are_unusual():
    batch, scatter = benchmark.NEW["one mix"], (0.06, 0.03)
    normal, weak = benchmark.flagged(benchmark.TRIALS, batch, scatter, 40, seed=3)[:, 0]
    assert normal <= 2
    assert weak >= 32
