"""Finds the files of each source. It imports no large library, so an idle run is quick."""

import hashlib
import os
import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from pipelines.errors import StrengthdbError
from pipelines.reading.formats.papers import extract_advice
from pipelines.reading.limits import MAX_DESCRIPTOR_BYTES, MAX_FILE_BYTES

DESCRIPTOR = "source.toml"
LAW_SUFFIX = ".law.toml"
DATA_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
# Hidden files, Office's locks and what operating systems leave behind.
SYSTEM_FILE = re.compile(r"\.|~\$|__MACOSX$|__pycache__$|thumbs\.db$|desktop\.ini$|.*\.md$", re.I)
# A path such as example:road_base.csv names a file that comes with strengthdb.
EXAMPLE = "example:"
NOT_DATA = "This is not a CSV, TSV, xlsx, xls, ods or Parquet file."


@dataclass(frozen=True)
class SourceFiles:
    """`files` holds all but the descriptor. Messages give paths relative to `root`."""

    source_id: str
    root: Path
    files: tuple[Path, ...]
    descriptor: Path | None
    literature: bool
    content_hash: str
    generated: bool = False


@dataclass(frozen=True)
class Conflict:
    """Files that are refused because their source's id is claimed more than once."""

    source_id: str
    files: tuple[str, ...]
    reason: str


@dataclass
class Discovery:
    sources: list[SourceFiles] = field(default_factory=list)
    conflicts: list[Conflict] = field(default_factory=list)
    ignored: list[tuple[str, str]] = field(default_factory=list)
    law_files: list[Path] = field(default_factory=list)


def discover(raw: Path, literature: bool = True) -> Discovery:
    """The sources in `raw` and, with `literature`, the bundled ones that it does not replace."""
    if raw.exists() and not raw.is_dir():
        raise StrengthdbError(f"{raw} is a file, but the raw folder must be a folder.")
    found = _scan(raw)
    claims: dict[str, list[SourceFiles]] = defaultdict(list)
    for source in found.sources:
        if literature or not source.literature:
            claims[source.source_id].append(source)
    chosen = {source.source_id: source for source in _bundled(raw)} if literature else {}
    for source_id, claimants in claims.items():
        folders = [source for source in claimants if folder_of(source)]
        if len(folders) == 1 and folders[0].literature:
            chosen[source_id] = folders[0]
            claimants.remove(folders[0])
        # A source that a later release bundles must not push out a user's file of its name.
        is_free = source_id not in chosen or _says("replaceable", chosen[source_id].descriptor)
        if len(claimants) == 1 and (is_free or folder_of(claimants[0])):
            chosen[source_id] = claimants[0]
        elif claimants:
            found.conflicts.append(_conflict(source_id, claimants))
    return replace(found, sources=[chosen[key] for key in sorted(chosen)])


def source_at(path: Path) -> SourceFiles:
    """One source folder, or one file with its own descriptor or its folder's."""
    if str(path).startswith(EXAMPLE):
        return replace(source_at(real_path(path)), generated=True)
    if path.name == DESCRIPTOR and path.is_file():
        return source_at(path.parent)
    if (path / DESCRIPTOR).is_file():
        folder = path.resolve()
        return _folder_source(folder, folder.parent, Discovery(), set())
    if path.is_dir():
        raise StrengthdbError(f"{path} is a folder without a {DESCRIPTOR}. Name one of its files.")
    if not path.is_file():
        raise StrengthdbError(f"{path}: there is no such file.")
    if (path.parent / DESCRIPTOR).is_file():
        folder = path.parent.resolve()
        return _source(folder.name, folder.parent, [folder / path.name], folder / DESCRIPTOR)
    sidecar = path.with_suffix(".toml")
    return _source(path.stem, path.parent, [path], sidecar if sidecar.is_file() else None)


def real_path(path: Path) -> Path:
    """The path itself, or the file that `example:NAME` means."""
    if not str(path).startswith(EXAMPLE):
        return path
    name, folder = str(path).removeprefix(EXAMPLE), _shipped("examples", "docs/examples/generated")
    names = sorted(one.name for one in folder.iterdir() if one.suffix != ".md")
    if name not in names:
        raise StrengthdbError(f"there is no example '{name}'. There are {', '.join(names)}.")
    return folder / name


def bundled_folder() -> Path:
    return _shipped("literature", "raw")


def _shipped(in_wheel: str, in_checkout: str) -> Path:
    package = Path(__file__).resolve().parents[1]
    return package / in_wheel if (package / in_wheel).is_dir() else package.parent / in_checkout


def folder_of(source: SourceFiles) -> Path | None:
    """The source's own folder; None for a loose file."""
    if source.descriptor and source.descriptor.name == DESCRIPTOR:
        return source.descriptor.parent
    return None


def law_id(path: Path) -> str:
    return _as_text(path.name[: -len(LAW_SUFFIX)])


def relative_name(path: Path, root: Path) -> str:
    return _as_text("/".join(path.parts[len(root.parts) :]))


def _as_text(name: str) -> str:
    """File systems allow names that are not Unicode, and macOS decomposes accents."""
    return unicodedata.normalize("NFC", os.fsencode(name).decode("utf-8", "backslashreplace"))


def _bundled(raw: Path) -> list[SourceFiles]:
    folder = bundled_folder()
    if folder == raw.resolve():
        return []
    descriptors = [
        one for one in sorted(folder.glob(f"*/{DESCRIPTOR}")) if _says("literature", one)
    ]
    return [_folder_source(path.parent, folder, Discovery(), set()) for path in descriptors]


def _scan(raw: Path) -> Discovery:
    found = Discovery()
    if (raw / DESCRIPTOR).is_file():
        found.sources.append(_folder_source(raw, raw, found, set()))
    elif raw.is_dir():
        files = _files_below(raw, raw, found, set())
        sidecars = {path for path in files if path.suffix == ".toml"}
        used = set()
        for path in _data_files([path for path in files if path not in sidecars], raw, found):
            sidecar = path.with_suffix(".toml") if sidecars else None
            used.add(sidecar)
            descriptor = sidecar if sidecar in sidecars else None
            found.sources.append(_source(path.stem, raw, [path], descriptor))
        for path in sorted(sidecars - used):
            _set_aside(path, raw, found, "No data file has the same name.")
    return found


def _files_below(folder: Path, root: Path, found: Discovery, seen: set[Path]) -> list[Path]:
    """Source folders on the way go to `found`, and their files are left out."""
    if folder.resolve() in seen:
        return []
    seen.add(folder.resolve())
    try:
        entries = sorted(os.scandir(folder), key=lambda entry: entry.name)
    except OSError as error:
        # Going on would drop the folder's sources from the database as if they were deleted.
        raise StrengthdbError(f"The folder {folder} cannot be listed: {error.strerror}.") from error
    files = []
    for entry in entries:
        path = folder / entry.name
        if SYSTEM_FILE.match(entry.name):
            continue
        if not os.path.isdir(entry):  # noqa: PTH112 (unlike Path.is_dir, it never raises)
            files.append(path)
        elif os.access(path / DESCRIPTOR, os.F_OK):
            found.sources.append(_folder_source(path, root, found, seen))
        else:
            files += _files_below(path, root, found, seen)
    return files


def _folder_source(folder: Path, root: Path, found: Discovery, seen: set[Path]) -> SourceFiles:
    descriptor = folder / DESCRIPTOR
    listed = _stated("skip_files", descriptor)
    skipped = {folder / str(name) for name in listed} if isinstance(listed, list) else set()
    files = [
        path
        for path in _files_below(folder, root, found, seen)
        if path != descriptor and not (skipped and skipped & {path, *path.parents})
    ]
    name = folder.name if folder != root else folder.resolve().name
    return _source(name, root, _data_files(files, root, found), descriptor)


def _data_files(files: Iterable[Path], root: Path, found: Discovery) -> list[Path]:
    kept = []
    for path in files:
        suffix = path.suffix.lower()
        if suffix in DATA_SUFFIXES or (suffix in (".txt", ".dat") and _holds_a_table(path)):
            kept.append(path)
        else:
            _set_aside(path, root, found, _why_ignored(path))
    return kept


def _set_aside(path: Path, root: Path, found: Discovery, reason: str) -> None:
    """For a file that holds no data."""
    name = path.name.lower()
    if name.endswith(LAW_SUFFIX):
        found.law_files.append(path)
        return
    # Notepad adds .txt to a name, and Windows then hides it.
    if name.endswith((f"{LAW_SUFFIX}.txt", ".law", "law.toml", "laws.toml")):
        reason = f"If it is a law, its name must be NAME{LAW_SUFFIX}."
    found.ignored.append((relative_name(path, root), reason))


def _why_ignored(path: Path) -> str:
    try:
        return extract_advice(path, _first_bytes(path, 8192)) or NOT_DATA
    except OSError:
        return NOT_DATA


def _holds_a_table(path: Path) -> bool:
    """Excel saves tab-separated tables as .txt, and people save notes that way too."""
    try:
        start = _first_bytes(path, 8192).replace(b"\0", b"")
    except OSError:
        return False
    return len(re.findall(rb'[\d"][\t;,|] ?["\d]', start)) >= 3


def _first_bytes(path: Path, count: int) -> bytes:
    if not path.is_file():
        raise OSError(f"{path} is not a file")
    with path.open("rb") as stream:
        return stream.read(count)


def _source(name: str, root: Path, files: list[Path], descriptor: Path | None) -> SourceFiles:
    digest = hashlib.sha256()
    for path in [*files, descriptor] if descriptor else files:
        digest.update(f"{relative_name(path, root)}\0{file_hash(path)}\0".encode())
    literature = _says("literature", descriptor)
    return SourceFiles(
        _as_text(name), root, tuple(files), descriptor, literature, digest.hexdigest()
    )


def file_hash(path: Path) -> str:
    """An unreadable file is hashed by the reason, so that fixing it counts as a change."""
    try:
        if not path.is_file():
            return "not a file"
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            return f"too large: {size}"
        with path.open("rb", buffering=0) as stream:
            digest = hashlib.sha256()
            while block := stream.read(min(size + 1, 1 << 20)):
                digest.update(block)
        return digest.hexdigest()
    except OSError as error:
        return f"unreadable: {error.errno}"


def _says(key: str, descriptor: Path | None) -> bool:
    return _stated(key, descriptor) is True


def _stated(key: str, descriptor: Path | None) -> object:
    if descriptor is None or descriptor.name != DESCRIPTOR:
        return None
    try:
        text = _first_bytes(descriptor, MAX_DESCRIPTOR_BYTES).decode("utf-8-sig")
        return tomllib.loads(text).get(key)
    except (OSError, ValueError, RecursionError):
        return None  # Reading the source reports the fault.


def _conflict(source_id: str, claimants: list[SourceFiles]) -> Conflict:
    names = tuple(
        relative_name(folder_of(source) or source.files[0], source.root) for source in claimants
    )
    if len(names) > 1:
        reason = f"{' and '.join(names)} each claim the source id '{source_id}'. Rename one."
    else:
        reason = f"'{source_id}' is the id of a source in the literature. Rename {names[0]}."
    return Conflict(source_id, names, reason)
