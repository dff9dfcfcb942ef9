"""Sensitivity, calibration, mix design and checks against the papers."""
