"""A dataset keeps its id when its neighbours come and go."""

import pytest

from pipelines.curation.discover import source_at
from pipelines.curation.source import read_source
from pipelines.curation.source_reading import FIRST_RELEASE
from tests.reading.saving import save_workbook
from tests.support import LAB_FILES

HEADER = ["binder_pct", "curing_days", "qu_kpa"]


def ids_of(reading):
    return sorted(set(reading.specimens["dataset_id"]))


def test_the_last_sheet_keeps_its_id_and_its_constants(tmp_path):
    path = tmp_path / "book.xlsx"
    path.with_suffix(".toml").write_text("[datasets.A]\nsoil_gs = 2.55\n")
    first, second = [HEADER, [10, 7, 240]], [HEADER, [12, 7, 300]]
    reading = read_source(source_at(save_workbook(path, {"A": first, "B": second})))
    assert ids_of(reading) == ["book/A", "book/B"]

    save_workbook(path, {"A": first})
    for _ in range(2):
        reading = read_source(source_at(path), reading.splits)
        assert reading.specimens.select("dataset_id", "soil_gs").rows() == [("book/A", 2.55)]
    assert ids_of(read_source(source_at(path))) == ["book"]


@pytest.mark.parametrize(
    ("column", "gone", "kept", "name"),
    [
        ("soil", "lime", "sand", "sand"),
        ("binder_type", "lime", "cement", "cement"),
        ("condition", "unsoaked", "soaked", "soaked"),
        ("curing_temperature_c", 20, 40, "40 °C"),
    ],
)
def test_the_last_label_keeps_its_id_and_never_takes_anothers(tmp_path, column, gone, kept, name):
    path = tmp_path / "lime.csv"
    lines = [",".join([column, *HEADER]), f"{kept},10,7,240", f"{gone},12,7,300"]
    path.write_text("\n".join(lines))
    before = read_source(source_at(path))
    assert f"lime/{name}" in ids_of(before)

    path.write_text("\n".join(lines[:2]))

    assert ids_of(read_source(source_at(path), before.splits)) == [f"lime/{name}"]


def test_the_last_file_of_a_folder_keeps_its_id(tmp_path):
    (tmp_path / "source.toml").touch()
    for name in "ab":
        (tmp_path / f"{name}.csv").write_text(",".join(HEADER) + "\n10,7,240\n")
    before = read_source(source_at(tmp_path))
    (tmp_path / "b.csv").unlink()
    assert ids_of(read_source(source_at(tmp_path), before.splits)) == [f"{tmp_path.name}/a"]


def reread(path, lines, before=None):
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return read_source(source_at(path), before.splits if before else frozenset())


@pytest.mark.parametrize(
    ("column", "right", "slip", "stray"),
    [
        ("soil", "Grey clay", "Gray clay", "Gray clay"),
        ("binder_type", "cement", "cemnet", "cemnet"),
        ("condition", "soaked", "soakd", "soakd"),
        ("condition", "soaked", "", "not stated"),
        ("curing_temperature_c", 20, 200, "200 °C"),
    ],
)
def test_one_misspelt_cell_moves_only_its_own_row(tmp_path, column, right, slip, stray):
    path, header = tmp_path / "lab.csv", ",".join([column, *HEADER])
    rows = [f"{right},{content},7,{content * 40}" for content in (4, 6, 8)]
    before = reread(path, [header, *rows])

    during = reread(path, [header, f"{slip},10,7,400", *rows], before)

    assert during.specimens["dataset_id"].to_list() == [f"lab/{stray}", "lab", "lab", "lab"]
    named = [note.row for note in during.notes if f"If '{right}' is meant" in note.message]
    assert named == [2] * (slip == stray)
    assert ids_of(reread(path, [header, *rows], during)) == ["lab"]


@pytest.mark.parametrize(
    ("header", "rows", "new", "ids"),
    [
        ("soil,binder_pct", ["Clay,4", "Sand,4"], "CLAY,6", ["Clay", "Sand"]),
        ("cement_pct,lime_pct", ["4,0", "0,4"], "4,1", ["blend", "cement", "lime"]),
        ("curing_temperature_c,binder_pct", ["20,4", "40,4"], "22,6", ["20 °C", "40 °C"]),
    ],
)
def test_a_new_row_renames_no_dataset(tmp_path, header, rows, new, ids):
    path, lines = tmp_path / "lab.csv", [f"{row},300" for row in rows]
    before = reread(path, [f"{header},qu_kpa", *lines])
    after = reread(path, [f"{header},qu_kpa", f"{new},400", *lines], before)
    assert ids_of(after) == [f"lab/{name}" for name in ids]
    assert set(ids_of(before)) <= set(ids_of(after))


def test_tension_tests_that_were_stored_apart_stay_apart():
    book = source_at(LAB_FILES / "misread" / "road_workbook.xlsx")
    for stored in ({("sheet", "ucs"), ("sheet", "its")}, {FIRST_RELEASE}):
        reading = read_source(book, frozenset(stored))
        assert ids_of(read_source(book, reading.splits)) == [
            "road_workbook/ITS",
            "road_workbook/UCS",
        ]
