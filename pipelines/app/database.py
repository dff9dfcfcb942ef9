"""What the app reads from the database, and the run that it can start.

Each function opens the database and closes it again, so that it is current and blocks no run.
"""

import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import duckdb
import polars as pl

from pipelines.aliases import Row
from pipelines.errors import StrengthdbError
from pipelines.publish.files import write_files
from pipelines.publish.relations import public_relations
from pipelines.store.format import DATABASE
from pipelines.store.layout import complete_tables, create_views
from pipelines.store.opening import connect
from pipelines.store.query import rows, session

WHEN = "strftime(timezone('UTC', {}), '%Y-%m-%d %H:%M UTC') AS time"
OWN = "source_id NOT IN (SELECT source_id FROM sources WHERE literature)"
HISTORY = {
    "runs": f"""SELECT run_id, {WHEN.format("finished_at")}, reason, n_datasets,
        n_datasets_refitted, n_rejections FROM runs ORDER BY run_id DESC""",
    "arrivals": f"""SELECT * EXCLUDE (changed_at), {WHEN.format("changed_at")} FROM arrivals
        WHERE {OWN} ORDER BY run_id DESC, unusual DESC, dataset_id""",
    "specimens": f"""SELECT * EXCLUDE (changed_at) FROM specimen_history WHERE {OWN}
        ORDER BY run_id DESC, dataset_id, "row" """,
    "rejections": "FROM rejections",
}
MOST_ROWS = 2000
LAST_SETTINGS = """
    SELECT bootstrap, (SELECT count(*) FROM sources WHERE literature) AS n_literature
    FROM runs ORDER BY run_id DESC LIMIT 1
"""


def opened(curated: Path) -> duckdb.DuckDBPyConnection:
    """Before the first run, every table is there and empty."""
    if (curated / DATABASE).exists():
        return connect(curated)
    connection = session()
    complete_tables(connection)
    create_views(connection)
    return connection


def history(curated: Path) -> dict[str, list[Row]]:
    with opened(curated) as connection:
        return {name: rows(connection, f"{sql} LIMIT {MOST_ROWS}") for name, sql in HISTORY.items()}


def table_names(curated: Path) -> list[Row]:
    with opened(curated) as connection:
        return [
            {"name": r.name, "description": r.description} for r in public_relations(connection)
        ]


def table_file(curated: Path, name: str, suffix: str, folder: Path) -> Path | None:
    """The table as an export has it, written into `folder`. It is None if there is no such one."""
    with connect(curated) as connection:
        chosen = [relation for relation in public_relations(connection) if relation.name == name]
        if not chosen:
            return None
        write_files(connection, chosen, folder, csv=suffix == "csv")
    parquet = folder / f"{chosen[0].name}.parquet"
    if suffix == "json":
        pl.read_parquet(parquet, glob=False).write_json(parquet.with_suffix(".json"))
    return parquet.with_suffix(f".{suffix}")


@dataclass
class Run:
    """`strengthdb run` in a process of its own, which waits for any other run on the folder."""

    raw: Path
    curated: Path
    lines: list[str] = field(default_factory=list)
    status: int | None = None
    running: bool = False
    _again: bool = False
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def start(self) -> None:
        """A run that has begun may have missed the newest file, so another follows it."""
        with self._lock:
            self._again = True
            if not self.running:
                self.running, self.status, self.lines = True, None, []
                threading.Thread(target=self._work, daemon=True).start()

    def state(self) -> Row:
        return {"running": self.running, "status": self.status, "lines": self.lines[-200:]}

    def _work(self) -> None:
        while True:
            with self._lock:
                self.running, self._again = self._again, False
                if not self.running:
                    return
            try:
                self.status = self._once()
            except Exception as error:  # noqa: BLE001 - The page must learn that the run ended.
                self.lines, self.status = [*self.lines, f"error: {error}"], 2

    def _once(self) -> int:
        self.raw.mkdir(parents=True, exist_ok=True)
        command = [sys.executable, "-P", "-m", "pipelines", "run"]
        command += ["--raw", str(self.raw), "--curated", str(self.curated), *self._settings()]
        with subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        ) as process:
            self.lines.extend(line.rstrip() for line in process.stdout or ())
        return process.returncode

    def _settings(self) -> list[str]:
        """Those of the last run. Others would refit everything, and `serve` would then undo it."""
        with suppress(StrengthdbError, duckdb.Error), opened(self.curated) as connection:
            for last in rows(connection, LAST_SETTINGS):
                literature = [] if last["n_literature"] else ["--no-literature"]
                return ["--bootstrap", str(last["bootstrap"]), *literature]
        return []
