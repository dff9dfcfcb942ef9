"""Curves for dashboards: the informed estimate and the best law, over the tested range."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import polars as pl

from pipelines.aliases import Array, Row
from pipelines.design.as_tested import as_tested
from pipelines.design.case import Case
from pipelines.design.coverage import untested
from pipelines.design.informed.estimate import Estimate
from pipelines.design.refusals import saturation_limit_pct
from pipelines.fitting.fit import Fit
from pipelines.fitting.fitted import FittedLaw
from pipelines.fitting.ranking import OBJECTIVE
from pipelines.models.dataset import SAME_SHARE, Dataset
from pipelines.models.phases import saturation_pct
from pipelines.models.soils import WET_MIXED

POINTS = 11
MOST_AGES = 4
MOST_MIXES = 6
AGE = "curing_days"
SHOWN = ("binder_pct", "water_pct_dry_soil", "dry_density_g_cm3", AGE)
STRENGTHS = ("expected_kpa", "pi_low_kpa", "pi_high_kpa")

# The best law of one dataset, by response and question.
Leaders = dict[tuple[str, str], str]
Item = TypeVar("Item")


@dataclass(frozen=True)
class Path:
    """The mixes along one curve. `subset` is its age or its tested mix, which may pick a fit."""

    variable: str
    label: str
    subset: float | str | None
    columns: Mapping[str, Array]


def leaders_in(ranking: pl.DataFrame) -> dict[str, Leaders]:
    """For each dataset in these rows of `model_ranking`, the laws that `best_laws` names."""
    found: dict[str, Leaders] = defaultdict(dict)
    first = ranking.filter(rank=1).sort("cv_rmse_kpa", "model_id")
    for row in first.iter_rows(named=True):
        found[row["dataset_id"]].setdefault((row["response"], row["question"]), row["model_id"])
    return found


def strength_curves(
    trials: Dataset, estimates: Sequence[Estimate], fits: Sequence[Fit], leaders: Leaders
) -> Iterator[Row]:
    for estimate in estimates:
        case = Case(trials, trials, estimate, {})
        for question, paths_of in (("new_mix", _through_mixes), ("new_age", _through_ages)):
            paths = list(paths_of(case))
            yield from _points(case, estimate, paths)
            best = leaders.get((estimate.response, question))
            for fit in fits:
                if fit.fitted and _is_ranked_fit(fit, best, estimate.response):
                    own = [_with_q14(fit, path) for path in paths if _covers(fit, path)]
                    yield from _points(case, fit.fitted, own)


def _is_ranked_fit(fit: Fit, model_id: str | None, response: str) -> bool:
    keys = (fit.keys[name] for name in ("model_id", "response", "objective", "basis"))
    return tuple(keys) == (model_id, response, OBJECTIVE, "measured")


def _covers(fit: Fit, path: Path) -> bool:
    sample = fit.sample
    own = {"age": sample.subset_days, "mix": sample.subset, "dataset": path.subset}
    return own[sample.law.scope] == path.subset


def _with_q14(fit: Fit, path: Path) -> Path:
    """A law may read the mix's own strength at 14 days, which is no column of the dataset."""
    if "q14_kpa" not in fit.sample.law.inputs:
        return path
    own = fit.sample.inputs["q14_kpa"][fit.sample.series.dataset.mixes[fit.rows] == path.subset]
    q14_kpa = np.full(POINTS, own[0] if own.size else np.nan)
    return replace(path, columns={**path.columns, "q14_kpa": q14_kpa})


def _through_ages(case: Case[Estimate]) -> Iterator[Path]:
    """Some tested mixes, from the weakest to the strongest, over the dataset's ages."""
    tested = case.tested.treated
    ages = np.unique(tested.known("age_group_days"))
    if len(ages := ages[ages > 0]) < 2:
        return
    days = _short(np.geomspace(ages[0], ages[-1], POINTS))
    labels, first, mix_of = np.unique(tested.mixes, return_index=True, return_inverse=True)
    at_one_age = {name: values[first] for name, values in tested.columns.items()}
    levels = case.fit.strength_kpa(at_one_age | {AGE: np.full(len(first), ages[-1])})
    for at in _spread([at for at in np.argsort(levels) if levels[at] > 0], MOST_MIXES):
        own = np.array([values[mix_of == at] for values in tested.columns.values()])
        means = np.nansum(own, axis=1) / np.isfinite(own).sum(axis=1)
        columns = dict(zip(tested.columns, np.tile(means[:, None], POINTS), strict=True))
        yield Path(AGE, str(labels[at]), labels[at], columns | {AGE: days})


def _through_mixes(case: Case[Estimate]) -> Iterator[Path]:
    """Each variable that the tests vary, at some tested ages, with the others at their middle."""
    blend = []
    if case.base.shares is None:  # A binder content alone does not say which blend is meant.
        case = _of_usual_blend(case)
        if not (shares := case.base.shares):
            return
        blend = [f"{part.removesuffix('_pct')} share = {one:.3g}" for part, one in shares.items()]
    tested, varied, middles = case.tested.treated, [], {}
    is_wet = case.fit.soil_family == WET_MIXED
    for quantity in ("binder", "water", "density"):
        name = tested.bases(quantity)[0]
        values = np.sort(tested.known(name))
        if not values.size or (quantity == "density" and case.trials.density_follows_water):
            continue
        if settled := as_tested(case, quantity):
            case = settled
            continue
        middles[name] = values[(len(values) - 1) // 2]
        if not (is_wet and quantity == "density"):
            varied.append(name)
    held = {name: float(_short(value)) for name, value in (case.values | middles).items()}
    ages = _spread(np.unique(tested.known("age_group_days")).tolist(), MOST_AGES)
    for name in varied:
        values = tested.known(name)
        mixes = case.columns(held | {name: _short(np.linspace(values.min(), values.max(), POINTS))})
        is_possible = ~(saturation_pct(mixes) > saturation_limit_pct(case.trials))
        mixes = {n: np.where(is_possible, one, np.nan) for n, one in mixes.items()}
        others = [f"{other} = {value:g}" for other, value in held.items() if other != name] + blend
        for days in ages or [None]:
            columns = mixes | {AGE: np.full(POINTS, np.nan if days is None else days)}
            label = ", ".join(others if days is None else [f"{AGE} = {days:g}", *others])
            yield Path(name, label or "all", days, columns)


def _of_usual_blend(case: Case[Estimate]) -> Case[Estimate]:
    """The case with only the tests of the blend that has the most mixes."""
    rows = case.fit.rows[case.tested.columns["binder_pct"] > 0]
    if not rows.size:
        return case
    tested = case.trials.only(rows)
    parts = np.nan_to_num([tested.columns[name] for name in case.trials.parts])
    shares = (parts / tested.columns["binder_pct"] / SAME_SHARE).round()
    blend_of = np.unique(shares, axis=1, return_inverse=True)[1].ravel()
    usual = np.bincount(blend_of[np.unique(tested.mixes, return_index=True)[1]]).argmax()
    rows = rows[blend_of == usual]
    base = replace(case.trials.only(rows), whole=case.trials)
    return replace(case, base=base, fit=replace(case.fit, rows=rows))


def _points(
    case: Case[Estimate], model: Estimate | FittedLaw, paths: Sequence[Path]
) -> Iterator[Row]:
    """All the paths are predicted at once, each as one line of the arrays."""
    if not paths:
        return
    mixes = {name: np.array([path.columns[name] for path in paths]) for name in paths[0].columns}
    kpa = dict(zip(STRENGTHS, model.predict(mixes), strict=True))
    numbers = {name: _short(mixes[name], 6) for name in SHOWN}
    numbers |= {name: _short(values, 6) for name, values in kpa.items()}
    binder = mixes["binder_pct"]
    outside = np.any(
        [untested(case.tested.treated, n, binder, mixes[n]) for n in SHOWN[1:]], axis=0
    )
    keys = {
        "dataset_id": case.trials.dataset_id,
        "model_id": model.model_id,
        "response": model.response,
    }
    for line, (path, mean) in enumerate(zip(paths, kpa["expected_kpa"], strict=True)):
        values, distinct = np.unique(path.columns[path.variable], return_index=True)
        is_known = mean[distinct] > 0
        kept = distinct[is_known]
        if not kept.size or np.ptp(mean[kept]) <= 1e-9 * mean[kept[0]]:
            continue  # The model does not read this variable.
        own = {name: one[line, kept] for name, one in (numbers | {"extrapolated": outside}).items()}
        own["value"] = _short(values[is_known])
        of_curve = keys | {"variable": path.variable, "curve": path.label}
        for point in zip(*(one.tolist() for one in own.values()), strict=True):
            yield of_curve | dict(zip(own, point, strict=True))


def _spread(items: Sequence[Item], most: int) -> list[Item]:
    """The first, the last, and some that lie evenly between them."""
    places = np.linspace(0, len(items) - 1, min(most, len(items)))
    return [items[round(at)] for at in places]


def _short(values: float | Array, digits: int = 4) -> Array:
    """Few significant digits make the table much smaller, and its labels exact."""
    texts = [f"{value:.{digits}g}" for value in np.ravel(values).tolist()]
    return np.array(texts, dtype=float).reshape(np.shape(values))
