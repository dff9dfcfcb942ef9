"""Weekly files arrive in a folder, and the command keeps the ids of its datasets."""

import pytest

from pipelines.curation.source_reading import COMPLETE
from pipelines.curation.splits import Splits

HEADER = "Soil,Cement (%),Age (days),UCS (kPa)"
REFUSED = "Soil,Cement (%),Age (days),UCS\nGrey clay,5,7,300\n"


def week(soil, kpa):
    return f"{HEADER}\n{soil},5,7,{kpa}\n"


@pytest.fixture
def run_with(lab, command):
    """Writes files into raw/, runs the command, and gives the number of specimens by id."""

    def run(files):
        for name, text in files.items():
            (lab.raw / name).parent.mkdir(exist_ok=True)
            (lab.raw / name).write_text(text, encoding="utf-8")
        status, errors = command("run", *lab.flags, "--no-exports", folder=lab.folder)
        assert status in (0, 1), errors
        return dict(lab.query("SELECT dataset_id, n_specimens FROM datasets"))

    return run


def test_no_other_file_and_no_misspelt_cell_changes_an_id(run_with, monkeypatch):
    files = {"site/source.toml": "", "one/source.toml": "", "weekly/source.toml": "split_by = []"}
    for kpa, name in enumerate(("site/a", "site/b", "one/a", "weekly/w01", "lab"), 301):
        files[f"{name}.csv"] = week("Grey clay", kpa)
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(Splits, "remembered", only_labels_in_names)
        before = run_with(files)
    assert before == dict.fromkeys(("site/a", "site/b", "one", "weekly", "lab"), 1)

    after = run_with(
        {
            "site/c.csv": REFUSED,
            "site/d.csv": week("Red sand", 410),
            "one/b.csv": week("Grey clay", 420),
            "weekly/w02.csv": week("Gray clay", 430),
            "weekly/w03.csv": REFUSED,
            "lab.csv": week("Grey clay", 305) + "Gray clay,7,7,440\n",
        }
    )

    assert after == before | {"weekly": 2, "site/Red sand": 1, "one/b": 1, "lab/Gray clay": 1}


def only_labels_in_names(splits):
    """What the release before this one stored."""
    return frozenset(one for one in splits.made - {COMPLETE} if one[0] not in ("kept", "spelt"))
