"""The solver, inference, resampling and ranking. This package reads and writes no files."""
