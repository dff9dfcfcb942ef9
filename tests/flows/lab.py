"""A laboratory's folders, and what the tests of the flow do with them."""

import hashlib
import subprocess
import time
from contextlib import contextmanager, suppress

import numpy as np
import psutil
import pytest

from pipelines.flows.run import run
from pipelines.flows.work_plan import Options, planned
from pipelines.publish.relations import BY_DATASET
from pipelines.store.opening import connect
from pipelines.store.query import literal
from tests.support import LAB_FILES, strengthdb

BOOTSTRAP = 20
PATIENCE_S = 300
HEADER, *LINES = (LAB_FILES / "clean.csv").read_text(encoding="utf-8").splitlines()
SPECIMENS = np.array([line.split(",") for line in LINES], dtype=float)
GARBAGE = bytes(range(256)) * 4
HISTORY = ("runs", "file_history", "coefficient_history", "arrivals", "specimen_history")


def table_text(factor=1.0, rows=None):
    """The clean file with every strength multiplied by `factor`. A few `rows` are quick to fit."""
    specimens = SPECIMENS[:rows] * [1, 1, 1, factor]
    return "\n".join([HEADER, *(",".join(f"{v:g}" for v in row) for row in specimens)]) + "\n"


class Lab:
    def __init__(self, folder):
        self.folder = folder
        self.raw = folder / "raw"
        self.curated = folder / "curated"
        self.raw.mkdir(parents=True, exist_ok=True)
        self.flags = ["--no-literature", "--bootstrap", str(BOOTSTRAP)]

    def save(self, name, factor=1.0, rows=None):
        (self.raw / name).parent.mkdir(exist_ok=True)
        (self.raw / name).write_text(table_text(factor, rows), encoding="utf-8")

    def run(self, **options):
        return run(
            self.raw, self.curated, **{"literature": False, "bootstrap": BOOTSTRAP} | options
        )

    def options(self):
        return Options(self.raw, self.curated, literature=False, bootstrap=BOOTSTRAP)

    def plan(self):
        """What a run would do. As after a run, the raw folders are then remembered."""
        with planned(self.options(), print) as plan:
            return plan

    def command(self, *arguments, **options):
        return strengthdb("run", *self.flags, *arguments, cwd=self.folder, **options)

    def query(self, sql, *parameters):
        with connect(self.curated) as connection:
            return connection.execute(sql, parameters).fetchall()

    def strengths(self, dataset_id):
        sql = "SELECT qu_kpa FROM measurements WHERE dataset_id = ? ORDER BY specimen_no"
        return [value for (value,) in self.query(sql, dataset_id)]

    def tables(self, dataset_id=None):
        """Every public table but the history, as it is exported; or one dataset's rows."""
        with connect(self.curated) as connection:
            names = connection.sql(
                "SELECT table_name FROM duckdb_tables() WHERE schema_name = 'main'"
            )
            tables = {
                name: connection.table(name) for (name,) in names.fetchall() if name not in HISTORY
            }
            if dataset_id:
                own = f"dataset_id = {literal(dataset_id)}"
                tables = {n: t.filter(own) for n, t in tables.items() if "dataset_id" in t.columns}
            found = {name: table.fetchall() for name, table in tables.items()}
            for name in found.keys() & BY_DATASET:
                found[name].sort(key=lambda row: row[0])
            return found

    def published(self):
        files = (path for path in self.curated.iterdir() if path.is_file())
        return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def strengths(factor=1.0, rows=None):
    return pytest.approx(list(SPECIMENS[:rows, 3] * factor))


def eventually(condition, what):
    deadline = time.monotonic() + PATIENCE_S
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return outcome


class Started:
    """A command whose output goes to a file, and every descendant that it was seen to have."""

    def __init__(self, command, log, **options):
        self.log = log
        with log.open("w") as stream:
            self.process = subprocess.Popen(command, stdout=stream, stderr=stream, **options)
        self.descendants = set()

    def output(self):
        return self.log.read_text(encoding="utf-8")

    def has_ended(self):
        if self.process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                self.descendants.update(psutil.Process(self.process.pid).children(recursive=True))
        return self.process.poll() is not None

    def wait_for(self, text):
        eventually(lambda: self.has_ended() or text in self.output(), text)
        assert text in self.output(), self.output()

    def wait(self):
        eventually(self.has_ended, "the command to end")
        return self.process.returncode

    def left_behind(self):
        return [process for process in self.descendants if _is_alive(process)]


@contextmanager
def started(command, log, **options):
    one = Started(command, log, **options)
    try:
        yield one
    finally:
        one.has_ended()
        one.process.kill()
        one.process.wait()
        for process in one.left_behind():
            with suppress(psutil.NoSuchProcess):
                process.kill()


def _is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
