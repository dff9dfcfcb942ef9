"""The files that a person has given to the app, and their way into the raw folder.

An upload never changes. Each answer about it makes a new one, so that Back undoes the answer.
"""

import os
import re
import secrets
import shutil
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from pipelines.curation.discover import DESCRIPTOR, discover
from pipelines.errors import StrengthdbError

NOT_IN_A_NAME = re.compile(r'[\x00-\x1f\x7f<>:"/\\|?*]')
WINDOWS_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)\s*(\.|$)")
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
    return f"{'_' if WINDOWS_DEVICE.match(stem) else ''}{stem}{dot}{suffix}"


def add_to_raw(upload: Upload, raw: Path, name: str, replacing: bool) -> str:
    """Copy the upload and its descriptor under the name of a source, and give that name."""
    if upload.generated:
        raise StrengthdbError("An example holds generated numbers, so it is not added.")
    name = checked_name(name)
    if any(one.literature and one.source_id == name for one in discover(raw).sources):
        raise StrengthdbError(f"'{name}' is a source in the literature. Choose another name.")
    files = {name: upload.path}
    if upload.path.is_file():
        files = {f"{name}.toml": upload.descriptor, name + upload.path.suffix: upload.path}
    place_in_raw({key: path for key, path in files.items() if path.exists()}, raw, name, replacing)
    return name


def checked_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w ()+,-]*", name := name.strip()) or safe_name(name) != name:
        raise StrengthdbError(
            f"Use letters, digits, spaces and hyphens for the name, at most {LONGEST_STEM} in all."
        )
    return name


def place_in_raw(files: dict[str, Path], raw: Path, name: str, replacing: bool) -> None:
    """What has the same name is moved to a hidden folder, so that even then nothing is lost."""
    raw.mkdir(parents=True, exist_ok=True)
    taken = [one for one in raw.iterdir() if name.casefold() == _id_of(one).casefold()]
    if taken and not replacing:
        names = " and ".join(sorted(one.name for one in taken))
        raise NameTakenError(f"The raw folder already has {names}. Replace it, or change the name.")
    with TemporaryDirectory(prefix=".adding-", dir=raw) as staging:
        for own, path in files.items():
            (shutil.copytree if path.is_dir() else shutil.copyfile)(path, Path(staging, own))
        kept = raw / REPLACED / datetime.now().strftime("%Y-%m-%d-%H%M%S-%f")
        for path in taken:
            kept.mkdir(parents=True, exist_ok=True)
            path.rename(kept / path.name)
        for own in files:
            Path(staging, own).rename(raw / own)


def _id_of(path: Path) -> str:
    return path.name if path.is_dir() else path.stem
