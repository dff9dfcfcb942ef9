"""Whether a test programme can determine a law's coefficients, and which tests it lacks.

This is judged on nominal inputs. Otherwise 6.8 and 7 days would count as two ages, and an age
exponent would be fitted to scatter.
"""

import numpy as np

from pipelines.aliases import Array, Columns
from pipelines.fitting.curves import design_matrix
from pipelines.fitting.samples import NoFitError, Sample
from pipelines.models.groups import TEMPERATURE, cluster, temperature_steps, within
from pipelines.models.law import Law
from pipelines.models.symbols import REFERENCE_INPUTS
from pipelines.text import counted
from schemas.quantities import CONSTANTS, INPUTS

SAME_LEVEL = 0.01
INDEPENDENT = 1e-8
VARIED_BY = {
    "curing_days": "ages",
    "binder_pct": "binder contents",
    "soil_binder_ratio": "binder contents",
    "binder_volume_pct": "binder contents",
    "cement_volume_pct": "binder contents",
    "water_binder_ratio": "water/binder ratios",
    "water_pct": "water contents",
    "dry_density_g_cm3": "densities",
    "porosity_pct": "densities",
    "cured_void_ratio": "void ratios",
    TEMPERATURE: "curing temperatures",
}
# No further test can vary these.
GIVEN = ("mix_ssa_m2_g", "q14_kpa", *REFERENCE_INPUTS)
POOL = " To fit several temperatures together, put pool_temperatures = true in the descriptor."


class Programme:
    """Raises NoFitError unless the whole sample determines the law."""

    def __init__(self, sample: Sample) -> None:
        law, size = sample.law, len(sample.rows)
        if size <= len(law.parameters):
            raise NoFitError("insufficient_data", _too_few(sample))
        self.law, self.strengths = law, sample.strengths
        treated = sample.column("binder_pct") != 0
        self.levels = {
            name: np.where(treated, nominal_values(sample, name, sample.column(name)), np.nan)
            for name in law.must_vary
            if not np.isnan(sample.column(name)).all()
        }
        nominal = {
            name: nominal_values(sample, name, values) for name, values in sample.inputs.items()
        }
        self.inputs = law.arguments(nominal)
        self.basis, rank = self._span(self.inputs)
        everything = np.ones((size, 1), dtype=bool)
        fixed = [name for name in self.levels if not self._varies(name, everything)[0]]
        if fixed or rank < len(law.parameters):
            advice = _listed(fixed, "and") or self._inputs_to_vary(rank)
            reason = f"The tests cannot determine all coefficients; add tests at more {advice}."
            is_alone = not sample.series.dataset.pooled_temperatures
            reason += POOL if is_alone and VARIED_BY[TEMPERATURE] in advice else ""
            raise NoFitError("unidentifiable", reason)

    def determined(self, keep: Array) -> Array:
        """Whether each column of `keep`, a choice of specimens, still determines the law."""
        size = self.basis.shape[1]
        products = (self.basis[:, :, None] * self.basis[:, None]).reshape(len(keep), -1)
        smallest = np.linalg.eigvalsh((keep.T @ products).reshape(-1, size, size))[:, 0]
        varied = [self._varies(name, keep) for name in self.levels]
        return np.asarray(np.all([smallest > 1e-12, *varied], axis=0))

    def _varies(self, name: str, keep: Array) -> Array:
        kept = np.where(keep, self.levels[name][:, None], np.nan)
        return np.asarray(np.fmax.reduce(kept) > np.fmin.reduce(kept))

    def _span(self, inputs: Columns) -> tuple[Array, int]:
        size = len(next(iter(inputs.values())))
        design = design_matrix(self.law, inputs, np.resize(self.strengths, size))
        norms = np.linalg.norm(design, axis=0)
        basis, singular, _ = np.linalg.svd(design / np.where(norms, norms, 1), full_matrices=False)
        return basis, int((singular > INDEPENDENT).sum())

    def _inputs_to_vary(self, rank: int) -> str:
        """Find the inputs that would help, by trying further tests that vary one input each."""
        shares = np.array([0.83, 0.61, 0.37])
        ranks = {}
        for varied in [name for name in self.inputs if name not in GIVEN]:
            extended = {}
            for name, values in self.inputs.items():
                further = (values.max() or 10) * (shares if name == varied else np.ones(3))
                extended[name] = np.concatenate([values, further])
            ranks[varied] = self._span(extended)[1]
        enough = [name for name in ranks if ranks[name] == len(self.law.parameters)]
        helpful = [name for name in ranks if ranks[name] > rank]
        return _listed(enough, "or") or _listed(helpful, "and") or variables_of(self.law)


def variables_of(law: Law) -> str:
    return _listed([name for name in law.inputs if name not in GIVEN], "or") or "mixes"


def _listed(names: list[str], conjunction: str) -> str:
    return f" {conjunction} ".join(
        dict.fromkeys(VARIED_BY.get(name, f"values of {name}") for name in names)
    )


def _too_few(sample: Sample) -> str:
    size, needed = len(sample.rows), len(sample.law.parameters) + 1
    return (
        f"The fit has {counted(size, 'usable specimen')} where {needed} are needed, so add tests "
        f"at more {variables_of(sample.law)}. {' '.join(sample.exclusion_notes)}"
    ).rstrip()


def nominal_values(sample: Sample, name: str, values: Array) -> Array:
    if name == "curing_days":
        return sample.column("age_group_days")
    if name == TEMPERATURE:
        steps = temperature_steps(values) + 1
        # Over a wide range without clear steps, each value stands for itself.
        has_steps = steps.max() > 1 or not np.ptp(values) > 2 * INPUTS[name].margin
        return _group_means(steps, values) if has_steps else values
    if name in CONSTANTS:  # These play no part in grouping the mouldings.
        return _group_means(cluster(values, within(SAME_LEVEL)), values)
    mouldings = sample.series.dataset.mouldings[sample.rows]
    means = _group_means(np.unique(mouldings, return_inverse=True)[1], values)
    return _group_means(cluster(means, within(SAME_LEVEL)), means)


def _group_means(groups: Array, values: Array) -> Array:
    return np.asarray((np.bincount(groups, values) / np.bincount(groups))[groups])
