"""Reads headers, units, numbers and dates as laboratories write them."""
