"""Opens a file as sheets. Its first bytes give its format, because its suffix may be wrong."""

import base64
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from pipelines.reading.cells import CellRow, Sheet, UnusableError, cell_of
from pipelines.reading.formats.delimited import read_delimited
from pipelines.reading.formats.encodings import decode
from pipelines.reading.formats.papers import extract_advice
from pipelines.reading.limits import MAX_FILE_BYTES, check_size
from pipelines.reading.report import Report
from schemas.descriptor import Settings

ZIP, OLE, PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
BLOCK_BYTES = 1 << 20
MICROSECONDS = {"ms": "1e3", "us": "1", "ns": "1e-3"}
# Through text, a 32-bit 0.1 stays 0.1 and does not become 0.10000000149.
AS_PLAIN = {"float": "#{}::VARCHAR::DOUBLE", "timestamp with time zone": "#{}::TIMESTAMP"}


def read_sheets(path: Path, settings: Settings, report: Report) -> list[Sheet]:
    data = _content(path)
    # A descriptor can name the columns of a digitiser's file.
    if not settings.columns and (advice := extract_advice(path, data[:8192])):
        raise UnusableError(advice)
    if data.startswith((ZIP, OLE)):
        from pipelines.reading.formats.workbooks import read_xls, read_zipped

        with _damage_refused("workbook"):
            return read_zipped(data) if data.startswith(ZIP) else read_xls(data)
    if data.startswith(PARQUET):
        with _damage_refused("Parquet file"):
            return [_read_parquet(data)]
    return [read_delimited(decode(data, settings.encoding, report), settings.separator)]


def sheet_of(frame: pl.DataFrame) -> Sheet:
    check_size(*frame.shape)
    plain = frame.with_columns(pl.col(pl.Float32).cast(pl.String).cast(pl.Float64))
    return _sheet(frame.columns, zip(*(series.to_list() for series in plain), strict=True))


def _sheet(names: list[str], values: Iterable[tuple[object, ...]]) -> Sheet:
    """The header is row 0, so that the first row of values is row 1."""
    rows: list[CellRow] = [[name.strip() for name in names]]
    rows += (list(map(cell_of, row)) for row in values)
    return Sheet(rows, list(range(len(rows))))


def _read_parquet(data: bytes) -> Sheet:
    """polars ends the process on some damaged files, where DuckDB raises an error.

    DuckDB takes a path as a pattern, so it is given a copy under a plain name.
    """
    import duckdb

    config: dict[str, Any] = {"autoinstall_known_extensions": False, "temp_directory": ""}
    with TemporaryDirectory() as folder, duckdb.connect(config=config) as connection:
        copy = Path(folder) / "table.parquet"
        copy.write_bytes(data)
        connection.execute("SET enable_progress_bar = false")
        table = connection.read_parquet(str(copy), hive_partitioning=False)
        check_size(*table.shape)
        query = "SELECT value FROM parquet_kv_metadata(?) WHERE key = 'ARROW:schema'"
        stored = connection.execute(query, [str(copy)]).fetchall()
        durations = _durations(stored[0][0]) if stored else {}
        plain = (
            (durations.get(name) or AS_PLAIN.get(kind.id, "#{}")).format(n)
            for n, (name, kind) in enumerate(zip(table.columns, table.types, strict=True), 1)
        )
        return _sheet(table.columns, table.select(", ".join(plain)).fetchall())


def _durations(arrow_schema: bytes) -> dict[str, str]:
    """Parquet stores a duration as a bare integer, and its unit only in Arrow's own schema."""
    with suppress(ValueError, OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        message = base64.b64decode(arrow_schema)
        # After a marker, the message states its length.
        if message[:4] == b"\xff" * 4 and int.from_bytes(message[4:8], "little") < len(message):
            schema = pl.read_ipc_stream(io.BytesIO(message)).schema
            return {
                name: f"to_microseconds((#{{}} * {MICROSECONDS[kind.time_unit]})::BIGINT)"
                for name, kind in schema.items()
                if isinstance(kind, pl.Duration)
            }
    return {}


@contextmanager
def _damage_refused(kind: str) -> Iterator[None]:
    """On damaged bytes, parsers raise errors of any class, and those written in Rust may panic."""
    try:
        yield
    except (UnusableError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        detail = re.sub(r"\S*table\.parquet\S*", "", str(error)).partition("\n")[0][:120].strip()
        detail = detail or type(error).__name__
        raise UnusableError(
            f"The {kind} is damaged or cut short ({detail}). Save or copy it again."
        ) from error


def _content(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise UnusableError(
                "This is not a file, or a link to a missing one. Restore or remove it."
            )
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            raise UnusableError(
                f"The file has {size / 1e6:,.0f} MB, and the limit is "
                f"{MAX_FILE_BYTES / 1e6:,.0f} MB. Split it into several files."
            )
        data = b"".join(_blocks(path))
    except OSError as error:
        raise UnusableError(
            f"The file cannot be opened: {error.strerror}. Check its permissions."
        ) from error
    if not data.strip():
        raise UnusableError("The file is empty. Save it again, or remove it.")
    return data


def _blocks(path: Path) -> Iterator[bytes]:
    """Reading stops as soon as a text file has more lines than the limit."""
    with path.open("rb") as stream:
        block = stream.read(BLOCK_BYTES)
        is_text = not block.startswith((ZIP, OLE, PARQUET))
        lines = 0
        while block:
            lines += max(block.count(b"\n"), block.count(b"\r")) if is_text else 0
            check_size(lines, 1)
            yield block
            block = stream.read(BLOCK_BYTES)
