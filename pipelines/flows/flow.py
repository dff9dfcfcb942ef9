"""The Prefect flow, which a deployment names as `pipelines.flows.flow.refit`."""

import re
from functools import partial
from pathlib import Path
from typing import Any, cast

from prefect import Flow, State, flow, get_run_logger
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.client.schemas.objects import FlowRun
from prefect.events import emit_event
from prefect.states import Completed

from pipelines.aliases import Row
from pipelines.errors import StrengthdbError
from pipelines.flows import notify
from pipelines.flows.progress import tell, tell_outcome
from pipelines.flows.runtime.runners import WorkerTaskRunner
from pipelines.flows.summary import RunSummary, summarise
from pipelines.flows.work_plan import DEFAULT_BOOTSTRAP, SCHEDULED_SETTLE_S, Options, planned
from pipelines.store.folder import UNCHANGED
from pipelines.text import counted

WITH_REJECTIONS = "CompletedWithRejections"
DELAYED = "PublishingDelayed"
UNUSUAL_EVENT = "strengthdb.arrival.unusual"
REJECTION_EVENT = "strengthdb.file.rejected"


def _report_crash(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    if flow_run.deployment_id:
        print(f"error: the run was interrupted. {UNCHANGED} {state.message}", flush=True)
        curated = Path(flow_run.parameters["curated"])
        cause = f"it was interrupted. {state.message}"
        notify.report_failure(curated, cause, partial(tell, curated))


@flow(
    name="strengthdb",
    persist_result=False,
    task_runner=WorkerTaskRunner(),
    on_crashed=[_report_crash],
)
def refit(
    raw: str,
    curated: str,
    literature: bool = True,
    full: bool = False,
    bootstrap: int = DEFAULT_BOOTSTRAP,
    dask: str | None = None,
    settle_s: float = SCHEDULED_SETTLE_S,
    allow_empty: bool = False,
    exports: bool = True,
) -> RunSummary:
    """Read what changed in the raw folder, refit its datasets, and publish the curated folder."""
    options = Options(
        Path(raw), Path(curated), literature, full, bootstrap, dask, settle_s, allow_empty, exports
    )
    warn = partial(tell, options.curated)
    try:
        with notify.reporting_failure(options.curated, warn):
            summary = _carry_out(options)
    except StrengthdbError as error:
        tell_outcome(options.curated, f"error: {error}")
        raise
    tell_outcome(options.curated, "\n".join([*summary.rejection_lines(), str(summary)]))
    notify.report_run(summary, warn)
    _show_in_ui(summary)
    _emit_events(summary)
    # Prefect ends the flow in the state that it returns, and gives the caller the state's data.
    if summary.held:
        message = f"Another program has {', '.join(summary.held)} open."
        return cast(RunSummary, Completed(name=DELAYED, message=message, data=summary))
    if not summary.n_rejections:
        return summary
    message = f"The results are up to date, with {counted(summary.n_rejections, 'rejection')}."
    return cast(RunSummary, Completed(name=WITH_REJECTIONS, message=message, data=summary))


def _carry_out(options: Options) -> RunSummary:
    def say(message: str) -> None:
        get_run_logger().info(message)
        tell(options.curated, message)

    with planned(options, say) as plan:
        if not plan.reason():
            return summarise(plan)
        from pipelines.flows.update import update

        plan.verify_database()
        return summarise(plan, update(plan, say))


def _emit_events(summary: RunSummary) -> None:
    """Only the run that finds something emits its event, so an automation does not repeat."""

    def emit(event: str, kind: str, name: str, facts: Row) -> None:
        resource = {
            "prefect.resource.id": f"strengthdb.{kind}.{name}",
            "prefect.resource.name": name,
        }
        emit_event(event, resource, payload={"run_id": summary.run_id, **facts})

    for row in summary.arrivals:
        if row["unusual"]:
            emit(UNUSUAL_EVENT, "dataset", row["dataset_id"], row)
    for file, first in {row["file"]: row for row in reversed(summary.new_rejections)}.items():
        emit(REJECTION_EVENT, "file", file, first)


def _show_in_ui(summary: RunSummary) -> None:
    logger = get_run_logger()
    for line in summary.rejection_lines():
        logger.warning(line)
    logger.info(str(summary))
    if summary.changed:
        indented = re.sub(r"(?m)^", "    ", str(summary))  # As code, users' text stays text.
        create_markdown_artifact(indented, key="strengthdb-summary")
    if summary.rejections:
        create_table_artifact(summary.rejections, key="strengthdb-rejections")
