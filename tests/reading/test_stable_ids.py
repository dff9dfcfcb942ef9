"""A dataset keeps its id when its neighbours go."""

import pytest

from pipelines.curation.discover import source_at
from pipelines.curation.source import read_source
from tests.reading.saving import save_workbook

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
