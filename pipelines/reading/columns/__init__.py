"""Turns the columns of a table into quantities in standard units."""
