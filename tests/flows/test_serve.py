import re
import signal
import socket
import sys
from contextlib import contextmanager

import httpx
import pytest

from pipelines.cli.run import seconds_of
from pipelines.store.folder import locked
from tests.flows.lab import eventually, started, strengths
from tests.support import COMMAND, strengthdb

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
LOGIN = ("ana", "only for this test")


@contextmanager
def serving(lab, *arguments):
    command = [*COMMAND, "serve", *lab.flags, "--port", "0", "--settle", "1s", *arguments]
    with started(command, lab.folder / "log", cwd=lab.folder) as serve:
        serve.wait_for("Stop with Ctrl-C")
        yield serve


def ui_of(serve):
    return re.search(r"Prefect UI: (http://127\.0\.0\.1:\d+)", serve.output()).group(1)


def flow_runs(serve, *states):
    body = {"flow_runs": {"state": {"type": {"any_": states}}}, "sort": "START_TIME_ASC"}
    url = f"{ui_of(serve)}/api/flow_runs/filter"
    return httpx.post(url, json=body, auth=LOGIN, timeout=60, trust_env=False).json()


def test_the_schedule_takes_in_files_survives_a_kill_and_stops_clean(used_lab, monkeypatch):
    monkeypatch.delenv("PREFECT_API_URL")
    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", ":".join(LOGIN))
    lab = used_lab
    with locked(lab.curated, print), serving(lab, "--every", "3s") as serve:
        page = httpx.get(ui_of(serve), follow_redirects=True, timeout=60, trust_env=False)
        assert "Prefect" in page.text
        for auth in (None, ("ana", "wrong")):
            refused = httpx.post(f"{ui_of(serve)}/api/flows/filter", auth=auth, trust_env=False)
            assert refused.status_code == 401
        block = f"{ui_of(serve)}/api/block_types/slug/slack-webhook"
        assert httpx.get(block, auth=LOGIN, trust_env=False).is_success
        assert "already updating" in strengthdb("serve", cwd=lab.folder).stderr
        serve.wait_for("Another run is updating")
        eventually(lambda: flow_runs(serve, "CANCELLED"), "a run to be skipped")
        (interrupted,) = flow_runs(serve, "RUNNING")
        serve.process.kill()
        eventually(lambda: not serve.left_behind(), "the children of a killed serve to end")

    with serving(lab, "--every", "3s") as serve:
        assert interrupted["id"] in [run["id"] for run in flow_runs(serve, "CRASHED")]
        serve.wait_for("Nothing changed")
        lab.save("east.csv", 2)
        serve.wait_for("Run 2: files changed")
        assert lab.strengths("east") == strengths(2)
        assert lab.query("FROM fits WHERE dataset_id = 'east' AND status = 'ok'")
        assert lab.query("SELECT scheduled FROM runs") == [(False,), (True,)]

        serve.process.send_signal(signal.SIGTERM)
        assert serve.wait() == 0
        assert serve.left_behind() == []
        assert "Traceback" not in serve.output()


def test_cron_on_an_existing_server_is_paused_by_ctrl_c_or_a_kill_during_a_run(used_lab, ask):
    arguments = ["--cron", "0 6 * * 1-5", "--timezone", "Asia/Tokyo", "--settle", "1h"]
    used_lab.save("east.csv")
    for stop in (signal.SIGINT, signal.SIGKILL):
        with serving(used_lab, *arguments) as serve:
            (deployment,) = ask("deployments/filter")
            (entry,) = deployment["schedules"]
            assert (entry["schedule"]["cron"], entry["schedule"]["timezone"]) == (
                "0 6 * * 1-5",
                "Asia/Tokyo",
            )
            assert entry["active"]
            assert not deployment["paused"]
            serve.wait_for("Watching the files")
            assert socket.gethostname().split("-")[0] in deployment["name"]
            serve.process.send_signal(stop)
            assert serve.wait() == (0 if stop == signal.SIGINT else -stop)
            eventually(lambda: not serve.left_behind(), "the children of serve to end")
            assert [one["paused"] for one in ask("deployments/filter")] == [True]


@pytest.mark.integration
def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = strengthdb("serve", "--port", port, cwd=tmp_path, timeout=120)
    assert result.returncode == 2
    assert f"cannot listen on port {port}" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--every", "5"], "'5' is not a duration"),
        (["--every", "0s"], "between 1s and 90d"),
        (["--every", "5m", "--cron", "* * * * *"], "not both"),
        (["--cron", "at six"], "not a cron expression"),
        (["--timezone", "Lisbon"], "not a time zone"),
    ],
)
def test_mistaken_schedules_are_explained(command, arguments, message):
    status, errors = command("serve", *arguments)
    assert status == 2
    assert message in errors


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("0", 0), ("45s", 45), ("5m", 300), ("1h30m", 5400), ("1.5 hours", 5400), ("2 Days", 172800)],
)
def test_durations(text, seconds):
    assert seconds_of(text, "--every") == seconds
