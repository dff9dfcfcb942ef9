import os

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from tests.support import SHARED, strengthdb

pytest_plugins = ["tests.databases"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test that uses the run on the literature starts Prefect, if it is the first to ask."""
    for item in items:
        if "literature" in item.fixturenames:
            item.add_marker(pytest.mark.integration)


@pytest.fixture(scope="session")
def run_folder(tmp_path_factory):
    """One folder for all of pytest-xdist's workers."""
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


@pytest.fixture(scope="session", autouse=True)
def prefect_home(tmp_path_factory):
    """Tests leave the user's Prefect profile and server alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect")))
        patch.delenv("PREFECT_API_URL", raising=False)
        yield


@pytest.fixture(scope="session")
def public():
    """Other people's files, which are not part of this project."""
    if not (SHARED / "public").is_dir():
        pytest.skip("the third-party files in ../shared/public are absent")
    return SHARED / "public"


@pytest.fixture(scope="session")
def literature(run_folder, prefect_home):
    """The `curated` folder of one real run on the literature. Tests must not change it."""
    folder = run_folder / "literature"
    with FileLock(run_folder / "literature.lock"):
        if not (folder / "summary.txt").exists():
            folder.mkdir(exist_ok=True)
            result = strengthdb("run", "--bootstrap", "100", cwd=folder)
            assert result.returncode == 0, result.stderr
            (folder / "summary.txt").write_text(result.stdout + result.stderr, encoding="utf-8")
    return folder / "curated"
