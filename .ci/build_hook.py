"""Puts the literature and the examples into a built package, and nothing else from raw/.

That folder may also hold a user's own files, and fetched ones that belong to others.
"""

import subprocess
import tomllib
from contextlib import suppress
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Literature(BuildHookInterface):
    def initialize(self, version, build_data):
        if version == "editable":
            return
        raw = Path(self.root, "raw")
        target = "pipelines/literature" if self.target_name == "wheel" else "raw"
        if self.target_name == "wheel":
            examples = Path(self.root, "docs", "examples", "generated")
            build_data["force_include"][str(examples)] = "pipelines/examples"
        for descriptor in sorted(raw.glob("*/source.toml")):
            for path in literature_files(descriptor):
                name = f"{target}/{path.relative_to(raw).as_posix()}"
                build_data["force_include"][str(path)] = name


def literature_files(descriptor):
    """Where git tracks a source, a file that someone has left in its folder is not part of it."""
    folder = descriptor.parent
    try:
        if tomllib.loads(descriptor.read_text(encoding="utf-8-sig")).get("literature") is not True:
            return []
    except ValueError:
        return []
    with suppress(OSError, subprocess.CalledProcessError):
        listed = subprocess.check_output(
            ["git", "ls-files", "-z"], cwd=folder, encoding="utf-8", stderr=subprocess.DEVNULL
        )
        if listed:
            return [folder / name for name in listed.split("\0") if (folder / name).is_file()]
    return [path for path in sorted(folder.rglob("*")) if path.is_file()]
