import os
import subprocess
import sys
import zipfile

import pytest

import pipelines
from tests.support import ROOT, strengthdb


@pytest.mark.integration
def test_the_wheel_runs_in_an_empty_folder(tmp_path):
    build = [
        sys.executable,
        "-m",
        "hatchling",
        "build",
        "--target",
        "wheel",
        "--directory",
        tmp_path,
    ]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    empty = tmp_path / "empty"
    empty.mkdir()
    installed = {"cwd": empty, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}}
    where = "from pipelines.reading.discover import bundled_folder; print(bundled_folder())"
    found = subprocess.check_output([sys.executable, "-c", where], text=True, **installed)
    assert found.startswith(str(tmp_path.resolve()))

    result = strengthdb("run", "--bootstrap", "0", **installed)

    assert result.returncode == 0, result.stderr
    assert (empty / "curated" / "report.html").exists()
    with pipelines.connect(empty / "curated") as connection:
        # 698 compiled, Santana's 9 and the 13 of Jia's Table 4.
        assert connection.sql("SELECT count(*) FROM measurements").fetchall() == [(1196,)]
