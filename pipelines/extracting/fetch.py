"""Puts each public collection into the raw folder, as a source folder with our descriptor."""

import logging
import os
import shutil
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from uuid import uuid4

import pooch

from pipelines.curation.discover import DESCRIPTOR, discover, file_hash
from pipelines.errors import StrengthdbError
from schemas.descriptor import Download

DESCRIPTORS = Path(__file__).with_name("descriptors")
RETRIES = 2
TIMEOUT_S = 30


@dataclass(frozen=True)
class Outcome:
    source_id: str
    status: Literal["fetched", "present", "skipped", "failed"]
    message: str


def fetch(
    raw: Path,
    from_folder: Path | None = None,
    descriptors: Path = DESCRIPTORS,
    progress_bar: bool = False,
) -> Iterator[Outcome]:
    """Fetch the collections one by one. A collection that fails does not stop the others.

    With `from_folder`, the files are found there by their checksums, and no network is used.
    """
    if from_folder and not from_folder.is_dir():
        raise StrengthdbError(f"--from {from_folder}: there is no such folder.")
    found = discover(raw, literature=False)
    taken = {one.source_id for one in found.sources} | {one.source_id for one in found.conflicts}
    local = {file_hash(path): path for path in from_folder.rglob("*")} if from_folder else None
    try:
        raw.mkdir(parents=True, exist_ok=True)
        # A run ignores this hidden folder, and a rename out of it cannot be half done.
        with _staging_in(raw) as staging:
            files = _Files(staging, local, progress_bar)
            for descriptor in sorted(descriptors.glob("*.toml")):
                yield _fetch_one(descriptor, raw, descriptor.stem in taken, files)
    except OSError as error:
        raise StrengthdbError(f"The folder {raw} cannot be written: {error.strerror}.") from error


@contextmanager
def _staging_in(raw: Path) -> Iterator[Path]:
    """On Windows, what is made in a temporary folder stays private to its owner after a rename."""
    (folder := raw / f".fetch-{uuid4().hex[:8]}").mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@dataclass(frozen=True)
class _Files:
    """Where the files come from. `local` holds the files of `--from`, by their checksums."""

    staging: Path
    local: dict[str, Path] | None
    progress_bar: bool

    def get(self, download: Download) -> Path:
        if self.local is None:
            return self._download(download)
        if download.sha256 not in self.local:
            raise StrengthdbError(
                f"No file in the --from folder has the SHA-256 checksum {download.sha256}. The "
                f"file is missing or was changed. Its address is {download.url}"
            )
        return self.local[download.sha256]

    def _download(self, download: Download) -> Path:
        pooch.get_logger().setLevel(logging.ERROR)
        store = pooch.create(
            self.staging / ".downloads",
            base_url="",
            registry={download.file: download.sha256},
            urls={download.file: download.url},
            retry_if_failed=RETRIES,
        )
        downloader = pooch.HTTPDownloader(progressbar=self.progress_bar, timeout=TIMEOUT_S)
        try:
            return Path(store.fetch(download.file, downloader=downloader))
        except OSError as error:
            raise StrengthdbError(
                f"The download of {download.url} failed or was cut off ({error}). Check your "
                "network and try again, or download the file yourself and use --from."
            ) from error
        except ValueError as error:
            raise StrengthdbError(
                f"The file at {download.url} does not have the expected SHA-256 checksum, "
                f"{download.sha256}. It was changed or damaged on the way, so it was not kept."
            ) from error


def _fetch_one(descriptor: Path, raw: Path, is_taken: bool, files: _Files) -> Outcome:
    source_id, text = descriptor.stem, descriptor.read_text(encoding="utf-8")
    download = Download(**tomllib.loads(text)["download"])
    folder = raw / source_id
    data, own = folder / download.file, folder / DESCRIPTOR
    if own.is_file() and file_hash(data) == download.sha256:
        return Outcome(source_id, "present", f"It is already in {folder}.")
    lacks_only_data = file_hash(own) == file_hash(descriptor) and not os.path.lexists(data)
    if (is_taken or os.path.lexists(folder)) and not lacks_only_data:
        message = (
            f"{raw} already has other files of this name, and they are left unchanged. To fetch "
            "this collection, rename or remove them."
        )
        return Outcome(source_id, "skipped", message)
    try:
        file = files.get(download)
    except StrengthdbError as error:
        return Outcome(source_id, "failed", str(error))
    ready = files.staging / source_id
    ready.mkdir()
    shutil.copyfile(file, ready / download.file)
    shutil.copyfile(descriptor, ready / DESCRIPTOR)
    if lacks_only_data:
        (ready / download.file).rename(data)
    else:
        ready.rename(folder)
    return Outcome(source_id, "fetched", f"It is now in {folder}.")
