"""The process that deploys the flow and starts its scheduled runs. It ends when its parent asks
for that, or is gone, and first pauses the deployment."""

import asyncio
import json
import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.runner import Runner
from prefect.settings import get_current_settings
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from pipelines.errors import StrengthdbError
from pipelines.flows.flow import refit
from pipelines.flows.runtime.prefect_client import require_server
from pipelines.flows.runtime.processes import descendants_of, die_with, kill
from pipelines.flows.runtime.schedule import FATAL, Schedule

POLL_EVERY_S = 5
PAUSE_TIMEOUT_S = 8
# A run that is due while another is still running is cancelled; by default it would queue.
ONE_AT_A_TIME = ConcurrencyLimitConfig(
    limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW
)


async def deploy(name: str, parameters: dict[str, Any], schedule: Schedule) -> tuple[Runner, UUID]:
    runner = Runner(name, query_seconds=min(POLL_EVERY_S, schedule.every_s), prefetch_seconds=0)
    deployment_id = await runner.aadd_flow(
        refit,
        name=name,
        schedules=[schedule.for_prefect()],
        paused=False,
        concurrency_limit=ONE_AT_A_TIME,
        parameters=parameters,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    await _clear_interrupted_runs(deployment_id)
    async with get_client() as client:
        await client.create_flow_run_from_deployment(deployment_id)
    print(
        f"Refitting {parameters['raw']} into {parameters['curated']} now and {schedule}\n"
        f"Prefect UI: {get_current_settings().ui_url}\n"
        "Stop with Ctrl-C",
        flush=True,
    )
    return runner, deployment_id


async def _serve(stop_file: Path, settings: dict[str, Any]) -> None:
    """Windows cannot send a signal that lets a process clean up, so a file asks it to stop."""
    name, parameters = settings.pop("name"), settings.pop("parameters")
    runner, deployment_id = await deploy(name, parameters, Schedule(**settings))
    serving = asyncio.create_task(runner.start())
    while not (serving.done() or stop_file.exists()):
        await asyncio.sleep(0.2)
    if serving.done():
        return serving.result()
    with suppress(Exception):  # The server may be gone.
        async with asyncio.timeout(PAUSE_TIMEOUT_S), get_client() as client:
            await client.pause_deployment(deployment_id)
            await _clear_interrupted_runs(deployment_id)
    kill(descendants_of(os.getpid()))
    os._exit(0)


async def _clear_interrupted_runs(deployment_id: UUID) -> None:
    """A run that was killed keeps the deployment's one slot, and would block every later run."""
    unfinished = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [deployment_id]},
            "state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}},
        }
    )
    async with get_client() as client:
        for run in await client.read_flow_runs(flow_run_filter=unfinished):
            ended: Any = Crashed(message="strengthdb serve ended during this run.")
            await client.set_flow_run_state(run.id, ended, force=True)
        if slot := (await client.read_deployment(deployment_id)).global_concurrency_limit:
            freed = GlobalConcurrencyLimitUpdate(active_slots=0)
            await client.update_global_concurrency_limit(slot.name, freed)


def main(parent_pid: int, stop_file: Path, settings: dict[str, Any]) -> None:
    def stop_in_time() -> None:
        with suppress(OSError):
            stop_file.touch()
            time.sleep(PAUSE_TIMEOUT_S + 1)
        kill(descendants_of(os.getpid()))

    die_with(parent_pid, stop_in_time)
    try:
        require_server()
    except StrengthdbError as error:
        sys.exit(f"{FATAL}{error}")
    asyncio.run(_serve(stop_file, settings))


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]), json.loads(sys.argv[3]))
