"""A curated database of cemented-soil strength tests, refitted with every published law.

The names in `__all__` are the supported interface. They load on first use, so that the command
line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import pipelines.design
from pipelines.errors import StrengthdbError, StrengthdbWarning

if TYPE_CHECKING:
    from pipelines.api import connect, design, fit_frame, predict, read_file
    from pipelines.flows.run import run

__all__ = [
    "StrengthdbError",
    "StrengthdbWarning",
    "connect",
    "design",
    "fit_frame",
    "predict",
    "read_file",
    "run",
]

# The function `design` has the name of a subpackage. Python sets that attribute only when it first
# imports the subpackage, so removing it now leaves the name to the function.
delattr(pipelines, "design")


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'pipelines' has no attribute '{name}'")
    return getattr(import_module("pipelines.flows.run" if name == "run" else "pipelines.api"), name)
