"""Every strength law."""

from difflib import get_close_matches

from pipelines.errors import StrengthdbError
from pipelines.models import dimensional, porosity, single_factor, water_binder
from pipelines.models.baseline import BASELINE
from pipelines.models.law import Law

LAWS: tuple[Law, ...] = (
    *dimensional.LAWS,
    *porosity.LAWS,
    *water_binder.LAWS,
    *single_factor.LAWS,
    BASELINE,
)
_BY_ID = {law.model_id: law for law in LAWS}


def law_named(model_id: str) -> Law:
    if model_id not in _BY_ID:
        close = get_close_matches(model_id.lower(), _BY_ID, n=1, cutoff=0.4)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise StrengthdbError(
            f"there is no law '{model_id}'.{hint} `strengthdb models` lists them all."
        )
    return _BY_ID[model_id]
