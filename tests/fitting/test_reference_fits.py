"""reference_fits.csv holds fits that make_reference_fits.py made with plain scipy."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from pipelines.fitting.fit_tables import fit_tables
from pipelines.models.catalogue import law_named
from schemas.fits import Coefficients, FitMetrics
from tests.benchmarks.bundled import dataset
from tests.support import ROOT

REFERENCE = pl.read_csv(ROOT / "tests" / "fixtures" / "reference_fits.csv")


@pytest.mark.parametrize(
    ("dataset_id", "model_id", "objective"),
    REFERENCE.select("data", "model_id", "objective").unique(maintain_order=True).rows(),
)
def test_a_reference_fit_is_matched(dataset_id, model_id, objective):
    expected = REFERENCE.filter(data=dataset_id, model_id=model_id, objective=objective)
    expected = expected.drop("data", "model_id", "objective")
    tables = fit_tables([dataset(dataset_id)], 0, [law_named(model_id)])
    found = tables[Coefficients].join(tables[FitMetrics], on="fit_id", maintain_order="left")
    found = found.filter(objective=objective, basis="measured", response="qu").select(
        expected.columns
    )
    assert_frame_equal(found, expected, rel_tol=2e-5, abs_tol=0)
