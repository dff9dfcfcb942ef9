"""Taking a tested mix as the starting point of a question."""

from collections.abc import Mapping
from difflib import get_close_matches

import numpy as np

from pipelines.design.trials import Trials
from pipelines.design.variables import VARIABLES, columns_of_quantity, quantities_in
from pipelines.errors import StrengthdbError

SAME_VALUE = 0.01
LABELS_SHOWN = 12


def mix_named(trials: Trials, label: str) -> Trials:
    labels = list(dict.fromkeys(trials.mixes))
    if label not in labels:
        shown = get_close_matches(label, labels, n=LABELS_SHOWN, cutoff=0)
        listed = ", ".join(f"'{name}'" for name in labels if name in shown)
        more = " and others; see specimens.mix_group" if len(shown) < len(labels) else ""
        raise StrengthdbError(
            f"{trials.dataset_id} has no mix '{label}'. Its mixes are {listed or 'not known'}{more}"
        )
    return trials.only(trials.mixes == label)


def matching_mixes(trials: Trials, values: Mapping[str, float]) -> list[str]:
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


def values_of(mix: Trials, changed: set[str]) -> dict[str, float]:
    """What a tested mix supplies when the columns `changed` are set or solved for.

    Each quantity keeps the basis that it was reported on. What was measured on the mix, or would
    contradict a change, is taken only when nothing but age changes.
    """
    quantities = quantities_in(changed) - {"age"}
    names = [] if quantities & {"binder", "blend"} else ["binder_pct"]
    if "binder" not in quantities:
        names = list(mix.parts) or names
    for quantity in ("water", "density"):
        reported = [name for name in columns_of_quantity(quantity) if mix.reported(name).size]
        if quantity not in quantities:
            names += reported[:1] if quantities else reported
    if not quantities:
        names += [name for name in ("mix_ssa_m2_g", "cured_void_ratio") if mix.reported(name).size]
    known = {name: mix.known(name) for name in names if name not in changed}
    return {name: float(np.median(values)) for name, values in known.items() if values.size}
