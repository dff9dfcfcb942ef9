"""Reading a source with its last good files at hand."""

import shutil

from pipelines.curation.discover import source_at
from pipelines.flows.sources import SourceToRead, read_sources
from pipelines.flows.work_plan import stamp_of
from tests.flows.lab import GARBAGE
from tests.reading.saving import save_workbook
from tests.support import ROOT


def read(path, last_good=None, **options):
    source = source_at(path)
    wanted = SourceToRead(source.source_id, source, stamp_of(source), last_good or {}, **options)
    (found,) = read_sources([wanted], path.parent)
    return found


def test_an_unreadable_table_of_published_results_is_kept_too(tmp_path):
    folder = shutil.copytree(ROOT / "raw" / "soltani2020", tmp_path / "soltani2020")
    good = read(folder)
    (folder / "table1.csv").write_bytes(GARBAGE)

    kept = read(folder, good.copies)

    assert kept.reading.published == good.reading.published != read(folder).reading.published
    assert "last good data are kept" in kept.reading.rejections[0].reason


def test_the_ids_of_the_first_release_are_found_from_its_last_good_files(tmp_path):
    sheet = [["binder_pct", "curing_days", "qu_kpa"], [10, 7, 240]]
    before = read(save_workbook(tmp_path / "book.xlsx", {"A": sheet, "B": sheet}))
    after = read(save_workbook(tmp_path / "book.xlsx", {"A": sheet}), before.copies, splits=None)
    assert after.reading.specimens["dataset_id"].to_list() == ["book/A"]
