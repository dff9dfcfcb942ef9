"""The command on a file, and Python on the frame that `read_file` gives, answer alike."""

import json

import numpy as np
import polars as pl
import pytest
import strengthdb

from pipelines.curation.assemble import assemble
from pipelines.curation.discover import DATA_SUFFIXES, discover, source_at
from pipelines.curation.source import read_frame, read_source
from tests.support import EXAMPLES, ROOT, in_this_process

pytestmark = pytest.mark.filterwarnings("ignore::strengthdb.StrengthdbWarning")
SOURCES = [
    *(ROOT / "raw" / one.source_id for one in discover(ROOT / "raw").sources if one.literature),
    *sorted(path for path in EXAMPLES.iterdir() if path.suffix in DATA_SUFFIXES),
]


def by_command_and_python(path, dataset, target_kpa, settings):
    options = [part for name, value in settings.items() for part in ("--set", f"{name}={value}")]
    result = in_this_process(
        *("design", path, "--dataset", dataset, "--target-kpa", target_kpa),
        *("--solve", "binder_pct", "--format", "json", *options),
    )
    try:
        trials = strengthdb.read_file(path)
        row = strengthdb.design(trials, target_kpa, "binder_pct", settings, dataset=dataset)
    except strengthdb.StrengthdbError:
        return result.returncode, 2
    names = [name for name, kind in row.schema.items() if kind == pl.Float64] + ["model_id"]
    return {name: json.loads(result.stdout)[0][name] for name in names}, row[names].to_dicts()[0]


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.name)
def test_every_source_gives_the_same_datasets_and_the_same_dose(path):
    of_file = [one for one in assemble([read_source(source_at(path))]).datasets if one.size]
    frame = strengthdb.read_file(path)
    of_frame = assemble([read_frame(frame, path.stem)]).datasets if of_file else []

    assert len(of_frame) == len(of_file)
    by_id = {one.dataset_id: one for one in of_frame}
    for first in of_file:
        second = by_id.get(first.dataset_id) or by_id[f"{path.stem}/{path.stem}"]
        for name in ("soil", "soil_family", "binder_type", "condition", "study"):
            assert getattr(first, name) == getattr(second, name)
        assert list(first.mixes) == list(second.mixes)
        assert [one for one in first.errata if one.touches == "data"] == list(second.errata)
        np.testing.assert_equal(first.columns, second.columns)
        np.testing.assert_equal(first.derived, second.derived)
    for dataset in [one for one in of_file if one.has("qu")][:1]:
        usual = {
            name: float(np.median(values))
            for name in ("curing_days", dataset.bases("water")[0])
            if (values := dataset.treated.known(name)).size
        }
        name = dataset.dataset_id.removeprefix(f"{dataset.source_id}/")
        target_kpa = float(np.median(dataset.known("qu_kpa")))
        by_command, by_python = by_command_and_python(path, name, target_kpa, usual)
        assert by_command == pytest.approx(by_python)


def test_a_descriptors_soil_family_reaches_python(tmp_path):
    path = tmp_path / "lab.csv"
    path.write_text("binder_pct,curing_days,qu_kpa\n6,7,400\n8,7,520\n6,28,610\n")
    doses = []
    for family in ("wet_mixed", "compacted"):
        path.with_suffix(".toml").write_text(f'constants.soil_family = "{family}"')
        by_command, by_python = by_command_and_python(path, "lab", 1200, {"curing_days": 28})
        assert by_command == pytest.approx(by_python)
        doses.append(by_python["binder_pct"])
    assert doses[0] != pytest.approx(doses[1], rel=0.02)


def test_a_typed_frame_is_not_searched_for_summaries_or_fractions():
    frame = pl.DataFrame(
        {"specimen": ["Mean", "Total"], "binder_pct": [0.4, 0.8], "qu_kpa": [30, 45]}
    )
    specimens = strengthdb.fit_frame(frame, "ku2025")["specimens"]
    assert specimens.select(frame.columns).rows() == frame.rows()
