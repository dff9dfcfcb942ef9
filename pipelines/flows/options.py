"""What a run is asked to do."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pipelines.errors import StrengthdbError

Say = Callable[[str], None]

DEFAULT_RAW = Path("raw")
DEFAULT_CURATED = Path("curated")
DEFAULT_BOOTSTRAP = 1000
SCHEDULED_SETTLE_S = 20.0


@dataclass(frozen=True)
class Options:
    raw: Path = DEFAULT_RAW
    curated: Path = DEFAULT_CURATED
    literature: bool = True
    full: bool = False
    bootstrap: int = DEFAULT_BOOTSTRAP
    dask: str | None = None
    settle_s: float = 0

    def as_parameters(self) -> dict[str, Any]:
        """For the flow, which may run in another folder."""
        return asdict(self) | {
            "raw": str(self.raw.resolve()),
            "curated": str(self.curated.resolve()),
        }

    def check(self) -> None:
        if self.bootstrap < 0:
            raise StrengthdbError(f"bootstrap is a number of resamples; {self.bootstrap} is not")
        # A mistyped name, or a drive that is not mounted, must not empty the database.
        if self.raw != DEFAULT_RAW and not self.raw.exists():
            raise StrengthdbError(f"there is no raw folder at {self.raw}")
        if self.curated.resolve().is_relative_to(self.raw.resolve()):
            raise StrengthdbError(
                f"the curated folder {self.curated} lies within the raw folder {self.raw}, so "
                "results would be read as data. Choose folders that are apart."
            )
