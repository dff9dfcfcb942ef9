"""Limits on the size of an input. A file past a limit is refused before it is read in full."""

from pipelines.reading.cells import UnusableError

MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 40_000_000
MAX_DESCRIPTOR_BYTES = 5_000_000


def check_size(rows: int, columns: int, earlier_cells: int = 0, what: str = "The file") -> None:
    """Refuses a table that is too large. `earlier_cells` counts those of the sheets before it."""
    if rows > MAX_ROWS:
        raise UnusableError(f"{what} has more than {MAX_ROWS:,} rows. Split it into several files.")
    if columns > MAX_COLUMNS:
        raise UnusableError(f"{what} has more than {MAX_COLUMNS:,} columns. Remove unused ones.")
    if earlier_cells + rows * columns > MAX_CELLS:
        raise UnusableError(f"{what} has more than {MAX_CELLS:,} cells. Split it into several.")
