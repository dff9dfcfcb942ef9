"""The Prefect flow, which a deployment names as `pipelines.flows.flow.refit`."""

import re
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from prefect import Flow, State, flow, get_run_logger
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.client.schemas.objects import FlowRun

from pipelines.errors import StrengthdbError
from pipelines.flows.plan import DEFAULT_BOOTSTRAP, SCHEDULED_SETTLE_S, Options, Plan, Say, planned
from pipelines.flows.runtime.workers import Workers
from pipelines.flows.summary import RunSummary, summarise
from pipelines.store.folder import UNCHANGED

# A flow's parameters are sent to the server, so what `run` has prepared goes round them.
_PREPARED: ContextVar[tuple[Plan, Workers, Say] | None] = ContextVar("prepared", default=None)


def _report_crash(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    if flow_run.deployment_id:
        _print(f"error: the run was interrupted. {UNCHANGED} {state.message}")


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


def run_prepared(plan: Plan, workers: Workers, progress: Say) -> RunSummary:
    token = _PREPARED.set((plan, workers, progress))
    try:
        summary: RunSummary = refit(**plan.options.as_parameters())
        return summary
    finally:
        _PREPARED.reset(token)


def _run(options: Options) -> RunSummary:
    if prepared := _PREPARED.get():
        return _carry_out(*prepared)
    try:
        with planned(options, _print) as plan, Workers() as workers:
            summary = _carry_out(plan, workers, _print)
    except StrengthdbError as error:
        _print(f"error: {error}")
        raise
    _print("\n".join([*summary.rejection_lines(), str(summary)]))
    return summary


def _carry_out(plan: Plan, workers: Workers, progress: Say) -> RunSummary:
    logger = get_run_logger()

    def say(message: str) -> None:
        logger.info(message)
        progress(message)

    work = None
    if plan.reason():
        from pipelines.flows.tasks import update

        work = update(plan, workers, say)
    summary = summarise(plan, work)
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
