"""The stacked solver against loops of warm-started curve_fit and lmfit.

python -m tests.benchmarks.resampling

The work is every bootstrap and leave-one-out refit of the bundled measured data, but for the
two-step procedure, which neither library can do. The stacks do all of it. The loops do a sample
of each fit's refits, and their time is scaled up.
"""

import time
import warnings
from collections import Counter

import lmfit
import numpy as np
from scipy.optimize import curve_fit
from threadpoolctl import threadpool_limits

from pipelines.fitting.curves import curve_of
from pipelines.fitting.fit import estimator_of
from pipelines.fitting.inference import admissible
from pipelines.fitting.programme import Programme
from pipelines.fitting.resampling import groupings, kept_by_folds, resample
from pipelines.fitting.stacking import Searches, solve_together
from tests.benchmarks.bundled import collection, ok_fits
from tests.fitting.support import estimated_alone

RESAMPLES = 1000
SAMPLED = 10


def stacks(fit, resamples):
    """The fit's estimator and estimate, and for each stack its targets and kept specimens."""
    estimator = estimator_of(fit.sample, curve_of(fit.sample.law, fit.sample.inputs))
    found = estimated_alone(fit.sample.law, estimator)
    keep = kept_by_folds(groupings(fit.sample)["loo"])
    keep = keep[:, Programme(fit.sample).determined(keep)]
    work = [("leave-one-out", estimator.targets[:, None], keep)] if keep.size else []
    if fit.sample.law.scope == "dataset":
        targets = resample(estimator, found, resamples, np.random.default_rng(0))
        work.append(("bootstrap", targets, None))
    return estimator, found, work


def one_problem(fit, targets, keep, index):
    """The law as a user would write it, and one refit's targets."""
    law, rows = fit.sample.law, slice(None) if keep is None else keep[:, index]
    inputs = {name: values[rows] for name, values in fit.sample.inputs.items()}

    def linear(_, *coefficients):
        return law.evaluate(inputs, coefficients)

    def log(_, *coefficients):
        return np.log(law.evaluate(inputs, coefficients))

    model = log if fit.sample.objective == "log" else linear
    return model, targets[rows, index if keep is None else 0]


def by_curve_fit(model, targets, start):
    try:
        return curve_fit(model, None, targets, start)[0]
    except RuntimeError:
        return start * np.nan


def by_lmfit(model, targets, start):
    parameters = lmfit.create_params(**{f"p{i}": value for i, value in enumerate(start)})
    result = lmfit.minimize(
        lambda values: model(None, *values.valuesdict().values()) - targets,
        parameters,
        nan_policy="propagate",
    )
    return np.array(list(result.params.valuesdict().values()))


def solved_stacks(fits, seconds):
    """Each stack of one dataset's fits, with its refits solved as a run solves them."""
    work = [
        (fit, estimator, found, *stack)
        for fit in fits
        if not (fit.sample.series.curve or fit.sample.law.two_step)
        for estimator, found, own in [stacks(fit, RESAMPLES)]
        for stack in own
    ]
    left_out = [job for job in work if job[3] == "leave-one-out"]
    began = time.process_time()
    searches = [Searches(job[1], job[2].parameters[:, None], job[5]) for job in left_out]
    solve_together(searches)
    solved = [own.solutions() for own in searches]
    seconds["leave-one-out", "stack"] += time.process_time() - began
    yield from zip(left_out, solved, strict=True)
    for job in work:
        if job[3] == "bootstrap":
            began = time.process_time()
            refits = job[1].refit(job[4], job[2].parameters[:, None])
            seconds["bootstrap", "stack"] += time.process_time() - began
            yield job, refits


def main():
    seconds, counts = Counter(), Counter()
    for dataset in collection().datasets:
        for job, refits in solved_stacks(ok_fits([dataset]), seconds):
            parameters, converged = refits.parameters, refits.converged
            fit, estimator, found, kind, targets, keep = job
            began = time.process_time()
            coefficients = estimator.curve.printed(parameters)
            seconds[kind, "stack"] += time.process_time() - began
            residuals = targets - estimator.curve.evaluate(parameters, estimator.logarithmic).values
            ours = (np.where(True if keep is None else keep, residuals, 0) ** 2).sum(axis=0)
            counts[kind] += len(ours)
            finite = admissible(fit.sample.law, estimator, parameters, coefficients)
            counts["unsettled"] += (~converged).sum()
            chosen = np.flatnonzero(finite & converged)[:SAMPLED]
            for loop in (by_curve_fit, by_lmfit):
                for index in chosen:
                    model, own = one_problem(fit, targets, keep, index)
                    began = time.process_time()
                    theirs = loop(model, own, found.coefficients)
                    spent = time.process_time() - began
                    seconds[kind, loop.__name__] += spent * len(finite) / len(chosen)
                    sse = np.sum((model(None, *theirs) - own) ** 2)
                    margin = 1e-6 * sse + 1e-16 * np.sum(own**2)
                    counts[loop.__name__, "compared"] += 1
                    counts[loop.__name__, "lower"] += sse < ours[index] - margin
                    counts[loop.__name__, "same"] += abs(sse - ours[index]) <= margin
    report(seconds, counts)


def report(seconds, counts):
    for kinds in (["bootstrap"], ["leave-one-out"], ["bootstrap", "leave-one-out"]):
        stack, *loops = (
            sum(seconds[kind, way] for kind in kinds)
            for way in ("stack", "by_curve_fit", "by_lmfit")
        )
        count = sum(counts[kind] for kind in kinds)
        print(
            f"{' and '.join(kinds)}: {count:,} refits at {1e6 * stack / count:.1f} µs; "
            f"{loops[0] / stack:.1f} times curve_fit, {loops[1] / stack:.0f} times lmfit"
        )
    print(f"{counts['unsettled']:,} refits did not settle; a run discards those")
    for way in ("by_curve_fit", "by_lmfit"):
        compared, same, lower = (counts[way, what] for what in ("compared", "same", "lower"))
        print(f"{way}: of {compared:,} refits, {same:,} reach the same SSE, {lower} a lower")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        main()
