"""The fits and matches that a manuscript reports."""

from collections.abc import Sequence
from dataclasses import dataclass

from pipelines.aliases import Row
from pipelines.analysis.matches import law_matches
from pipelines.analysis.verdict import why_not_fitted
from pipelines.curation.assemble import Collection
from pipelines.errors import StrengthdbError
from pipelines.fitting.fit import Fit
from pipelines.models.dataset import Dataset
from pipelines.models.law import Law
from pipelines.publish.corpus import Say, fitted, in_memory, ranked
from pipelines.store.datasets import ids_under
from pipelines.text import listed
from schemas.responses import RESPONSES, Response
from schemas.specimens import Datasets


@dataclass(frozen=True)
class Results:
    """`attempts` holds every fit, also those that failed. `matches` are the rows of `law_matches`
    for these datasets, with one of `laws` against any rival."""

    laws: Sequence[Law]
    datasets: Sequence[Dataset]
    response: Response
    objective: str
    attempts: Sequence[Fit]
    matches: Sequence[Row]

    def fits_of(self, law: Law) -> list[Fit]:
        return [fit for fit in self.attempts if fit.keys["model_id"] == law.model_id and fit.fitted]

    @property
    def failures(self) -> list[Row]:
        names = ("dataset_id", "model_id", "subset")
        return [
            {name: fit.keys[name] for name in names} | {"status": fit.status, "reason": fit.reason}
            for fit in self.attempts
            if not fit.fitted
        ]


def results_of(
    collection: Collection,
    laws: Sequence[Law],
    names: Sequence[str],
    response: Response,
    objective: str,
    say: Say,
) -> Results:
    """`names` are ids of datasets or of sources. With none, every measured dataset is taken."""
    for law in laws:
        if objective not in law.objectives:
            raise StrengthdbError(f"{law.model_id} is not fitted with the {objective} objective.")
        if response.name not in law.fitted_to:
            raise StrengthdbError(f"{law.model_id} does not describe {response.words.lower()}.")
    datasets = _chosen(collection, names, response, say)
    attempts = [fit for _, own in fitted(datasets, laws, response.name, objective) for fit in own]
    if not any(fit.fitted for fit in attempts):
        reasons = dict.fromkeys(
            f"\n  {fit.keys['model_id']}: {why_not_fitted(fit.status, str(fit.reason))}"
            for fit in attempts
        )
        raise StrengthdbError(
            f"no law can be fitted to these datasets:{''.join(list(reasons)[:8])}"
        )
    matches, ids = [], [law.model_id for law in laws]
    if response is RESPONSES["qu"]:
        with ranked(collection, datasets, laws) as connection:
            matches = [row for row in law_matches(connection) if row["model_id"] in ids]
    return Results(laws, datasets, response, objective, attempts, matches)


def _chosen(
    collection: Collection, names: Sequence[str], response: Response, say: Say
) -> list[Dataset]:
    with in_memory({Datasets: collection.tables[Datasets]}) as connection:
        ids = {dataset_id for name in names for dataset_id in ids_under(connection, name)}
    named = [one for one in collection.datasets if not names or one.dataset_id in ids]
    measured = [one for one in named if one.has(response.name)]
    lacking = listed(one.dataset_id for one in named if not one.has(response.name))
    problem = f"there is no measured {response.words.lower()} in {lacking or 'the data'}"
    if not measured:
        raise StrengthdbError(
            f"{problem}. A fit to a published curve is never reported as a result."
        )
    if names and lacking:
        say(f"warning: {problem}, so the paper leaves that out.")
    return measured
