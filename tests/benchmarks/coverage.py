"""How often the 95 % intervals hold the truth, on the bundled test programmes.

python -m tests.benchmarks.coverage [SIMULATIONS]

The truth is the programme's own fit, and the scatter is normal, on the objective's scale, with
that fit's residual deviation. Soltani's strengths are not printed, so there the truth is the
published curve and the scatter its printed NRMSE, or 8 % on the log scale. Negative draws are
kept, since dropping them would bias the weak mixes. A third line for each programme fits the
linear objective to scatter that grows with strength, which that objective does not assume.
"""

import sys
from dataclasses import replace
from itertools import product

import numpy as np

from pipelines.fitting.fit import fit_dataset
from pipelines.models.catalogue import law_named
from schemas.published import PublishedMetrics
from tests.benchmarks.bundled import collection, dataset

PROGRAMMES = {
    "soltani2020": ("soltani2020/S1", "soltani2020/S6", "soltani2020/S13", "soltani2020/S14"),
    "porosity_binder_020": ("santana2021",),
    "ku2025": ("hara2022", "liang2014", "nevarez2017", "tsuchida2012"),
}
CASES = (("linear", "linear"), ("log", "log"), ("linear", "log"))


def truth_of(dataset_id, law):
    fit = [fit for fit in fit_dataset(dataset(dataset_id), 0, [law], ["qu"]) if fit.status == "ok"][
        -1
    ]
    kpa = np.full(fit.sample.series.dataset.size, np.nan)
    kpa[fit.rows] = fit.fitted.predict(fit.sample.inputs)[0]
    deviation = fit.classical and fit.classical.sd
    if fit.sample.series.curve:
        printed = collection().tables[PublishedMetrics].filter(dataset_id=dataset_id)
        deviation = printed["nrmse_pct"][0] / 100 * np.ptp(kpa)
        deviation = 0.08 if fit.sample.objective == "log" else deviation
    return fit.coefficients["estimate"], kpa, deviation


def coverage(model_id, dataset_id, objective, simulations, resamples, scatter=None):
    """Per coefficient, the shares that the t and bootstrap intervals cover; and the fits made."""
    scatter = scatter or objective
    # The bootstrap is for dataset scope; Santana's one age is the whole dataset.
    law = replace(law_named(model_id), scope="dataset", objectives=(objective,))
    truth, kpa, deviation = truth_of(dataset_id, replace(law, objectives=(scatter,)))
    programme, generator = dataset(dataset_id), np.random.default_rng(1)
    hits = []
    for _ in range(simulations):
        noise = deviation * generator.standard_normal(len(kpa))
        strengths = kpa * np.exp(noise) if scatter == "log" else kpa + noise
        simulated = replace(programme, columns=programme.columns | {"qu_kpa": strengths}, curves=())
        (fit,) = fit_dataset(simulated, resamples, [law], ["qu"])
        if fit.status == "ok":
            ends = [
                [fit.coefficients.get(f"{kind}_{end}", truth * np.nan) for end in ("low", "high")]
                for kind in ("ci", "boot")
            ]
            hits.append([(low <= truth) & (truth <= high) for low, high in ends])
    return *np.mean(hits, axis=0), len(hits)


if __name__ == "__main__":
    simulations = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
    print("law, programme, objective, scatter, fits, % covered by t and by the bootstrap")
    for model_id, dataset_ids in PROGRAMMES.items():
        for dataset_id, (objective, scatter) in product(dataset_ids, CASES):
            *shares, count = coverage(model_id, dataset_id, objective, simulations, 1000, scatter)
            percents = [(100 * share).round(1) for share in shares]
            print(model_id, dataset_id, objective, scatter, count, *percents, flush=True)
