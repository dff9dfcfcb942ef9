"""Every table, view and descriptor, declared once."""
