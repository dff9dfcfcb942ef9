"""The manual's commands, queries and scripts run, and print what it shows."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

import pipelines
from pipelines.models.catalogue import LAWS
from tests.support import LAB_FILES, ROOT, in_this_process, strengthdb

TUTORIALS = sorted((ROOT / "docs" / "tutorials").glob("*.md"))
REFERENCE = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(console|sql|python)\n(.*?)^```", re.M | re.S)
COMMAND = re.compile(r'^\$ ((?:[^"\n\\]|\\.|"[^"]*")*)\n((?:(?!\$ )[^\n]*\n)*)', re.M | re.S)
ABOUT_HISTORY = re.compile("rejections|notes|_history|_changes|arrivals")


def blocks(language):
    return [
        pytest.param(text, id=f"{page.name}-{number}")
        for page in REFERENCE
        for number, (kind, text) in enumerate(BLOCK.findall(page.read_text("utf-8")), 1)
        if kind == language
    ]


def checkout(literature, folder):
    """A copy of the project's files, as they are after a run."""
    shutil.copytree(literature, folder / "curated")
    for name in ("docs", "raw", "tests/fixtures"):
        shutil.copytree(ROOT / name, folder / name)
    return folder


@pytest.fixture(scope="module")
def folder(literature, tmp_path_factory):
    return checkout(literature, tmp_path_factory.mktemp("manual"))


@pytest.fixture(scope="module")
def folder_with_history(literature, tmp_path_factory):
    """The same after a second run, which took in a file with some bad rows."""
    folder = checkout(literature, tmp_path_factory.mktemp("history"))
    shutil.copy(LAB_FILES / "bad_rows.csv", folder / "raw")
    result = strengthdb("run", "--bootstrap", "100", cwd=folder)
    assert result.returncode == 1, result.stderr
    return folder


def check_query(query):
    with pipelines.connect() as connection:
        assert connection.execute(query).fetchall()


def check_script(script):
    if "strengthdb.run(" in script:
        subprocess.run([sys.executable, "-c", script], check=True)
    else:
        exec(script, {"__name__": "__main__"})


@pytest.fixture
def check_commands():
    def status_and_output(arguments):
        """Only a command that starts Prefect needs a process of its own."""
        result = (strengthdb if arguments[0] == "run" else in_this_process)(*arguments)
        return result.returncode, result.stderr + result.stdout

    def check(block):
        commands = COMMAND.findall(block)
        assert commands
        for command, shown in commands:
            program, *arguments = shlex.split(command.replace("\\\n", " "))
            assert program.endswith("strengthdb")
            status, output = status_and_output(arguments)
            assert status == 0 or re.search("rejected|error|Not accepted", shown), output
            for piece in re.split(r"\n|\.\.\.", shown):
                assert " ".join(piece.split()) in " ".join(output.split()), output

    return check


@pytest.mark.parametrize("query", blocks("sql"))
def test_a_query_gives_rows(query, folder, request, monkeypatch):
    if ABOUT_HISTORY.search(query):
        folder = request.getfixturevalue("folder_with_history")
    monkeypatch.chdir(folder)
    check_query(query)


@pytest.mark.parametrize("block", blocks("console"))
def test_commands_print_what_is_shown(block, folder, check_commands, monkeypatch):
    monkeypatch.chdir(folder)
    check_commands(block)


@pytest.mark.parametrize("script", blocks("python"))
def test_a_script_runs(script, folder, monkeypatch):
    monkeypatch.chdir(folder)
    check_script(script)


@pytest.mark.integration
@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.name)
def test_a_tutorial_can_be_followed(page, tmp_path, check_commands, monkeypatch):
    """Its steps run in order, in a checkout that has no database yet."""
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    monkeypatch.chdir(tmp_path)
    checks = {"console": check_commands, "sql": check_query, "python": check_script}
    steps = BLOCK.findall(page.read_text("utf-8"))
    assert steps
    for language, text in steps:
        checks[language](text)


@pytest.mark.parametrize("page", REFERENCE + TUTORIALS, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_laws_page_has_every_equation():
    page = (ROOT / "docs" / "laws.md").read_text("utf-8")
    assert [
        law.model_id for law in LAWS if f"| `{law.model_id}` | {law.equation} |" not in page
    ] == []
