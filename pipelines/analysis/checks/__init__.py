"""Recompute the papers' figures where possible, and compare them with the printed ones."""
