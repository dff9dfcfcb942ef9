"""Sheets for the project file: a design, a whole specification, or an acceptance on one page."""
