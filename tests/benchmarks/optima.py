"""Every ok fit of the bundled data against the best of 50 scipy searches from random starts.

python -m tests.benchmarks.optima
"""

import numpy as np
from scipy.optimize import leastsq

from tests.benchmarks.bundled import ok_fits

STARTS = 50


def excess(fit, generator, starts=STARTS):
    """The share by which the fit's sum of squares exceeds the best that scipy finds."""
    sample, law = fit.sample, fit.sample.law
    scale = np.log if sample.objective == "log" else np.asarray
    targets, inputs = scale(sample.strengths), sample.inputs
    ours = fit.coefficients["estimate"]

    def residuals(coefficients):
        return np.nan_to_num(scale(law.evaluate(inputs, coefficients)) - targets, nan=1e30)

    def searched(free):
        return residuals(np.where(law.positive, np.exp(free), free))

    best = np.inf
    with np.errstate(all="ignore"):
        for attempt in range(starts):
            # Half start within a factor of 20 of the answer; half know only the mean strength.
            centre = (
                ours
                if attempt % 2
                else [
                    sample.strengths.mean() if p.unit.startswith("kPa") else 1
                    for p in law.parameters
                ]
            )
            start = centre * np.exp(generator.uniform(-3, 3, len(ours)))
            start *= np.where(law.positive, 1, generator.choice([1, 1, -1], len(ours)))
            if attempt % 4 < 2:
                start = np.where(law.positive, np.log(start), start)
                found = leastsq(searched, start, full_output=True)
            else:
                found = leastsq(residuals, start, full_output=True)
            sse = np.sum(found[2]["fvec"] ** 2)
            best = min(best, sse)
    rounding = 1e-18 * np.sum(targets**2)
    return (np.sum(residuals(ours) ** 2) - best) / (best + rounding)


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    fits = [fit for fit in ok_fits() if not fit.sample.law.two_step]
    excesses = np.array([excess(fit, generator) for fit in fits])
    print(f"{len(fits)} fits; largest excess {excesses.max():.1e}")
    print(f"{np.mean(excesses > -1e-6):.1%} were matched by a random start")
    for fit, share in zip(fits, excesses, strict=True):
        if share > 1e-6:
            print(f"worse by {share:.1e}:", *fit.keys.values())
