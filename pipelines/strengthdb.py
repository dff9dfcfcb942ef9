"""Mix design for cemented soils, and a curated database of their strength tests.

The wheel installs this module at the top level. It is a thin name for the package `pipelines`.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

_spec = find_spec("pipelines")
if _spec and _spec.origin and not Path(_spec.origin).with_name("fingerprint.py").is_file():
    raise ImportError(
        f"{_spec.origin} hides the package `pipelines` of strengthdb, because it has the same "
        "name. Rename it, or start Python in another folder."
    )
_package = import_module("pipelines")

if TYPE_CHECKING:
    from pipelines import *  # noqa: F403
else:
    __all__ = _package.__all__


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("pipelines.fingerprint").release()
    if name not in _package.__all__:
        raise AttributeError(f"module 'strengthdb' has no attribute '{name}'")
    return getattr(_package, name)


def __dir__() -> list[str]:
    return list(_package.__all__)
