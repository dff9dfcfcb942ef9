import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipelines.fitting.fit import fit_dataset
from pipelines.fitting.fit_tables import fit_tables
from pipelines.models.catalogue import LAWS
from tests.fitting.support import clay, dataset_of, grid
from tests.models.test_laws import WORKED

seeds = st.integers(0, 2**32 - 1)


def results(columns, resamples=0):
    fits = fit_dataset(dataset_of(columns), resamples)
    return {tuple(fit.keys.values()): fit for fit in fits}


@settings(max_examples=2)
@given(seeds)
def test_row_order_changes_nothing(seed):
    columns = clay(seed=seed, replicate=(1, 2))
    order = np.random.default_rng(seed).permutation(32)
    shuffled = results({name: values[order] for name, values in columns.items()}, 40)
    for key, fit in results(columns, 40).items():
        assert (shuffled[key].status, shuffled[key].warnings) == (fit.status, fit.warnings)
        for name, values in fit.coefficients.items():
            assert shuffled[key].coefficients[name] == pytest.approx(values, nan_ok=True)


@pytest.mark.parametrize(("seed", "factor"), [(1, 1e-3), (2, 20.0)])
def test_the_unit_of_strength_changes_no_exponent(seed, factor):
    columns = clay(seed=seed)
    scaled = results(columns | {"qu_kpa": columns["qu_kpa"] * factor})
    for key, fit in results(columns).items():
        assert scaled[key].status == fit.status
        if fit.fitted:
            powers = [
                p.unit.startswith("kPa") - p.unit.endswith("/kPa")
                for p in fit.sample.law.parameters
            ]
            expected = fit.coefficients["estimate"] * factor ** np.array(powers)
            assert scaled[key].coefficients["estimate"] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "law", [law for law in LAWS if not law.reference], ids=lambda law: law.model_id
)
@settings(max_examples=2)
@given(seed=seeds)
def test_known_coefficients_are_recovered(law, seed):
    columns = grid(
        binder_pct=(6, 9, 13),
        water_pct=(18, 24),
        dry_density_g_cm3=(1.4, 1.55),
        curing_days=(3, 7, 28, 90),
        mix_ssa_m2_g=(30,),
        cured_void_ratio=(0.7,),
    )
    jitter = np.random.default_rng(seed).uniform(0.85, 1.15, len(law.parameters))
    truth = WORKED[law.model_id][0] * jitter
    kpa = law.strength_kpa(
        dict(zip(law.parameter_names, truth, strict=True)), dataset_of(columns).columns
    )
    fits = fit_dataset(dataset_of(columns | {"qu_kpa": kpa}), 0, [law])
    assert [fit.coefficients["estimate"] for fit in fits] == [pytest.approx(truth, rel=1e-6)] * len(
        fits
    )


def test_laws_with_a_reference_are_recovered():
    columns = clay(binder_pct=(10, 15, 20))
    drier_by, days = 80 / 15 - 80 / columns["binder_pct"], columns["curing_days"]
    found = results(columns | {"qu_kpa": 600 * 1.24**drier_by * (1 + 0.25 * np.log(days / 28))})
    at_14_days = 1 + 0.25 * np.log(0.5)
    line = np.array([1 - 0.25 * np.log(28), 0.25])
    expected = {"horpibulsuk2003": [1.24, *line], "nagaraj1998": line / at_14_days}
    fits = [fit for fit in found.values() if fit.sample.law.reference]
    assert len(fits) == 4
    for fit in fits:
        assert fit.coefficients["estimate"] == pytest.approx(expected[fit.keys["model_id"]])


@settings(max_examples=15)
@given(seeds, st.integers(1, 14))
def test_any_valid_rows_give_valid_tables(seed, size):
    generator = np.random.default_rng(seed)
    levels = {
        "binder_pct": (0, 1e-3, 5, 10, 99, 400, np.nan),
        "water_pct": (0, 10, 25, 900, np.nan),
        "curing_days": (0, 0.01, 1, 14, 28, 28, 36000, np.nan),
        "dry_density_g_cm3": (0.1, 1.5, 1.8, 3.9),
        "mix_ssa_m2_g": (1, 30),
        "cured_void_ratio": (0.1, 40),
        "qu_kpa": (0, 1e-3, 500, 500, 900, 2e5, np.nan),
        "qt_kpa": (0, 50, 80, np.nan),
    }
    columns = {n: generator.choice(generator.choice(v, 4), size) for n, v in levels.items()}
    for table, frame in fit_tables([dataset_of(columns)], 20).items():
        table.validate(frame)
        if "status" in frame.columns:
            assert frame.filter(frame["reason"].str.contains("arithmetic")).is_empty()
