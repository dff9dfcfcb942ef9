"""The former name of `specimen_rows`."""

from pipelines.reading.rows.specimen_rows import Labels, SpecimenRows

__all__ = ["Labels", "SpecimenRows"]
