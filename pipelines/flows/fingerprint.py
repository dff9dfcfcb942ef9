"""Hashes of what results depend on, apart from settings: the code and the input."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from pipelines.curation.discover import Conflict

PACKAGE_PARENT = Path(__file__).resolve().parents[2]
CODE_SUFFIXES = (".py", ".js", ".css", ".html", ".md", ".json", ".sql", ".toml", ".txt")
LIBRARIES = (
    "charset-normalizer",
    "duckdb",
    "numpy",
    "pandera",
    "pint",
    "polars",
    "python-calamine",
    "scipy",
)


def release() -> str:
    try:
        return version("strengthdb")
    except PackageNotFoundError:
        return "not installed"


@cache
def code_hash() -> str:
    """All of the code counts, since a list of the parts that matter would get out of date."""
    digest = hashlib.sha256(json.dumps([version(name) for name in LIBRARIES]).encode())
    names = (
        path.relative_to(PACKAGE_PARENT).as_posix()
        for package in ("pipelines", "schemas")
        for path in (PACKAGE_PARENT / package).rglob("*")
        if path.suffix in CODE_SUFFIXES
    )
    for name in sorted(names):
        if not name.startswith("pipelines/literature/"):
            text = (PACKAGE_PARENT / name).read_bytes().replace(b"\r\n", b"\n")
            digest.update(name.encode() + b"\0" + text + b"\0")
    return digest.hexdigest()


def input_hash(source_hashes: Mapping[str, str], conflicts: Sequence[Conflict]) -> str:
    described = [sorted(source_hashes.items()), sorted(map(astuple, conflicts))]
    return hashlib.sha256(json.dumps(described).encode()).hexdigest()
