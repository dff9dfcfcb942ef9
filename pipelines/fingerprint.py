"""Hashes of the code: of the part that results depend on, and of the part that publishes them."""

import hashlib
import json
from collections.abc import Callable
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

PACKAGE_PARENT = Path(__file__).resolve().parents[1]
CODE_SUFFIXES = (".py", ".js", ".css", ".html", ".md", ".json", ".sql", ".toml", ".txt")
PUBLISHING = "pipelines/publish/"
# A change to one of these refits nothing. All other code counts, so a new module is never missed.
NO_RESULTS = (
    PUBLISHING,
    *(
        f"pipelines/{name}"
        for name in ("app/", "cli/", "extracting/", "literature/", "examples/", "api.py")
    ),
)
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
    return _hash(lambda name: not name.startswith(NO_RESULTS), [version(one) for one in LIBRARIES])


@cache
def publishing_hash() -> str:
    return _hash(lambda name: name.startswith(PUBLISHING), [])


def _hash(counts: Callable[[str], bool], versions: list[str]) -> str:
    digest = hashlib.sha256(json.dumps(versions).encode())
    names = (
        path.relative_to(PACKAGE_PARENT).as_posix()
        for package in ("pipelines", "schemas")
        for path in (PACKAGE_PARENT / package).rglob("*")
        if path.suffix in CODE_SUFFIXES
    )
    for name in filter(counts, sorted(names)):
        text = (PACKAGE_PARENT / name).read_bytes().replace(b"\r\n", b"\n")
        digest.update(name.encode() + b"\0" + text + b"\0")
    return digest.hexdigest()
