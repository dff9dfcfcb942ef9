import random
import zipfile
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import openpyxl
import polars as pl
import pytest
import xlsxwriter

from pipelines.curation.source import read_frame
from pipelines.reading import limits
from tests.reading.saving import (
    WORKBOOKS,
    assert_holds,
    read,
    read_text,
    refusal,
    said,
    save_workbook,
)

ROWS = [["Cement (%)", "Age (d)", "UCS (kPa)"], [5, 7, 200], [10, 28, 600]]
TEXT = "Cement (%),Age (d),UCS (kPa)\n5,7,200\n10,28,600\n"


def read_bytes(folder, content, name="lab.csv", descriptor=None):
    (folder / name).write_bytes(content)
    return read(folder / name, descriptor)


@pytest.mark.parametrize(
    ("encoding", "label"),
    [
        ("cp1252", "argile à silex"),
        ("mac_roman", "Löß"),
        ("cp850", "Löß"),
        ("cp1251", "глина серая пластичная"),
        ("gb18030", "上海淤泥质粘土"),
        ("cp932", "有明粘土のサンプル"),
        ("utf-16-be", "γη"),
        ("utf-32", "γη"),
    ],
)
def test_encodings(tmp_path, encoding, label):
    unit = "kPa" if encoding in ("cp1251", "gb18030", "cp932", "mac_roman") else "kN/m²"
    content = f"Sample,UCS ({unit})\n{label},200\n".encode(encoding)
    assert_holds(read_bytes(tmp_path, content), specimen=[label], qu_kpa=[200])


def test_an_invalid_byte_does_not_change_the_other_labels(tmp_path):
    content = "Sample,qu_kpa\nLöß près d’Orléans,200\n".encode() + b"b\xb5,300\n"
    assert_holds(read_bytes(tmp_path, content), specimen=["Löß près d’Orléans", "b\ufffd"])


def test_a_stated_encoding_is_used(tmp_path):
    content = "Sample,qu_kpa\nił,200\n".encode("cp1250")
    assert "not UTF-8" in said(read_bytes(tmp_path, content))
    assert_holds(read_bytes(tmp_path, content, descriptor='encoding = "cp1250"'), specimen=["ił"])


def test_the_sep_line_counts_as_a_line(tmp_path):
    reading = read_text(tmp_path, "sep=: ¶ curing_days:qu_kpa ¶ 7:200")
    assert_holds(reading, qu_kpa=[200], row=[3])


def test_columns_aligned_with_spaces(tmp_path):
    assert_holds(
        read_text(tmp_path, "curing_days   qu_kpa ¶   7   200  ¶  28   600"), qu_kpa=[200, 600]
    )


def test_rows_are_numbered_by_line_after_a_quoted_line_break(tmp_path):
    reading = read_text(tmp_path, 'Note,qu_kpa ¶ "two\nlines",200 ¶ ,300')
    assert_holds(reading, row=[2, 4])


def test_an_open_quotation_mark_is_refused(tmp_path):
    reading = read_text(tmp_path, 'curing_days,qu_kpa,Note ¶ 7,200,"cracked ¶ 28,600, ¶ 56,700,')
    assert refusal(reading).row == 2


def test_a_last_number_that_looks_cut_is_pointed_out(tmp_path):
    content = b"curing_days,qu_kpa\n3,150\n7,200\n14,400\n28,60"
    assert "cut short" in said(read_bytes(tmp_path, content))
    assert read_bytes(tmp_path, content + b"0").notes == []


def test_the_content_tells_the_format(tmp_path):
    workbook = save_workbook(tmp_path / "a.xlsx", ROWS).read_bytes()
    assert_holds(read_bytes(tmp_path, workbook, "b.csv"), qu_kpa=[200, 600])
    assert_holds(read_bytes(tmp_path, TEXT.encode(), "c.xls"), qu_kpa=[200, 600])


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "empty"),
        (b"binder_pct,qu_kpa\n", "no rows"),
        (b"binder_pct,curing_days\n5,7\n", "no column of strengths"),
        (b"5,7,200\n10,28,600\n", "no header"),
        (b"<html><table></table></html>", "web page"),
        (b"%PDF-1.7\n\x00\x01\x02", "strengthdb extract"),
        (b"\x7fELF\n\x00\x01\x02", "not text"),
        (TEXT.encode() + bytes(100), "not text"),
        (b"PK\x03\x04 and no more", "damaged"),
        (TEXT.encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_files_without_a_table_are_refused(tmp_path, content, reason):
    assert reason in refusal(read_bytes(tmp_path, content)).reason


def test_parquet_and_frames(tmp_path):
    frame = pl.DataFrame(
        {
            "specimen": [1, 2**60 + 1],
            "binder_pct": pl.Series([5.1, float("nan")], dtype=pl.Float32),
            "Age": [0.5, 7],
            "Logged": [datetime(2024, 3, 1, tzinfo=UTC), None],
            "UCS (MPa)": [Decimal("0.255"), None],
        }
    )
    frame.write_parquet(tmp_path / "lab.parquet")
    for reading in (read(tmp_path / "lab.parquet"), read_frame(frame, "lab")):
        assert reading.specimens.select(
            "row", "specimen", "binder_pct", "curing_days", "qu_kpa"
        ).rows() == [
            (1, "1", 5.1, 0.5, 255),
            (2, str(2**60 + 1), None, 7, None),
        ]


def test_a_frames_durations_are_ages():
    frame = pl.DataFrame({"Age": [timedelta(hours=12), timedelta(days=7)], "qu_kpa": [90, 200]})
    assert_holds(read_frame(frame, "lab"), curing_days=[0.5, 7])


def test_formulas_give_their_stored_values_and_errors_are_rejected(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "lab.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["Cement (%)", 5, 10, 15])
        sheet.write(3, 0, 15, book.add_format({"num_format": '0"%"'}))
        sheet.write(0, 1, "UCS (kPa)")
        for row, stored in enumerate((200, "#DIV/0!", 600), 1):
            sheet.write_formula(row, 1, "=1/1", None, stored)
    reading = read(tmp_path / "lab.xlsx")
    assert reading.specimens.select("binder_pct", "qu_kpa").rows() == [(5, 200), (15, 600)]
    assert [(r.row, r.reason) for r in reading.rejections] == [(3, "The formula gives an error.")]


def test_formulas_that_were_never_calculated_are_not_zeros_or_gaps(tmp_path):
    rows = [ROWS[0], [5, 7, "=100*2"]]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "empty.xlsx")
    for path in (tmp_path / "empty.xlsx", save_workbook(tmp_path / "zero.xlsx", rows)):
        assert "no stored value" in refusal(read(path)).reason


def test_a_hidden_sheet_is_read_only_when_named(tmp_path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("Old")):
        for row in ROWS:
            sheet.append(row)
    book["Old"].sheet_state = "hidden"
    book.save(tmp_path / "lab.xlsx")
    reading = read(tmp_path / "lab.xlsx")
    assert_holds(reading, sheet=["Sheet"] * 2)
    assert "hidden" in said(reading)
    assert_holds(read(tmp_path / "lab.xlsx", 'sheets = ["Old"]'), sheet=["Old"] * 2)


@pytest.mark.parametrize("suffix", [*WORKBOOKS, "parquet", "csv"])
def test_damaged_bytes_are_refused_or_read_and_never_raise(tmp_path, suffix):
    path = tmp_path / f"lab.{suffix}"
    if suffix in WORKBOOKS:
        save_workbook(path, ROWS)
    else:
        getattr(pl.read_csv(TEXT.encode()), f"write_{suffix}")(path)
    whole, dice = path.read_bytes(), random.Random(1)
    for _ in range(40):
        at = dice.randrange(len(whole))
        damaged = whole[:at] + dice.choice(
            [b"", dice.randbytes(2) + whole[at + 2 :], whole[at + 3 :]]
        )
        reading = read_bytes(tmp_path, damaged, path.name)
        assert reading.specimens.height or reading.unreadable == [path.name]
        if suffix in ("xlsx", "ods") and reading.specimens.height:
            assert_holds(reading, qu_kpa=[200, 600])


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "lab.csv").open("wb") as stream:
        stream.truncate(limits.MAX_FILE_BYTES + 1)
    assert "the limit is 500 MB" in refusal(read(tmp_path / "lab.csv")).reason


def test_too_many_rows_or_columns_are_refused(tmp_path):
    rows = b"qu_kpa\n" + b"1\n" * (limits.MAX_ROWS + 1)
    assert "2,000,000 rows" in refusal(read_bytes(tmp_path, rows)).reason
    assert "1,000 columns" in refusal(read_bytes(tmp_path, b"qu_kpa" + b",a" * 1000)).reason
    pl.select(qu_kpa=pl.repeat(1, limits.MAX_ROWS + 1)).write_parquet(tmp_path / "lab.parquet")
    assert "2,000,000 rows" in refusal(read(tmp_path / "lab.parquet")).reason


def test_a_distant_cell_is_named_before_the_sheet_is_loaded(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "lab.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "qu_kpa")
        sheet.write("XFD1048576", 1)
    assert "XFD1048576" in refusal(read(tmp_path / "lab.xlsx")).reason


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path):
    path = save_workbook(tmp_path / "lab.xlsx", ROWS)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/media/image1.bmp", b"0")
        archive.getinfo("xl/media/image1.bmp").file_size = limits.MAX_UNPACKED_BYTES
    assert "unpacks to more than" in refusal(read(path)).reason
