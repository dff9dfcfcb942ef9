"""A file or frame of trial results, made ready for `predict` and `design` with no stored database.

Its tables go into a database in memory, so a file is answered exactly as a stored dataset is.
"""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection

from pipelines.curation.assemble import Collection
from pipelines.design.questions import Question
from pipelines.errors import StrengthdbError
from pipelines.fitting.fit_tables import fit_tables
from pipelines.models.catalogue import LAWS, law_named
from pipelines.models.dataset import Dataset
from pipelines.store.query import session
from pipelines.store.writing import registered
from schemas.table import conform, name_of


def pick_dataset(collection: Collection, name: str | None, place: str, option: str) -> Dataset:
    """The only dataset, or the one that `name` gives by its whole id or by its last part."""
    datasets: Sequence[Dataset] = collection.datasets
    if name is None:
        datasets = [dataset for dataset in datasets if dataset.size] or datasets
    if not datasets:
        raise StrengthdbError(f"{place} holds no usable specimen.")
    names = {d.dataset_id.removeprefix(f"{d.source_id}/"): d for d in datasets}
    matching = [d for short, d in names.items() if name in (None, short, d.dataset_id)]
    if len(matching) == 1:
        return matching[0]
    problem = "holds several datasets" if name is None else f"has no dataset '{name}'"
    listed = ", ".join(f"'{short}'" for short in names)
    raise StrengthdbError(f"{place} {problem}. Choose one with {option}: {listed}.")


def database_of(collection: Collection, dataset: Dataset, question: Question) -> DuckDBPyConnection:
    laws = LAWS if question.law_id is None else [law_named(question.law_id)]
    connection = session()
    for table, rows in (collection.tables | fit_tables([dataset], 0, laws)).items():
        with registered(connection, "incoming", conform(table, rows)):
            connection.execute(f"CREATE TABLE {name_of(table)} AS FROM incoming")
    return connection
