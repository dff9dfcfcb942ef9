"""How large an input may be. Past a limit a file is refused before it is read in full."""

MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 50_000_000
MAX_DESCRIPTOR_BYTES = 5_000_000
