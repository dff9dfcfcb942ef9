"""From a user's question to the fit that answers it."""

from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from pipelines.design import stored
from pipelines.design.cautions import check_consistency, check_parts, impossibility
from pipelines.design.choice import Case, UnsetError, UnsuitedError, choose
from pipelines.design.trials import LawFit, Trials, mix_named, values_of
from pipelines.design.variables import FixedValues, quantities_in
from pipelines.errors import StrengthdbError
from pipelines.models.catalogue import law_named
from pipelines.store.query import rows

ATTEMPTS = """
    SELECT model_id, objective, basis, status, reason FROM fits
    WHERE dataset_id = $1 AND response = $2 AND coalesce(model_id = $3, true)
    ORDER BY status NOT IN ('insufficient_data', 'unidentifiable'), model_id, subset_days, subset
"""


@dataclass(frozen=True)
class Question:
    """`basis` is measured, published or reconstructed."""

    dataset_id: str
    settings: FixedValues
    model_id: str | None = None
    response: str = "qu"
    objective: str = "log"
    basis: str = "measured"


@dataclass(frozen=True)
class ChosenFit:
    """`used` says which fit answers, and why that one."""

    case: Case
    used: str
    warnings: list[str]


def choose_fit(
    connection: DuckDBPyConnection, question: Question, unknown: str | None = None
) -> ChosenFit:
    trials = stored.find_dataset(connection, question.dataset_id)
    settings = question.settings
    changed = {*settings.values, *([unknown] if unknown else [])}
    base, values = trials, settings.values
    if settings.mix is not None:
        base = mix_named(trials, settings.mix)
        values = values_of(base, changed) | values
    check_parts(base if base.parts else trials, {*values, *changed})
    check_consistency(base, settings.values)
    if values and (why := impossibility(trials, base.mix(values).columns)):
        raise StrengthdbError(f"this mix is physically impossible: {why}")
    same_mix = settings.mix is not None and quantities_in(changed) <= {"age"}
    ranked_for = "new_age" if unknown == "curing_days" or same_mix else "new_mix"
    printed = stored.published_fits(connection).get(trials.dataset_id, [])
    published = [stored.published_curve(trials, fit) for fit in printed]
    published = [curve for curve in published if curve.response == question.response]
    curves, ranks = _curves(connection, trials, question, ranked_for, published)
    named = question.model_id is not None or question.basis == "published"
    try:
        case = choose(
            [Case(trials, base, c, values, unknown, settings.mix, named) for c in curves], ranks
        )
    except UnsuitedError as error:
        if not named and not isinstance(error, UnsetError) and published:
            raise UnsuitedError(f"{error}\n  {_published_hint(published)}") from None
        raise
    warnings = [f"this fit: {text}" for text in case.curve.warnings]
    if question.basis == "published":
        errata = stored.published_errata(connection)[trials.dataset_id, case.curve.model_id]
        warnings += [f"erratum, {row['source_id']} {row['item']}: {row['issue']}" for row in errata]
    used = _describe(case)
    if question.model_id is None and question.basis == "measured":
        used += f": {_why(ranks[case.curve.model_id], ranked_for)}"
    return ChosenFit(case, used, warnings)


def _curves(
    connection: DuckDBPyConnection,
    trials: Trials,
    question: Question,
    ranked_for: str,
    published: list[LawFit],
) -> tuple[list[LawFit], dict[str, int | None]]:
    if question.model_id is not None:
        law = law_named(question.model_id)
        if question.response not in law.responses:
            raise StrengthdbError(f"{law.model_id} does not describe {question.response}")
        if question.basis != "published" and question.objective not in law.objectives:
            raise StrengthdbError(f"{law.model_id} has only the {law.objectives[0]} objective")
    basis = "measured" if question.basis == "published" else question.basis
    keys = (question.response, question.objective, basis)
    curves, ranks = stored.fitted_curves(connection, trials, keys, ranked_for)
    if question.basis == "published":
        order = {model_id: place for place, model_id in enumerate(ranks)}
        curves, ranks = sorted(published, key=lambda c: order.get(c.model_id, len(order))), {}
    curves = [curve for curve in curves if question.model_id in (None, curve.model_id)]
    if not curves:
        raise StrengthdbError(_nothing_to_use(connection, question, published))
    return curves, ranks


def _nothing_to_use(
    connection: DuckDBPyConnection, question: Question, published: list[LawFit]
) -> str:
    attempts = rows(
        connection, ATTEMPTS, [question.dataset_id, question.response, question.model_id]
    )
    law = f" of {question.model_id}" if question.model_id else ""
    kind = "constants" if question.basis == "published" else f"{question.objective} fit"
    message = f"{question.dataset_id} has no {question.basis} {kind}{law} for {question.response}"
    own = [
        a for a in attempts if (a["basis"], a["objective"]) == (question.basis, question.objective)
    ]
    if own:
        general = law or own[0]["status"] == "no_measurements"
        whose = "" if general else f"{own[0]['model_id']}, for one: "
        message += f" ({whose}{own[0]['reason']})"
    elif question.basis == "measured":
        message += f" (no specimen has a {question.response}_kpa)"
    fitted = {(row["basis"], row["objective"]) for row in attempts if row["status"] == "ok"}
    bases = {basis for basis, _ in fitted}
    if published:
        message += f". {_published_hint(published)}"
    if question.basis in bases:
        message += ". The other --objective has a fit"
    elif "measured" in bases:
        message += f". Without --{question.basis}, a measured fit is used"
    elif "reconstructed" in bases:
        message += ". --reconstructed uses a fit to the published curve, not to measurements"
    return message


def _published_hint(published: list[LawFit]) -> str:
    laws = dict.fromkeys(curve.model_id for curve in published)
    return f"--published has constants of {' and '.join(laws)}"


def _describe(case: Case) -> str:
    curve, dataset_id = case.curve, case.trials.dataset_id
    subset = "" if curve.subset == "all" else f" ({curve.subset})"
    if curve.basis == "published":
        origin = f"published constants of {dataset_id}, {curve.printed_in}"
    elif curve.basis == "reconstructed":
        origin = f"{curve.fitted.objective} fit to points reconstructed from the published curve "
        origin += f"of {dataset_id}, which are not measurements"
    else:
        origin = f"{curve.fitted.objective} fit to {curve.rows.size} measured specimens "
        origin += f"of {dataset_id}"
    return f"{curve.model_id}{subset}, {origin}"


def _why(rank: int | None, ranked_for: str) -> str:
    question = ranked_for.replace("_", " ")
    if rank is None:
        return f"no law that can answer is ranked for a {question}, so this is the closest fit"
    return f"the best-ranked law that can answer (rank {rank} for a {question})"
