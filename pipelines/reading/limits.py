"""How large an input may be. Past a limit a file is refused before it is read in full."""

MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 40_000_000
MAX_DESCRIPTOR_BYTES = 5_000_000


def excess(rows: int, columns: int, earlier_cells: int = 0) -> str | None:
    """Why a table of this size is refused. `earlier_cells` are those of the sheets before it."""
    if rows > MAX_ROWS:
        return f"it has more than {MAX_ROWS:,} rows; split it into several files"
    if columns > MAX_COLUMNS:
        return f"it has more than {MAX_COLUMNS:,} columns; remove those that are not needed"
    if earlier_cells + rows * columns > MAX_CELLS:
        return f"it spans more than {MAX_CELLS:,} cells; split it into several files"
    return None
