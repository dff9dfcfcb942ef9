"""One file on its own, for the commands that need no database."""

from pathlib import Path

from pipelines.reading.assemble import Collection, assemble
from pipelines.reading.checking import overlaid_sources
from pipelines.reading.discover import source_at
from pipelines.reading.source import read_source


def collect(path: Path) -> Collection:
    """The file's datasets; for an overlay, the datasets that it fills in."""
    reading = read_source(source_at(path))
    whole = assemble([reading, *overlaid_sources([reading], path)])
    filled = set(reading.overlay["dataset_id"])
    shown = [
        d for d in whole.datasets if d.source_id == reading.source_id or d.dataset_id in filled
    ]
    return Collection(whole.tables, shown)
