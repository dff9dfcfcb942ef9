"""A table's columns to quantities in standard units."""
