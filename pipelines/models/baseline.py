"""The plain regression that every law is compared with."""

from pipelines.aliases import Floats
from pipelines.models.forms import LogLinear
from pipelines.models.law import Law, Parameter


def power_regression(
    binder_pct: Floats,
    curing_days: Floats,
    water_pct: Floats,
    dry_density_g_cm3: Floats,
    A: Floats,
    b: Floats,
    c: Floats,
    d: Floats,
    e: Floats,
) -> Floats:
    """Strength in kPa as a product of powers. It is a baseline, and comes from no paper.

    Takes binder over dry soil (%), age (days), water over dry solids (%) and dry density (g/cm³).
    A is in kPa; b, c, d and e have no unit.
    """
    return A * binder_pct**b * curing_days**c * water_pct**d * dry_density_g_cm3**e


BASELINE = Law(
    model_id="power_regression",
    function=power_regression,
    equation="q = A C^b t^c w^d ρd^e",
    citation="A plain regression in logarithms, from no paper",
    parameters=(Parameter("A", "kPa", positive=True), *map(Parameter, "bcde")),
    form=LogLinear(),
    scope="dataset",
    responses=("qu", "qt"),
    optional={"b": "binder_pct", "c": "curing_days", "d": "water_pct", "e": "dry_density_g_cm3"},
    note="This is the baseline. A fit has only the factors that the tests vary independently.",
)
