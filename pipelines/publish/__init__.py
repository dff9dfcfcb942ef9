"""Exports, the workbook and the report."""
