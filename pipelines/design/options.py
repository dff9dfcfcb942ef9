"""The binders and blends that a file of trials offers, each with the trials that speak for it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipelines.aliases import Array
from pipelines.design import conditions
from pipelines.design.questions import Question
from pipelines.design.specification import CHOOSING, Requirement, Specification
from pipelines.design.variables import FixedValues, quantities_in
from pipelines.errors import StrengthdbError
from pipelines.models.binders import kind_of
from pipelines.models.dataset import SAME_SHARE, Dataset

# Each part's share of a binder, by the part's column.
Blend = dict[str, float]


@dataclass(frozen=True)
class Option:
    """`datasets` differ only in their test, condition or temperature. `blend` is empty for a
    binder that is known only by its name."""

    name: str
    binder_type: str | None
    blend: Blend
    datasets: list[Dataset]

    def rows_in(self, dataset: Dataset) -> Array:
        own = dataset.columns["binder_pct"] != 0
        for part, share in self.blend.items():
            own &= np.abs(_shares(dataset, part) - share) <= SAME_SHARE
        return np.asarray(own)


@dataclass(frozen=True)
class OfOption(Question):
    """All the trials inform the estimate, but a new mix has the option's blend."""

    blend_rows: Array | None = None

    def base(self, settings: FixedValues, changed: set[str]) -> tuple[Dataset, dict[str, float]]:
        base, values = super().base(settings, changed)
        if self.blend_rows is not None and self.trials.shares is None:
            base = replace(self.trials.only(self.blend_rows), whole=self.trials)
        return base, values


def options_in(datasets: Sequence[Dataset], specification: Specification) -> list[Option]:
    """In the order of the file. `soil`, `dataset` and `binder_type` under [set] choose some."""
    settings = [one.settings.values for one in specification.requirements]
    if "blend" in quantities_in([specification.solve, *(name for one in settings for name in one)]):
        raise StrengthdbError(
            f"{specification.place}: each tested blend is an option with its own proportions, so "
            "solve for binder_pct or binder_kg_m3, and set none of the binder's parts."
        )
    stated = specification.settings.conditions
    choosing = {name: value for name, value in stated.items() if name in CHOOSING}
    alike: dict[object, Option] = {}
    for dataset in conditions.matching(datasets, choosing, "the file"):
        offered = dataset
        if "binder_type" in stated:
            offered = conditions.of_binder(dataset, str(stated["binder_type"]))
        for blend in _blends(offered):
            name = _name(dataset, blend)
            option = Option(name, dataset.binder_type, blend, [])
            alike.setdefault((dataset.soil, name), option).datasets.append(dataset)
    options = [one for option in alike.values() for one in _separate(option, specification, 1)]
    if not options:
        raise StrengthdbError("the trials hold no specimen with binder.")
    counts = Counter(option.name for option in options)
    return [
        replace(one, name=f"{one.name} ({_short_name(one.datasets)})")
        if counts[one.name] > 1
        else one
        for one in options
    ]


def candidates(option: Option, requirement: Requirement) -> Sequence[Dataset]:
    """The datasets in which this option has the requirement's test, under its conditions."""
    stated = requirement.settings.conditions
    tested = [
        one for one in option.datasets if one.only(option.rows_in(one)).has(requirement.response)
    ]
    return conditions.matching(tested, stated, "this option") if tested else []


def _separate(option: Option, specification: Specification, depth: int) -> Iterator[Option]:
    """Datasets that compete for one requirement are different options, such as two soils."""
    counts = []
    for requirement in specification.requirements:
        try:
            counts.append(len(candidates(option, requirement)))
        except StrengthdbError:
            continue
    if max(counts, default=0) <= 1:
        yield option
        return
    by_name = defaultdict(list)
    for dataset in option.datasets:
        by_name[*dataset.dataset_id.split("/")[:depth]].append(dataset)
    for datasets in by_name.values():
        yield from _separate(replace(option, datasets=datasets), specification, depth + 1)


def _shares(dataset: Dataset, part: str) -> Array:
    with np.errstate(all="ignore"):
        return np.nan_to_num(dataset.columns[part] / dataset.columns["binder_pct"])


def _blends(dataset: Dataset) -> list[Blend]:
    treated = dataset.treated
    if not treated.size:
        return []
    found: list[Array] = []
    for shares in np.array([_shares(treated, part) for part in dataset.parts]).T:
        if shares.any() and not any(np.abs(shares - one).max() <= SAME_SHARE for one in found):
            found.append(shares)
    parts = (dataset.whole or dataset).parts
    blends = [dict(zip(dataset.parts, shares.tolist(), strict=True)) for shares in found]
    return [dict.fromkeys(parts, 0.0) | blend for blend in blends] or [{}]


def _name(dataset: Dataset, blend: Blend) -> str:
    """`cement`, `CEM III`, or `cement 40 % + slag 60 %`."""
    parts = {part.removesuffix("_pct"): share for part, share in blend.items() if share > 0}
    if len(parts) > 1:
        text = " + ".join(f"{part} {100 * share:.0f} %" for part, share in parts.items())
        return text.replace("_", " ")
    if parts and not (dataset.binder_type and kind_of(dataset.binder_type) in parts):
        return next(iter(parts)).replace("_", " ")
    return dataset.binder_type or "binder"


def _short_name(datasets: Sequence[Dataset]) -> str:
    return ", ".join(one.dataset_id.removeprefix(f"{one.source_id}/") for one in datasets)
