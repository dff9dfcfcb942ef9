import shutil
from dataclasses import dataclass
from pathlib import Path

import duckdb
import pytest
from playwright.sync_api import sync_playwright

from pipelines.publish.publish import publish
from tests.publish.support import database_of, empty_database, tables_of, write_awkward_files


@dataclass
class Published:
    connection: duckdb.DuckDBPyConnection
    folder: Path


def published(connection, parent):
    folder = parent / "it's curated"
    folder.mkdir()
    publish(connection, folder)
    return Published(connection, folder)


@pytest.fixture(scope="session")
def awkward_tables(tmp_path_factory):
    raw = tmp_path_factory.mktemp("raw")
    write_awkward_files(raw)
    return tables_of(raw)


@pytest.fixture(scope="session")
def awkward(awkward_tables, tmp_path_factory):
    with database_of(awkward_tables) as connection:
        yield published(connection, tmp_path_factory.mktemp("awkward"))


@pytest.fixture(scope="session")
def empty(tmp_path_factory):
    with empty_database() as connection:
        yield published(connection, tmp_path_factory.mktemp("empty"))


# Playwright keeps an event loop running, which must end before Prefect's tests start theirs.
@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        pytest.skip("the report's tests need Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)
