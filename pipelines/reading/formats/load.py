"""A file to sheets. Its first bytes tell its format, since names often lie."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from pipelines.reading.cells import Row, Sheet, UnusableError, cell_of
from pipelines.reading.formats.delimited import read_delimited
from pipelines.reading.formats.encodings import decode
from pipelines.reading.limits import MAX_FILE_BYTES, MAX_ROWS, excess
from pipelines.reading.report import Report
from schemas.descriptor import Settings

ZIP, OLE, PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
BLOCK_BYTES = 1 << 20


def read_sheets(path: Path, settings: Settings, report: Report) -> list[Sheet]:
    data = _content(path)
    if data.startswith((ZIP, OLE)):
        from pipelines.reading.formats.workbooks import read_xls, read_zipped

        with _damage_refused("workbook"):
            return read_zipped(data) if data.startswith(ZIP) else read_xls(data)
    if data.startswith(PARQUET):
        with _damage_refused("Parquet file"):
            return [_read_parquet(data)]
    return [read_delimited(decode(data, settings.encoding, report), settings.separator)]


def sheet_of(frame: pl.DataFrame) -> Sheet:
    """The header is row 0, so that the frame's first row is row 1."""
    if reason := excess(frame.height, frame.width):
        raise UnusableError(reason)
    columns = [list(map(cell_of, _plain(series).to_list())) for series in frame]
    rows: list[Row] = [[name.strip() for name in frame.columns]]
    rows += map(list, zip(*columns, strict=True))
    return Sheet(rows, list(range(len(rows))))


def _plain(series: pl.Series) -> pl.Series:
    if series.dtype == pl.Float32:
        # Through text, 0.1 stays 0.1 and does not become 0.10000000149.
        return series.cast(pl.String).cast(pl.Float64)
    if series.dtype == pl.Duration:
        return (series.dt.total_seconds() / 3600).cast(pl.String).str.replace(r"\.0$", "") + " h"
    return series


def _read_parquet(data: bytes) -> Sheet:
    table = pl.scan_parquet(io.BytesIO(data))
    if reason := excess(table.select(pl.len()).collect().item(), len(table.collect_schema())):
        raise UnusableError(reason)
    return sheet_of(table.collect())


@contextmanager
def _damage_refused(kind: str) -> Iterator[None]:
    """Parsers meet damaged bytes with errors of every class, and those in Rust may panic."""
    try:
        yield
    except (UnusableError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        detail = str(error).partition("\n")[0][:120] or type(error).__name__
        raise UnusableError(
            f"the {kind} is damaged or cut short ({detail}); save or copy it again"
        ) from error


def _content(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise UnusableError("this is not a file, or it is a link to one that is gone")
        if (size := path.stat().st_size) > MAX_FILE_BYTES:
            raise UnusableError(
                f"the file has {size / 1e6:,.0f} MB, and the limit is "
                f"{MAX_FILE_BYTES / 1e6:,.0f} MB; split it into several files"
            )
        data = b"".join(_blocks(path))
    except OSError as error:
        raise UnusableError(f"the file cannot be opened: {error.strerror}") from error
    if not data.strip():
        raise UnusableError("the file is empty")
    return data


def _blocks(path: Path) -> Iterator[bytes]:
    """Stops at the line that takes a text file past the limit."""
    with path.open("rb") as stream:
        block = stream.read(BLOCK_BYTES)
        is_text = not block.startswith((ZIP, OLE, PARQUET))
        lines = 0
        while block:
            lines += max(block.count(b"\n"), block.count(b"\r")) if is_text else 0
            if lines > MAX_ROWS and (reason := excess(lines, 1)):
                raise UnusableError(reason)
            yield block
            block = stream.read(BLOCK_BYTES)
