"""A laboratory's weeks, through the command. The tests share one series of runs."""

import json
import logging
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from tests.flows.lab import GARBAGE, Lab, eventually
from tests.support import in_this_process

SECRET = "s3cret-token"
HEADER = "specimen,binder_pct,curing_days,qu_kpa"
SCATTER = (0.95, 1.04, 0.98, 1.03)


def week(number, factor=1.0):
    """Four specimens around 1,000 kPa, at 28 days."""
    tilt = (0.97, 1.02, 1.01)[number % 3]
    rows = (
        f"W{number}-{n},12,28,{1000 * factor * tilt * s + number:.0f}"
        for n, s in enumerate(SCATTER)
    )
    return "\n".join([HEADER, *rows]) + "\n"


@contextmanager
def inbox():
    """A server that takes Apprise's JSON messages, unless its `status` is changed."""
    box = SimpleNamespace(messages=[], status=200)

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            box.messages += [message] * (box.status == 200)
            self.send_response(box.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        box.address = f"json://ana:{SECRET}@127.0.0.1:{server.server_port}/{SECRET}"
        try:
            yield box
        finally:
            server.shutdown()


@pytest.fixture(scope="module")
def weeks(prefect_api, tmp_path_factory):
    lab, runs = Lab(tmp_path_factory.mktemp("weeks")), {}
    site = lab.raw / "site"
    site.mkdir()
    (site / "source.toml").write_text('[constants]\ndataset = "clay"\n')
    log = logging.FileHandler(lab.folder / "everything.log")

    def run(name, raw=lab.raw):
        flags = [*lab.flags, "--no-exports", "--raw", raw, "--curated", lab.curated]
        runs[name] = in_this_process("run", *flags)
        runs[name].messages, box.messages = box.messages, []

    with inbox() as box, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_API_URL", prefect_api)
        patch.setenv("STRENGTHDB_NOTIFY", f"nonsense://{SECRET} {box.address}")
        for logger in map(logging.getLogger, ("apprise", "urllib3")):
            patch.setattr(logger, "handlers", [log])
            patch.setattr(logger, "level", logging.DEBUG)
        for number in range(1, 6):
            (site / f"week{number}.csv").write_text(week(number))
        run("first")

        (site / "week6.csv").write_text(week(6, 0.78))
        (lab.raw / "broken.csv").write_bytes(GARBAGE)
        run("weak")
        run("idle")

        (site / "week7.csv").write_text(week(7))
        (site / "week1.csv").write_text(week(1).replace("W1-0,12,28,970", "W1-0,12,28,990"))
        (site / "week2.csv").write_text("".join(week(2).splitlines(True)[:-1]))
        run("normal")

        run("failed", raw=lab.folder / "absent")
        run("failed again", raw=lab.folder / "absent")

        box.status = 500
        (site / "week8.csv").write_text(week(8, 0.78))
        run("unheard")
        box.status = 200
        run("heard")
        run("failed anew", raw=lab.folder / "absent")
    log.close()
    return SimpleNamespace(lab=lab, runs=runs)


def test_a_weak_batch_is_unusual_and_a_normal_one_is_not(weeks):
    first, weak, normal, weak_again = weeks.lab.query(
        "SELECT n_new, strength_ratio, ratio_low, ratio_high, unusual FROM arrivals ORDER BY run_id"
    )
    assert first == (20, None, None, None, False)
    # The five earlier weeks have a mean of 1,009 kPa, week 6 of 763 kPa and week 7 of 1,027 kPa.
    assert weak[:2] == (4, pytest.approx(763 / 1009, abs=0.01))
    assert weak[2] < weak[1] < weak[3] < 1
    assert normal[1] == pytest.approx(1027 / 1009, abs=0.01), "the weak batch must not count"
    assert [row[4] for row in (weak, normal, weak_again)] == [True, False, True]


def test_the_summary_leads_with_it(weeks):
    assert (
        weeks.runs["weak"]
        .stdout.splitlines()[1]
        .startswith(
            "Unusual   site/clay: 4 new strengths in site/week6.csv, 24 % weaker than expected"
        )
    )
    new, revised = weeks.runs["normal"].stdout.splitlines()[1:3]
    assert new.startswith("New       site/clay: 4 new strengths in site/week7.csv. Measured over")
    assert revised.startswith("Revised   site/clay: 1 result changed and 1 result removed")


def test_the_history_has_each_specimen_that_came_changed_or_went(weeks):
    rows = weeks.lab.query(
        "SELECT specimen, change, previous_kpa, measured_kpa, differences, pi_low_kpa, pi_high_kpa "
        "FROM specimen_history WHERE run_id = 3 ORDER BY specimen"
    )
    assert rows[0][:5] == ("W1-0", "changed", 970, 990, "qu_kpa: 970 to 990")
    assert rows[1][:4] == ("W2-3", "removed", 1042, None)
    assert [row[:2] for row in rows[2:]] == [(f"W7-{n}", "added") for n in range(4)]
    assert all(low < measured < high for *_, measured, _, low, high in rows[2:])


def test_prefect_gets_one_event_for_each_finding(weeks, ask):
    def events(resource):
        wanted = {"event": {"prefix": ["strengthdb."]}, "resource": {"id": [resource]}}
        found = ask("events/filter", filter=wanted)["events"]
        return sorted((event["event"], event["payload"]["run_id"]) for event in found)

    unusual = [("strengthdb.arrival.unusual", 2), ("strengthdb.arrival.unusual", 4)]
    eventually(lambda: len(events("strengthdb.dataset.site/clay")) >= 2, "the events")
    assert events("strengthdb.dataset.site/clay") == unusual
    assert ("strengthdb.file.rejected", 2) in events("strengthdb.file.broken.csv")


def test_each_new_finding_is_sent_once_with_its_file_and_cause(weeks):
    sent = {name: [one["message"] for one in run.messages] for name, run in weeks.runs.items()}
    batch, rejection = sent.pop("weak")
    assert "site/week6.csv, 24 % weaker" in batch
    ((reason,),) = weeks.lab.query("SELECT reason FROM rejections")
    assert f"broken.csv, row 1: {reason}" in rejection
    for name in ("failed", "failed anew"):
        (failure,) = sent.pop(name)
        assert "there is no raw folder" in failure
    (late,) = sent.pop("heard")
    assert "site/week8.csv" in late
    assert not any(sent.values())


def test_a_failed_message_does_not_fail_the_run(weeks):
    run = weeks.runs["unheard"]
    assert run.returncode == weeks.runs["idle"].returncode == 1
    assert "address 1 of STRENGTHDB_NOTIFY is not an Apprise address" in run.stderr
    assert "address 2 of STRENGTHDB_NOTIFY did not take the message" in run.stderr


def test_the_addresses_are_never_printed_logged_or_stored(weeks, ask):
    assert SECRET not in "".join(run.stdout + run.stderr for run in weeks.runs.values())
    assert SECRET not in json.dumps([ask("logs/filter"), ask("flow_runs/filter")])
    files = [path for path in weeks.lab.folder.rglob("*") if path.is_file()]
    assert [path for path in files if SECRET.encode() in path.read_bytes()] == []
