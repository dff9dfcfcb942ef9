"""A run's lines of progress. They are printed, unless the caller of the flow listens for them."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

Say = Callable[[str], None]


class _Listener(logging.Handler):
    def __init__(self, say: Say) -> None:
        super().__init__()
        self.say = say

    def emit(self, record: logging.LogRecord) -> None:
        self.say(record.getMessage())


def _logger(curated: Path) -> logging.Logger:
    """One for each curated folder, since a program may update several at the same time."""
    return logging.getLogger("strengthdb.progress").getChild(str(curated).replace(".", "%2E"))


@contextmanager
def listening(curated: Path, say: Say) -> Iterator[None]:
    logger, listener = _logger(curated), _Listener(say)
    logger.propagate = False
    logger.setLevel(logging.INFO)
    logger.addHandler(listener)
    try:
        yield
    finally:
        logger.removeHandler(listener)


def tell(curated: Path, line: str) -> None:
    if _logger(curated).handlers:
        _logger(curated).info(line)
    else:
        print(line, flush=True)


def tell_outcome(curated: Path, text: str) -> None:
    """A caller who listens gets the outcome as a result or an exception, and not as text."""
    if not _logger(curated).handlers:
        print(text, flush=True)
