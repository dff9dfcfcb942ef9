"""Paths and helpers that many tests share."""

import io
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

from pipelines.cli.app import main

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
LAB_FILES = ROOT / "tests" / "fixtures" / "lab-files"
EXAMPLES = ROOT / "docs" / "examples" / "generated"
COMMAND = [sys.executable, "-m", "pipelines"]


def strengthdb(*arguments, **options):
    """Run the command as a user would."""
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)


def in_this_process(*arguments):
    """The same without Python's start-up, for a command that does not start Prefect."""
    output, errors, own = io.StringIO(), io.StringIO(), sys.argv
    sys.argv = ["strengthdb", *map(str, arguments)]
    try:
        with redirect_stdout(output), redirect_stderr(errors), pytest.raises(SystemExit) as end:
            main()
    finally:
        sys.argv = own
    return subprocess.CompletedProcess(
        arguments, end.value.code, output.getvalue(), errors.getvalue()
    )
