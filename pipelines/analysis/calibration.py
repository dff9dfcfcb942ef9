"""The three-test calibration of one file, with no database."""

from collections.abc import Iterator, Sequence

import numpy as np

from pipelines.aliases import Row
from pipelines.analysis.three_tests import LAW, NoThreeTestsError, calibrate
from pipelines.design.trials import Trials, measured_curves
from pipelines.fitting.fit import fit_dataset
from pipelines.models.dataset import Dataset
from pipelines.models.phases import describe_assumed
from schemas.analysis import ThreeTestCalibrations
from schemas.table import frame_of


def calibrate_datasets(datasets: Sequence[Dataset]) -> tuple[list[Row], list[str]]:
    """The rows of `three_test_calibrations`, and warnings that name the datasets without one."""
    rows, warnings = [], []
    for dataset in datasets:
        curves = measured_curves(fit_dataset(dataset, resamples=0, laws=[LAW]))
        try:
            rows.append(calibrate(Trials.of(dataset), curves))
        except NoThreeTestsError as error:
            warnings.append(str(error))
        else:
            warnings += [f"{dataset.dataset_id}: {text}" for text in _warnings(dataset, rows[-1])]
    return frame_of(ThreeTestCalibrations, rows).to_dicts(), warnings


def _warnings(dataset: Dataset, row: Row) -> Iterator[str]:
    assumed = [bits for name in LAW.inputs for bits in dataset.assumed.get(name, ())]
    if any(assumed):
        yield f"rests on typical values: {describe_assumed(int(np.bitwise_or.reduce(assumed)))}"
    if row["beta1"] >= 0 or row["beta2"] <= 0:
        yield "strength does not rise with both binder and age here; check the tests"
