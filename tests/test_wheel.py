import os
import shutil
import subprocess
import sys
import zipfile

import pytest

import pipelines
from pipelines.curation.discover import discover
from tests.support import LAB_FILES, ROOT, strengthdb


def unpacked_wheel(checkout, folder):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=checkout, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


@pytest.mark.integration
def test_the_wheel_holds_all_the_literature_and_no_other_data(tmp_path):
    checkout = tmp_path / "checkout"
    for name in ("pipelines", "schemas", "raw"):
        shutil.copytree(ROOT / name, checkout / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, checkout)
    (checkout / "raw" / "zhang2022").mkdir(exist_ok=True)
    for place in ("raw", "raw/zhang2022"):
        shutil.copy(LAB_FILES / "clean.csv", checkout / place)

    shipped = unpacked_wheel(checkout, tmp_path) / "pipelines" / "literature"

    wanted = {source.source_id for source in discover(ROOT / "raw").sources if source.literature}
    assert {path.name for path in shipped.iterdir()} == wanted


@pytest.mark.integration
def test_the_wheel_runs_in_an_empty_folder(tmp_path):
    site = unpacked_wheel(ROOT, tmp_path)
    empty = tmp_path / "empty"
    empty.mkdir()
    installed = {"cwd": empty, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = "from pipelines.curation.discover import bundled_folder; print(bundled_folder())"
    found = subprocess.check_output([sys.executable, "-c", where], text=True, **installed)
    assert found.startswith(str(tmp_path.resolve()))

    result = strengthdb("run", "--bootstrap", "0", **installed)

    assert result.returncode == 0, result.stderr
    assert (empty / "curated" / "report.html").exists()
    with pipelines.connect(empty / "curated") as connection:
        # 698 and 476 compiled, Santana's 9 and the 13 of Jia's Table 4.
        assert connection.sql("SELECT count(*) FROM measurements").fetchall() == [(1196,)]
