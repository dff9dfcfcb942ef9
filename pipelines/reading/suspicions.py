"""The former name of `dataset_checks`."""

from pipelines.reading.dataset_checks import dataset_warnings as suspicions
from pipelines.reading.dataset_checks import unmatched_errata as stray_errata

__all__ = ["stray_errata", "suspicions"]
