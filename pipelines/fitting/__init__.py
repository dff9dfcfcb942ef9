"""Solver, inference, resampling and ranking. No I/O."""
