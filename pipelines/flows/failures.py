"""Turns any failure of a run into a `StrengthdbError` that explains the cause."""

import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipelines.errors import StrengthdbError
from pipelines.store.folder import UNCHANGED
from pipelines.store.manifest import WORK

# Each library that writes files has its own exception, but all quote the operating system.
NO_ROOM = re.compile(
    r"no space left|not enough space|disk quota|file too large|disk is full", re.IGNORECASE
)


@contextmanager
def explained(curated: Path) -> Iterator[None]:
    try:
        yield
    except StrengthdbError:
        raise
    except Exception as error:
        if isinstance(error.__cause__, KeyboardInterrupt):  # As DuckDB reports Ctrl-C.
            raise error.__cause__ from None
        raise StrengthdbError(_explanation(error, curated)) from error


def _explanation(error: Exception, curated: Path) -> str:
    details = "".join(traceback.format_exception(error))
    if found := NO_ROOM.search(details):
        return (
            f"there is no room to write the results ({found.group().lower()}). Free some space "
            f"on the disk of {curated}, and run again. {UNCHANGED}"
        )
    if isinstance(error, OSError) and error.filename:
        return f"cannot use {error.filename}: {error.strerror}. {UNCHANGED}"
    message = f"the run failed. {UNCHANGED} {type(error).__name__}: {error}"
    log = curated / WORK / "last-failure.log"
    with suppress(OSError):
        log.write_text(details, encoding="utf-8", errors="backslashreplace")
        message += f"\nThe details are in {log}"
    return message
