"""Turns quantities into valid specimens, on the stored bases and in their datasets."""
