"""Weak evidence, the remedies that messages offer, and unread columns that tell rows apart."""

from datetime import date, time

import pytest

from tests.reading.saving import (
    assert_holds,
    offered,
    read_text,
    read_workbook,
    refusal,
    said,
    warned,
    warning,
)

HEADER = "Cement (%),Age (d),UCS (kPa)"
ROWS = ("4,7,410", "4,28,655", "6,7,620", "6,28,985", "8,7,840", "8,28,1310")
STRENGTH_COLUMNS = [410, 655, 620, 985, 840, 1310]
PAIRS = ("4,7,410", "4,7,455", "6,7,620", "6,7,685", "8,7,840", "8,7,910")


def table(name, cells, rows=ROWS, header=HEADER):
    """A table with one more column in front. `cells` are separated by bars."""
    lines = (f"{cell},{row}" for cell, row in zip(cells.split("|"), rows, strict=True))
    return " ¶ ".join((f"{name},{header}", *lines))


@pytest.mark.parametrize(
    ("content", "column", "expected"),
    [
        ("D,Cement (%),UCS (kPa) ¶ 7,4,410 ¶ 28,4,655", "D", {"curing_days": [7, 28]}),
        ("CEM I,Age (d),UCS (kPa) ¶ 4,7,410 ¶ 6,7,655", "CEM I", {"binder_pct": [4, 6]}),
        ("C (%),Age (d),UCS (kPa) ¶ 4,7,410 ¶ 6,7,655", "C (%)", {"binder_pct": [4, 6]}),
        ("X1_Lime,Age (d),UCS (kPa) ¶ 4,7,410 ¶ 6,7,655", "X1_Lime", {"binder_pct": [4, 6]}),
        ("Cement (%),Rc (MPa) ¶ 4,1.5", "Rc (MPa)", {"qu_kpa": [1500]}),
    ],
)
def test_weak_evidence_that_nothing_contradicts_is_read_as_an_assumption(
    tmp_path, content, column, expected
):
    reading = read_text(tmp_path, content)
    assert_holds(reading, **expected)
    assert [note.column for note in reading.notes if "several meanings" in note.message] == [column]


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("D", "50|50|50|50|50|50"),
        ("D", "7|7|14|14|21|21"),
        ("H", "100|100|100|100|100|100"),
        ("C (%)", "30|30|30|30|30|30"),
        ("CEM_II", "1|1|1|1|1|1"),
        ("Lime", "1|1|1|1|1|1"),
        ("FC", "42|42|42|42|42|42"),
        ("RC", "95|95|95|95|95|95"),
    ],
)
def test_a_doubtful_column_yields_to_a_clear_one(tmp_path, name, cells):
    reading = read_text(tmp_path, table(name, cells))
    assert_holds(
        reading,
        qu_kpa=STRENGTH_COLUMNS,
        curing_days=[7, 28] * 3,
        binder_pct=[4, 4, 6, 6, 8, 8],
        lime_pct=[None] * 6,
    )


@pytest.mark.parametrize(
    ("name", "cells"), [("D", "2.5|4|6.5"), ("H", "100|100|101"), ("D", "1|2|3")]
)
def test_a_letter_whose_values_are_not_usual_ages_is_asked_about(tmp_path, name, cells):
    reading = read_text(
        tmp_path, table(name, cells, ("4,410", "6,620", "8,840"), "Cement (%),UCS (kPa)")
    )
    assert_holds(reading, curing_days=[None] * 3)
    assert offered(warning(reading).message)[0] == f'columns.{name}.column = "curing_days"'


@pytest.mark.parametrize("flags", [("1,0", "0,1"), ("yes,no", "no,yes"), ("1.0,0.0", "0.0,1.0")])
def test_flags_are_neither_contents_nor_names(tmp_path, flags):
    rows = " ¶ ".join(f"{flag},{row}" for flag in flags for row in ROWS)
    reading = read_text(tmp_path, f"Cement,Lime,Dosage (%),Age (d),UCS (kPa) ¶ {rows}")
    assert_holds(reading, binder_pct=[4, 4, 6, 6, 8, 8] * 2, binder_type=[None] * 12)
    assert offered(warning(reading).message)[0] == 'split_by = ["Cement"]'


def test_zeros_are_a_content_only_if_no_other_column_may_be(tmp_path):
    assert_holds(
        read_text(tmp_path, "Cement,Lime,UCS (kPa) ¶ 4,0,410"), lime_pct=[0], cement_pct=[4]
    )
    reading = read_text(tmp_path, "Cement,Cc,UCS (kPa) ¶ 0,0.06,410 ¶ 0,0.09,620")
    assert_holds(reading, binder_pct=[None, None])
    assert "That gives binder_pct of 6, 9." in warning(reading).message


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Cement/soil", "1/10|1/20"),
        ("c:s", "1 : 10|5:100"),
        ("Binder-tailings ratio", "1:10|1:20"),
        ("灰砂比", "1:10|1:20"),
    ],
)
def test_a_ratio_to_the_soil_is_a_content(tmp_path, name, cells):
    content = table(name, cells, ("7,410", "7,220"), "Age (d),UCS (kPa)")
    assert_holds(read_text(tmp_path, content), binder_pct=[10, 5], dataset_id=["lab"] * 2)


@pytest.mark.parametrize("cells", ["1:10|1:20", "10:1|20:1"])
def test_ratios_under_an_unknown_header_are_offered_as_the_binder(tmp_path, cells):
    content = table("Proportion", cells, ("7,410", "7,220"), "Age (d),UCS (kPa)")
    (line,) = offered(warning(read_text(tmp_path, content)).message)
    assert_holds(read_text(tmp_path, content, line), binder_pct=[10, 5])


@pytest.mark.parametrize(("name", "cell"), [("Soil:cement", "1:10"), ("Cement:soil", "10:1")])
def test_a_ratio_in_the_other_order_is_rejected(tmp_path, name, cell):
    assert (
        "more binder than soil"
        in refusal(read_text(tmp_path, f"{name},UCS (kPa) ¶ {cell},410")).reason
    )


def test_a_ratio_under_a_plain_binder_is_asked_about(tmp_path):
    content = "Cement,UCS (kPa) ¶ 1:10,410 ¶ 1:20,220"
    (line,) = offered(refusal(read_text(tmp_path, content)).reason)
    assert_holds(read_text(tmp_path, content, line), binder_pct=[10, 5])
    blends = "Binder,Dosage (%),UCS (kPa) ¶ 70:30,5,410 ¶ 50:50,5,220"
    assert_holds(read_text(tmp_path, blends, ""), binder_type=["70:30", "50:50"])


@pytest.mark.parametrize(
    ("last", "rows"),
    [
        ("Notes", "4,7,410,ok ¶ 4,28,1,085 ¶ 6,7,620,cracked"),
        ("Rupture", "4,7,410,cone ¶ 4,28,655,5 ¶ 6,7,620,shear"),
        ("Rupture", "4,7,410 ¶ 4,28,1,085.5 ¶ 6,7,620"),
        ("Soil", "4,7,410,clay ¶ 4,28,1,085 ¶ 6,7,620,clay"),
        ("Remarks,Operator", "4,7,410,,AB ¶ 4,5,28,655,AB ¶ 6,7,620,,AB"),
    ],
)
def test_digits_in_a_column_of_text_reject_their_row(tmp_path, last, rows):
    reading = read_text(tmp_path, f"{HEADER},{last} ¶ {rows}")
    assert [rejection.row for rejection in reading.rejections] == [3]


@pytest.mark.parametrize(
    ("last", "cells"),
    [
        ("Mould", (",A1", ",101", ",B2")),
        ("Oven", (",1", ",2", "")),
        ("Test date", (",", ",45325", ",")),
    ],
)
def test_a_column_with_digits_of_its_own_is_no_split_number(tmp_path, last, cells):
    rows = " ¶ ".join(row + cell for row, cell in zip(ROWS, cells, strict=False))
    assert_holds(read_text(tmp_path, f"{HEADER},{last} ¶ {rows}"), qu_kpa=STRENGTH_COLUMNS[:3])


@pytest.mark.parametrize(
    ("content", "quantity", "expected"),
    [
        ("Cement (%),UCS ¶ 4,0.41 ¶ 6,0.62", "qu_kpa", [410, 620]),
        ("No.,Cement (%),Y,Note ¶ 11,4,0.41,ok ¶ 12,6,0.62,ok", "qu_kpa", [410, 620]),
        ("Cement (%),Trekkfasthet (kPa),E (MPa),Strain (%) ¶ 4,410,90,2", "qu_kpa", [410]),
        ("Cement (%),Tensile capacity (kPa) ¶ 4,41", "qt_kpa", [41]),
        ("Raport ¶ Çimento,Dayanım (MPa) ¶ 4,0.41 ¶ 6,0.62", "qu_kpa", [410, 620]),
        ("Cement (%),UCS 7d,UCS 14d,UCS 28d ¶ 4,0.41,0.5,0.6", "qu_kpa", [410, 500, 600]),
        ("FC,Cement (%),Dayanım ¶ 42,4,0.41 ¶ 55,6,0.62", "qu_kpa", [410, 620]),
        ("FC,Cement (%),R7 ¶ 42,4,0.41 ¶ 55,6,0.62", "qu_kpa", [410, 620]),
        ("Cement,UCS ¶ 0.04,410 ¶ 0.06,620", "binder_pct", [4, 6]),
        ("Cement (%),UCS (MPa) ¶ 2,300 ¶ 4,410 ¶ 6,620 ¶ 8,840", "qu_kpa", [300, 410, 620, 840]),
        ("Cement (g),Terra (g),UCS (kPa) ¶ 40,1000,410", "binder_pct", [4]),
        ("Age (d),UCS 28d (kPa),Cement (%) ¶ 7,410,4", "curing_days", [28]),
    ],
)
def test_following_each_first_remedy_gives_the_right_values(tmp_path, content, quantity, expected):
    lines = []
    while (reading := read_text(tmp_path, content, "\n".join(lines))).rejections:
        assert len(lines) < 3
        lines.append(offered(reading.rejections[0].reason)[0])
    assert lines
    assert_holds(reading, **{quantity: expected})


def test_every_plausible_unit_is_listed_with_its_values(tmp_path):
    reason = refusal(read_text(tmp_path, "Cement (%),UCS ¶ 4,410 ¶ 6,620")).reason
    assert offered(reason) == ['columns.UCS.unit = "kPa"', 'columns.UCS.unit = "psi"']
    assert "qu_kpa of 410, 620." in reason
    assert "qu_kpa of 2827, 4275." in reason


@pytest.mark.parametrize(
    "content",
    [
        "Cement (%),Age (d),Colour ¶ 4,7,grey",
        "Cement (%),Flexural strength (kPa) ¶ 4,410",
        "Cement (%),Age (d),Target UCS (kPa) ¶ 4,7,400",
        "Cement (%),Z ¶ 4,42 ¶ 6,42 ¶ 8,42",
        "Cement (%),UCS ¶ 4,4e9 ¶ 6,6e9",
        "Cement (g),UCS (kPa) ¶ 40,410",
    ],
)
def test_a_refusal_says_if_there_is_no_remedy(tmp_path, content):
    reason = refusal(read_text(tmp_path, content)).reason
    assert (offered(reason), "No line in a descriptor" in reason) == ([], True)


def test_a_remedy_is_tried_on_a_table_far_down_its_sheet(tmp_path):
    first = " ¶ ".join(f"4,7,{400 + n}" for n in range(2500))
    reading = read_text(tmp_path, f"{HEADER} ¶ {first} ¶  ¶ Cement (%),Age (d),qu ¶ 6,7,0.62")
    assert "That gives qu_kpa of 620." in reading.rejections[0].reason


def test_dates_that_may_be_swapped_are_never_taken_in_silence(tmp_path):
    def read_dates(*pairs, descriptor=None):
        rows = [["Cast", "Tested", "UCS (kPa)"], *([*pair, 410] for pair in pairs)]
        return read_workbook(tmp_path, "xlsx", rows, descriptor)

    swapped, text = (date(2025, 4, 3), date(2025, 11, 3)), ("14/03/2025", "21/03/2025")
    assert "Check the ages, such as 214 days" in said(read_dates(swapped))
    assert_holds(read_dates((date(2025, 3, 4), date(2025, 3, 11)), text), curing_days=[7, 7])
    assert_holds(read_dates(swapped, text, descriptor='date_order = "dmy"'), curing_days=[7, 7])
    reason = refusal(read_dates((date(2025, 2, 3), date(2025, 11, 3)), text, descriptor="")).reason
    assert (offered(reason), "swapped" in reason) == ([], True)


@pytest.mark.parametrize(
    ("name", "cells", "rows", "is_binder"),
    [
        ("Guar (%)", "0|0.5|0|0.5|0|0.5", PAIRS, True),
        ("X", "1.5|1.5|2.25|2.25|3|3", ROWS, True),
        ("Activator (%)", "8|8|6|6|4|4", ROWS, True),
        ("Lugar", "norte|sur|norte|sur|norte|sur", PAIRS, False),
        ("Pit", "P1|P1|P1|P1|P2|P2", ROWS, False),
        ("Pressure (kPa)", "50|100|50|100|50|100", PAIRS, False),
        ("Borehole no.", "A|B|A|B|A|B", PAIRS, False),
        ("Nano (%)", "0.125|0.375|0.625", [f"4,7,{q}" for q in STRENGTH_COLUMNS[:3]], True),
        ("F-T", "0|1|3|5|10|20", [f"4,7,{q}" for q in STRENGTH_COLUMNS], True),
    ],
)
def test_a_column_that_tells_pooled_rows_apart_gets_one_warning(
    tmp_path, name, cells, rows, is_binder
):
    content = table(name, cells, rows)
    note = warning(read_text(tmp_path, content))
    *binder, split, keep = offered(note.message)
    assert (note.column, bool(binder)) == (name, is_binder)
    datasets = read_text(tmp_path, content, split).specimens["dataset_id"].to_list()
    assert datasets == [f"lab/{cell}" for cell in cells.split("|")]
    assert warned(read_text(tmp_path, content, keep)) == []


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Tag", "K11|K12|K13|K14|K15|K16"),
        ("Nº", "1|2|1|2|1|2"),
        ("Seq", "101|102|103|104|105|106"),
        ("Rep", "a|b|a|b|a|b"),
        ("Recipe", "C4|C4|C6|C6|C8|C8"),
        ("Remarks", "ok|cracked|ok|ok|cracked|ok"),
        ("Info", "|chipped||||"),
        ("When", "2025-03-04|2025-03-05|2025-03-04|2025-03-05|2025-03-04|2025-03-05"),
        ("Failure strain (%)", "1.2|1.5|1.2|1.5|1.1|1.2"),
        ("Vp (m/s)", "1312|1377|1504|1521|1688|1702"),
        ("Sand (%)", "96|96|94|94|92|92"),
        ("Depth (m)", "3|3|3|3|3|3"),
    ],
)
def test_ids_remarks_dates_and_results_get_no_warning(tmp_path, name, cells):
    assert warned(read_text(tmp_path, table(name, cells, PAIRS))) == []


def test_a_split_keeps_the_soils_apart_and_their_properties_get_no_warning(tmp_path):
    rows = " ¶ ".join(
        f"{soil},{oven},4,7,{400 + n}"
        for n, (soil, oven) in enumerate((s, o) for s in ("clay,60", "silt,20") for o in "AB" * 2)
    )
    content = f"Soil,Clay (%),Oven,{HEADER} ¶ {rows}"
    line = offered(warning(read_text(tmp_path, content)).message)[0]
    assert read_text(tmp_path, content, line).specimens["dataset_id"].n_unique() == 4


@pytest.mark.parametrize("suffix", ["xlsx", "xls"])
def test_ratios_and_labels_that_became_times(tmp_path, suffix):
    rows = [
        ["Mix", "Cement:soil", "UCS (kPa)"],
        [time(1, 8), time(1, 8), 410],
        ["B", time(1, 10), 320],
    ]
    reading = read_workbook(tmp_path, suffix, rows)
    assert_holds(reading, binder_pct=[12.5, 10])
    assert (warning(reading).column, warning(reading).row) == ("Mix", 2)
