"""The Prefect flow, which a deployment names as `pipelines.flows.flow.refit`."""

import re
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from prefect import Flow, State, flow, get_run_logger
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.client.schemas.objects import FlowRun

from pipelines.errors import StrengthdbError
from pipelines.flows.job import Job, job_for
from pipelines.flows.options import DEFAULT_BOOTSTRAP, SCHEDULED_SETTLE_S, Options
from pipelines.flows.summary import RunSummary, summarise
from pipelines.flows.workers import Workers

# A flow's parameters are sent to the server, so what `run` has prepared goes round them.
_PREPARED: ContextVar[tuple[Job, Workers] | None] = ContextVar("prepared", default=None)


def _report_crash(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    if flow_run.deployment_id:
        _print(f"error: the run was cut off, and the last results stand. {state.message}")


@flow(name="strengthdb", persist_result=False, on_crashed=[_report_crash])
def refit(
    raw: str,
    curated: str,
    literature: bool = True,
    full: bool = False,
    bootstrap: int = DEFAULT_BOOTSTRAP,
    dask: str | None = None,
    settle_s: float = SCHEDULED_SETTLE_S,
) -> RunSummary:
    """Read what changed in the raw folder, refit its datasets, and publish the curated folder."""
    return _run(Options(Path(raw), Path(curated), literature, full, bootstrap, dask, settle_s))


def run_prepared(job: Job, workers: Workers) -> RunSummary:
    token = _PREPARED.set((job, workers))
    try:
        summary: RunSummary = refit(**job.plan.options.as_parameters())
        return summary
    finally:
        _PREPARED.reset(token)


def _run(options: Options) -> RunSummary:
    if prepared := _PREPARED.get():
        return _carry_out(*prepared)
    try:
        with job_for(options, _print) as job, Workers() as workers:
            summary = _carry_out(job, workers)
    except StrengthdbError as error:
        _print(f"error: {error}")
        raise
    _print("\n".join([*summary.rejection_lines(), str(summary)]))
    return summary


def _carry_out(job: Job, workers: Workers) -> RunSummary:
    logger = get_run_logger()

    def say(message: str) -> None:
        logger.info(message)
        job.say(message)

    work = None
    if job.plan.reason():
        from pipelines.flows.stages import update

        work = update(job.plan, workers, say, job.started_at)
    summary = summarise(job.plan, work)
    for line in summary.rejection_lines():
        logger.warning(line)
    logger.info(str(summary))
    _show_in_ui(summary)
    return summary


def _show_in_ui(summary: RunSummary) -> None:
    if summary.changed:
        indented = re.sub(r"(?m)^", "    ", str(summary))  # As code, users' text stays text.
        create_markdown_artifact(indented, key="strengthdb-summary")
    if summary.rejections:
        create_table_artifact(summary.rejections, key="strengthdb-rejections")


def _print(message: str) -> None:
    print(message, flush=True)
