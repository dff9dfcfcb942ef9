"""Soil phase relations and the strength laws. Nothing here reads or writes a file."""
