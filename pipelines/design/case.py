"""One question put to one model of strength: a fitted law, or the informed estimate."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from pipelines.aliases import Array, Columns
from pipelines.design.informed.estimate import Estimate
from pipelines.design.informed.failures import Failures
from pipelines.design.variables import describe_span, quantities_in
from pipelines.errors import StrengthdbError
from pipelines.fitting.fitted import FittedLaw
from pipelines.models.dataset import Dataset
from pipelines.models.phases import RELATIVE_WATER
from pipelines.models.soils import COMPACTED
from schemas.quantities import DECLARED, MEASURED, VARIABLES, stating
from schemas.responses import RESPONSES, Response

Model_co = TypeVar("Model_co", bound=FittedLaw | Estimate, covariant=True)


class UnsuitedError(StrengthdbError):
    """This model cannot answer this question, though another may."""


class UnsetError(UnsuitedError):
    """It could answer if the user set another design variable."""


class UnrelatedError(UnsuitedError):
    """It does not contain the unknown."""


@dataclass(frozen=True)
class Case(Generic[Model_co]):
    """`values` are held fixed, and `unknown` is solved for.

    `base` supplies the soil and the binder: the tested `mix` where there is one, else `trials`.
    `held` names the values that the user did not set, and that were taken from the tests.
    `used` says which model answers, and why. `ranked_for` is the question of the ranking.
    """

    trials: Dataset
    base: Dataset
    fit: Model_co
    values: dict[str, float]
    unknown: str | None = None
    mix: str | None = None
    law_was_named: bool = False
    held: tuple[str, ...] = ()
    used: str = ""
    warnings: tuple[str, ...] = ()
    ranked_for: str = "new_mix"

    @property
    def response(self) -> Response:
        return RESPONSES[self.fit.response]

    def warnings_at(self, columns: Columns) -> list[str]:
        """Those that matter for one mix."""
        needless = self.fit.needless_warnings(columns) if isinstance(self.fit, Estimate) else []
        return [text for text in self.warnings if text not in needless]

    @cached_property
    def tested(self) -> Dataset:
        """The specimens that the model rests on."""
        return self.trials.only(self.fit.rows)

    @cached_property
    def failures(self) -> Failures | None:
        if isinstance(self.fit, Estimate):
            return self.fit.failures
        trials, family = self.trials, self.trials.soil_family or COMPACTED
        return Failures.of(trials.columns, family, trials.binder_type, self.fit.response)

    def columns(self, values: Mapping[str, float | Array]) -> dict[str, Array]:
        return self.base.mix(values).columns

    def inputs(self, values: Mapping[str, float | Array]) -> dict[str, Array]:
        """The model's arguments; NaN where one is absent or outside its domain."""
        return self.fit.arguments(self.columns(values))

    def defined(self, values: Mapping[str, float]) -> bool:
        return not np.isnan(list(self.inputs(values).values())).any()

    @property
    def probe(self) -> dict[str, float]:
        """`values`, with a placeholder for the unknown."""
        unknown = _probe(self.unknown) if self.unknown else {}
        return self.values | unknown

    def reads(self, name: str, values: Mapping[str, float]) -> bool:
        """Whether the inputs change with the column `name`, directly or through others."""
        inputs = self.inputs({**values, name: np.array([values[name], values[name] * 1.03 + 0.01])})
        return any(
            not np.isclose(pair[0], pair[1], rtol=1e-9, atol=0, equal_nan=True)
            for pair in inputs.values()
            if pair.ndim
        )

    def ignored(self, names: Iterable[str]) -> list[str]:
        """Those that change nothing. An age can pick the fit, and the rest a tested mix."""
        picks_a_mix = self.mix is not None and self.fit.is_of_one_mix
        return [
            name
            for name in names
            if not (name == "curing_days" and self.fit.subset_days is not None)
            and not (name in VARIABLES and picks_a_mix)
            and not (name in self.probe and self.reads(name, self.probe))
        ]

    @cached_property
    def needs(self) -> dict[str, dict[str, float]]:
        """What is not set although the model needs it, with a placeholder for each."""
        needed = self._placeholders()
        for name in list(needed):
            rest = {key: group for key, group in needed.items() if key != name}
            if self.defined(self.filled(rest)):
                needed = rest
        return needed

    def filled(self, placeholders: Mapping[str, Mapping[str, float]]) -> dict[str, float]:
        return {n: value for own in placeholders.values() for n, value in own.items()} | self.probe

    def _placeholders(self) -> dict[str, dict[str, float]]:
        """A value for each thing that is not set. The least important comes first."""
        given = quantities_in(self.probe)
        groups = {name: _probe(name) for name in MEASURED if name not in self.values}
        if self.base.shares is None and "blend" not in given:
            total = (_probe("binder_pct") | self.probe)["binder_pct"]
            groups["blend"] = dict.fromkeys(self.base.parts, total / len(self.base.parts))
        if "blend" in given:
            given.add("binder")
        for quantity in ("binder", "age", "density", "water"):
            name = stating(quantity)[0]
            if quantity == "water" and RELATIVE_WATER in self.fit.inputs:
                name = RELATIVE_WATER
            if quantity not in given:
                groups[quantity] = _probe(name)
        return groups

    def reads_the_unknown(self) -> bool:
        """It is also true where that cannot be told, because the model lacks something else."""
        values = self.filled(self.needs)
        if self.unknown is None or "blend" in self.needs or not self.defined(values):
            return True
        return self.reads(self.unknown, values)

    def how_to_set(self, need: str) -> str:
        """The option that would state a quantity or a column, with the range that was tested."""
        if need == "blend":
            parts = ", ".join(self.base.parts)
            return f"the blend: {parts} in place of binder_pct, or --set mix=LABEL of a tested one"
        tested = self.trials.treated
        first, *others = tested.bases(need) or [need]
        text = f"--set {first}"
        if span := tested.span(first):
            text += f" (tested {describe_span(span)})"
        if first == "slurry_water_binder_ratio":
            return text + ", or water_pct_dry_soil for all the water of the mix"
        if others:
            text += f", or {' or '.join(others)}"
        if need == "mix_ssa_m2_g":
            text += ", or soil_ssa_m2_g, or fines_pct and plasticity_index_pct"
        return text


def _probe(name: str) -> dict[str, float]:
    return {name: DECLARED[name].probe or np.nan}


AnyCase = Case[FittedLaw | Estimate]
