"""Messages to the Apprise addresses in STRENGTHDB_NOTIFY.

The addresses hold secrets. They are read from the environment, and never printed or stored.
"""

import hashlib
import json
import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock

from pipelines.aliases import Row
from pipelines.errors import StrengthdbError
from pipelines.flows.new_results_text import arrival_text
from pipelines.flows.progress import Say
from pipelines.flows.runtime.prefect_server import state_folder
from pipelines.flows.summary import RunSummary
from pipelines.store.manifest import WORK
from pipelines.text import counted, finding_lines

if TYPE_CHECKING:
    from apprise import Apprise

VARIABLE = "STRENGTHDB_NOTIFY"
UNSENT = "unsent.json"
FAULTS_SHOWN = 5
MOST_PER_RUN = 20
MOST_UNSENT = 100
# These libraries write addresses to their logs.
TALKATIVE = ("apprise", "urllib3.connectionpool", "urllib3.connection")

# A title and a body.
Message = list[str]


def report_run(summary: RunSummary, say: Say) -> None:
    """One message for each unusual batch, and for each file with new rejections."""
    if os.environ.get(VARIABLE, "").strip():
        _send(summary.curated, _messages(summary), None, say)


def report_failure(curated: Path, cause: str, say: Say) -> None:
    """The same failure is reported once, until a run succeeds."""
    if os.environ.get(VARIABLE, "").strip():
        # Numbers, such as a port, may differ from one attempt to the next.
        kind = hashlib.sha256(re.sub(r"\d+", "", cause).encode(errors="replace")).hexdigest()[:16]
        body = f"The run for {curated.resolve()} failed: {cause}"
        _send(curated, [["strengthdb: a run failed", body]], kind, say)


@contextmanager
def reporting_failure(curated: Path, say: Say) -> Iterator[None]:
    try:
        yield
    except StrengthdbError as error:
        report_failure(curated, str(error), say)
        raise


def check_addresses(say: Say) -> None:
    """So that a mistyped address shows before the day on which it is needed."""
    if os.environ.get(VARIABLE, "").strip():
        with _unlogged():
            _receivers(say)


def _messages(summary: RunSummary) -> list[Message]:
    where = f"Run {summary.run_id} of {summary.curated.resolve()}"
    messages = [
        [f"strengthdb: unusual batch in {row['dataset_id']}", f"{arrival_text(row)}\n{where}"]
        for row in summary.arrivals
        if row["unusual"]
    ]
    by_file: dict[str, list[Row]] = defaultdict(list)
    for row in summary.new_rejections:
        by_file[row["file"]].append(row)
    for file, rows in by_file.items():
        title = f"strengthdb: {counted(len(rows), 'new rejection')} in {file}"
        messages.append([title, "\n".join([*finding_lines(rows, FAULTS_SHOWN), where])])
    if len(messages) <= MOST_PER_RUN:
        return messages
    rest = [title for title, _ in messages[MOST_PER_RUN - 1 :]]
    together = [f"strengthdb: {len(rest):,} more messages", "\n".join([*rest, where])]
    return [*messages[: MOST_PER_RUN - 1], together]


def _send(curated: Path, messages: list[Message], failure: str | None, say: Say) -> None:
    """`failure` names the kind of a failure. A message that reaches nobody is kept for later."""
    folder, spare = _record_folders(curated)
    with ExitStack() as stack:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / "lock"))
        if not _is_news([folder, spare], failure):
            messages = []
        if not (waiting := [*_unsent(folder), *messages][-MOST_UNSENT:]):
            return
        _keep_unsent(folder, waiting)
        try:
            with _unlogged():
                receivers = _receivers(say)
                while waiting and _delivered(waiting[0], receivers, say):
                    waiting.pop(0)
                    _keep_unsent(folder, waiting)
        except Exception as error:  # noqa: BLE001 (a message must never fail a run)
            say(f"warning: sending failed with an unexpected {type(error).__name__}.")
        if waiting:
            say(f"warning: {counted(len(waiting), 'message')} will be sent again by the next run.")


def _record_folders(curated: Path) -> tuple[Path, Path]:
    """The one to write, and the other. A run can fail because `curated` cannot be written."""
    digest = hashlib.sha256(bytes(curated.resolve())).hexdigest()[:16]
    own, spare = curated / WORK / "messages", state_folder() / f"messages-{digest}"
    return (own, spare) if os.access(own.parent, os.W_OK) else (spare, own)


def _is_news(folders: list[Path], failure: str | None) -> bool:
    """The record of a failure is an empty file, which fits on a full disk."""
    with suppress(OSError):
        reported = [path for folder in folders for path in folder.glob("failed-*")]
        if failure is None:
            for path in reported:
                path.unlink()
        elif any(path.name == f"failed-{failure}" for path in reported):
            return False
        else:
            (folders[0] / f"failed-{failure}").touch()
    return True


def _unsent(folder: Path) -> list[Message]:
    try:
        return [[title, body] for title, body in json.loads((folder / UNSENT).read_bytes())]
    except (OSError, ValueError, TypeError):
        return []


def _keep_unsent(folder: Path, messages: list[Message]) -> None:
    with suppress(OSError):
        if messages:
            (folder / UNSENT).write_text(json.dumps(messages), encoding="utf-8")
        else:
            (folder / UNSENT).unlink()


def _receivers(say: Say) -> dict[int, "Apprise"]:
    """By the position of each address, which is all that may be said of it."""
    from apprise import Apprise

    receivers = {}
    for number, address in enumerate(os.environ[VARIABLE].split(), start=1):
        receiver, is_known = Apprise(), False
        with suppress(Exception):  # Its text could hold the address.
            is_known = receiver.add(address)
        if is_known:
            receivers[number] = receiver
        else:
            say(f"warning: address {number} of {VARIABLE} is not an Apprise address.")
    return receivers


def _delivered(message: Message, receivers: dict[int, "Apprise"], say: Say) -> bool:
    """An address that fails is dropped from `receivers`, since each attempt may take seconds."""
    title, body = message
    for number, receiver in list(receivers.items()):
        if not receiver.notify(body, title, notify_type="warning", body_format="text"):
            say(f"warning: address {number} of {VARIABLE} did not take the message '{title}'.")
            del receivers[number]
    return bool(receivers)


@contextmanager
def _unlogged() -> Iterator[None]:
    before = {logger: logger.disabled for logger in map(logging.getLogger, TALKATIVE)}
    for logger in before:
        logger.disabled = True
    try:
        yield
    finally:
        for logger, disabled in before.items():
            logger.disabled = disabled
