"""Laws of wet-mixed soil, in the water/binder ratio."""

from dataclasses import replace
from math import inf

import numpy as np
from scipy.special import ndtr

from pipelines.aliases import Floats
from pipelines.models import forms
from pipelines.models.forms import LogLinear, Separable
from pipelines.models.law import Law, Parameter

KU = "Ku & Subramanian (2025)"
IN_KU_TABLE_1 = f"as listed by {KU}, Table 1"
SCALE = Parameter("X", "kPa", positive=True)
BASE = Parameter("Y", positive=True)
RATE = Parameter("a", "1/d", positive=True)


def ku2025(
    water_binder_ratio: Floats, curing_days: Floats, X: Floats, m: Floats, a: Floats
) -> Floats:
    """Strength in kPa by Ku & Subramanian (2025), Eq. 5.

    Takes water over binder (by mass) and age (days). X is in kPa and a in 1/day; m has no unit.
    """
    return X / water_binder_ratio**m * np.log(a * curing_days)


def abrams1918(water_binder_ratio: Floats, X: Floats, Y: Floats) -> Floats:
    """Strength in kPa by Abrams (1918), from Ku & Subramanian (2025), Eq. 1.

    Takes water over binder (by mass). X is in kPa; Y has no unit.
    """
    return X / Y**water_binder_ratio


def chian2015(water_binder_ratio: Floats, curing_days: Floats, X: Floats, Y: Floats) -> Floats:
    """Strength in kPa by Chian et al. (2015), from Ku & Subramanian (2025), Eq. 2.

    Takes water over binder (by mass) and age (days). X is in kPa; Y has no unit.
    """
    return abrams1918(water_binder_ratio, X, Y) * np.log(curing_days)


def subramanian2019(
    water_binder_ratio: Floats, curing_days: Floats, X: Floats, Y: Floats, a: Floats
) -> Floats:
    """Strength in kPa by Subramanian et al. (2019), from Ku & Subramanian (2025), Eq. 3.

    Takes water over binder (by mass) and age (days). X is in kPa and a in 1/day; Y has no unit.
    """
    return abrams1918(water_binder_ratio, X, Y) * np.log(a * curing_days)


def bi2021(
    water_binder_ratio: Floats, curing_days: Floats, X: Floats, Y: Floats, mu: Floats, sigma: Floats
) -> Floats:
    """Strength in kPa by Bi & Chian (2021), from Ku & Subramanian (2025), Table 1.

    Takes water over binder (by mass) and age (days). X is in kPa and mu in ln(days); Y and sigma
    have no unit. The table prints sigma outside the fraction.
    """
    return abrams1918(water_binder_ratio, X, Y) * ndtr((np.log(curing_days) - mu) / sigma)


def lee2005(
    soil_binder_ratio: Floats, water_binder_ratio: Floats, q0: Floats, m: Floats, n: Floats
) -> Floats:
    """Strength in kPa by Lee et al. (2005), from Ku & Subramanian (2025), Table 1.

    Takes dry soil over binder and water over binder (by mass). q0 is in kPa; m and n have no unit.
    """
    return q0 * np.exp(m * soil_binder_ratio) / water_binder_ratio**n


def xiao2014(
    soil_binder_ratio: Floats,
    water_binder_ratio: Floats,
    curing_days: Floats,
    q_inf: Floats,
    alpha: Floats,
    r: Floats,
    m: Floats,
    n: Floats,
) -> Floats:
    """Strength in kPa by Xiao et al. (2014), from Ku & Subramanian (2025), Table 1.

    Takes dry soil over binder and water over binder (by mass), and age (days). q_inf is in kPa and
    alpha in kPa/day; r, m and n have no unit. We write 1 - 1/(1 + x) as x/(1 + x), which stays
    accurate where x is small.
    """
    growth = (alpha * curing_days / q_inf) ** r
    return growth / (1 + growth) * lee2005(soil_binder_ratio, water_binder_ratio, q_inf, m, n)


def horpibulsuk2003(
    water_binder_ratio: Floats,
    curing_days: Floats,
    reference_kpa: Floats,
    reference_water_binder_ratio: Floats,
    B: Floats,
    X: Floats,
    Y: Floats,
) -> Floats:
    """Strength in kPa by Horpibulsuk et al. (2003), from Ku & Subramanian (2025), Table 1.

    Takes water over binder (by mass), age (days), and a reference mix's 28-day strength (kPa) and
    water over binder. B, X and Y have no unit.
    """
    drier_by = reference_water_binder_ratio - water_binder_ratio
    return reference_kpa * B**drier_by * (X + Y * np.log(curing_days))


def _printed_ku(level: Floats, on_ratio: Floats, slope: Floats, days: float) -> tuple[Floats, ...]:
    return level * slope, on_ratio, np.exp(1 / slope) / days


def _printed_bi(
    level: Floats, log_base: Floats, score: Floats, slope: Floats, days: float
) -> tuple[Floats, ...]:
    sigma = 1 / forms.probit_steepness(score, slope)
    return level / ndtr(score), np.exp(log_base), np.log(days) - score * sigma, sigma


def _printed_xiao(
    level: Floats, m: Floats, n: Floats, unreached: Floats, r: Floats, days: float
) -> tuple[Floats, ...]:
    q_inf = level / (1 - unreached)
    half_strength_days = days * (unreached / (1 - unreached)) ** (1 / r)
    return q_inf, q_inf / half_strength_days, r, m, n


KU2025 = Law(
    model_id="ku2025",
    function=ku2025,
    equation="q = X / (w/c)^m · ln(a t)",
    citation=f"{KU}, Eq. 5",
    parameters=(SCALE, Parameter("m"), RATE),
    form=Separable(
        terms=lambda x: [-np.log(x["water_binder_ratio"])],
        gain=forms.RISING_LOG_TIME,
        printed=_printed_ku,
    ),
    scope="dataset",
    validated={"curing_days": (3, inf)},
    note="Its authors advise at least three ages and three water/binder ratios.",
)
LEE2005 = Law(
    model_id="lee2005",
    function=lee2005,
    equation="q = q0 exp(m s/c) / (w/c)^n",
    citation=f"Lee et al. (2005), {IN_KU_TABLE_1}",
    parameters=(Parameter("q0", "kPa", positive=True), Parameter("m"), Parameter("n")),
    form=LogLinear(),
    scope="age",
)

LAWS = (
    KU2025,
    replace(
        KU2025,
        model_id="ku2025_two_step",
        citation=f"{KU}, Eqs. 4 and 5",
        two_step=True,
        note="As in the paper, a is fitted first, to strength over 28-day strength; then X and m.",
    ),
    Law(
        model_id="subramanian2019",
        function=subramanian2019,
        equation="q = X / Y^(w/c) · ln(a t)",
        citation=f"Subramanian et al. (2019), as given by {KU}, Eq. 3",
        parameters=(SCALE, BASE, RATE),
        form=Separable(
            terms=lambda x: [-x["water_binder_ratio"]],
            gain=forms.RISING_LOG_TIME,
            printed=lambda level, log_base, *gain: _printed_ku(level, np.exp(log_base), *gain),
        ),
        scope="dataset",
    ),
    Law(
        model_id="chian2015",
        function=chian2015,
        equation="q = X / Y^(w/c) · ln t",
        citation=f"Chian et al. (2015), {IN_KU_TABLE_1}",
        parameters=(SCALE, BASE),
        form=Separable(
            terms=lambda x: [-x["water_binder_ratio"]],
            factor=lambda x: np.log(x["curing_days"]),
            printed=lambda level, log_base: (level, np.exp(log_base)),
        ),
        scope="dataset",
        note="The law gives no strength at ages of one day or less.",
    ),
    Law(
        model_id="abrams1918",
        function=abrams1918,
        equation="q = X / Y^(w/c)",
        citation=f"Abrams (1918), {IN_KU_TABLE_1}",
        parameters=(SCALE, BASE),
        form=LogLinear(),
        scope="age",
    ),
    Law(
        model_id="bi2021",
        function=bi2021,
        equation="q = X / Y^(w/c) · Φ((ln t - mu) / sigma)",
        citation=f"Bi & Chian (2021), {IN_KU_TABLE_1}",
        parameters=(SCALE, BASE, Parameter("mu", "ln d"), Parameter("sigma", positive=True)),
        form=Separable(
            terms=lambda x: [-x["water_binder_ratio"]], gain=forms.PROBIT, printed=_printed_bi
        ),
        scope="dataset",
    ),
    LEE2005,
    replace(
        LEE2005,
        model_id="yao2020",
        equation="ln q = ln q0 + m s/c - n ln(w/c)",
        citation=f"Yao et al. (2020), {IN_KU_TABLE_1}",
        objectives=("log",),
        note="This is Lee's law in logarithms, so it equals the log fit of lee2005.",
    ),
    Law(
        model_id="xiao2014",
        function=xiao2014,
        equation="q = q_inf (1 - 1/(1 + (alpha t / q_inf)^r)) exp(m s/c) / (w/c)^n",
        citation=f"Xiao et al. (2014), {IN_KU_TABLE_1}",
        parameters=(
            Parameter("q_inf", "kPa", positive=True),
            Parameter("alpha", "kPa/d", positive=True),
            Parameter("r", positive=True),
            Parameter("m"),
            Parameter("n"),
        ),
        form=Separable(
            terms=lambda x: [x["soil_binder_ratio"], -np.log(x["water_binder_ratio"])],
            gain=forms.LOGISTIC,
            printed=_printed_xiao,
        ),
        scope="dataset",
    ),
    Law(
        model_id="horpibulsuk2003",
        function=horpibulsuk2003,
        equation="q = q_ref B^((w/c)ref - w/c) (X + Y ln t)",
        citation=f"Horpibulsuk et al. (2003), {IN_KU_TABLE_1}",
        parameters=(Parameter("B", positive=True), Parameter("X"), Parameter("Y")),
        form=Separable(
            terms=lambda x: [x["reference_water_binder_ratio"] - x["water_binder_ratio"]],
            factor=lambda x: x["reference_kpa"],
            gain=forms.LOG_TIME,
            printed=lambda level, log_base, slope, days: (
                np.exp(log_base),
                level * (1 - slope * np.log(days)),
                level * slope,
            ),
        ),
        scope="dataset",
        reference="median_mix_28_days",
        note="q_ref is the measured 28-day strength of the mix with the median w/c.",
    ),
)
