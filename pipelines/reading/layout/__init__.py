"""Sheets to tables: headers, titles, and the rows that are specimens."""
