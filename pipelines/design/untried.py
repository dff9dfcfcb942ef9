"""A soil with no trials: its family, what is assumed of it, and what the literature expects."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from pipelines.aliases import Columns, Floats
from pipelines.design.informed.axes import DENSITY, SHARES, WATER, Axes
from pipelines.design.informed.cautions import RANGE_MARGIN, SHARE_MARGIN
from pipelines.design.informed.estimate import Estimate
from pipelines.design.informed.evidence import Evidence, Points
from pipelines.design.informed.mixture import Mixture
from pipelines.design.informed.posterior import Posterior
from pipelines.design.informed.prior import Prior, shipped_prior
from pipelines.design.variables import FixedValues, quantities_in
from pipelines.errors import StrengthdbError
from pipelines.models.binders import TYPICAL_SOIL_GS
from pipelines.models.dataset import Dataset
from pipelines.models.phases import DOSE, SLURRY, SOIL_DENSITY, SOIL_WATER, WATER_OF_SOIL, complete
from pipelines.models.soils import COMPACTED, WET_MIXED, family_weights, wet_mixed_weight
from schemas.quantities import CONSTANTS, PART_COLUMNS, PARTS, VARIABLES, Role, stating, with_role
from schemas.responses import RESPONSES

ORGANIC_WORDS = ("peat", "organic", "gyttja", "muck", "humus", "humic")
# Few mineral soils hold this much water, or have a liquid limit as high.
OFTEN_ORGANIC_PCT = 200
ORGANIC = (
    "This soil may be organic. The literature has few such soils, and they can be far weaker "
    "than the range, or not harden at all."
)


def untried_soil(name: str, binder_type: str | None, family: str | None = None) -> Dataset:
    columns = dict.fromkeys((*VARIABLES, *CONSTANTS, *with_role(Role.RESULT)), np.empty(0))
    mixes = np.empty(0, dtype=object)
    return Dataset(name, columns, mixes, binder_type=binder_type, soil_family=family)


def stated_family(settings: FixedValues) -> str | None:
    stated = settings.conditions.get("soil_family")
    family = stated and str(stated).lower().replace("-", "_").replace(" ", "_")
    if family not in (None, WET_MIXED, COMPACTED):
        raise StrengthdbError(f"soil_family is {WET_MIXED} or {COMPACTED}, and not '{stated}'.")
    return str(family) if family else None


def families_of(settings: FixedValues, on_site: bool = False) -> dict[str, float]:
    """The weight of each family, with the likelier one first.

    A natural water content alone does not mean deep mixing: a road engineer knows it too.
    """
    if family := stated_family(settings):
        return {family: 1.0}
    signs = dict(settings.values)
    if SOIL_WATER in signs and not (on_site or DOSE in signs or SLURRY in signs):
        signs.setdefault(WATER_OF_SOIL, signs.pop(SOIL_WATER))
    return family_weights(wet_mixed_weight(complete(signs).columns))


def assumed_values(
    values: Mapping[str, float], names: Collection[str], family: str
) -> dict[str, tuple[float, str]]:
    """What a mix of the columns `names` still lacks, each with the sentence that names it."""
    assumed, given = {}, quantities_in(names)
    if SOIL_WATER in names and "water" not in given:
        assumed[SLURRY] = (0.0, f"{SLURRY} is not set, so the binder is taken to be added dry.")
    if DOSE in names and SOIL_DENSITY not in names and SOIL_WATER in values and family == WET_MIXED:
        gravity = values.get("soil_gs", TYPICAL_SOIL_GS)
        density = round(1 / (1 / gravity + values[SOIL_WATER] / 100), 3)
        assumed[SOIL_DENSITY] = (
            density,
            f"{SOIL_DENSITY} is not set, so it is taken as {density:g}, which is that of a "
            f"saturated soil with a specific gravity of {gravity:g}.",
        )
    if "age" not in given:
        assumed["curing_days"] = (28.0, "curing_days is not set, so it is taken as 28.")
    return assumed


class _AxesOfAnySoil(Axes):
    """These two axes measure from a soil's own trials. With none, each mix is its own centre."""

    def place(self, columns: Columns) -> Floats:
        places = super().place(columns)
        places[:, [WATER, DENSITY]] = 0
        return places


def literature_estimate(
    mix: Columns,
    families: Mapping[str, float],
    binder_type: str | None,
    response: str = "qu",
    prior: Prior | None = None,
) -> Estimate:
    """The informed estimate before any trial. `mix` shows which columns the mixes will state.

    `prior` replaces the shipped one, so that a benchmark can leave a study out.
    """
    log_ratio, none = float(np.log(RESPONSES[response].typical_ratio)), np.empty(0)
    points, weighed = Points(np.empty((0, SHARES.stop)), none.astype(int), none), []
    for family, weight in families.items():
        read = ["binder_pct", "curing_days", *PART_COLUMNS]
        if family == WET_MIXED:
            read += [WATER_OF_SOIL, "water_pct", "water_binder_ratio"]
        stated = {name: np.atleast_1d(mix[name]) for name in read if name in mix}
        axes = _AxesOfAnySoil(**vars(Axes.of(stated, family, binder_type)))
        evidence = Evidence(axes, points, none, none, none, 0.0, none.astype(int), 0)
        weighed.append((weight, Posterior(prior or shipped_prior(family), evidence, log_ratio)))
    inputs = dict.fromkeys(name for _, one in weighed for name in one.evidence.axes.inputs)
    first = weighed[0][1]
    family, rows = next(iter(families)), first.evidence.rows
    warnings = (*_about_the_binder(first.evidence.axes), *_between(families))
    mixture = Mixture.of(weighed)
    return Estimate(family, rows, tuple(inputs), warnings, {}, first, response, mixture)


def beyond_the_literature(mix: Columns, family: str) -> list[str]:
    warnings = []
    for name in ("binder_pct", WATER_OF_SOIL, "liquid_limit_pct"):
        low, high = shipped_prior(family).ranges.get(name, (0, np.inf))
        value = float(mix.get(name, np.nan))
        if value < low / RANGE_MARGIN or value > high * RANGE_MARGIN:
            warnings.append(
                f"{name} = {value:.3g} is outside the literature on {family.replace('_', '-')} "
                f"soils ({low:g} to {high:g}), so even the range may be wrong."
            )
    return warnings


def may_be_organic(settings: FixedValues) -> bool:
    names = (SOIL_WATER, "liquid_limit_pct", *stating("water", on_site=False)[:2])
    return is_named_organic(str(settings.conditions.get("soil", ""))) or any(
        settings.values.get(name, 0) > OFTEN_ORGANIC_PCT for name in names
    )


def is_named_organic(soil: str | None) -> bool:
    name = (soil or "").lower().replace("inorganic", "")
    return any(word in name for word in ORGANIC_WORDS)


def _about_the_binder(axes: Axes) -> Iterator[str]:
    ranges = shipped_prior(axes.soil_family).ranges
    for part, name, share in zip(PARTS, PART_COLUMNS, axes.shares, strict=True):
        if share > ranges.get(name, (0, 1))[1] + SHARE_MARGIN:
            kind = "of an unknown kind" if part == "other_binder" else part.replace("_", " ")
            yield (
                f"{100 * share:.0f} % of the binder is {kind}. The literature has no such binder "
                "in this family of soils, so its effect is assumed, and even the range may be "
                "wrong."
            )


def _between(families: Mapping[str, float]) -> Iterator[str]:
    if len(families) > 1:
        shares = (f"{100 * w:.0f} % as {name.replace('_', '-')}" for name, w in families.items())
        yield (
            f"This soil lies between the two families, so it counts {' and '.join(shares)}. To "
            f"choose, set soil_family to {' or '.join(families)}."
        )
