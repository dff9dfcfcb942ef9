"""Which law and which of its fits can answer a question, and what else they need to know."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipelines.aliases import Array
from pipelines.design.trials import LawFit, Trials, matching_mixes, mix_named, values_of
from pipelines.design.variables import (
    MEASURED,
    VARIABLES,
    columns_of_quantity,
    quantities_in,
)
from pipelines.errors import StrengthdbError
from pipelines.models.groups import is_age

REASONS_SHOWN = 5
RATIOS = {"water_binder_ratio", "porosity_binder_ratio"}
FOLLOW_FROM_A_MIX = {*RATIOS, "porosity_pct"}


class UnsuitedError(StrengthdbError):
    """This law cannot answer this question, though another may."""


class UnsetError(UnsuitedError):
    """It could, if the user set another design variable."""


class UnrelatedError(UnsuitedError):
    """It does not contain the unknown."""


@dataclass(frozen=True)
class Case:
    """A question put to one curve. `values` are held fixed, and `unknown` is solved for.

    `base` supplies the soil and the binder: the tested `mix` where there is one, else `trials`.
    """

    trials: Trials
    base: Trials
    curve: LawFit
    values: dict[str, float]
    unknown: str | None = None
    mix: str | None = None
    law_was_named: bool = False

    def inputs(self, values: Mapping[str, float | Array]) -> dict[str, Array]:
        """The law's arguments; NaN where one is absent or outside the law's domain."""
        fitted = self.curve.fitted
        return fitted.law.arguments({**self.base.mix(values).columns, **fitted.reference})

    def defined(self, values: Mapping[str, float]) -> bool:
        return not np.isnan(list(self.inputs(values).values())).any()

    @property
    def probe(self) -> dict[str, float]:
        """`values`, with a stand-in for the unknown."""
        unknown = {self.unknown: VARIABLES[self.unknown].probe} if self.unknown else {}
        return self.values | unknown

    def reads(self, name: str, values: Mapping[str, float]) -> bool:
        """Whether the law's inputs change with the column `name`, directly or through others."""
        inputs = self.inputs({**values, name: np.array([values[name], values[name] * 1.03 + 0.01])})
        return any(
            not np.isclose(pair[0], pair[1], rtol=1e-9, atol=0, equal_nan=True)
            for pair in inputs.values()
            if pair.ndim
        )

    def ignored(self, names: Iterable[str]) -> list[str]:
        """Those that change nothing. An age can pick the fit, and the rest a tested mix."""
        law = self.curve.fitted.law
        picks_a_mix = self.mix is not None and (law.scope == "mix" or "q14_kpa" in law.inputs)
        return [
            name
            for name in names
            if not (name == "curing_days" and self.curve.subset_days is not None)
            and not (name in VARIABLES and picks_a_mix)
            and not self.reads(name, self.probe)
        ]


def choose(cases: Sequence[Case], ranks: Mapping[str, int | None]) -> Case:
    """The best law that can answer, given one case per fit, best first.

    A worse law does not step in for one that merely lacks a design variable: it would answer by
    ignoring that variable. Of laws that tie, the one that ignores the fewest settings wins.
    """
    able: list[Case] = []
    errors: dict[str, UnsuitedError] = {}
    for model_id in dict.fromkeys(case.curve.model_id for case in cases):
        rank = ranks.get(model_id)
        if able and (rank is None or rank != ranks[able[0].curve.model_id]):
            break
        try:
            able.append(suited([case for case in cases if case.curve.model_id == model_id]))
        except UnsuitedError as error:
            errors[model_id] = error
    unset = next((name for name, error in errors.items() if isinstance(error, UnsetError)), None)
    if able:
        best = min(able, key=lambda case: len(case.ignored(cases[0].values)))
        if unset is None or ranks.get(unset) in (None, ranks.get(best.curve.model_id)):
            return best
        raise UnsetError(
            f"{errors[unset]}. --model {best.curve.model_id} does without, but ranks lower"
        )
    if unset or len(errors) == 1:
        raise errors[unset or next(iter(errors))]
    telling = [error for error in errors.values() if not isinstance(error, UnrelatedError)]
    reasons = "".join(f"\n  {error}" for error in (telling or [*errors.values()])[:REASONS_SHOWN])
    raise UnsuitedError(f"no law of {cases[0].trials.dataset_id} can answer this:{reasons}")


def suited(cases: Sequence[Case]) -> Case:
    """Of one law's fits, the one that applies, with the values that the fit itself implies."""
    case = cases[0]
    law = case.curve.fitted.law
    if case.unknown in law.never_solve_for:
        raise UnsuitedError(f"{law.model_id} cannot be solved for {case.unknown}. {law.note}")
    if law.never_solve_for:
        case = _at_tested_optimum(case)
    if case.unknown:
        _check_it_reads_the_unknown(case, case.unknown)
    if law.scope == "age":
        case = _at_its_age(cases)
    elif law.scope == "mix":
        case = _of_its_mix(cases)
    if law.reference == "own_mix_14_days" and "q14_kpa" not in case.values:
        case = _with_14_day_strength(case)
    if "curing_days" in law.inputs and not case.law_was_named:
        _check_gain_was_tested(case)
    _check_inputs(case)
    return case


def _at_tested_optimum(case: Case) -> Case:
    """At Proctor optimum, water and density are no choice: they come with the binder content.

    Tests with several mixes at one content do not show which is the optimum.
    """
    base, given = case.base, quantities_in(case.probe)
    if not 0 < len(set(base.mixes)) == len(set(base.known("binder_pct"))):
        return case
    usual = [columns_of_quantity(name)[0] for name in ("water", "density") if name not in given]
    following = tuple(name for name in usual if base.by_binder(name)[0].size)
    return replace(case, base=replace(base, follow_binder=following))


def _check_gain_was_tested(case: Case) -> None:
    """A law with a fixed gain fits a single age, but such data say nothing of other ages."""
    ages = np.unique(case.trials.only(case.curve.rows).treated.known("age_group_days"))
    if len(ages) == 1 and not is_age(np.array(case.values.get("curing_days", np.nan)), ages[0]):
        raise UnsuitedError(
            f"{case.curve.model_id} was fitted at {ages[0]:g} days alone; name it with --model to "
            "rely on its fixed gain with age"
        )


def _stand_ins(case: Case) -> dict[str, dict[str, float]]:
    """A probe value for each thing that is not set, the most dispensable first."""
    given = quantities_in(case.probe)
    groups = {name: {name: probe} for name, probe in MEASURED.items() if name not in case.values}
    if case.base.shares is None and "blend" not in given:
        total = case.probe.get("binder_pct", VARIABLES["binder_pct"].probe)
        groups["blend"] = dict.fromkeys(case.base.parts, total / len(case.base.parts))
    if "blend" in given:
        given.add("binder")
    for quantity in ("binder", "age", "density", "water"):
        name = columns_of_quantity(quantity)[0]
        if quantity not in given:
            groups[quantity] = {name: VARIABLES[name].probe}
    return groups


def _needs(case: Case) -> dict[str, dict[str, float]]:
    """The stand-ins without which the law has no value."""
    needed = _stand_ins(case)
    for name in list(needed):
        rest = {key: group for key, group in needed.items() if key != name}
        if case.defined(_filled(case, rest)):
            needed = rest
    return needed


def _filled(case: Case, groups: Mapping[str, Mapping[str, float]]) -> dict[str, float]:
    return {name: value for group in groups.values() for name, value in group.items()} | case.probe


def _check_it_reads_the_unknown(case: Case, unknown: str) -> None:
    needed = _needs(case)
    values = _filled(case, needed)
    if "blend" in needed or not case.defined(values) or case.reads(unknown, values):
        return
    law = case.curve.fitted.law
    held = [name for name in case.values if name in law.inputs and name in FOLLOW_FROM_A_MIX]
    reason = f" while {' and '.join(held)} is held" if held and unknown != "curing_days" else ""
    raise UnrelatedError(
        f"{law.model_id} does not depend on {unknown}{reason}; it reads {', '.join(law.inputs)}"
    )


def _at_its_age(cases: Sequence[Case]) -> Case:
    first = cases[0]
    aged = {c.curve.subset_days: c for c in cases if c.curve.subset_days is not None}
    if not aged:
        return first
    fits = f"{first.curve.model_id} holds for one age at a time, here at "
    fits += f"{', '.join(f'{days:g}' for days in aged)} days"
    wanted = first.values.get("curing_days")
    if wanted is None:
        if len(aged) > 1 or len(set(first.trials.treated.known("age_group_days"))) > 1:
            raise UnsetError(f"{fits}: --set curing_days to one of them")
        (wanted,) = aged
        return replace(aged[wanted], values=first.values | {"curing_days": wanted})
    nearest = min(aged, key=lambda days: abs(days - wanted))
    if not is_age(np.array(wanted), nearest):
        raise UnsuitedError(f"{fits}, not at {wanted:g}")
    return aged[nearest]


def _as_tested_mix(case: Case, why: str) -> Case:
    matches = matching_mixes(case.base, case.values)
    if len(matches) != 1:
        some = matches or list(dict.fromkeys(case.trials.treated.mixes))
        example = f", such as --set 'mix={some[0]}'" if some else ""
        problem = f"{len(matches)} mixes match" if matches else "no tested mix matches"
        raise UnsuitedError(
            f"{case.curve.model_id} {why}, and {problem} what is set. Name one{example}"
        )
    base = mix_named(case.trials, matches[0])
    values = values_of(base, set(case.values)) | case.values
    return replace(case, base=base, values=values, mix=matches[0])


def _of_its_mix(cases: Sequence[Case]) -> Case:
    case = _as_tested_mix(cases[0], "holds for one tested mix at a time")
    for other in cases:
        if case.mix == other.curve.subset:
            return replace(case, curve=other.curve)
    raise UnsuitedError(f"{case.curve.model_id} has no fit for the mix '{case.mix}'")


def _with_14_day_strength(case: Case) -> Case:
    why = "needs the mix's measured 14-day strength (or --set q14_kpa)"
    case = _as_tested_mix(case, why)
    columns = case.base.columns
    strengths = columns["qu_kpa"][is_age(columns["curing_days"], 14) & (columns["qu_kpa"] > 0)]
    if not strengths.size:
        raise UnsuitedError(f"{case.curve.model_id} {why}, and the mix '{case.mix}' has none")
    return replace(case, values=case.values | {"q14_kpa": float(strengths.mean())})


def _check_inputs(case: Case) -> None:
    model_id, needed = case.curve.model_id, _needs(case)
    inputs = case.inputs(_filled(case, needed))
    if undefined := [name for name, value in inputs.items() if np.isnan(value)]:
        raise UnsuitedError(
            f"{model_id} is undefined for this mix: it needs {' and '.join(undefined)} above zero"
        )
    if not needed:
        return
    message = f"{model_id} also needs " + "; ".join(_how_to_set(case, name) for name in needed)
    open_choices = set(needed) - set(MEASURED) - ({"binder"} if RATIOS & {*case.probe} else set())
    raise UnsetError(message) if open_choices else UnsuitedError(message)


def _how_to_set(case: Case, need: str) -> str:
    if need == "blend":
        parts = ", ".join(case.base.parts)
        return f"the blend: {parts} in place of binder_pct, or --set mix=LABEL of a tested one"
    tested = case.trials.treated
    names = columns_of_quantity(need) or [need]
    first = next((n for n in names if n in tested.columns and tested.reported(n).size), names[0])
    text = f"--set {first}"
    if span := tested.span(first):
        text += f" (tested {describe_span(span)})"
    if others := [name for name in names if name != first]:
        text += f", or {' or '.join(others)}"
    if need == "mix_ssa_m2_g":
        text += ", or soil_ssa_m2_g, or fines_pct and plasticity_index_pct"
    return text


def describe_span(span: tuple[float, float]) -> str:
    low, high = (f"{float(f'{end:.4g}'):g}" for end in span)
    return f"at {low}" if low == high else f"from {low} to {high}"
