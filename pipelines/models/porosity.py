"""Laws of compacted soil, in porosity and the volume of binder."""

from collections.abc import Callable

import numpy as np

from pipelines.aliases import Floats
from pipelines.models.forms import LogLinear, Separable
from pipelines.models.law import Law, Parameter

SANTANA = "Santana, Gonçalves, Pinho & Micaelo (2021)"
JIA = "Jia, Li & Guo (2020)"
SCALE = Parameter("A", "kPa", positive=True)


def porosity_binder(
    porosity_pct: Floats, binder_volume_pct: Floats, A: Floats, B: Floats, alpha: Floats | float
) -> Floats:
    """Strength in kPa from Consoli's porosity/binder index: Santana et al. (2021), Eq. 7.

    Takes porosity and binder volume (% of the total volume). A is in kPa; B and alpha have no unit.
    """
    return A * (porosity_pct / binder_volume_pct**alpha) ** -B


def porosity_binder_020(
    porosity_pct: Floats, binder_volume_pct: Floats, A: Floats, B: Floats
) -> Floats:
    """Strength in kPa by `porosity_binder` with alpha = 0.2: Santana et al. (2021), Eq. 5.

    Takes porosity and binder volume (% of the total volume). A is in kPa; B has no unit.
    """
    return porosity_binder(porosity_pct, binder_volume_pct, A, B, alpha=0.2)


def porosity_binder_028(
    porosity_pct: Floats, binder_volume_pct: Floats, A: Floats, B: Floats
) -> Floats:
    """Strength in kPa with Consoli's alpha of 0.28: Santana et al. (2021), Table 6.

    Takes porosity and binder volume (% of the total volume). A is in kPa; B has no unit.
    """
    return porosity_binder(porosity_pct, binder_volume_pct, A, B, alpha=0.28)


def jia_index(porosity_pct: Floats, cement_volume_pct: Floats, binder_volume_pct: Floats) -> Floats:
    return porosity_pct / (cement_volume_pct**0.03 * binder_volume_pct**0.12)


def jia2020(
    porosity_pct: Floats, cement_volume_pct: Floats, binder_volume_pct: Floats, A: Floats, k: Floats
) -> Floats:
    """Strength in kPa of a blend at one age, by Jia et al. (2020), Eq. 3.

    Takes porosity, cement volume and the volume of all binder (% of the total volume). A is in kPa;
    k has no unit.
    """
    return A * np.exp(-k * jia_index(porosity_pct, cement_volume_pct, binder_volume_pct))


def jia2020_age(
    porosity_pct: Floats,
    cement_volume_pct: Floats,
    binder_volume_pct: Floats,
    curing_days: Floats,
    B: Floats,
    g: Floats,
    k: Floats,
) -> Floats:
    """Strength in kPa of a blend at any age, by Jia et al. (2020), Eqs. 7 and 8.

    Takes porosity, cement volume and the volume of all binder (% of the total volume), and age
    (days). B is in kPa and g in 1/day; k has no unit.
    """
    index = jia_index(porosity_pct, cement_volume_pct, binder_volume_pct)
    return B * np.exp(g * curing_days - k * index)


def _fixed_exponent(function: Callable[..., Floats], alpha: float, printed_in: str) -> Law:
    return Law(
        model_id=function.__name__,
        function=function,
        equation=f"q = A (η / Civ^{alpha})^-B",
        citation=f"{SANTANA}, {printed_in}",
        parameters=(SCALE, Parameter("B")),
        form=LogLinear(),
        scope="age",
        responses=("qu", "qt"),
    )


LAWS = (
    Law(
        model_id="porosity_binder",
        function=porosity_binder,
        equation="q = A (η / Civ^alpha)^-B",
        citation=f"{SANTANA}, Eqs. 7, 8 and 13, after Consoli",
        parameters=(SCALE, Parameter("B"), Parameter("alpha")),
        form=Separable(
            terms=lambda x: [-np.log(x["porosity_pct"]), np.log(x["binder_volume_pct"])],
            printed=lambda level, B, on_binder: (level, B, on_binder / B),
        ),
        scope="age",
        responses=("qu", "qt"),
        must_vary=("binder_pct", "dry_density_g_cm3"),
    ),
    _fixed_exponent(porosity_binder_020, 0.2, "Eq. 5"),
    _fixed_exponent(porosity_binder_028, 0.28, "Table 6, after Consoli"),
    Law(
        model_id="jia2020",
        function=jia2020,
        equation="q = A exp(-k η / (Cv^0.03 Lv^0.12))",
        citation=f"{JIA}, Eqs. 3 to 5",
        parameters=(SCALE, Parameter("k")),
        form=LogLinear(),
        scope="age",
        responses=("qu", "qt"),
        note="Lv is all binder and Cv the cement, in % of the specimen's volume.",
    ),
    Law(
        model_id="jia2020_age",
        function=jia2020_age,
        equation="q = B exp(g t - k η / (Cv^0.03 Lv^0.12))",
        citation=f"{JIA}, Eqs. 7 and 8",
        parameters=(Parameter("B", "kPa", positive=True), Parameter("g", "1/d"), Parameter("k")),
        form=LogLinear(),
        scope="dataset",
        responses=("qu", "qt"),
        may_be_zero=("curing_days",),
        validated={"curing_days": (1, 28)},
        note="Strength grows exponentially with age, so do not extrapolate it.",
    ),
)
