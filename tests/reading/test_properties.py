"""However a table is saved, it gives the same specimens; and reading never raises."""

import csv
import io
from itertools import product

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reading.saving import WORKBOOKS, Merged, Shown, assert_holds, read, save_workbook

# Factors from NIST Special Publication 811.
KPA_IN = {
    "kPa": 1,
    "MPa": 1000,
    "N/mm²": 1000,
    "psi": 6.894757,
    "kgf/cm²": 98.0665,
    "tsf": 95.76052,
}
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
pick = st.sampled_from


@st.composite
def programmes(draw):
    binders = draw(st.lists(st.integers(2, 30), min_size=2, max_size=3, unique=True))
    ages = draw(st.lists(pick([1, 3, 7, 14, 28, 90]), min_size=2, max_size=3, unique=True))
    strength = st.integers(200, 90_000).map(lambda tenths: tenths / 10)
    return {(binder, age): draw(strength) for binder, age in product(binders, ages)}


@st.composite
def layouts(draw, programme, in_workbook):
    """The rows of one way to lay the programme out."""
    binders, ages = (list(dict.fromkeys(levels)) for levels in zip(*programme, strict=True))
    unit = draw(pick(list(KPA_IN)))
    results = {key: float(f"{kpa / KPA_IN[unit]:.8g}") for key, kpa in programme.items()}
    strength = draw(pick(["UCS", "qu", "Rc", "COMPRESSIVE STRENGTH"]))
    cement = draw(pick(["Cement content", "OPC", "binder"]))
    brackets = draw(pick(["{} ({})", "{} [{}]", "{}, {}"])).format
    content = draw(pick([float, "{}%".format, *([lambda pct: Shown(pct / 100)] * in_workbook)]))
    shape = draw(pick(["long", "units row", "across", "two rows"]))
    if shape in ("across", "two rows"):
        rows = [[content(binder), *(results[binder, age] for age in ages)] for binder in binders]
        header = [[brackets(cement, "%"), *(brackets(f"{strength} {age} d", unit) for age in ages)]]
        if shape == "two rows":
            wide = (
                Merged(brackets(strength, unit), 1, len(ages))
                if in_workbook
                else brackets(strength, unit)
            )
            header = [
                [header[0][0], wide, *[None] * (len(ages) - 1)],
                [None, *(f"{age} days" for age in ages)],
            ]
    else:
        ratios = {binder: 1.5 + 60 // binder for binder in binders}
        rows = [
            [content(binder), ratios[binder], 24 * age, results[binder, age]]
            for binder, age in programme
        ]
        names, units = [cement, "w/c", "Age", strength], ["%", "-", "h", unit]
        header = [names, units] if shape == "units row" else [list(map(brackets, names, units))]
        if in_workbook and draw(st.booleans()):
            for number, row in enumerate(rows):
                row[0] = None if number % len(ages) else Merged(row[0], len(ages))
    titles = draw(pick([[], [["Trial mixes, series 2"], []], [[], ["Job:", 417]]]))
    summary = draw(pick([[], [["Average", *[None] * (len(rows[0]) - 2), 3]]]))
    margin = [None] * draw(st.integers(0, 2))
    return [margin + row for row in (*titles, *header, *rows, *summary)]


def as_text(rows, separator, decimal, line_end):
    thousands = {".": ",", ",": "."}[decimal]

    def spelled(cell):
        if isinstance(cell, float):
            return f"{cell:,}".translate({ord("."): decimal, ord(","): thousands})
        return cell

    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, lineterminator=line_end)
    writer.writerows([list(map(spelled, row)) for row in rows])
    return stream.getvalue()


def assert_gives(path, programme):
    binders, ages = zip(*programme, strict=True)
    reading = read(path)
    assert_holds(reading, binder_pct=binders, curing_days=ages, qu_kpa=programme.values())
    assert set(reading.specimens["dataset_id"]) == {"lab"}


@settings(max_examples=120)
@given(programmes(), st.data())
def test_any_text_file_gives_the_same_specimens(tmp_path, programme, data):
    rows = data.draw(layouts(programme, in_workbook=False))
    separator = data.draw(pick(",;\t|"))
    text = as_text(rows, separator, data.draw(pick(".,")), data.draw(pick(["\n", "\r\n", "\r"])))
    declaration = data.draw(pick(["", f"sep={separator}\r\n"]))
    (tmp_path / "lab.csv").write_bytes((declaration + text).encode(data.draw(pick(ENCODINGS))))
    assert_gives(tmp_path / "lab.csv", programme)


@settings(max_examples=60)
@given(programmes(), pick(WORKBOOKS), st.data())
def test_any_workbook_gives_the_same_specimens(tmp_path, programme, suffix, data):
    sheets = {"Notes": [["See the next sheet"]], "Results": data.draw(layouts(programme, True))}
    assert_gives(save_workbook(tmp_path / f"lab.{suffix}", sheets), programme)


@settings(max_examples=10)
@given(programmes(), pick(list(KPA_IN)))
def test_any_parquet_file_gives_the_same_specimens(tmp_path, programme, unit):
    rows = [(*key, kpa / KPA_IN[unit]) for key, kpa in programme.items()]
    frame = pl.DataFrame(rows, ["Cement (%)", "Days", f"UCS ({unit})"], orient="row")
    frame.write_parquet(tmp_path / "lab.parquet")
    assert_gives(tmp_path / "lab.parquet", programme)


HEADERS = (
    "UCS (kPa)|UCS|qu 7d (MPa)|28 days|UCS 2 (psi)|Mean UCS (kPa)|qt (kPa)|Load (kN)|D (mm)|H (mm)|"
    "Splitting load (N)|Cement (%)|Lime|Binder (kg/m3)|Cement (g)|Slag (% of binder)|binder_pct|"
    "Lime (% of wet soil)|Cement (% of dry solids)|RHA (%)|other_binder_pct|Water (kg/m3)|w/c|"
    "Water content (%)|Water (% of total mass)|Soil (kg/m3)|Soil|Age|Date cast|Date tested|Test|"
    "Bulk density|Dry density|Mass (g)|dataset|dataset_id|specimen|condition|binder_type|Unit|"
    "replicates|s/c|Void ratio|LL|PL|Soil bulk density|Natural water content|UCS 5% cement (kPa)|"
)
CELLS = (
    "|||0|1|5|7|28|28|100|240|0.1|1,5|1.250|-3|1e400|10%|7 d|2 MPa|n/a|Mean|lime|1/2/24|STS|kPa|〃"
)


@settings(max_examples=150)
@given(st.lists(pick(HEADERS.split("|")), min_size=1, max_size=7), st.data())
def test_no_table_raises_or_is_lost_in_silence(tmp_path, headers, data):
    row = st.lists(
        pick([*CELLS.split("|"), *headers]), min_size=len(headers), max_size=len(headers)
    )
    rows = [headers, *data.draw(st.lists(row, max_size=4))]
    (tmp_path / "lab.csv").write_text(as_text(rows, ";", ".", "\n"), encoding="utf-8")
    reading = read(tmp_path / "lab.csv")
    assert reading.specimens.height or reading.rejections or "dataset_id" in headers
