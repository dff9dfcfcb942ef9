"""The files that a person has given to the app, and their way into the raw folder.

An upload never changes. Each answer about it makes a new one, so that Back undoes the answer.
"""

import os
import re
import secrets
import shutil
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from pipelines.curation.discover import (
    DESCRIPTOR,
    LAW_SUFFIX,
    Discovery,
    discover,
    folder_of,
    law_id,
)
from pipelines.errors import StrengthdbError

NOT_IN_A_NAME = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*]')
# Windows' devices, and the name whose descriptor would make one source of the whole folder.
RESERVED = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)\s*(\.|$)|source$")
LONGEST_STEM = 60
# A run ignores hidden folders.
REPLACED = ".replaced"


class NameTakenError(StrengthdbError):
    """The raw folder has something of this name. It is replaced only if the user says so."""


@dataclass(frozen=True)
class Upload:
    """`path` is a file, or the folder of a source. An example is `generated`."""

    id: str
    path: Path
    generated: bool = False

    @property
    def descriptor(self) -> Path:
        return self.path / DESCRIPTOR if self.path.is_dir() else self.path.with_suffix(".toml")

    @property
    def descriptor_text(self) -> str:
        return self.descriptor.read_text("utf-8-sig") if self.descriptor.is_file() else ""


@dataclass
class Uploads:
    folder: Path
    known: dict[str, Upload] = field(default_factory=dict)

    def __getitem__(self, upload_id: str) -> Upload:
        if upload_id not in self.known:
            raise StrengthdbError(
                "That file is no longer here, because the app was started again. Give it once more."
            )
        return self.known[upload_id]

    def new(self, name: str, generated: bool = False) -> Upload:
        """The caller writes its `path`."""
        upload_id = secrets.token_hex(8)
        (self.folder / upload_id).mkdir()
        path = self.folder / upload_id / safe_name(name)
        return self.known.setdefault(upload_id, Upload(upload_id, path, generated))

    def described(self, upload: Upload, descriptor: str) -> Upload:
        new = self.new(upload.path.name, upload.generated)
        (shutil.copytree if upload.path.is_dir() else os.link)(upload.path, new.path)
        new.descriptor.write_text(descriptor, encoding="utf-8")
        return new


def safe_name(name: str) -> str:
    """One part of a path, which is valid on every system and which a run does not ignore."""
    stem, dot, suffix = NOT_IN_A_NAME.sub("_", re.split(r"[/\\]", name)[-1]).rpartition(".")
    if not (dot and suffix.isalnum() and len(suffix) <= 8):
        stem, dot, suffix = stem + dot + suffix, "", ""
    stem = stem.lstrip(". ~$")[:LONGEST_STEM].rstrip(". ") or "trials"
    return f"{'_' if RESERVED.match(stem) else ''}{stem}{dot}{suffix}"


def add_to_raw(upload: Upload, raw: Path, name: str, replacing: bool) -> str:
    """Copy the upload and its descriptor under the name of a source, and give that name."""
    if upload.generated:
        raise StrengthdbError("An example holds generated numbers, so it is not added.")
    if (raw / DESCRIPTOR).is_file():
        raise StrengthdbError(
            f"The raw folder is one source, because it has a {DESCRIPTOR}. Move that file and its "
            "data into a folder within it, and then add this one."
        )
    name = checked_name(name)
    namesakes = _claims(discover(raw), raw, name)
    files = {name: upload.path}
    if upload.path.is_file():
        files = {f"{name}.toml": upload.descriptor, name + upload.path.suffix: upload.path}
    # A descriptor that was left behind would be applied to the new file.
    namesakes += [raw / key for key in files]
    _place({key: path for key, path in files.items() if path.exists()}, raw, namesakes, replacing)
    return name


def add_law_to_raw(file: Path, raw: Path, name: str, replacing: bool) -> None:
    namesakes = [one for one in discover(raw).law_files if _is_same(law_id(one), name)]
    _place({name + LAW_SUFFIX: file}, raw, namesakes, replacing)


def checked_name(name: str) -> str:
    if RESERVED.match(name := name.strip()):
        raise StrengthdbError(f"The name '{name}' has a meaning of its own. Choose another name.")
    if not re.fullmatch(r"\w[\w ()+,-]*", name) or safe_name(name) != name:
        raise StrengthdbError(
            f"Use letters, digits, spaces and hyphens for the name, at most {LONGEST_STEM} in all."
        )
    return name


def _claims(found: Discovery, raw: Path, name: str) -> list[Path]:
    """The files and folders that have this source id, in any folder within `raw`."""
    paths = [
        raw / file for one in found.conflicts if _is_same(one.source_id, name) for file in one.files
    ]
    for source in (one for one in found.sources if _is_same(one.source_id, name)):
        if source.literature:
            raise StrengthdbError(f"'{name}' is a source in the literature. Choose another name.")
        paths.append(folder_of(source) or source.files[0])
    return paths + [path.with_suffix(".toml") for path in paths if path.is_file()]


def _place(files: dict[str, Path], raw: Path, namesakes: list[Path], replacing: bool) -> None:
    """What has the same name is moved to a hidden folder, so that even then nothing is lost."""
    raw.mkdir(parents=True, exist_ok=True)
    # Windows and macOS find one file under names that differ in their case.
    there = [path for path in namesakes if path.exists()]
    taken = sorted(
        path.relative_to(raw)
        for at, path in enumerate(there)
        if not any(map(path.samefile, there[:at])) and {*there}.isdisjoint(path.parents)
    )
    with TemporaryDirectory(prefix=".adding-", dir=raw) as staging:
        for own, path in files.items():
            (shutil.copytree if path.is_dir() else shutil.copyfile)(path, Path(staging, own))
        found = discover(Path(staging), literature=False)
        if found.ignored and not (found.sources or found.law_files):
            raise StrengthdbError(f"A run would ignore this file. {found.ignored[0][1]}")
        if taken and not replacing:
            names = " and ".join(map(str, taken))
            raise NameTakenError(
                f"The raw folder already has {names}. Replace it, or change the name."
            )
        kept = raw / REPLACED / datetime.now().strftime("%Y-%m-%d-%H%M%S-%f")
        moves = [(raw / path, kept / path) for path in taken]
        _move_all([*moves, *((Path(staging, own), raw / own) for own in files)])


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """All or none. Windows refuses to move a workbook that is open, and it needs its descriptor."""
    with ExitStack() as undo:
        for old, new in moves:
            new.parent.mkdir(parents=True, exist_ok=True)
            old.rename(new)
            undo.callback(new.rename, old)
        undo.pop_all()


def _is_same(first: str, second: str) -> bool:
    return first.casefold() == second.casefold()
