"""From a user's question to the model that answers it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from threadpoolctl import threadpool_limits

from pipelines.design import as_tested, conditions, doubts
from pipelines.design.case import AnyCase, Case, UnsetError, UnsuitedError
from pipelines.design.choice import LawCase, choose
from pipelines.design.informed.estimate import INFORMED, Estimate, why_not_informed, without_results
from pipelines.design.informed.slips import Slip
from pipelines.design.refusals import absent_parts, check_columns, check_values, impossibility
from pipelines.design.tested_mixes import mix_named, values_of
from pipelines.design.variables import FixedValues, quantities_in
from pipelines.errors import StrengthdbError
from pipelines.fitting.dataset_fits import DatasetFits, published_laws
from pipelines.fitting.fit import fit_dataset
from pipelines.fitting.fitted import FittedLaw
from pipelines.models import groups
from pipelines.models.catalogue import BUILT_IN, Registry
from pipelines.models.dataset import Dataset
from pipelines.models.law import Law
from pipelines.text import counted
from schemas.quantities import ON_SITE
from schemas.responses import RESPONSES

RANKED = "ranked"
TOO_FEW_TESTS = ("insufficient_data", "unidentifiable")
Ranks = dict[str, int | None]


@dataclass(frozen=True)
class Question:
    """`model_id` is a law, `informed` or `ranked`. `basis` is measured, published or reconstructed.

    The settings choose among the `datasets`. For messages, `place` says where those came from, and
    `option` how to name one. Laws are fitted when they are needed, unless `stored` gives the fits.
    `others` are more series of the same file, which can inform the chosen one. `left_out` holds the
    rows of the trials to leave out, in place of the slips that would be found.
    A law's id is looked up in `registry`.
    """

    datasets: Sequence[Dataset]
    settings: FixedValues
    model_id: str | None = None
    response: str = "qu"
    objective: str = "log"
    basis: str = "measured"
    place: str = "trials"
    option: str = "--dataset"
    stored: Callable[[Dataset, str], DatasetFits] | None = None
    others: Sequence[Dataset] = ()
    left_out: tuple[int, ...] | None = None
    registry: Registry = BUILT_IN

    def __post_init__(self) -> None:
        if self.response not in RESPONSES:
            known = " or ".join(map(repr, RESPONSES))
            raise StrengthdbError(f"response must be {known}, not {self.response!r}")
        if self.model_id == INFORMED and not self.wants_informed:
            raise StrengthdbError(
                "the informed estimate works on the logarithm of measured strengths. Remove "
                "--published, --reconstructed or --objective, or choose a law with --model."
            )
        if law := self.law:
            if self.response not in law.fitted_to:
                raise StrengthdbError(f"{law.model_id} does not describe {self.response}.")
            if self.basis != "published" and self.objective not in law.objectives:
                raise StrengthdbError(f"{law.model_id} has only the {law.objectives[0]} objective.")

    @property
    def law_id(self) -> str | None:
        return None if self.model_id in (INFORMED, RANKED) else self.model_id

    @property
    def law(self) -> Law | None:
        return None if self.law_id is None else self.registry.named(self.law_id)

    @property
    def wants_informed(self) -> bool:
        suits = (self.basis, self.objective) == ("measured", "log")
        return suits and self.model_id in (None, INFORMED)

    @cached_property
    def trials(self) -> Dataset:
        return conditions.chosen(self.datasets, self.settings.conditions, self.place, self.option)

    @cached_property
    def fits(self) -> DatasetFits:
        return self._fits("log", self.objective)

    def _fits(self, *objectives: str) -> DatasetFits:
        trials = self.trials
        if rows := self.left_out or [slip.row for slip in self.slips if slip.left_out]:
            # A stored dataset comes without its mouldings.
            _, mouldings = groups.mixes(
                trials.columns, list(trials.mixes), trials.density_from_water
            )
            columns = without_results(trials.columns, self.response, rows)
            trials = replace(trials, columns=columns, mouldings=mouldings)
        elif self.stored:
            return self.stored(trials, self.response)
        laws = [self.law] if self.law else self.registry.laws
        with threadpool_limits(1):
            return DatasetFits.of(fit_dataset(trials, 0, laws, [self.response], objectives))

    def base(self, settings: FixedValues, changed: set[str]) -> tuple[Dataset, dict[str, float]]:
        """The tested mixes that supply the soil and the binder, and the values of the new mix."""
        base, values = self.trials, settings.values
        binder_type = settings.conditions.get("binder_type")
        if binder_type and "blend" not in quantities_in(changed):
            base = conditions.of_binder(base, str(binder_type))
        if settings.mix is not None:
            base = replace(mix_named(base, settings.mix), whole=self.trials)
            values = values_of(base, changed) | values
        check_columns(self.trials, base, {*values, *changed})
        return base, values

    def choose(self, settings: FixedValues, unknown: str | None = None) -> AnyCase:
        settings, warnings = self.usable(settings, unknown)
        trials = self.trials
        absent = absent_parts(trials, settings.values)
        settings = replace(
            settings, values={n: v for n, v in settings.values.items() if n not in absent}
        )
        changed = {*settings.values, *([unknown] if unknown else [])}
        base, values = self.base(settings, changed)
        check_values(trials, base, settings.values)
        if values and (why := impossibility(trials, base.mix(values).columns)):
            raise StrengthdbError(f"this mix is physically impossible: {why}.")
        try:
            chosen = self.for_values(base, values, changed, unknown, settings.mix)
        except UnsuitedError as error:
            raise type(error)("\n  ".join([str(error), *warnings])) from None
        return replace(chosen, warnings=(*warnings, *chosen.warnings))

    def for_values(
        self,
        base: Dataset,
        values: dict[str, float],
        changed: set[str],
        unknown: str | None = None,
        mix: str | None = None,
    ) -> AnyCase:
        """A law answers in place of the informed estimate only where that lacks an input."""
        same_mix = mix is not None and quantities_in(changed) <= {"age"}
        ranked_for = "new_age" if unknown == "curing_days" or same_mix else "new_mix"
        if not self.wants_informed:
            return self._law(base, values, unknown, mix, ranked_for)
        try:
            case = as_tested.completed(Case(self.trials, base, self.informed, values, unknown, mix))
        except UnsuitedError as lack:
            if self.model_id == INFORMED or changed & set(ON_SITE):
                raise
            try:
                chosen = self._law(base, values, unknown, mix, ranked_for)
            except StrengthdbError:
                raise lack from None
            kind = (
                "Your"
                if chosen.fit.model_id in {one.model_id for one in self.registry.own}
                else "A published"
            )
            note = f"{kind} law answers, because {lack}"
            return replace(chosen, warnings=(note, *chosen.warnings))
        used = (
            f"the informed estimate, from {counted(case.fit.rows.size, 'measured strength')} of "
            f"{self.trials.dataset_id} and the literature on "
            f"{case.fit.soil_family.replace('_', '-')} soils"
        )
        warnings = (
            *self.about_the_trials(case),
            *case.fit.warnings,
            *doubts.about_other_failures(self.trials, self.others, case.fit.informed_by),
            *doubts.about_errata(self.trials),
        )
        return replace(case, used=used, warnings=warnings, ranked_for=ranked_for)

    @cached_property
    def informed(self) -> Estimate:
        if not self.trials.has(self.response):
            raise StrengthdbError(self._nothing_to_use())
        trials = self.trials
        if trials.pooled_temperatures:
            raise UnsuitedError(why_not_informed(trials))
        others = [
            d for d in self.others if d.study == trials.study and d.dataset_id != trials.dataset_id
        ]
        return Estimate.of(trials, self.response, others, self.left_out)

    @cached_property
    def slips(self) -> tuple[Slip, ...]:
        if self.basis == "measured" and self.trials.has(self.response):
            with suppress(StrengthdbError):
                return self.informed.slips
        return ()

    @cached_property
    def with_and_without_slips(self) -> tuple["Question", "Question"]:
        rows = tuple(slip.row for slip in self.slips)
        return replace(self, left_out=()), replace(self, left_out=rows)

    def about_the_trials(self, case: AnyCase) -> tuple[str, ...]:
        return (
            *doubts.about_slips(self.trials, case.response, self.slips),
            *doubts.about_failures(self.trials, case.failures),
        )

    @cached_property
    def published(self) -> list[FittedLaw]:
        return [fit for fit in published_laws(self.trials) if fit.response == self.response]

    def laws(self, ranked_for: str) -> tuple[list[FittedLaw], Ranks]:
        """The fits of the laws that may answer, best first, and the rank of each law."""
        basis = "measured" if self.basis == "published" else self.basis
        fits = self.fits.best_first(self.objective, basis, ranked_for)
        ranking = self.fits.ranked(ranked_for) if self.basis == "measured" else {}
        if self.basis == "published":
            order = list(dict.fromkeys(fit.model_id for fit in (*fits, *self.published)))
            fits = sorted(self.published, key=lambda fit: order.index(fit.model_id))
        ranks = {model_id: row.get("rank") for model_id, row in ranking.items()}
        return [fit for fit in fits if self.law_id in (None, fit.model_id)], ranks

    @property
    def why_density_is_fixed(self) -> str:
        return (
            f"the mixes of {self.trials.dataset_id} are wet, so their density follows from their "
            "water and cannot be chosen"
        )

    def usable(self, settings: FixedValues, unknown: str | None) -> tuple[FixedValues, list[str]]:
        """The settings without a density that cannot be chosen, and what is not used of them."""
        warnings = conditions.warnings(self.trials, settings.conditions, self.law)
        if self.basis == "published" and self.objective != "log":
            warnings.append("--objective changes nothing, because published constants are used.")
        if not self.trials.density_follows_water:
            return settings, warnings
        why = self.why_density_is_fixed
        if "density" in quantities_in([unknown or ""]):
            raise StrengthdbError(f"{why}. Solve for the water or the binder instead.")
        densities = [name for name in settings.values if "density" in quantities_in([name])]
        kept = {name: value for name, value in settings.values.items() if name not in densities}
        warnings += [f"{name} is ignored: {why}." for name in densities]
        return replace(settings, values=kept), warnings

    def _law(
        self,
        base: Dataset,
        values: dict[str, float],
        unknown: str | None,
        mix: str | None,
        ranked_for: str,
    ) -> AnyCase:
        fits, ranks = self.laws(ranked_for)
        if not fits:
            raise StrengthdbError(self._nothing_to_use())
        named = self.law_id is not None or self.basis == "published"
        cases = [Case(self.trials, base, fit, values, unknown, mix, named) for fit in fits]
        cases = [conditions.at_temperature(case, self.settings.conditions) for case in cases]
        try:
            case = choose(cases, ranks)
        except UnsuitedError as error:
            if not named and not isinstance(error, UnsetError) and self.published:
                raise UnsuitedError(f"{error}\n  {self._published_hint()}") from None
            raise
        warnings = [*self.about_the_trials(case), *(f"this fit: {t}" for t in case.fit.warnings)]
        if self.basis == "published":
            warnings += [
                f"erratum, {self.trials.source_id} {erratum.text}"
                for erratum in self.trials.errata
                if erratum.applies_to(case.fit.model_id)
            ]
        used = _describe(case)
        if self.law_id is None and self.basis == "measured":
            used += f": {_why(ranks.get(case.fit.model_id), ranked_for)}"
        return replace(case, used=used, warnings=tuple(warnings), ranked_for=ranked_for)

    def _nothing_to_use(self) -> str:
        attempts = sorted(
            (
                row
                for row in self._fits("linear", "log").attempts
                if self.law_id in (None, row["model_id"])
            ),
            key=lambda row: (row["status"] not in TOO_FEW_TESTS, row["model_id"]),
        )
        law = f" of {self.law_id}" if self.law_id else ""
        kind = "constants" if self.basis == "published" else f"{self.objective} fit"
        wanted = f"{kind}{law} for {self.response}"
        if self.wants_informed:
            wanted = f"strength for {self.response}"
        message = f"{self.trials.dataset_id} has no {self.basis} {wanted}"
        asked = (self.basis, self.objective)
        if self.basis == "measured" and not self.trials.has(self.response):
            column = RESPONSES[self.response].column
            message += f" (no specimen has a {column}, and at least one is needed)"
        elif own := [row for row in attempts if (row["basis"], row["objective"]) == asked]:
            whose = "" if law else f"for example {own[0]['model_id']}: "
            message += f" ({whose}{own[0]['reason']})"
        hints = [self._published_hint()] if self.published else []
        bases = {row["basis"] for row in attempts if row["status"] == "ok"}
        if self.basis in bases:
            hints.append("The other --objective has a fit.")
        elif "measured" in bases:
            hints.append(f"Without --{self.basis}, a measured fit is used.")
        elif "reconstructed" in bases:
            hints.append("--reconstructed uses a fit to the published curve, not to measurements.")
        return " ".join([f"{message}.", *hints])

    def _published_hint(self) -> str:
        laws = dict.fromkeys(fit.model_id for fit in self.published)
        return f"--published has constants of {' and '.join(laws)}."


def _describe(case: LawCase) -> str:
    fit, dataset_id = case.fit, case.trials.dataset_id
    subset = "" if fit.subset == "all" else f" ({fit.subset})"
    if fit.basis == "published":
        origin = f"published constants of {dataset_id}, {fit.printed_in}"
    elif fit.basis == "reconstructed":
        origin = f"{fit.objective} fit to points reconstructed from the published curve "
        origin += f"of {dataset_id}, which are not measurements"
    else:
        origin = f"{fit.objective} fit to {fit.rows.size} measured specimens of {dataset_id}"
    equation = f", {fit.law.equation}" if fit.law.definition else ""
    return f"{fit.model_id}{subset}{equation}, {origin}"


def _why(rank: int | None, ranked_for: str) -> str:
    question = ranked_for.replace("_", " ")
    if rank is None:
        return f"no law that can answer is ranked for a {question}, so this is the closest fit"
    return f"the best-ranked law that can answer (rank {rank} for a {question})"
