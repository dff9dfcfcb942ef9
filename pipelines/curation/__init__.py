"""Typed rows to datasets: sources, descriptors, errata, overlays, derived columns and ids."""
