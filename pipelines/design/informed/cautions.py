"""What the user should know about an informed estimate: what it left out, and what it assumed."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from pipelines.aliases import Array, Columns
from pipelines.design.informed.axes import SOURCES, Axes
from pipelines.design.informed.evidence import Evidence
from pipelines.design.informed.posterior import Posterior
from pipelines.design.informed.prior import basis
from pipelines.text import counted, listed
from schemas.quantities import PART_COLUMNS, PARTS
from schemas.responses import Response

FAMILY_NAMES = {"wet_mixed": "wet-mixed", "compacted": "compacted"}
# An input whose tested values span less than this share was held fixed, but for scatter.
LEAST_SPAN = {"binder": 0.02, "water": 0.07, "density": 0.02, "age": 0.1}
IN_STEP = 0.995
# The inputs whose ranges in the literature ship with a prior.
COMPARED = ("binder_pct", "water_pct_dry_soil", "dry_density_g_cm3", "liquid_limit_pct")
RANGE_MARGIN = 1.15
# A part is familiar up to this much more than its largest share in the literature.
SHARE_MARGIN = 0.2
UNLIKELY = 0.002
# A fall in strength is named if it is more than this share.
FALL = 0.05


def unvaried(axes: Axes, used: Columns, with_others: bool = False) -> dict[str, tuple[float, str]]:
    """The value and a warning for each input that the treated rows `used` held fixed."""
    found, origin = {}, "the literature" + " and the other datasets," * with_others
    for quantity, name in axes.sources.items():
        values = used[name]
        if np.ptp(values) <= LEAST_SPAN[quantity] * values.max():
            found[name] = (
                float(np.median(values)),
                f"The trials did not vary {name} (it is {np.median(values):.4g}), so its effect "
                f"comes from {origin} and not from this soil.",
            )
    return found


def other_response(response: Response) -> Iterator[str]:
    if response.typical_ratio != 1:
        yield (
            f"The literature behind the estimate is of compressive strength. {response.words} is "
            "assumed to change with the mix and with age in the same way, and the estimate starts "
            f"from {response.typical_ratio:g} times that strength."
        )


def between_families(weights: Mapping[str, float]) -> Iterator[str]:
    if len(weights) > 1:
        first = min(99, round(100 * next(iter(weights.values()))))
        pairs = zip(weights, (first, 100 - first), strict=True)
        shares = " and ".join(f"{pct} % as {FAMILY_NAMES[name]}" for name, pct in pairs)
        yield (
            "The soil family is not stated, and the trials lie between the two, so the soil "
            f"counts {shares}. To choose, add a column soil_family with {' or '.join(weights)}."
        )


def other_series(dataset_ids: Sequence[str]) -> Iterator[str]:
    if dataset_ids:
        yield (
            f"The estimate also learns the shape of its curve, but not its level, from "
            f"{listed(dataset_ids, len(dataset_ids))}, as far as the trials agree. To use these "
            "trials alone, put them in a file of their own."
        )


def left_out(evidence: Evidence, strengths: Array) -> Iterator[str]:
    if lacking := int((strengths > 0).sum()) - evidence.usable:
        yield (
            f"The estimate leaves out {counted(lacking, 'strength')} for lack of "
            f"{' or '.join(evidence.axes.inputs)}."
        )
    if len(evidence.rows) < evidence.usable:
        yield (
            f"The estimate uses {len(evidence.rows):,} of the {evidence.usable:,} strengths, "
            "spread evenly over the mixes. More would change it little."
        )


def not_read(axes: Axes, used: Columns) -> Iterator[str]:
    for quantity, names in SOURCES.items():
        follows_water = (quantity, axes.soil_family) == ("density", "wet_mixed")
        some = [name for name in names if name in used and np.isfinite(used[name]).any()]
        if some and quantity not in axes.sources and not follows_water:
            yield f"The estimate ignores {some[0]}, because most of the trials do not state it."


def in_step(axes: Axes, used: Columns) -> Iterator[str]:
    """Inputs that changed together, as water does with the dose of a slurry."""
    varied = [name for name in axes.sources.values() if name not in unvaried(axes, used)]
    for first, second in combinations(varied, 2):
        if abs(np.corrcoef(used[first], used[second])[0, 1]) > IN_STEP:
            yield (
                f"The trials changed {first} and {second} together, so the effect of either one "
                "alone comes from the literature."
            )


def unlike_the_prior(posterior: Posterior, used: Columns) -> Iterator[str]:
    axes, prior = posterior.evidence.axes, posterior.prior
    differences = []
    for name in COMPARED:
        values = np.asarray(used.get(name, np.nan))
        if name in prior.ranges and np.isfinite(values).any():
            middle, (low, high) = np.nanmedian(values), prior.ranges[name]
            if not low / RANGE_MARGIN <= middle <= high * RANGE_MARGIN:
                differences.append(f"its {name} is {middle:.4g}, and theirs {low:g} to {high:g}")
    for part, name, share in zip(PARTS, PART_COLUMNS, axes.shares, strict=True):
        if share > prior.ranges.get(name, (0, 1))[1] + SHARE_MARGIN:
            kind = "of an unknown kind" if part == "other_binder" else part.replace("_", " ")
            differences.append(f"{100 * share:.0f} % of its binder is {kind}")
    if chance_of_trend(posterior) < UNLIKELY:
        differences.append("its strengths follow a trend that is rare among them")
    if differences:
        yield (
            f"This soil is unlike the {FAMILY_NAMES[axes.soil_family]} soils behind the estimate: "
            f"{'; '.join(differences)}. Rely on it only close to the tested mixes."
        )


def chance_of_trend(posterior: Posterior) -> float:
    """The chance that a soil of the prior lies as far from its mean, in what the trials show."""
    prior, points = posterior.prior, posterior.evidence.points
    trend, shift = basis(points.places), posterior.coefficients - prior.mean
    inverse = np.tensordot(posterior.solution.weights, posterior.solution.inverses, 1)
    shown = np.trace(prior.covariance @ trend.T @ inverse @ trend)
    return float(chdtrc(max(shown, 1.0), shift @ np.linalg.solve(prior.covariance, shift)))


def falling(posterior: Posterior, used: Columns) -> Iterator[str]:
    """Whether the trials insist that strength falls with more binder or with age."""
    axes, steps = posterior.evidence.axes, 12
    for name, words in (("binder_pct", "more binder"), ("curing_days", "age")):
        if name not in axes.inputs or (name == "binder_pct" and axes.blend_varies):
            continue
        line = {other: np.full(steps, np.median(used[other])) for other in axes.inputs}
        line[name] = np.linspace(used[name].min(), used[name].max(), steps)
        logs = posterior.mean(axes.place(line))
        if (np.maximum.accumulate(logs) - logs).max() > FALL:
            yield (
                f"In these trials the strength falls with {words} somewhere between {name} = "
                f"{line[name][0]:.4g} and {line[name][-1]:.4g}, and the estimate follows them."
            )
