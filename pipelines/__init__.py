"""A curated database of cemented-soil strength tests, refitted with every published law.

The names in `__all__` are the supported interface, which `import strengthdb` gives too. They load
on first use, so that the command line starts quickly.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pipelines.design
from pipelines.errors import StrengthdbError, StrengthdbWarning

if TYPE_CHECKING:
    from pipelines.api import (
        accept,
        compare,
        connect,
        design,
        fit_frame,
        plan,
        predict,
        read_file,
        similar,
    )
    from pipelines.flows.export import export
    from pipelines.flows.run import run
    from pipelines.models.law import Law

__all__ = [
    "Law",
    "StrengthdbError",
    "StrengthdbWarning",
    "accept",
    "compare",
    "connect",
    "design",
    "export",
    "fit_frame",
    "plan",
    "predict",
    "read_file",
    "run",
    "similar",
]

_schemas = find_spec("schemas")
if (
    _schemas
    and _schemas.origin
    and Path(_schemas.origin).resolve().parents[1] / "pipelines" != Path(__file__).resolve().parent
):
    raise ImportError(
        f"{_schemas.origin} hides the package `schemas` of strengthdb, because it has the same "
        "name. Rename it, or start Python in another folder."
    )

# The function `design` has the name of a subpackage. Python sets that attribute only when it first
# imports the subpackage, so removing it now leaves the name to the function.
_subpackage = vars(pipelines).pop("design")


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'pipelines' has no attribute '{name}'")
    if name == "Law":
        return import_module("pipelines.models.law").Law
    module = f"pipelines.flows.{name}" if name in ("run", "export") else "pipelines.api"
    found = getattr(import_module(module), name)
    if name == "design":
        found.__dict__ = vars(_subpackage)  # So `pipelines.design.answers` is the module too.
    return found
