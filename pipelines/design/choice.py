"""Which law and which of its fits can answer a question, and what else they need to know."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pipelines.design.case import Case, UnrelatedError, UnsetError, UnsuitedError
from pipelines.design.tested_mixes import matching_mixes, mix_named, values_of
from pipelines.design.variables import describe_span, quantities_in
from pipelines.fitting.fitted import FittedLaw
from pipelines.models.groups import TEMPERATURE, is_age
from schemas.quantities import MEASURED, stating

REASONS_SHOWN = 5
SAME_LEVEL = 1.05
RATIOS = {"water_binder_ratio", "porosity_binder_ratio"}
FOLLOW_FROM_A_MIX = {*RATIOS, "porosity_pct"}

LawCase = Case[FittedLaw]


def each_law(cases: Sequence[LawCase]) -> Iterator[tuple[str, LawCase | UnsuitedError]]:
    """For each law in turn, the case that applies, or the reason why none does."""
    for model_id in dict.fromkeys(case.fit.model_id for case in cases):
        try:
            yield model_id, suited([case for case in cases if case.fit.model_id == model_id])
        except UnsuitedError as error:
            yield model_id, error


def choose(cases: Sequence[LawCase], ranks: Mapping[str, int | None]) -> LawCase:
    """The best law that can answer, given one case for each fit, best first.

    A worse law does not replace one that only lacks a design variable, because it would answer by
    ignoring that variable. Of laws that tie, the one that ignores the fewest settings wins.
    """
    able: list[LawCase] = []
    errors: dict[str, UnsuitedError] = {}
    for model_id, outcome in each_law(cases):
        rank = ranks.get(model_id)
        if able and (rank is None or rank != ranks[able[0].fit.model_id]):
            break
        if isinstance(outcome, UnsuitedError):
            errors[model_id] = outcome
        else:
            able.append(outcome)
    unset = next((name for name, error in errors.items() if isinstance(error, UnsetError)), None)
    if able:
        best = min(able, key=lambda case: len(case.ignored(cases[0].values)))
        if unset is None or ranks.get(unset) in (None, ranks.get(best.fit.model_id)):
            return best
        raise UnsetError(
            f"{errors[unset]} With --model {best.fit.model_id} this is not needed, but that law "
            "ranks lower."
        )
    if unset or len(errors) == 1:
        raise errors[unset or next(iter(errors))]
    telling = [error for error in errors.values() if not isinstance(error, UnrelatedError)]
    reasons = "".join(f"\n  {error}" for error in (telling or [*errors.values()])[:REASONS_SHOWN])
    raise UnsuitedError(f"no law of {cases[0].trials.dataset_id} can answer this:{reasons}")


def suited(cases: Sequence[LawCase]) -> LawCase:
    """Of one law's fits, the one that applies, with the values that the fit itself implies."""
    case = cases[0]
    law = case.fit.law
    if case.unknown and quantities_in([case.unknown]) & quantities_in(law.never_solve_for):
        raise UnsuitedError(f"{law.model_id} cannot be solved for {case.unknown}. {law.note}")
    if law.never_solve_for:
        case = _at_tested_optimum(case)
    _check_temperature(case)
    _check_it_reads_the_unknown(case)
    if law.scope == "age":
        case = _at_its_age(cases)
    elif law.scope == "mix":
        case = _of_its_mix(cases)
    if law.reference == "own_mix_14_days" and "q14_kpa" not in case.values:
        case = _with_14_day_strength(case)
    if "curing_days" in law.inputs and not case.law_was_named:
        _check_gain_was_tested(case)
    _check_absent_powers(case)
    _check_inputs(case)
    return case


def _at_tested_optimum(case: LawCase) -> LawCase:
    """At the Proctor optimum, water and density are not free. They come with the binder content.

    Tests with several mixes at one content do not show which of them is the optimum.
    """
    base, given = case.base, quantities_in(case.probe)
    one_mix_for_each_content = 0 < len(set(base.mixes)) == len(set(base.known("binder_pct")))
    if base.density_follows_water or not one_mix_for_each_content:
        return case
    usual = [stating(name)[0] for name in ("water", "density") if name not in given]
    following = tuple(name for name in usual if base.by_binder(name)[0].size)
    return replace(case, base=replace(base, follow_binder=following))


def _check_gain_was_tested(case: LawCase) -> None:
    """A law with a fixed gain fits a single age, but such data say nothing about other ages."""
    ages = np.unique(case.tested.treated.known("age_group_days"))
    if len(ages) == 1 and not is_age(np.array(case.values.get("curing_days", np.nan)), ages[0]):
        raise UnsuitedError(
            f"{case.fit.model_id} was fitted only at {ages[0]:g} days. To rely on its fixed gain "
            "with age, name it with --model."
        )


def _check_absent_powers(case: LawCase) -> None:
    """A fit of the baseline to one age, or to one binder content, holds only there."""
    law = case.fit.law
    for name in ("curing_days", "binder_pct"):
        if name in law.optional.values() and name not in law.inputs:
            asked, span = case.columns(case.probe).get(name, np.nan), case.tested.span(name)
            if span and (asked < span[0] / SAME_LEVEL or asked > span[1] * SAME_LEVEL):
                raise UnsuitedError(
                    f"{law.model_id} was fitted only with {name} {describe_span(span)}."
                )


def _check_temperature(case: LawCase) -> None:
    model_id, is_set = case.fit.model_id, TEMPERATURE in case.values
    if TEMPERATURE in case.fit.inputs and not is_set:
        raise UnsetError(f"{model_id} also needs {case.how_to_set(TEMPERATURE)}.")
    if TEMPERATURE not in case.fit.inputs and is_set:
        raise UnrelatedError(
            f"{model_id} ignores the temperature, but the trials pool temperatures "
            f"{case.trials.pooled_temperatures}. Use a law that takes {TEMPERATURE}."
        )


def _check_it_reads_the_unknown(case: LawCase) -> None:
    if case.reads_the_unknown():
        return
    inputs = case.fit.inputs
    held = [name for name in case.values if name in inputs and name in FOLLOW_FROM_A_MIX]
    reason = (
        f" while {' and '.join(held)} is held" if held and case.unknown != "curing_days" else ""
    )
    raise UnrelatedError(
        f"{case.fit.model_id} does not depend on {case.unknown}{reason}. "
        f"It uses {', '.join(inputs)}."
    )


def _at_its_age(cases: Sequence[LawCase]) -> LawCase:
    first = cases[0]
    aged = {c.fit.subset_days: c for c in cases if c.fit.subset_days is not None}
    if not aged:
        return first
    fits = f"{first.fit.model_id} holds for one age at a time. It was fitted at "
    fits += f"{', '.join(f'{days:g}' for days in aged)} days"
    wanted = first.values.get("curing_days")
    if wanted is None:
        if len(aged) > 1 or len(set(first.trials.treated.known("age_group_days"))) > 1:
            raise UnsetError(f"{fits}. Add --set curing_days with one of these ages.")
        (wanted,) = aged
        return replace(aged[wanted], values=first.values | {"curing_days": wanted})
    nearest = min(aged, key=lambda days: abs(days - wanted))
    if not is_age(np.array(wanted), nearest):
        raise UnsuitedError(f"{fits}, not at {wanted:g}.")
    return aged[nearest]


def _as_tested_mix(case: LawCase, why: str) -> LawCase:
    matches = matching_mixes(case.base, case.values)
    if len(matches) != 1:
        some = matches or list(dict.fromkeys(case.trials.treated.mixes))
        example = f", such as --set 'mix={some[0]}'" if some else ""
        problem = f"{len(matches)} mixes match" if matches else "no tested mix matches"
        raise UnsuitedError(
            f"{case.fit.model_id} {why}, and {problem} the settings. Name one{example}."
        )
    base = mix_named(case.trials, matches[0])
    values = values_of(base, set(case.values)) | case.values
    return replace(case, base=base, values=values, mix=matches[0])


def _of_its_mix(cases: Sequence[LawCase]) -> LawCase:
    case = _as_tested_mix(cases[0], "holds for one tested mix at a time")
    for other in cases:
        if case.mix == other.fit.subset:
            return replace(case, fit=other.fit)
    raise UnsuitedError(f"{case.fit.model_id} has no fit for the mix '{case.mix}'.")


def _with_14_day_strength(case: LawCase) -> LawCase:
    why = "needs the mix's measured 14-day strength (or --set q14_kpa)"
    case = _as_tested_mix(case, why)
    columns = case.base.columns
    strengths = columns["qu_kpa"][is_age(columns["curing_days"], 14) & (columns["qu_kpa"] > 0)]
    if not strengths.size:
        raise UnsuitedError(f"{case.fit.model_id} {why}, and the mix '{case.mix}' has none.")
    return replace(case, values=case.values | {"q14_kpa": float(strengths.mean())})


def _check_inputs(case: LawCase) -> None:
    model_id, needed = case.fit.model_id, case.needs
    inputs = case.inputs(case.filled(needed))
    if undefined := [name for name, value in inputs.items() if np.isnan(value)]:
        raise UnsuitedError(
            f"{model_id} is undefined for this mix. It needs {' and '.join(undefined)} above zero."
        )
    if not needed:
        return
    message = f"{model_id} also needs {'; '.join(map(case.how_to_set, needed))}."
    open_choices = set(needed) - set(MEASURED) - ({"binder"} if RATIOS & {*case.probe} else set())
    raise UnsetError(message) if open_choices else UnsuitedError(message)
