"""From a user's question to the model that answers it."""

from dataclasses import dataclass, replace
from functools import cached_property

from duckdb import DuckDBPyConnection

from pipelines.aliases import Columns
from pipelines.design import as_tested, stored
from pipelines.design.case import AnyCase, Case, UnsetError, UnsuitedError
from pipelines.design.choice import LawCase, choose
from pipelines.design.fits import INFORMED, RANKED, InformedFit, LawFit
from pipelines.design.refusals import absent_parts, check_columns, check_values, impossibility
from pipelines.design.trials import Trials, mix_named, values_of
from pipelines.design.variables import SITE_COLUMNS, FixedValues, quantities_in
from pipelines.errors import StrengthdbError
from pipelines.models.catalogue import law_named
from pipelines.store.query import rows
from pipelines.text import counted

ATTEMPTS = """
    SELECT model_id, objective, basis, status, reason FROM fits
    WHERE dataset_id = $1 AND response = $2 AND coalesce(model_id = $3, true)
    ORDER BY status NOT IN ('insufficient_data', 'unidentifiable'), model_id, subset_days, subset
"""

Ranks = dict[str, int | None]


@dataclass(frozen=True)
class Question:
    """`model_id` is a law, `informed` or `ranked`. `basis` is measured, published or
    reconstructed."""

    dataset_id: str
    settings: FixedValues
    model_id: str | None = None
    response: str = "qu"
    objective: str = "log"
    basis: str = "measured"

    @property
    def law_id(self) -> str | None:
        return None if self.model_id in (INFORMED, RANKED) else self.model_id


@dataclass(frozen=True)
class ChosenFit:
    """`used` says which model answers, and why. `ranked_for` is the question of the ranking."""

    case: AnyCase
    used: str
    warnings: list[str]
    ranked_for: str

    def warnings_at(self, columns: Columns) -> list[str]:
        """Those that matter for one mix."""
        fit = self.case.fit
        needless = fit.fitted.needless_warnings(columns) if isinstance(fit, InformedFit) else []
        return [text for text in self.warnings if text not in needless]


class Models:
    """The models of one dataset that a question allows. Each is loaded once."""

    def __init__(self, connection: DuckDBPyConnection, question: Question) -> None:
        self.connection, self.question = connection, question
        self.trials = stored.find_dataset(connection, question.dataset_id)
        self._fitted: dict[str, tuple[list[LawFit], Ranks]] = {}
        suits_informed = (question.basis, question.objective) == ("measured", "log")
        if question.model_id == INFORMED and not suits_informed:
            raise StrengthdbError(
                "the informed estimate works on the logarithm of measured strengths. Remove "
                "--published, --reconstructed or --objective, or choose a law with --model."
            )
        self.wants_informed = suits_informed and question.model_id in (None, INFORMED)
        if question.law_id is not None:
            law = law_named(question.law_id)
            if question.response not in law.responses:
                raise StrengthdbError(f"{law.model_id} does not describe {question.response}.")
            if question.basis != "published" and question.objective not in law.objectives:
                raise StrengthdbError(f"{law.model_id} has only the {law.objectives[0]} objective.")

    def choose(self, settings: FixedValues, unknown: str | None = None) -> ChosenFit:
        settings, warnings = self.without_fixed_density(settings, unknown)
        trials = base = self.trials
        absent = absent_parts(trials, settings.values)
        settings = replace(
            settings, values={n: v for n, v in settings.values.items() if n not in absent}
        )
        values, changed = settings.values, {*settings.values, *([unknown] if unknown else [])}
        if settings.mix is not None:
            base = mix_named(trials, settings.mix)
            values = values_of(base, changed) | values
        check_columns(trials, base, {*values, *changed})
        check_values(trials, base, settings.values)
        if values and (why := impossibility(trials, base.mix(values).columns)):
            raise StrengthdbError(f"this mix is physically impossible: {why}.")
        try:
            chosen = self.for_values(base, values, changed, unknown, settings.mix)
        except UnsuitedError as error:
            raise type(error)("\n  ".join([str(error), *warnings])) from None
        return replace(chosen, warnings=warnings + chosen.warnings)

    def for_values(
        self,
        base: Trials,
        values: dict[str, float],
        changed: set[str],
        unknown: str | None = None,
        mix: str | None = None,
    ) -> ChosenFit:
        """A law answers in place of the informed estimate only where that lacks an input."""
        same_mix = mix is not None and quantities_in(changed) <= {"age"}
        ranked_for = "new_age" if unknown == "curing_days" or same_mix else "new_mix"
        if not self.wants_informed:
            return self._law(base, values, unknown, mix, ranked_for)
        try:
            case = as_tested.completed(Case(self.trials, base, self.informed, values, unknown, mix))
        except UnsuitedError as lack:
            if self.question.model_id == INFORMED or changed & set(SITE_COLUMNS):
                raise
            try:
                chosen = self._law(base, values, unknown, mix, ranked_for)
            except StrengthdbError:
                raise lack from None
            note = f"A published law answers, because {lack}"
            return replace(chosen, warnings=[note, *chosen.warnings])
        used = (
            f"the informed estimate, from {counted(case.fit.rows.size, 'measured strength')} of "
            f"{self.trials.dataset_id} and the literature on "
            f"{case.fit.fitted.soil_family.replace('_', '-')} soils"
        )
        return ChosenFit(case, used, list(case.fit.warnings), ranked_for)

    @cached_property
    def informed(self) -> InformedFit:
        if not self.trials.known(f"{self.question.response}_kpa").size:
            raise StrengthdbError(self._nothing_to_use())
        return InformedFit.of(self.trials, self.question.response)

    @cached_property
    def published(self) -> list[LawFit]:
        printed = stored.published_fits(self.connection).get(self.trials.dataset_id, [])
        fits = [stored.published_curve(self.trials, fit) for fit in printed]
        return [fit for fit in fits if fit.response == self.question.response]

    def laws(self, ranked_for: str) -> tuple[list[LawFit], Ranks]:
        """The fits of the laws that may answer, best first, and the rank of each law."""
        question = self.question
        if ranked_for not in self._fitted:
            basis = "measured" if question.basis == "published" else question.basis
            keys = (question.response, question.objective, basis)
            found = stored.fitted_curves(self.connection, self.trials, keys, ranked_for)
            self._fitted[ranked_for] = found
        fits, ranks = self._fitted[ranked_for]
        if question.basis == "published":
            order = {model_id: place for place, model_id in enumerate(ranks)}
            fits, ranks = (
                sorted(self.published, key=lambda f: order.get(f.model_id, len(order))),
                {},
            )
        return [fit for fit in fits if question.law_id in (None, fit.model_id)], ranks

    @property
    def why_density_is_fixed(self) -> str:
        return (
            f"the mixes of {self.trials.dataset_id} are wet, so their density follows from their "
            "water and cannot be chosen"
        )

    def without_fixed_density(
        self, settings: FixedValues, unknown: str | None
    ) -> tuple[FixedValues, list[str]]:
        if not self.trials.density_follows_water:
            return settings, []
        why = self.why_density_is_fixed
        if "density" in quantities_in([unknown or ""]):
            raise StrengthdbError(f"{why}. Solve for the water or the binder instead.")
        densities = [name for name in settings.values if "density" in quantities_in([name])]
        kept = {name: value for name, value in settings.values.items() if name not in densities}
        return replace(settings, values=kept), [f"{name} is ignored: {why}." for name in densities]

    def _law(
        self,
        base: Trials,
        values: dict[str, float],
        unknown: str | None,
        mix: str | None,
        ranked_for: str,
    ) -> ChosenFit:
        question = self.question
        fits, ranks = self.laws(ranked_for)
        if not fits:
            raise StrengthdbError(self._nothing_to_use())
        named = question.law_id is not None or question.basis == "published"
        cases = [Case(self.trials, base, fit, values, unknown, mix, named) for fit in fits]
        try:
            case = choose(cases, ranks)
        except UnsuitedError as error:
            if not named and not isinstance(error, UnsetError) and self.published:
                raise UnsuitedError(f"{error}\n  {self._published_hint()}") from None
            raise
        warnings = [f"this fit: {text}" for text in case.fit.warnings]
        if question.basis == "published":
            errata = stored.published_errata(self.connection)[
                question.dataset_id, case.fit.model_id
            ]
            warnings += [f"erratum, {r['source_id']} {r['item']}: {r['issue']}" for r in errata]
        used = _describe(case)
        if question.law_id is None and question.basis == "measured":
            used += f": {_why(ranks[case.fit.model_id], ranked_for)}"
        return ChosenFit(case, used, warnings, ranked_for)

    def _nothing_to_use(self) -> str:
        question = self.question
        keys = [question.dataset_id, question.response, question.law_id]
        attempts = rows(self.connection, ATTEMPTS, keys)
        law = f" of {question.law_id}" if question.law_id else ""
        kind = "constants" if question.basis == "published" else f"{question.objective} fit"
        wanted = f"{kind}{law} for {question.response}"
        if self.wants_informed:
            wanted = f"strength for {question.response}"
        message = f"{question.dataset_id} has no {question.basis} {wanted}"
        asked = (question.basis, question.objective)
        if question.basis == "measured" and not self.trials.known(f"{question.response}_kpa").size:
            message += f" (no specimen has a {question.response}_kpa, and at least one is needed)"
        elif own := [row for row in attempts if (row["basis"], row["objective"]) == asked]:
            whose = "" if law else f"for example {own[0]['model_id']}: "
            message += f" ({whose}{own[0]['reason']})"
        hints = [self._published_hint()] if self.published else []
        bases = {row["basis"] for row in attempts if row["status"] == "ok"}
        if question.basis in bases:
            hints.append("The other --objective has a fit.")
        elif "measured" in bases:
            hints.append(f"Without --{question.basis}, a measured fit is used.")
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
    return f"{fit.model_id}{subset}, {origin}"


def _why(rank: int | None, ranked_for: str) -> str:
    question = ranked_for.replace("_", " ")
    if rank is None:
        return f"no law that can answer is ranked for a {question}, so this is the closest fit"
    return f"the best-ranked law that can answer (rank {rank} for a {question})"
