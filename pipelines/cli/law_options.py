"""`--model` and `--formula`: a law by its id, by its file, or typed."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.errors import StrengthdbError

if TYPE_CHECKING:
    from pipelines.curation.law_files import Model
    from pipelines.models.catalogue import Registry
    from pipelines.models.law import Law

_HELP = 'A law of your own in kPa, such as "A * binder_pct^b * ln(curing_days)".'
FormulaOption = Annotated[str | None, typer.Option("--formula", metavar="TEXT", help=_HELP)]
FormulasOption = Annotated[
    list[str] | None, typer.Option("--formula", metavar="TEXT", help=f"{_HELP} You can repeat it.")
]


def model_or_formula(model: str | None, formula: str | None) -> "Model | None":
    if formula is None:
        return model
    if model is not None:
        raise StrengthdbError("give --model or --formula, but not both.")
    from pipelines.models.law import Law

    return Law.from_formula(formula)


def chosen_laws(models: Sequence[str], formulas: Sequence[str], curated: Path) -> tuple["Law", ...]:
    """The formulas have the ids formula, formula_2 and so on."""
    from pipelines.curation.law_files import law_of
    from pipelines.models.catalogue import BUILT_IN
    from pipelines.models.law import Law

    registry = registry_for(models, curated)
    laws = [law_of(model, registry) for model in dict.fromkeys(models)]
    for number, text in enumerate(dict.fromkeys(formulas), start=1):
        laws.append(Law.from_formula(text, f"formula_{number}".removesuffix("_1")))
    BUILT_IN.including(laws)  # It refuses two laws with one id.
    return tuple(laws)


def registry_for(models: Sequence["Model | None"], curated: Path) -> "Registry":
    """The database is opened only for an id that is not built in."""
    from pipelines.curation.law_files import is_law_file
    from pipelines.models.catalogue import BUILT_IN, RESERVED_IDS

    ids = {model for model in models if isinstance(model, str) and not is_law_file(model)}
    return (
        laws_at(curated) if ids - {*RESERVED_IDS, *(law.model_id for law in BUILT_IN)} else BUILT_IN
    )


def laws_at(curated: Path) -> "Registry":
    from pipelines.models.catalogue import BUILT_IN
    from pipelines.store.format import DATABASE

    if not (curated / DATABASE).exists():
        return BUILT_IN
    from pipelines.store.opening import connect
    from pipelines.store.stored_laws import stored_laws

    with connect(curated) as connection:
        return stored_laws(connection)
