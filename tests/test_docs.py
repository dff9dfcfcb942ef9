"""The manual's commands, queries and scripts run, and print what it shows."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

import pipelines
from pipelines.models.catalogue import LAWS
from tests.support import ROOT, strengthdb

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(block, id=f"{page.name}-{number}")
        for page in PAGES
        for number, block in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S), 1
        )
    ]


@pytest.fixture(scope="module")
def folder(literature, tmp_path_factory):
    """As a checkout is after a run."""
    folder = tmp_path_factory.mktemp("manual")
    shutil.copytree(literature, folder / "curated")
    for name in ("docs", "raw", "tests/fixtures"):
        shutil.copytree(ROOT / name, folder / name)
    return folder


@pytest.mark.parametrize("query", blocks("sql"))
def test_a_query_runs(query, folder, monkeypatch):
    monkeypatch.chdir(folder)
    with pipelines.connect() as connection:
        result = connection.execute(query)
        # The literature has no rejections and no changes yet.
        assert result.fetchall() or re.search("rejections|notes|_history|_changes", query)


@pytest.mark.parametrize("block", blocks("console"))
def test_commands_print_what_is_shown(block, folder):
    commands = re.findall(
        r'^\$ ((?:[^"\n\\]|\\.|"[^"]*")*)\n((?:(?!\$ )[^\n]*\n)*)', block, re.M | re.S
    )
    assert commands
    for command, shown in commands:
        program, *arguments = shlex.split(command.replace("\\\n", " "))
        assert program.endswith("strengthdb")
        result = strengthdb(*arguments, cwd=folder)
        printed = " ".join((result.stderr + result.stdout).split())
        assert result.returncode == 0 or re.search("rejected|error", shown), result.stderr
        for piece in re.split(r"\n|\.\.\.", shown):
            assert " ".join(piece.split()) in printed


@pytest.mark.parametrize("script", blocks("python"))
def test_a_script_runs(script, folder):
    result = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, capture_output=True, check=False
    )
    assert result.returncode == 0, result.stderr.decode()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_laws_page_has_every_equation():
    page = (ROOT / "docs" / "laws.md").read_text("utf-8")
    assert [
        law.model_id for law in LAWS if f"| `{law.model_id}` | {law.equation} |" not in page
    ] == []
