"""A laboratory's files change in many ways, over five runs that the tests share.

Each source has its own story, so each test follows its own sources through the runs.
"""

import base64
import json
import os
import re
import shutil
import zlib
from dataclasses import dataclass

import numpy as np
import pytest

from pipelines.flows import refitting, run
from pipelines.flows.summary import RunSummary
from tests.flows.lab import GARBAGE, HEADER, SPECIMENS, Lab, strengths, table_text
from tests.reading.saving import save_workbook
from tests.support import LAB_FILES

LINEAR_FIT = """
    SELECT previous_estimate, estimate, beyond_interval FROM coefficient_history
    WHERE dataset_id = 'north' AND model_id = 'linear_binder_age' AND objective = 'linear'
    AND run_id = 2
"""
DAMAGED = {
    "empty.csv": b"",
    "header.csv": HEADER.encode(),
    "words.csv": f"{HEADER}\n10,75,soon,high\n".encode(),
    "notes.txt": b"moved to the other drive",
}
LOST_OTHERWISE = ["converted.csv", "link.csv", "twice.csv"]
SHEET = [["binder_pct", "curing_days", "qu_kpa"], [10, 7, 111], [10, 28, 222]]
KEPT = "last good data are kept"


@dataclass
class Step:
    """A run's summary, and a copy of what it published."""

    summary: RunSummary
    lab: Lab

    def rejections(self, *files):
        return [row for row in self.summary.rejections if row["file"].startswith(files)]

    def rows(self, table, *dataset_ids):
        return self.lab.query(f"FROM {table} WHERE list_contains(?, dataset_id)", dataset_ids)


def start(lab):
    lab.save("north.csv")
    lab.save("south.csv", 3)
    lab.save("broken.csv", 5)
    short = [*DAMAGED, *LOST_OTHERWISE, "fixed.csv", "old name.csv", "resaved.csv", "plant/a.csv"]
    for factor, name in enumerate(short, 6):
        lab.save(name, factor, rows=2)
    for name in ("growing.csv", "changing.csv", "site/a.csv"):
        lab.save(name, rows=2)
    lab.save("site/b.csv", 2, rows=2)
    (lab.raw / "site/source.toml").write_text('title = "Site"')
    (lab.raw / "plant/source.toml").write_text("[constants]\nsoil_gs = 2.6\n")
    header, *lines = table_text(rows=6).splitlines()
    labelled = [f"specimen,{header}", *(f"s{n},{line}" for n, line in enumerate(lines))]
    (lab.raw / "labelled.csv").write_text("\n".join(labelled))
    (lab.raw / "=1+1 'x'.csv").write_text("binder_pct,curing_days,qu_kpa\n10,7,240\n")
    save_workbook(lab.raw / "book.xlsx", {"A": SHEET, "B": [SHEET[0], [12, 7, 333]]})
    save_workbook(lab.raw / "log.xlsx", {"May": [SHEET[0], [14, 7, 444]]})
    return lab.run()


def change_and_damage(lab):
    lab.save("north.csv", 4)
    (lab.raw / "south.csv").unlink()
    (lab.raw / "retest.csv").write_text("dataset_id,specimen,qu_kpa\nlabelled,s0,200\n")
    shutil.copy(LAB_FILES / "bad_rows.csv", lab.raw)
    for name in ("broken.csv", "fixed.csv", "site/a.csv"):
        (lab.raw / name).write_bytes(GARBAGE)
    lab.save("site/b.csv", 3, rows=2)
    for name, content in DAMAGED.items():
        (lab.raw / name).write_bytes(content)
    (lab.raw / "converted.csv").unlink()
    (lab.raw / "converted.xlsx").write_bytes(b"PK\x03\x04 cut short")
    (lab.raw / "link.csv").unlink()
    (lab.raw / "link.csv").symlink_to("nowhere.csv")
    lab.save("old/twice.csv", 30)
    save_workbook(lab.raw / "book.xlsx", {"A": SHEET})
    save_workbook(lab.raw / "log.xlsx", {"May": [SHEET[0], [14, 7, 444]], "June": SHEET[:2]})
    (lab.raw / "old name.csv").rename(lab.raw / "new name.csv")
    return lab.run()


def change_during_the_run(lab):
    (lab.raw / "retest.csv").unlink()
    resaved = lab.raw / "resaved.csv"
    resaved.write_bytes(resaved.read_bytes().replace(b"\n", b"\r\n"))
    (lab.raw / "plant/source.toml").write_text("[constants]\nsoil_gs = 2.7\n")
    lab.save("site/a.csv", 4, rows=2)
    (lab.raw / "site/source.toml").write_text('title = "Site')
    lab.save("changing.csv", 2, rows=3)
    for name in ("growing.csv", "new.csv"):
        lab.save(name, 2, rows=1)

    def meanwhile(line):
        if line.startswith("Watching"):
            for path in (lab.raw / "growing.csv", lab.raw / "new.csv"):
                times = path.stat().st_atime_ns, path.stat().st_mtime_ns
                lab.save(path.name, 2, rows=3)
                os.utime(path, ns=times)  # As a copy that keeps times does.
        if line.startswith("Reading"):
            lab.save("changing.csv", 2, rows=1)

    return lab.run(settle_s=0.1, progress=meanwhile)


def catch_up(lab):
    lab.save("changing.csv", 2, rows=3)
    lab.save("fixed.csv", 2, rows=2)
    return lab.run(settle_s=0.1)


@pytest.fixture(scope="module")
def steps(tmp_path_factory, prefect_api):
    lab, found = Lab(tmp_path_factory.mktemp("story")), {}
    story = {
        "first": start,
        "second": change_and_damage,
        "idle": Lab.run,
        "third": change_during_the_run,
        "fourth": catch_up,
        "full": lambda lab: lab.run(full=True),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_API_URL", prefect_api)
        patch.setenv("LOKY_MAX_CPU_COUNT", "1")
        for name, step in story.items():
            # A worker takes seconds to start, so only the full run is given one.
            patch.setattr(refitting, "LEAST_WORK", 6 if name == "full" else 100)
            patch.setattr(run, "SOURCES_PER_WARM_WORKER", 100)
            found[name] = Step(step(lab), Lab(tmp_path_factory.mktemp(name)))
            shutil.copytree(lab.curated, found[name].lab.curated)
    return found


def test_only_changed_sources_are_read_and_only_changed_datasets_refitted(steps):
    second, third = steps["second"].summary, steps["third"].summary
    assert second.reason == "data"
    assert second.read == [
        *("bad_rows", "book", "broken", "converted", "empty", "fixed", "header", "link", "log"),
        *("new name", "north", "retest", "site", "words"),
    ]
    assert second.refitted == [*("bad_rows", "labelled", "log/June", "new name", "north", "site/b")]
    assert third.read == ["plant", "resaved", "site"]
    assert third.refitted == ["labelled", "plant", "site/a"]


def test_the_history_names_the_file_that_moved_a_coefficient(steps):
    design = np.column_stack([np.ones(12), SPECIMENS[:, 0], SPECIMENS[:, 2]])
    intercept = np.linalg.lstsq(design, SPECIMENS[:, 3])[0][0]
    summary, lab = steps["second"].summary, steps["second"].lab

    assert lab.query("SELECT file, change FROM file_history WHERE run_id = 2") == [
        ("bad_rows.csv", "added"),
        ("book.xlsx", "changed"),
        ("log.xlsx", "changed"),
        ("new name.csv", "added"),
        ("north.csv", "changed"),
        ("old name.csv", "removed"),
        ("retest.csv", "added"),
        ("site/b.csv", "changed"),
        ("south.csv", "removed"),
    ]
    assert lab.query("SELECT dataset_id, cause, files FROM dataset_changes WHERE run_id = 2") == [
        ("bad_rows", "data", "bad_rows.csv"),
        ("labelled", "data", "retest.csv"),
        ("new name", "data", "new name.csv"),
        ("north", "data", "north.csv"),
        ("old name", "data", "old name.csv"),
        ("site/b", "data", "site/b.csv"),
        ("south", "data", "south.csv"),
    ]
    assert (pytest.approx(intercept), pytest.approx(4 * intercept), True) in lab.query(LINEAR_FIT)
    assert {row["dataset_id"] for row in summary.moved} - {"labelled"} == {"north"}
    assert "beyond the previous 95 % interval" in str(summary)
    assert "after north.csv" in str(summary)


def test_step_by_step_equals_a_full_run(steps):
    stepwise, full = steps["fourth"].lab, steps["full"].lab
    assert len(steps["full"].summary.refitted) == steps["full"].summary.n_datasets == 24
    assert full.tables() == stepwise.tables()
    assert full.query("FROM coefficient_history") == stepwise.query("FROM coefficient_history")
    assert full.query("SELECT list(reason) FROM runs") == [
        (["first run", "data", "data", "data", "full"],)
    ]
    before, after = stepwise.published(), full.published()
    assert {name for name in after if name.endswith(".csv") and after[name] != before[name]} == {
        "runs.csv"
    }
    assert len(report_data(full)) == 24
    assert report_data(full) == report_data(stepwise)


def report_data(lab):
    page = (lab.curated / "report.html").read_text(encoding="utf-8")
    blocks = re.findall(r'id="dataset-\d+-data">([^<]*)', page)
    return [json.loads(zlib.decompress(base64.b64decode(block))) for block in blocks]


def test_a_removed_source_is_left_only_in_the_history(steps):
    assert steps["second"].summary.removed == ["old name", "south"]
    assert steps["full"].rows("fits", "south") == []
    assert steps["full"].lab.query(
        "SELECT DISTINCT run_id, change, files FROM coefficient_history "
        "WHERE dataset_id = 'south' ORDER BY run_id"
    ) == [(1, "added", "south.csv"), (2, "removed", "south.csv")]


def test_a_dataset_keeps_its_id_when_its_neighbour_goes(steps):
    for name in ("second", "full"):
        ids = steps[name].lab.query("SELECT dataset_id FROM datasets WHERE source_id = 'book'")
        assert ids == [("book/A",)]


def test_the_summary_names_each_dataset_that_was_removed_or_renamed(steps):
    summary = steps["second"].summary
    assert summary.removed_datasets == ["book/B", "south"]
    assert summary.renamed_datasets == {"old name": "new name"}
    assert "Removed   book/B, south (still in the history)" in str(summary)
    assert "Renamed   dataset old name to new name" in str(summary)


def test_the_summary_says_why_a_users_dataset_has_no_fit(steps):
    assert steps["first"].rows("coefficients", "=1+1 'x'") == []
    assert "no law fits =1+1 'x': " in str(steps["first"].summary)


def test_an_overlay_changes_the_dataset_that_it_names_until_it_is_removed(steps):
    assert steps["second"].lab.strengths("labelled")[0] == 200
    assert steps["third"].lab.tables("labelled") == steps["first"].lab.tables("labelled")
    assert steps["third"].lab.query("FROM sources WHERE source_id = 'retest'") == []


def test_an_unreadable_file_keeps_its_data_and_is_reported_until_fixed(steps):
    coefficients = steps["first"].rows("coefficients", "broken")
    assert coefficients
    for name in ("second", "idle", "full"):
        (rejection,) = steps[name].rejections("broken")
        assert rejection["file"] == "broken.csv"
        assert KEPT in rejection["reason"]
        assert steps[name].rows("coefficients", "broken") == coefficients

    assert steps["third"].rejections("fixed")
    assert steps["fourth"].rejections("fixed") == []
    assert steps["fourth"].lab.strengths("fixed") == strengths(2, rows=2)


def test_every_way_of_losing_a_whole_file_keeps_its_data(steps):
    ids = [name.split(".")[0] for name in (*DAMAGED, *LOST_OTHERWISE)]
    assert len(before := steps["first"].rows("measurements", *ids)) == 2 * len(ids)
    assert steps["second"].rows("measurements", *ids) == before
    rejections = steps["second"].rejections(*ids, "old/")
    assert {row["file"] for row in rejections} == {
        *DAMAGED,
        *("converted.xlsx", "link.csv", "twice.csv", "old/twice.csv"),
    }
    assert all(KEPT in row["reason"] for row in rejections)
    assert steps["idle"].summary.rejections == steps["second"].summary.rejections


def test_in_a_folder_only_the_unreadable_file_is_held_back(steps):
    second, third = steps["second"], steps["third"]
    assert [row["file"] for row in second.rejections("site")] == ["site/a.csv"]
    assert second.lab.strengths("site/a") == strengths(1, rows=2)
    assert second.lab.strengths("site/b") == strengths(3, rows=2)

    assert [row["file"] for row in third.rejections("site")] == ["site/source.toml"]
    assert third.lab.strengths("site/a") == strengths(4, rows=2)
    assert third.lab.strengths("site/b") == strengths(3, rows=2)
    assert third.lab.query("SELECT title FROM sources WHERE source_id = 'site'") == [("Site",)]


def test_a_folder_whose_id_is_claimed_twice_is_not_taken_for_an_empty_one(steps, tmp_path):
    lab = Lab(tmp_path)
    shutil.copytree(steps["first"].lab.curated, lab.curated, dirs_exist_ok=True)
    (lab.curated / ".strengthdb" / "raw-folders.json").unlink()
    for folder in ("site", "plant", "copy/site"):
        (lab.raw / folder).mkdir(parents=True)
        (lab.raw / folder / "source.toml").touch()
    assert [conflict.source_id for conflict in lab.plan().conflicts] == ["site"]


def test_a_file_that_is_still_changing_is_left_for_the_next_run(steps):
    third, fourth = steps["third"], steps["fourth"]
    assert third.summary.waiting == ["changing", "growing", "new"]
    assert "for changing, growing, new to stop changing" in str(third.summary)
    assert third.lab.strengths("growing") == third.lab.strengths("changing") == strengths(rows=2)
    assert third.lab.strengths("new") == []

    assert fourth.summary.read == ["changing", "fixed", "growing", "new"]
    for dataset_id in third.summary.waiting:
        assert fourth.lab.strengths(dataset_id) == strengths(2, rows=3)
