"""Turns a file of any format into sheets of cells."""
