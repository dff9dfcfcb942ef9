import pytest

from pipelines.curation.discover import discover, source_at
from pipelines.errors import StrengthdbError


def make(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("" if name.endswith(".toml") else "qu_kpa\n200\n")
    return folder


def test_a_source_is_a_loose_file_or_a_folder_with_a_descriptor(tmp_path):
    make(tmp_path, "a.csv", "a.toml", "2024/b.XLSX", "c/source.toml", "c/x.csv", "c/y.ods")
    make(tmp_path, ".a.csv", "~$b.xlsx", ".~lock.y.ods#", "notes.txt", "orphan.toml")
    found = discover(tmp_path, literature=False)
    assert [(s.source_id, len(s.files), bool(s.descriptor)) for s in found.sources] == [
        ("a", 1, True),
        ("b", 1, False),
        ("c", 2, True),
    ]
    assert [name for name, _ in found.ignored] == ["notes.txt", "orphan.toml"]


def test_only_a_folder_replaces_a_bundled_source(tmp_path):
    found = discover(make(tmp_path, "hara2022.csv", "ju2018/source.toml", "ju2018/mine.csv"))
    literature = {source.source_id: source.literature for source in found.sources}
    assert (literature["hara2022"], literature["ju2018"]) == (True, False)
    assert [conflict.files for conflict in found.conflicts] == [("hara2022.csv",)]


def test_the_hash_follows_the_content_and_the_descriptor(tmp_path):
    path = make(tmp_path, "a.csv") / "a.csv"
    first = source_at(path).content_hash
    path.touch()
    assert source_at(path).content_hash == first
    make(tmp_path, "a.toml")
    assert source_at(path).content_hash != first


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(StrengthdbError, match=r"gone\.csv: there is no such file"):
        source_at(tmp_path / "gone.csv")
