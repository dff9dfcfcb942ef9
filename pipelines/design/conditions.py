"""Which dataset a question is about. No model reads the binder's name or the test condition, and
only a user's law can read the curing temperature. So an answer holds only for those of its trials.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import IntEnum

import numpy as np

from pipelines.design.case import Case
from pipelines.design.variables import describe_span
from pipelines.errors import StrengthdbError
from pipelines.fitting.fitted import FittedLaw
from pipelines.models.binders import kind_of, kinds_in
from pipelines.models.dataset import SAME_SHARE, Dataset, covers
from pipelines.models.groups import TEMPERATURE
from pipelines.models.law import Law
from schemas.quantities import INPUTS, NUMBERS, SEPARATING

Conditions = Mapping[str, str | float]


class Match(IntEnum):
    DIFFERENT = 0
    UNKNOWN = 1
    SIMILAR = 2
    SAME = 3


def named(datasets: Sequence[Dataset], name: str | None, place: str, option: str) -> list[Dataset]:
    """The dataset that `name` gives by its whole id or by its last part, or those split from it."""
    if not datasets:
        raise StrengthdbError(f"{place} holds no usable specimen.")
    if name is None:
        return [dataset for dataset in datasets if dataset.size] or list(datasets)
    matches = [_match(dataset, "dataset", name) for dataset in datasets]
    if max(matches) < Match.SIMILAR:
        raise StrengthdbError(f"{place} has no dataset '{name}'. {_choose(datasets, option)}")
    return [one for one, match in zip(datasets, matches, strict=True) if match == max(matches)]


def matching(datasets: Sequence[Dataset], stated: Conditions, place: str) -> Sequence[Dataset]:
    """The name and the soil choose first, so that no condition leads to the trials of another."""
    has_choice = len(datasets) > 1
    for name, value in sorted(stated.items(), key=lambda item: (item[0] in SEPARATING, item[0])):
        matches = [_match(dataset, name, value) for dataset in datasets]
        if max(matches) == Match.DIFFERENT and (name in SEPARATING or has_choice):
            tested = " and ".join(dict.fromkeys(str(tested_with(one, name)) for one in datasets))
            raise StrengthdbError(
                f"{_setting(name, value)} was not tested: the trials in {place} have {tested}. "
                f"They say nothing about another {name}, so make trials with it, or remove it."
            )
        if min(matches) < max(matches):
            place = f"{place} with {_setting(name, value)}"
        datasets = [d for d, match in zip(datasets, matches, strict=True) if match == max(matches)]
    return datasets


def chosen(datasets: Sequence[Dataset], stated: Conditions, place: str, option: str) -> Dataset:
    datasets = matching(datasets, stated, place)
    if len(datasets) > 1:
        raise StrengthdbError(f"{place} holds several datasets. {_choose(datasets, option)}")
    return datasets[0]


def warnings(dataset: Dataset, stated: Conditions, law: Law | None = None) -> list[str]:
    """One for each condition that the trials do not confirm."""
    found = []
    for name, value in stated.items():
        if _match(dataset, name, value) < Match.SAME and not (law and name in law.inputs):
            tested = tested_with(dataset, name)
            trials = f"have {tested}" if tested else f"do not state their {name}"
            found.append(
                f"{_setting(name, value)} changes no strength. The trials {trials}, and the answer "
                "holds only for mixes that are made, cured and tested as they were."
            )
    return found


def at_temperature(case: Case[FittedLaw], stated: Conditions) -> Case[FittedLaw]:
    """With the temperature among its values, if the law takes it or the trials vary it. Unless it
    is stated, it is that of the tested mix or of all the trials, if they have only one."""
    is_input = TEMPERATURE in case.fit.inputs
    if TEMPERATURE in stated and (is_input or case.trials.pooled_temperatures):
        return replace(case, values=case.values | {TEMPERATURE: float(stated[TEMPERATURE])})
    tested = case.base.known(TEMPERATURE)
    if is_input and tested.size and np.ptp(tested) <= 2 * INPUTS[TEMPERATURE].margin:
        return replace(case, values=case.values | {TEMPERATURE: float(np.median(tested))})
    return case


def of_binder(dataset: Dataset, binder_type: str) -> Dataset:
    """Among several blends, the name of one material means the mixes that have only it."""
    kind = kind_of(binder_type)
    if len(dataset.parts) < 2 or _is_same_text(binder_type, dataset.binder_type):
        return dataset
    if kind is None or binder_type == "blend":
        return dataset
    columns = dataset.columns
    pure = columns[f"{kind}_pct"] > (1 - SAME_SHARE) * columns["binder_pct"]
    if not pure.any():
        raise StrengthdbError(
            f"binder_type = '{binder_type}' was tested only in blends. Set "
            f"{' and '.join(dataset.parts)} in place of it."
        )
    return replace(dataset.only(pure), whole=dataset)


def tested_with(dataset: Dataset, name: str) -> str | None:
    """What the trials state of one condition, in words."""
    if name in NUMBERS:
        span = dataset.span(name)
        return span and f"{describe_span(span).removeprefix('at ')} {INPUTS[name].unit}"
    if name == "binder_type" and dataset.parts and not dataset.binder_type:
        return " with ".join(part.removesuffix("_pct").replace("_", " ") for part in dataset.parts)
    text = _short_name(dataset) if name == "dataset" else getattr(dataset, name)
    return text and f"'{text}'"


def _match(dataset: Dataset, name: str, value: str | float) -> Match:
    if tested_with(dataset, name) is None:
        return Match.UNKNOWN
    if not isinstance(value, str):
        if dataset.pooled_temperatures:
            return Match.SAME  # The temperature is then an input, and no condition.
        gaps = np.abs(dataset.known(name) - value) <= INPUTS[name].margin
        return Match.SAME if gaps.all() else Match.SIMILAR if gaps.any() else Match.DIFFERENT
    if name == "dataset":
        names = (_short_name(dataset), dataset.dataset_id)
        within = any(covers(value, own) for own in names)
        return Match.SAME if value in names else Match.SIMILAR if within else Match.DIFFERENT
    if _is_same_text(value, getattr(dataset, name)):
        return Match.SAME
    return _match_of_kinds(dataset, value) if name == "binder_type" else Match.DIFFERENT


def _match_of_kinds(dataset: Dataset, binder_type: str) -> Match:
    """Two cements are similar. The plain word "cement" means either of them. A trade name may be
    any material."""
    if binder_type != "blend" and not kinds_in(binder_type):
        return Match.UNKNOWN
    kind = None if binder_type == "blend" else kind_of(binder_type)
    kinds: list[str | None] = [part.removesuffix("_pct") for part in dataset.parts]
    kinds = kinds or [kind_of(dataset.binder_type)]
    if kind not in kinds and not (kind is None and len(kinds) > 1):
        return Match.DIFFERENT
    is_known = dataset.parts or kinds_in(dataset.binder_type)
    return Match.SAME if is_known and _is_same_text(binder_type, kind or "blend") else Match.SIMILAR


def _is_same_text(first: str, second: str | None) -> bool:
    plain = [re.sub(r"[\s_-]", "", text.casefold()) for text in (first, second or "")]
    return plain[0] == plain[1]


def _setting(name: str, value: str | float) -> str:
    return f"{name} = '{value}'" if isinstance(value, str) else f"{name} = {value:g}"


def _short_name(dataset: Dataset) -> str:
    return dataset.dataset_id.removeprefix(f"{dataset.source_id}/")


def _choose(datasets: Sequence[Dataset], option: str) -> str:
    listed = ", ".join(f"'{_short_name(dataset)}'" for dataset in datasets)
    return f"Choose one with {option}: {listed}."
