"""Stores a small database of the current format, which every later release must open.

python -m tests.flows.store_format

Run it once for each new format version. The file of a released version is never made again.
"""

import gzip
import tempfile
from pathlib import Path

from pipelines.store.format import DATABASE, current_version
from tests.flows.lab import Lab
from tests.support import ROOT


def stored_database(version):
    return ROOT / "tests" / "fixtures" / "formats" / f"version-{version}.duckdb.gz"


def main():
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(Path(folder))
        lab.save("north.csv")
        lab.save("south.csv", 3)
        lab.run()
        lab.save("north.csv", 2)
        (lab.raw / "south.csv").unlink()
        lab.run()
        content = (lab.curated / DATABASE).read_bytes()
    target = stored_database(current_version())
    target.parent.mkdir(exist_ok=True)
    target.write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    main()
