import json
import os
import shutil
import subprocess
import sys

import pytest

from pipelines.errors import StrengthdbError
from pipelines.store.opening import connect
from tests.flows.lab import BOOTSTRAP, eventually
from tests.support import LAB_FILES, ROOT

# Loaded by every Python process of a run, it notes what each connects to, binds and imports.
WATCH = """
import os, sys

def note(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto"):
        seen = arguments[1][0] if isinstance(arguments[1], tuple) else None
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        seen = arguments[0]
    elif event == "import" and arguments[0] in ("prefect", "polars", "pandera", "scipy"):
        seen = arguments[0]
    else:
        return
    if seen:
        with open(os.path.join(os.path.dirname(__file__), f"{os.getpid()}.seen"), "a") as log:
            print(event.split(".")[0], os.fsdecode(seen), file=log)

sys.addaudithook(note)
"""
SCRIPT = f"""
import os, pipelines
for _ in range(2):
    print(pipelines.run(literature=False, bootstrap={BOOTSTRAP}).run_id)
    os.remove("curated/fits.csv")
"""


class Watcher:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        (folder / "sitecustomize.py").write_text(WATCH)
        self.environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (folder, ROOT)))}

    def by_process(self, kind):
        logs = (path.read_text().splitlines() for path in self.folder.glob("*.seen"))
        return [{line.split()[1] for line in log if line.startswith(kind)} for log in logs]


def test_a_plain_script_runs_twice_on_its_own_server_and_stays_on_loopback(
    lab, tmp_path, monkeypatch
):
    monkeypatch.delenv("PREFECT_API_URL")
    monkeypatch.setenv("PREFECT_SERVER_API_AUTH_STRING", "ana:only for this test")
    for number in range(8):
        lab.save(f"site{number}.csv", number + 1, rows=2)
    (lab.folder / "script.py").write_text(SCRIPT)
    watcher = Watcher(tmp_path / "watch")

    result = subprocess.run(
        [sys.executable, "script.py"],
        cwd=lab.folder,
        env=watcher.environment,
        capture_output=True,
        text=True,
        check=False,
    )

    assert (result.stdout, result.stderr) == ("1\n2\n", "")
    assert {"127.0.0.1"} <= set().union(*watcher.by_process("socket")) <= {"127.0.0.1", "::1"}
    assert {"polars", "pandera", "scipy"} in watcher.by_process("import"), "a worker"


def test_bad_rows_are_printed_on_every_run_and_the_rest_is_published(lab, tmp_path, ask, task_runs):
    shutil.copy(LAB_FILES / "bad_rows.csv", lab.raw)
    (lab.raw / "photo.jpg").write_bytes(b"")
    watcher = Watcher(tmp_path / "watch")

    first = lab.command()
    second = lab.command(env=watcher.environment)

    assert (first.returncode, second.returncode) == (1, 1)
    rejected = second.stderr.splitlines()
    assert [line.split(",")[1] for line in rejected] == [f" row {row}" for row in range(14, 18)]
    assert "bad_rows.csv, row 15, column 'qu_kpa', value '-610': " in rejected[1]
    assert first.stderr.splitlines() == [
        "Starting Prefect",
        "Reading 1 source",
        "Fitting 1 dataset",
        "Writing the database",
        "Writing the exports and the report",
        *rejected,
    ]
    assert "1 source: 1 dataset, 12 specimens with a measured strength" in first.stdout
    assert "photo.jpg" in first.stdout
    assert second.stdout.startswith("Nothing changed")
    assert not set().union(*watcher.by_process("import"))

    ((flow_run_id,),) = lab.query("SELECT flow_run_id FROM runs")
    of_run = {"flow_run_id": {"any_": [flow_run_id]}}
    artifacts = {one["key"]: one["data"] for one in ask("artifacts/filter", artifacts=of_run)}
    assert "12 specimens" in artifacts["strengthdb-summary"]
    assert len(json.loads(artifacts["strengthdb-rejections"])) == 4

    (flow_run,) = ask("flow_runs/filter", flow_runs={"id": {"any_": [flow_run_id]}})
    assert (flow_run["state_type"], flow_run["state_name"]) == (
        "COMPLETED",
        "CompletedWithRejections",
    )
    assert flow_run["parameters"]["bootstrap"] == BOOTSTRAP

    def ended():
        return sum(task["state_type"] == "COMPLETED" for task in task_runs(lab)) >= 6

    eventually(ended, "the task records")
    names = {task["id"]: task["name"] for task in task_runs(lab)}
    assert {
        task["name"]: [names[one["id"]] for own in task["task_inputs"].values() for one in own]
        for task in task_runs(lab)
    } == {
        "read bad_rows": [],
        "validate bad_rows": ["read bad_rows"],
        "refit bad_rows": ["validate bad_rows"],
        "store 1 dataset": ["refit bad_rows"],
        "publish run 1": ["store 1 dataset"],
        "swap in run 1": ["publish run 1"],
    }
    logs = ask("logs/filter", logs=of_run)
    assert "Read bad_rows: 12 specimens, 4 rejections" in [log["message"] for log in logs]


def test_the_flow_can_be_called_with_its_released_parameters(used_lab, prefect_api, ask, capsys):
    from pipelines.flows.flow import refit
    from pipelines.flows.runtime.prefect_client import prefect_session

    with prefect_session(prefect_api):
        summary = refit(str(used_lab.raw), str(used_lab.curated), False, False, BOOTSTRAP, None, 0)

    assert (summary.run_id, summary.changed) == (1, False)
    assert capsys.readouterr().out.startswith("Nothing changed since run 1")
    (last,) = ask("flow_runs/filter", sort="START_TIME_DESC", limit=1)
    assert last["state_name"] == "Completed"


def test_a_stale_correction_fails_the_flow_and_leaves_the_last_results(used_lab, ask, command):
    before = used_lab.published()
    (used_lab.raw / "north.toml").write_text(
        """
        [[errata]]
        item = "First strength"
        issue = "A misprint."
        touches = "data"
        [errata.correction]
        file = "north.csv"
        column = "qu_kpa"
        where = { binder_pct = "10", curing_days = "7" }
        printed = "2400"
        corrected = "240"
        """
    )
    status, errors = command("run", *used_lab.flags, folder=used_lab.folder)
    assert status == 2
    assert "2400" in errors
    assert "Traceback" not in errors
    assert used_lab.published() == before
    (last,) = ask("flow_runs/filter", sort="START_TIME_DESC", limit=1)
    assert last["state_type"] == "FAILED"


def test_reconstructed_fits_are_in_no_headline_count(literature):
    with connect(literature) as connection:
        counts = "SELECT basis, count(*) FROM fits WHERE status = 'ok' GROUP BY basis"
        fits = dict(connection.sql(counts).fetchall())
    text = (literature.parent / "summary.txt").read_text(encoding="utf-8")
    assert fits["reconstructed"] > 0
    assert f"Fitted    {fits['measured']:,} fits to the measured strengths" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--raw", "rwa"], "there is no raw folder at rwa"),
        (["--raw", "."], "lies within the raw folder"),
        (["--raw", "file"], "is a file"),
        (["--curated", "file"], "is a file"),
        (["--curated", "file/below"], "cannot use file"),
        (["--no-literature"], "there is nothing to read in raw"),
        (["--settle", "soon"], "'soon' is not a duration"),
    ],
)
def test_mistaken_options_are_explained(tmp_path, command, arguments, message):
    (tmp_path / "file").touch()
    status, errors = command("run", *arguments)
    assert status == 2
    assert message in errors
    assert "Traceback" not in errors


def test_a_prefect_server_that_does_not_answer_is_named(lab, monkeypatch, closed_port):
    lab.save("north.csv")
    monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{closed_port}/api")
    with pytest.raises(StrengthdbError, match=f"{closed_port}/api/? does not answer"):
        lab.run()
