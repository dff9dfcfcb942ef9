"""Finds the tables in a sheet: their headers, their titles and the rows that are specimens."""
