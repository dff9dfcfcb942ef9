"""The design sheet: one design on one page, for the project file."""
