"""The app's work without its server: the way into the raw folder, and what the forms say."""

import tomllib
from pathlib import Path

import pytest

from pipelines.app import designs, review
from pipelines.app.uploads import NameTakenError, Uploads, add_law_to_raw, add_to_raw
from pipelines.curation.discover import discover
from pipelines.errors import StrengthdbError

TRIALS = "binder_pct,curing_days,qu_kpa\n8,28,800\n12,28,1200\n16,28,1600\n"


@pytest.fixture
def given(tmp_path):
    def upload(name, text=TRIALS, descriptor=None):
        uploads = Uploads(tmp_path)
        (new := uploads.new(name)).path.write_text(text)
        return uploads.described(new, descriptor) if descriptor else new

    return upload


def folder_with(tmp_path, *names):
    for path in (tmp_path / "raw" / name for name in names):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("# old")
    return tmp_path / "raw"


def files_in(raw):
    found = (path.relative_to(raw).as_posix() for path in raw.rglob("*") if path.is_file())
    return sorted(name for name in found if not name.startswith("."))


def test_a_name_is_taken_in_any_folder_and_only_its_source_is_replaced(tmp_path, given):
    others = ["site.pdf", "site/other.csv"]
    raw = folder_with(tmp_path, "2024/Site.csv", "2024/Site.toml", "site.toml", *others)
    with pytest.raises(NameTakenError, match=r"Site\.csv"):
        add_to_raw(given("a.csv"), raw, "site", replacing=False)

    add_to_raw(given("a.csv"), raw, "site", replacing=True)

    assert files_in(raw) == ["site.csv", *others]
    assert len(files_in(next((raw / ".replaced").iterdir()))) == 3
    assert not discover(raw).conflicts


def test_a_laws_name_is_taken_in_any_folder(tmp_path, given):
    raw = folder_with(tmp_path, "laws/mine.law.toml")
    with pytest.raises(NameTakenError):
        add_law_to_raw(given("law.toml").path, raw, "mine", replacing=False)


@pytest.mark.parametrize(
    ("file", "name", "there", "why"),
    [
        ("a.csv", "source", "b.csv", "meaning of its own"),
        ("a.csv", "a", "source.toml", "is one source"),
        ("a.csv", "Hara2022", "b.csv", "in the literature"),
        ("a.out", "b", "b.csv", "would ignore"),
    ],
)
def test_what_a_run_would_misread_is_not_added(tmp_path, given, file, name, there, why):
    raw = folder_with(tmp_path, there)
    with pytest.raises(StrengthdbError, match=why):
        add_to_raw(given(file, descriptor="skip_rows = [2]"), raw, name, replacing=True)
    assert files_in(raw) == [there]


def test_a_workbook_that_is_open_keeps_its_descriptor(tmp_path, given, monkeypatch):
    def as_on_windows(path, target):
        if path == raw / "site.xlsx":
            raise PermissionError("in use")
        return rename(path, target)

    raw, rename = folder_with(tmp_path, "site.toml", "site.xlsx"), Path.rename
    monkeypatch.setattr(Path, "rename", as_on_windows)
    with pytest.raises(PermissionError):
        add_to_raw(given("a.csv"), raw, "site", replacing=True)
    assert files_in(raw) == ["site.toml", "site.xlsx"]


def answer(job, fields, **uploads):
    return designs.respond(job, "answer", designs.Form(fields, Path(), Path(), **uploads))


@pytest.mark.parametrize(
    ("job", "fields"),
    [
        ("dose", {"target.1": "1", "days.1": "28"}),
        ("dose", {"target.1": "1", "days.1": "28", "each": "1"}),
        ("plan", {"range.binder_pct": "6:20", "count": "1"}),
    ],
)
def test_an_answer_carries_the_readers_doubts_and_rejections(given, job, fields):
    in_mpa = "binder_pct,curing_days,qu_kpa\n8,28,0.8\n12,28,1.2\n16,28,1.6\n-4,28,1\n"
    said = " ".join(answer(job, fields, trials=given("lab.csv", in_mpa))["warnings"])
    assert "Check that the unit is right" in said
    assert "rejected: lab.csv, row 5" in said


@pytest.mark.parametrize(
    ("job", "fields", "why"),
    [
        *(("plan", {"count": text}, "whole number") for text in ("0", "2.5", "inf")),
        ("dose", {"target.1": "900", "days.1": "28", "set.curing_days": "7"}, "twice"),
    ],
)
def test_a_field_is_never_replaced_in_silence(job, fields, why):
    with pytest.raises(StrengthdbError, match=why):
        answer(job, fields)


def test_a_new_unit_keeps_the_age_that_was_stated_for_its_column():
    before = 'columns.UCS.curing_days = 56\ncolumns.UCS.condition = "soaked"\n'
    after = review.corrected(before, {"header": "UCS", "column": "qu_kpa", "unit": "MPa"})
    wanted = {"curing_days": 56, "condition": "soaked", "column": "qu_kpa", "unit": "MPa"}
    assert tomllib.loads(after) == {"columns": {"UCS": wanted}}
