"""The exports and the report of a database as it stands. This needs no Prefect."""

import os
from pathlib import Path

from pipelines.errors import StrengthdbError
from pipelines.flows.failures import explained
from pipelines.flows.progress import Say
from pipelines.flows.work_plan import DEFAULT_CURATED
from pipelines.publish.publish import publish
from pipelines.publish.report.build import LastReport
from pipelines.store.delayed import catch_up
from pipelines.store.draft import open_finished
from pipelines.store.folder import emptied, locked, staging_folder, swap_in
from pipelines.store.format import DATABASE
from pipelines.store.manifest import Manifest
from pipelines.store.opening import connect


def export(
    curated: str | os.PathLike[str] = DEFAULT_CURATED, *, progress: Say | None = None
) -> int:
    """Write every table as CSV and Parquet, the workbook and the report, from the stored database.

    Args:
        curated: The folder of results that `run` wrote.
        progress: A function that is called with each line of text for the user.

    Returns:
        The id of the run whose results were written.
    """
    folder, say = Path(curated), progress or (lambda _: None)
    connect(folder).close()  # This explains a missing database, before any folder is made.
    with explained(folder), locked(folder, say):
        catch_up(folder)
        manifest = Manifest.of(folder)
        if manifest.databases and not manifest.database_stamp(folder, by_content=True):
            raise StrengthdbError(
                f"{folder / DATABASE} was changed by another program, or damaged, so nothing was "
                "exported. `strengthdb run` rebuilds it."
            )
        with connect(folder) as connection:
            ((run_id,),) = connection.sql("SELECT max(run_id) FROM runs").fetchall()
        for old, new in swap_in(folder, None, staged(folder, folder), run_id).items():
            say(f"Renamed {old} to {new}, because an export needed its name.")
    return int(run_id)


def staged(database_folder: Path, curated: Path, last_report: LastReport | None = None) -> Path:
    """Write the exports within the staging folder of `curated`, and say where they are."""
    exports = emptied(staging_folder(curated) / "exports")
    with open_finished(database_folder, staging_folder(curated)) as connection:
        publish(connection, exports, last_report)
    return exports
