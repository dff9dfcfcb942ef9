import os
import shutil

from pipelines.flows.plan import stamp_of
from pipelines.flows.sources import SourceToRead, read_sources
from pipelines.reading.discover import source_at
from tests.flows.lab import GARBAGE, HEADER, strengths, table_text
from tests.support import ROOT


def test_an_unreadable_file_keeps_its_data_and_is_reported_until_fixed(used_lab):
    coefficients = used_lab.query("FROM coefficients")
    (used_lab.raw / "north.csv").write_bytes(GARBAGE)

    for options in ({}, {}, {"full": True}):
        (rejection,) = used_lab.run(**options).rejections
        assert rejection["file"] == "north.csv"
        assert "last good data are kept" in rejection["reason"]
        assert used_lab.query("FROM coefficients") == coefficients

    used_lab.save("north.csv", 2)
    assert used_lab.run().rejections == []
    assert used_lab.strengths("north") == strengths(2)


def test_every_way_of_losing_a_whole_file_keeps_its_data(lab):
    damaged = {
        "empty.csv": b"",
        "header.csv": HEADER.encode(),
        "words.csv": f"{HEADER}\n10,75,soon,high\n".encode(),
        "notes.txt": b"moved to the other drive",
    }
    others = ["converted.csv", "link.csv", "twice.csv"]
    for factor, name in enumerate([*damaged, *others], 1):
        lab.save(name, factor)
    lab.run()
    before = lab.query("FROM measurements")
    for name, content in damaged.items():
        (lab.raw / name).write_bytes(content)
    (lab.raw / "converted.csv").unlink()
    (lab.raw / "converted.xlsx").write_bytes(b"PK\x03\x04 cut short")
    (lab.raw / "link.csv").unlink()
    (lab.raw / "link.csv").symlink_to("nowhere.csv")
    lab.save("old/twice.csv", 9)

    summary = lab.run()

    assert lab.query("FROM measurements") == before
    assert {row["file"] for row in summary.rejections} == {
        *damaged,
        *("converted.xlsx", "link.csv", "twice.csv", "old/twice.csv"),
    }
    assert all("last good data are kept" in row["reason"] for row in summary.rejections)
    assert lab.run().rejections == summary.rejections


def test_in_a_folder_only_the_unreadable_file_is_held_back(lab):
    lab.save("site/a.csv")
    lab.save("site/b.csv", 2)
    descriptor = lab.raw / "site/source.toml"
    descriptor.write_text('title = "Site"')
    lab.run()
    totals = "SELECT file, sum(qu_kpa) / 8454 FROM measurements GROUP BY file ORDER BY file"

    (lab.raw / "site/a.csv").write_bytes(GARBAGE)
    lab.save("site/b.csv", 3)
    assert [row["file"] for row in lab.run().rejections] == ["site/a.csv"]
    assert lab.query(totals) == [("site/a.csv", 1), ("site/b.csv", 3)]

    lab.save("site/a.csv", 4)
    descriptor.write_text('title = "Site')
    assert [row["file"] for row in lab.run().rejections] == ["site/source.toml"]
    assert lab.query(totals) == [("site/a.csv", 4), ("site/b.csv", 3)]
    assert lab.query("SELECT title FROM sources") == [("Site",)]


def test_a_file_is_found_only_once_it_has_stopped_changing(used_lab):
    lines = table_text(2).splitlines(keepends=True)
    growing = [used_lab.raw / "north.csv", used_lab.raw / "new.csv"]
    for path in growing:
        path.write_text("".join(lines[:7]))
    used_lab.save("south.csv", 5)

    def write_the_rest(line):
        if line.startswith("Watching"):
            for path in growing:
                times = path.stat().st_atime_ns, path.stat().st_mtime_ns
                path.write_text("".join(lines))
                os.utime(path, ns=times)  # As a copy that keeps times does.

    summary = used_lab.run(settle_s=0.1, progress=write_the_rest)

    assert (summary.waiting, summary.read) == (["new", "north"], ["south"])
    assert "for new, north to stop changing" in str(summary)
    assert used_lab.strengths("north") == strengths()
    assert used_lab.strengths("new") == []
    assert used_lab.run(settle_s=0.1).read == ["new", "north"]
    assert used_lab.strengths("north") == used_lab.strengths("new") == strengths(2)


def test_a_file_that_is_gone_for_a_moment_is_not_removed(used_lab):
    (used_lab.raw / "north.csv").unlink()
    summary = used_lab.run(settle_s=0.1, progress=lambda _: used_lab.save("north.csv"))
    assert not summary.changed
    assert used_lab.strengths("north") == strengths()


def test_a_file_that_changes_during_the_run_is_left_for_the_next(used_lab):
    used_lab.save("north.csv", 2)

    def cut_short(line):
        if line.startswith("Reading"):
            (used_lab.raw / "north.csv").write_text(table_text(2)[:150])

    assert used_lab.run(progress=cut_short).waiting == ["north"]
    assert used_lab.strengths("north") == strengths()
    used_lab.save("north.csv", 2)
    assert used_lab.run().read == ["north"]
    assert used_lab.strengths("north") == strengths(2)


def test_an_unreadable_table_of_published_results_is_kept_too(tmp_path):
    def read(last_good):
        source = source_at(folder)
        (found,) = read_sources(
            [SourceToRead(folder.name, source, stamp_of(source), last_good)], tmp_path
        )
        return found

    folder = shutil.copytree(ROOT / "raw" / "soltani2020", tmp_path / "soltani2020")
    good = read({})
    (folder / "table1.csv").write_bytes(GARBAGE)

    kept = read(good.copies)

    assert kept.reading.published == good.reading.published != read({}).reading.published
    assert "last good data are kept" in kept.reading.rejections[0].reason
