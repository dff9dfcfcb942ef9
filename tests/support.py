"""Paths and helpers that many tests share."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
LAB_FILES = ROOT / "tests" / "fixtures" / "lab-files"
EXAMPLES = ROOT / "docs" / "examples" / "generated"
COMMAND = [sys.executable, "-m", "pipelines"]


def strengthdb(*arguments, **options):
    """Run the command as a user would."""
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)
