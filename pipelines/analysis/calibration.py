"""The three-test calibration of one file, with no database."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pipelines.analysis.three_tests import LAW, NoThreeTestsError, calibrate
from pipelines.analysis.trials import Trials, measured_curves
from pipelines.fitting.dataset import Dataset
from pipelines.fitting.fit import fit_dataset
from pipelines.models.phases import describe_assumed
from pipelines.one_file import collect
from schemas.analysis import ThreeTestCalibrations
from schemas.specimens import ReadingNotes, Rejections
from schemas.table import frame_of

Row = dict[str, Any]


@dataclass(frozen=True)
class Calibration:
    """`rows` are those of `three_test_calibrations`; `warnings` name the datasets without one."""

    rows: list[Row]
    warnings: list[str]
    notes: list[Row]
    rejections: list[Row]


def calibrate_file(path: Path) -> Calibration:
    collection = collect(path)
    rows, warnings = [], []
    for dataset in collection.datasets:
        curves = measured_curves(fit_dataset(dataset, resamples=0, laws=[LAW]))
        try:
            rows.append(calibrate(Trials.of(dataset), curves))
        except NoThreeTestsError as error:
            warnings.append(str(error))
        else:
            warnings += [f"{dataset.dataset_id}: {text}" for text in _doubts(dataset, rows[-1])]
    return Calibration(
        frame_of(ThreeTestCalibrations, rows).to_dicts(),
        warnings,
        collection.tables[ReadingNotes].to_dicts(),
        collection.tables[Rejections].to_dicts(),
    )


def _doubts(dataset: Dataset, row: Row) -> Iterator[str]:
    assumed = [bits for name in LAW.inputs for bits in dataset.assumed.get(name, ())]
    if any(assumed):
        yield f"rests on typical values: {describe_assumed(int(np.bitwise_or.reduce(assumed)))}"
    if row["beta1"] >= 0 or row["beta2"] <= 0:
        yield "strength does not rise with both binder and age here; check the tests"
