"""One run, from a script or the command line. Prefect is imported only if there is work."""

import os
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from pipelines.flows import notify
from pipelines.flows.failures import explained
from pipelines.flows.progress import Say, listening
from pipelines.flows.summary import RunSummary, summarise
from pipelines.flows.work_plan import (
    DEFAULT_BOOTSTRAP,
    DEFAULT_CURATED,
    DEFAULT_RAW,
    Options,
    planned,
)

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
    allow_empty: bool = False,
    exports: bool = True,
    progress: Say | None = None,
) -> RunSummary:
    """Bring the database and exports in `curated` up to date with the files in `raw`.

    Args:
        raw: The folder of your data files.
        curated: The folder for the database, the exports and the report.
        literature: Whether to include the literature that comes with strengthdb.
        full: Read and refit everything, even what has not changed.
        bootstrap: The number of bootstrap resamples for each fit; 0 for none.
        dask: The address of a Dask scheduler whose workers do the fitting.
        settle_s: Use a changed file only if it then stays the same for this many seconds.
        allow_empty: Accept a raw folder that has been replaced, and lacks most of its files.
        exports: If false, only the database is written. `export` writes the rest later.
        progress: A function that is called with a line of text as each stage starts.

    Returns:
        The run's `RunSummary`. Its `rejections` list the input that was refused, its
        `arrivals` score the new strengths, and `held` names the files that could not be replaced.

    Raises:
        StrengthdbError: The run failed. The previous results are unchanged.
    """
    options = Options(
        Path(raw), Path(curated), literature, full, bootstrap, dask, settle_s, allow_empty, exports
    )
    say = progress or (lambda _: None)
    with notify.reporting_failure(options.curated, say):
        # This first look only saves starting Prefect for nothing. The flow makes its own plan.
        with planned(replace(options, settle_s=0), say, first_look=True) as plan:
            idle = None if plan.reason() else summarise(plan)
        if idle:
            notify.report_run(idle, say)
            return idle
        # With no source to read, it is probably a law that has changed, for all the sources.
        is_some = plan.reuses_fits() and (plan.to_read() or not plan.law_files)
        n_sources = len(plan.to_read() if is_some else plan.sources)
        with explained(options.curated):
            return _run_flow(options, n_sources, say)


def _run_flow(options: Options, n_sources: int, say: Say) -> RunSummary:
    """The server and this process do their slow imports at the same time."""
    from pipelines.flows.runtime.prefect_server import (
        prepare_environment,
        temporary_server,
        users_api_url,
    )
    from pipelines.flows.runtime.workers import Workers, import_quickly

    say("Starting Prefect")
    prepare_environment()
    with ExitStack() as stack:
        api_url = users_api_url()
        server = None if api_url else stack.enter_context(temporary_server())
        workers = stack.enter_context(Workers())
        import_quickly("pipelines.flows.flow", "pipelines.flows.update")
        from pipelines.flows.flow import refit
        from pipelines.flows.runtime.prefect_client import prefect_session
        from pipelines.flows.runtime.runners import WorkerTaskRunner

        # The server needs a core until about now, and reading will leave one idle.
        if not options.dask and n_sources >= 2 * SOURCES_PER_WARM_WORKER:
            workers.warm(n_sources // SOURCES_PER_WARM_WORKER)
            import_quickly("pint")  # One of so many sources is likely to need a unit converted.
        if server:
            stack.enter_context(prefect_session(server.wait_for_api_url(), server.password))
        else:
            stack.enter_context(prefect_session(str(api_url)))
        stack.enter_context(listening(options.curated, say))
        flow = refit.with_options(task_runner=WorkerTaskRunner(workers))
        summary: RunSummary = flow(**options.as_parameters())
        return summary
