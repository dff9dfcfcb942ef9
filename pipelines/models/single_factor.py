"""Laws in one variable: the binder at one age, or the age of one mix."""

import numpy as np

from pipelines.aliases import Floats
from pipelines.models.forms import Linear, LogLinear, Separable
from pipelines.models.gains import HYPERBOLA
from pipelines.models.law import ATMOSPHERE_KPA, Law, Parameter
from pipelines.models.water_binder import IN_KU_TABLE_1


def lorenzo2004(cured_void_ratio: Floats, binder_pct: Floats, A: Floats, B: Floats) -> Floats:
    """Ku's Table 1 prints pa in the exponent, where the void ratio belongs."""
    return A * ATMOSPHERE_KPA * np.exp(B * cured_void_ratio / binder_pct)


def consoli2007(binder_pct: Floats, A: Floats, B: Floats) -> Floats:
    return A * binder_pct + B


def consoli2010(binder_pct: Floats, A: Floats, B: Floats) -> Floats:
    return A * binder_pct**B


def nagaraj1998(q14_kpa: Floats, curing_days: Floats, a: Floats, b: Floats) -> Floats:
    return q14_kpa * (a + b * np.log(curing_days))


def mitchell1974(curing_days: Floats, q28: Floats, K: Floats) -> Floats:
    return q28 + K * np.log10(curing_days / 28)


def kaniraj1999(curing_days: Floats, q0: Floats, m: Floats, c: Floats) -> Floats:
    """Ku's Table 1 misplaces the bracket."""
    return q0 + curing_days / (m * curing_days + c)


def ahnberg2006(curing_days: Floats, R: Floats) -> Floats:
    return R * np.log(curing_days)


def _printed_kaniraj(level: Floats, rise: Floats, bend: Floats, days: float) -> tuple[Floats, ...]:
    scale = (1 - bend) / (level * (rise - bend))
    return level * (1 - rise) / (1 - bend), bend * scale, days * (1 - bend) * scale


LAWS = (
    Law(
        model_id="lorenzo2004",
        function=lorenzo2004,
        equation="q = A pa exp(B e_ot / C)",
        citation=f"Lorenzo & Bergado (2004), {IN_KU_TABLE_1}",
        parameters=(Parameter("A", positive=True), Parameter("B", "%")),
        form=LogLinear(),
        scope="age",
        note="e_ot is the void ratio after curing, which must be measured.",
    ),
    Law(
        model_id="consoli2007",
        function=consoli2007,
        equation="q = A C + B",
        citation=f"Consoli et al. (2007), {IN_KU_TABLE_1}",
        parameters=(Parameter("A", "kPa/%"), Parameter("B", "kPa")),
        form=Linear(),
        scope="age",
        may_be_zero=("binder_pct",),
    ),
    Law(
        model_id="consoli2010",
        function=consoli2010,
        equation="q = A C^B",
        citation=f"Consoli et al. (2010), {IN_KU_TABLE_1}",
        parameters=(Parameter("A", "kPa", positive=True), Parameter("B")),
        form=LogLinear(),
        scope="age",
    ),
    Law(
        model_id="nagaraj1998",
        function=nagaraj1998,
        equation="q = q14 (a + b ln t)",
        citation=f"Nagaraj et al. (1998), {IN_KU_TABLE_1}",
        parameters=(Parameter("a"), Parameter("b")),
        form=Linear(),
        scope="dataset",
        reference="own_mix_14_days",
        note="q14 is the mix's own measured 14-day strength.",
    ),
    Law(
        model_id="mitchell1974",
        function=mitchell1974,
        equation="q = q28 + K log10(t/28)",
        citation=f"Mitchell et al. (1974), {IN_KU_TABLE_1}",
        parameters=(Parameter("q28", "kPa"), Parameter("K", "kPa")),
        form=Linear(),
        scope="mix",
    ),
    Law(
        model_id="kaniraj1999",
        function=kaniraj1999,
        equation="q = q0 + t / (m t + c)",
        citation=f"Kaniraj & Havanagi (1999), {IN_KU_TABLE_1}",
        parameters=(
            Parameter("q0", "kPa"),
            Parameter("m", "1/kPa", positive=True),
            Parameter("c", "d/kPa", positive=True),
        ),
        form=Separable(gain=HYPERBOLA, printed=_printed_kaniraj),
        scope="mix",
        may_be_zero=("curing_days",),
    ),
    Law(
        model_id="ahnberg2006",
        function=ahnberg2006,
        equation="q = R ln t",
        citation=f"Åhnberg (2006), {IN_KU_TABLE_1}",
        parameters=(Parameter("R", "kPa", positive=True),),
        form=Separable(factor=lambda x: np.log(x["curing_days"]), printed=lambda level: (level,)),
        scope="mix",
        note="Gives no strength up to one day.",
    ),
)
