"""One run, from a script or the command line. Prefect is imported only if there is work."""

import importlib
import os
from contextlib import ExitStack
from pathlib import Path

from pipelines.flows.job import Job, job_for
from pipelines.flows.options import DEFAULT_BOOTSTRAP, DEFAULT_CURATED, DEFAULT_RAW, Options, Say
from pipelines.flows.summary import RunSummary, summarise

SOURCES_PER_WARM_WORKER = 3


def run(
    raw: str | os.PathLike[str] = DEFAULT_RAW,
    curated: str | os.PathLike[str] = DEFAULT_CURATED,
    *,
    literature: bool = True,
    full: bool = False,
    bootstrap: int = DEFAULT_BOOTSTRAP,
    dask: str | None = None,
    settle_s: float = 0,
    progress: Say | None = None,
) -> RunSummary:
    """Bring the database and exports in `curated` up to date with the files in `raw`.

    `full` reads and refits everything, changed or not. `dask` is a Dask scheduler's address.
    With `settle_s`, a changed file is taken only if it then stays as it is for that many seconds.
    `progress` is called with a line of text as each stage starts.

    Refused input is in the summary's `rejections`. If nothing could be done, `StrengthdbError`
    is raised and the last results stand.
    """
    options = Options(Path(raw), Path(curated), literature, full, bootstrap, dask, settle_s)
    with job_for(options, progress or (lambda _: None)) as job:
        return _run_flow(job) if job.plan.reason() else summarise(job.plan)


def _run_flow(job: Job) -> RunSummary:
    """The server, the workers and this process all do their slow imports at the same time."""
    from pipelines.flows.server import prepare_environment, temporary_server, users_api_url
    from pipelines.flows.workers import Workers

    job.say("Starting Prefect")
    prepare_environment()
    with ExitStack() as stack:
        api_url = users_api_url()
        server = None if api_url else stack.enter_context(temporary_server())
        workers = stack.enter_context(Workers())
        expected = len(job.plan.to_read() if job.plan.reuses_fits() else job.plan.sources)
        if not job.plan.options.dask and expected >= 2 * SOURCES_PER_WARM_WORKER:
            workers.warm(expected // SOURCES_PER_WARM_WORKER)

        from pipelines.flows.flow import run_prepared
        from pipelines.flows.prefect_session import prefect_session

        importlib.import_module("pipelines.flows.stages")
        with prefect_session(server.wait_for_api_url() if server else str(api_url)):
            return run_prepared(job, workers)
