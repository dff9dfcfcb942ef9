"""Soltani et al. (2020): the dimensional law, and the regression that they compare it with."""

import numpy as np

from pipelines.aliases import Floats
from pipelines.models.forms import Linear, LogLinear
from pipelines.models.law import ATMOSPHERE_KPA, Law, Parameter

SECONDS_PER_DAY = 86_400
SOLTANI = "Soltani, Deng, Taheri, Mirzababaei & Jaksa (2020)"
ONLY_AT_OPTIMUM = "The law holds at Proctor optimum."
AT_PROCTOR_OPTIMUM = (
    "water_pct",
    "water_pct_dry_soil",
    "water_binder_ratio",
    "dry_density_g_cm3",
    "porosity_pct",
    "porosity_binder_ratio",
)


def water_group(binder_pct: Floats, water_pct: Floats) -> Floats:
    """D2 of Eq. 6: water mass over dry soil mass."""
    return water_pct / 100 * (1 + binder_pct / 100)


def curing_group(mix_ssa_m2_g: Floats, curing_days: Floats, dry_density_g_cm3: Floats) -> Floats:
    """D3 of Eq. 7, which is dimensionless only in m²/kg, s, kg/m³ and Pa."""
    density_times_pressure = dry_density_g_cm3 * 1000 * ATMOSPHERE_KPA * 1000
    return mix_ssa_m2_g * 1000 * curing_days * SECONDS_PER_DAY * np.sqrt(density_times_pressure)


def soltani2020(
    binder_pct: Floats,
    curing_days: Floats,
    water_pct: Floats,
    dry_density_g_cm3: Floats,
    mix_ssa_m2_g: Floats,
    beta0: Floats,
    beta1: Floats,
    beta2: Floats,
) -> Floats:
    """Strength in kPa by the dimensional law of Soltani et al. (2020), Eq. 13.

    Takes binder over dry soil (%), age (days), water over dry solids (%), dry density (g/cm³) and
    the mixture's surface area (m²/g). beta0, beta1 and beta2 have no unit.
    """
    p2 = water_group(binder_pct, water_pct) * curing_group(
        mix_ssa_m2_g, curing_days, dry_density_g_cm3
    )
    return beta0 * ATMOSPHERE_KPA * (1 - binder_pct / 100) ** beta1 * p2**beta2


def soltani2020_full(
    binder_pct: Floats,
    curing_days: Floats,
    water_pct: Floats,
    dry_density_g_cm3: Floats,
    mix_ssa_m2_g: Floats,
    beta0: Floats,
    beta1: Floats,
    beta2: Floats,
    beta3: Floats,
) -> Floats:
    """Strength in kPa by the four-coefficient law of Soltani et al. (2020), Eq. 11.

    Takes binder over dry soil (%), age (days), water over dry solids (%), dry density (g/cm³) and
    the mixture's surface area (m²/g). beta0, beta1, beta2 and beta3 have no unit.
    """
    d2 = water_group(binder_pct, water_pct)
    d3 = curing_group(mix_ssa_m2_g, curing_days, dry_density_g_cm3)
    return beta0 * ATMOSPHERE_KPA * (binder_pct / 100) ** beta1 * d2**beta2 * d3**beta3


def linear_binder_age(
    binder_pct: Floats, curing_days: Floats, a0: Floats, a1: Floats, a2: Floats
) -> Floats:
    """Strength in kPa by the linear regression of Soltani et al. (2020), Eq. 16.

    Takes binder over dry soil (%) and age (days). a0 is in kPa, a1 in kPa/% and a2 in kPa/day.
    """
    return a0 + a1 * binder_pct + a2 * curing_days


LAWS = (
    Law(
        model_id="soltani2020",
        function=soltani2020,
        equation="q = beta0 pa (1 - C/100)^beta1 [w (1 + C/100) Sa t √(ρd pa)]^beta2",
        citation=f"{SOLTANI}, Eq. 13",
        parameters=(Parameter("beta0", positive=True), Parameter("beta1"), Parameter("beta2")),
        form=LogLinear(),
        scope="dataset",
        may_be_zero=("binder_pct",),
        untreated_days=1,
        must_vary=("curing_days",),
        never_solve_for=AT_PROCTOR_OPTIMUM,
        at_proctor_optimum=True,
        note=f"{ONLY_AT_OPTIMUM} It uses SI units. Untreated soil counts as 1 day old.",
    ),
    Law(
        model_id="soltani2020_full",
        function=soltani2020_full,
        equation="q = beta0 pa (C/100)^beta1 [w (1 + C/100)]^beta2 [Sa t √(ρd pa)]^beta3",
        citation=f"{SOLTANI}, Eq. 11",
        parameters=(
            Parameter("beta0", positive=True),
            Parameter("beta1"),
            Parameter("beta2"),
            Parameter("beta3"),
        ),
        form=LogLinear(),
        scope="dataset",
        must_vary=("curing_days", "binder_pct"),
        never_solve_for=AT_PROCTOR_OPTIMUM,
        at_proctor_optimum=True,
        note=f"{ONLY_AT_OPTIMUM} It uses SI units, and applies to treated soil only.",
    ),
    Law(
        model_id="linear_binder_age",
        function=linear_binder_age,
        equation="q = a0 + a1 C + a2 t",
        citation=f"{SOLTANI}, Eq. 16",
        parameters=(Parameter("a0", "kPa"), Parameter("a1", "kPa/%"), Parameter("a2", "kPa/d")),
        form=Linear(),
        scope="dataset",
        may_be_zero=("binder_pct", "curing_days"),
        untreated_days=0,
        must_vary=("curing_days",),
        note="Untreated soil counts as 0 days old.",
    ),
)
