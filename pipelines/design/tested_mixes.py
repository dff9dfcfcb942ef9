"""A tested mix as the start of a new one."""

from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from pipelines.design.variables import quantities_in
from pipelines.errors import StrengthdbError
from pipelines.models.dataset import Dataset
from pipelines.models.phases import (
    DOSE,
)
from schemas.quantities import ON_SITE, VARIABLES

SAME_VALUE = 0.01
LABELS_SHOWN = 12


def mix_named(trials: Dataset, label: str) -> Dataset:
    labels = list(dict.fromkeys(trials.mixes))
    if label not in labels:
        shown = get_close_matches(label, labels, n=LABELS_SHOWN, cutoff=0)
        listed = ", ".join(f"'{name}'" for name in labels if name in shown)
        more = ", and others in specimens.mix_group" if len(shown) < len(labels) else ""
        raise StrengthdbError(
            f"{trials.dataset_id} has no mix '{label}'. "
            f"Its mixes are {listed or 'not known'}{more}."
        )
    return replace(trials.only(trials.mixes == label), whole=trials)


def matching_mixes(trials: Dataset, values: Mapping[str, float]) -> list[str]:
    """The tested mixes whose specimens agree with every design variable in `values` but age."""
    compared = {n: v for n, v in values.items() if n in VARIABLES and n != "curing_days"}

    def agrees(label: str) -> bool:
        own = trials.mixes == label
        return all(
            (trials.columns[name][own] * (1 - SAME_VALUE) <= value).any()
            and (trials.columns[name][own] * (1 + SAME_VALUE) >= value).any()
            for name, value in compared.items()
        )

    return [label for label in dict.fromkeys(trials.mixes) if agrees(label)]


def values_of(mix: Dataset, changed: set[str]) -> dict[str, float]:
    """What a tested mix supplies when the columns `changed` are set or solved for.

    Each quantity keeps the basis that it was reported on. A question in the units of the site is
    answered in them. What was measured on the mix, or would contradict a change, is taken only
    when nothing but age changes.
    """
    quantities = quantities_in(changed) - {"age"}
    on_site = bool(changed & set(ON_SITE))
    is_new_mix = bool(quantities) or on_site
    names = []
    if "binder" not in quantities:
        names = list(mix.parts) or ([] if "blend" in quantities else ["binder_pct"])
        if on_site and "blend" not in quantities and mix.known(DOSE).size:
            names = [DOSE]
    for quantity in [name for name in ("water", "density") if name not in quantities]:
        reported = [name for name in mix.bases(quantity) if mix.reported(name).size]
        if not on_site:
            reported = [name for name in reported if name not in ON_SITE] or reported
        names += reported[:1] if is_new_mix else reported
    if not is_new_mix:
        names += [name for name in ("mix_ssa_m2_g", "cured_void_ratio") if mix.reported(name).size]
    known = {name: mix.known(name) for name in names if name not in changed}
    return {name: float(np.median(values)) for name, values in known.items() if values.size}
