import os
import shutil
import subprocess
import sys
import tarfile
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
    for name in ("pipelines", "schemas", "raw", "docs", ".ci"):
        shutil.copytree(ROOT / name, checkout / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, checkout)
    (checkout / "raw" / "zhang2022").mkdir(exist_ok=True)
    for place in ("raw", "raw/zhang2022"):
        shutil.copy(LAB_FILES / "clean.csv", checkout / place)

    shutil.copytree(checkout / "raw" / "hara2022", checkout / "raw" / "new2030")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "sdist", "-d", tmp_path]
    subprocess.run(build, cwd=checkout, check=True, capture_output=True)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as package:
        packed = {name.split("/")[2] for name in package.getnames() if "/raw/" in name}

    shipped = unpacked_wheel(checkout, tmp_path) / "pipelines" / "literature"

    wanted = {source.source_id for source in discover(ROOT / "raw").sources if source.literature}
    assert {path.name for path in shipped.iterdir()} == packed == {*wanted, "new2030"}


@pytest.mark.integration
def test_the_wheel_runs_in_an_empty_folder(tmp_path):
    site = unpacked_wheel(ROOT, tmp_path)
    empty = tmp_path / "empty"
    empty.mkdir()
    installed = {"cwd": empty, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = "from pipelines.curation.discover import bundled_folder; print(bundled_folder())"
    found = subprocess.check_output([sys.executable, "-c", where], text=True, **installed)
    assert found.startswith(str(tmp_path.resolve()))

    (empty / "schemas.py").touch()
    script = [sys.executable, "-c", "import strengthdb"]
    hidden = subprocess.run(script, text=True, capture_output=True, **installed)
    assert "schemas.py hides the package `schemas` of strengthdb" in hidden.stderr
    (empty / "schemas.py").rename(empty / "pipelines.py")
    hidden = subprocess.run(script, text=True, capture_output=True, **installed)
    assert "pipelines.py hides the package `pipelines` of strengthdb" in hidden.stderr
    (empty / "pipelines.py").unlink()
    example = strengthdb("fit", "example:road_base.csv", "--bootstrap", "0", **installed)
    assert (example.returncode, "data are generated" in example.stderr) == (0, True)

    result = strengthdb("run", "--bootstrap", "0", **installed)

    assert result.returncode == 0, result.stderr
    assert (empty / "curated" / "report.html").exists()
    with pipelines.connect(empty / "curated") as connection:
        # 698 and 476 compiled, Santana's 9 and the 13 of Jia's Table 4.
        assert connection.sql("SELECT count(*) FROM measurements").fetchall() == [(1196,)]
