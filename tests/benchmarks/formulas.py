"""Each built-in law, typed as a bare formula, against its own fits of the bundled measurements.

python -m tests.benchmarks.formulas
"""

import time
from collections import Counter

import numpy as np

from pipelines.fitting.fit import fit_dataset
from pipelines.models.catalogue import LAWS
from pipelines.models.law import Law
from tests.benchmarks.bundled import collection

SAME = 1e-6


def typed(law):
    """No start, sign, unit or scope is given. Only the age of untreated soil is not a formula."""
    return Law.from_formula(law.formula, "typed", untreated_days=law.untreated_days)


def sse(fit):
    scale = np.log if fit.sample.objective == "log" else np.asarray
    predicted = fit.sample.law.strength_kpa(fit.fitted.coefficients, fit.sample.inputs)
    return float(np.sum((scale(predicted) - scale(fit.sample.strengths)) ** 2))


def outcomes(law, datasets):
    """For each measured ok fit of the law: the fit, and how the formula's compares with it."""
    formula = typed(law)
    for dataset in datasets:
        own, others = (fit_dataset(dataset, 0, [one], law.fitted_to) for one in (law, formula))
        twins = {key(fit): fit for fit in others}
        for fit in own:
            if fit.status == "ok" and fit.keys["basis"] == "measured":
                yield fit, outcome(fit, twins.get(key(fit)))


def key(fit):
    return tuple(fit.keys[name] for name in ("response", "objective", "subset", "basis"))


def outcome(fit, twin):
    if twin is None or twin.status != "ok":
        return twin.status if twin else "no fit"
    if not np.array_equal(fit.rows, twin.rows):
        return "other specimens"
    margin = SAME * sse(fit) + 1e-20 * np.sum(fit.sample.strengths**2)
    gap = sse(twin) - sse(fit)
    return "worse" if gap > margin else "better" if gap < -margin else "same"


if __name__ == "__main__":
    total = Counter()
    for law in (law for law in LAWS if not (law.two_step or law.optional)):
        started = time.process_time()
        counts = Counter(found for _, found in outcomes(law, collection().datasets))
        total += counts
        form = type(typed(law).form).__name__
        print(f"{law.model_id:20} {form:10} {time.process_time() - started:5.1f} s {dict(counts)}")
    reached = total["same"] + total["better"]
    print(f"{reached} of {total.total()} fits ({reached / total.total():.2%}): {dict(total)}")
