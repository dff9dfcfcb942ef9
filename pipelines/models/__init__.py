"""Soil phase relations and the strength laws. No I/O."""
