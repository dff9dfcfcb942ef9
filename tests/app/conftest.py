import pytest

from tests.app.running import running_app
from tests.publish.conftest import browser  # noqa: F401


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    with running_app(tmp_path_factory.mktemp("app")) as started:
        yield started
