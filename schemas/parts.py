"""The parts that a blended binder can have. Each has a `_pct` and a `_gs` column in `Inputs`."""

PARTS = ("cement", "lime", "fly_ash", "slag", "silica_fume", "kiln_dust", "gypsum", "other_binder")
PART_COLUMNS = tuple(f"{part}_pct" for part in PARTS)
