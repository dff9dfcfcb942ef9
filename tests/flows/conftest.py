import shutil
import socket
import sys

import httpx
import pytest

from pipelines.cli.app import main
from pipelines.flows.runtime.prefect_server import temporary_server
from tests.flows.lab import Lab


@pytest.fixture(scope="session")
def prefect_api(prefect_home):
    """One real server for the tests that are not about the server, since each takes seconds."""
    with temporary_server() as server:
        yield server.wait_for_api_url()


@pytest.fixture
def lab(tmp_path, prefect_api, monkeypatch):
    """Empty folders. Runs use the shared server."""
    monkeypatch.setenv("PREFECT_API_URL", prefect_api)
    return Lab(tmp_path / "Ana's lab [1]")


@pytest.fixture(scope="session")
def first_run(tmp_path_factory, prefect_api):
    lab = Lab(tmp_path_factory.mktemp("first-run"))
    lab.save("north.csv")
    lab.save("south.csv", 3)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_API_URL", prefect_api)
        lab.run()
    return lab


@pytest.fixture
def used_lab(lab, first_run):
    """After one run on north.csv, and on south.csv, whose strengths are three times as high."""
    shutil.copytree(first_run.folder, lab.folder, dirs_exist_ok=True)
    return lab


@pytest.fixture
def ask(prefect_api):
    """Ask the shared server what its UI would ask."""

    def post(path, **body):
        response = httpx.post(f"{prefect_api}/{path}", json=body, timeout=60, trust_env=False)
        return response.raise_for_status().json()

    return post


@pytest.fixture
def task_runs(ask):
    """The task runs of a laboratory's last run, as far as the server has recorded them."""

    def of(lab):
        ((flow_run_id,),) = lab.query("SELECT max_by(flow_run_id, run_id) FROM runs")
        return ask("task_runs/filter", task_runs={"flow_run_id": {"any_": [flow_run_id]}})

    return of


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command in this process, and return its status and standard error.

    Its standard output is left in `command.output`.
    """

    def call(*arguments, folder=tmp_path):
        monkeypatch.chdir(folder)
        monkeypatch.setattr(sys, "argv", ["strengthdb", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        call.output, errors = capsys.readouterr()
        return stopped.value.code, errors

    return call


@pytest.fixture
def closed_port():
    """Held, so that nothing else takes it, but not listening."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "prefect_api" in item.fixturenames:
            item.add_marker(pytest.mark.integration)
