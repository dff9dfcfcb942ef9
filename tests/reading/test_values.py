import pytest

from pipelines.reading.notation.headers import read_heading
from tests.reading.saving import Shown, assert_holds, read_text, read_workbook, refusal, said

# NIST Special Publication 811, appendix B.
PSI, PSF, KGF, PCF = 6.894757, 0.04788026, 9.80665, 0.01601846


@pytest.mark.parametrize(
    ("quantity", "headers"),
    {
        "qu_kpa": "UCS|qu|Rc|q_u (kPa)|σc [MPa]|U.C.S.|UCS, psi|qu/kPa|UCSkPa|QU_KPA|f'c (psi)"
        "|Unconfined compressive strength, qu (kPa)|Resistência à compressão simples (MPa)",
        "qt_kpa": "qt|STS (kPa)|Splitting tensile strength (kPa)|ITS",
        "cement_pct": "OPC|% cement|Cement content (%)|C (%)|Cement (wt%)|cement_percent",
        "binder_pct": "Binder (%)|Aw (%)|Stabiliser content|Dosage (kg/m³)",
        "water_binder_ratio": "w/c|W/B|w:c|Water-cement ratio|wc/C",
        "water_pct": "Water content, w (%)|Moisture content|w (%)|MC|WC (%)",
        "curing_days": "Days|Age|t (d)|CuringDays|Curing period (weeks)|Idade (dias)",
        "dry_density_g_cm3": "γd|ρd (Mg/m³)|Dry unit weight (pcf)|dry_density_kg_m3",
        None: "Target UCS (kPa)|UCS SD (kPa)|T"
        "|Cement (% by volume)|c (kPa)|Cement strength (MPa)|Soaking time (h)"
        "|Undrained shear strength (kPa)|Water content after curing (%)|Strength gain (%)"
        "|Slurry density|qu/qt|E50/qu|log UCS|Clay (%)|UCS (thousand psi)",
    }.items(),
)
def test_headers(quantity, headers):
    found = {header: read_heading(header).quantity for header in headers.split("|")}
    assert found == dict.fromkeys(found, quantity)


@pytest.mark.parametrize(
    ("header", "column", "value", "expected"),
    [
        ("UCS (MPa)", "qu_kpa", 2, 2000),
        ("UCS (K Pa)", "qu_kpa", 20, 20),
        ("UCS (mPa)", "qu_kpa", 2, 2000),
        ("ucs (n/mm2)", "qu_kpa", 2, 2000),
        ("UCS (kN m-2)", "qu_kpa", 20, 20),
        ("UCS (MN/m^2)", "qu_kpa", 2, 2000),
        ("UCS (psi)", "qu_kpa", 20, 20 * PSI),
        ("UCS (lb/in²)", "qu_kpa", 20, 20 * PSI),
        ("UCS (tsf)", "qu_kpa", 2, 4000 * PSF),
        ("UCS (ksf)", "qu_kpa", 2, 2000 * PSF),
        ("UCS (kgf/cm²)", "qu_kpa", 2, 20 * KGF),
        ("UCS (kg/cm2)", "qu_kpa", 2, 20 * KGF),
        ("UCS (t/m²)", "qu_kpa", 2, 2 * KGF),
        ("UCS (atm)", "qu_kpa", 2, 202.65),
        ("γd (kN/m³)", "dry_density_g_cm3", 16, 16 / KGF),
        ("Dry density (pcf)", "dry_density_g_cm3", 100, 100 * PCF),
        ("Dry density (kg/m3)", "dry_density_g_cm3", 1600, 1.6),
        ("Dry density (Mg/m3)", "dry_density_g_cm3", 1.6, 1.6),
        ("Dry density", "dry_density_g_cm3", 1600, 1.6),
        ("γd", "dry_density_g_cm3", 16, 16 / KGF),
        ("Age (h)", "curing_days", 12, 0.5),
        ("Age (weeks)", "curing_days", 4, 28),
        ("Age", "curing_days", 28, 28),
        ("W/C (%)", "water_binder_ratio", 450, 4.5),
        ("Cement (fraction)", "binder_pct", 0.1, 10),
        ("E50 (GPa)", "stiffness_mpa", 0.2, 200),
    ],
)
def test_units(tmp_path, header, column, value, expected):
    reading = read_text(tmp_path, f"{header},qt (kPa) ¶ {value},1")
    assert_holds(reading, **{column: [expected]})


def test_units_in_cells(tmp_path):
    rows = "5%,12 h,0.2 MPa ¶ 5 %,7d,300kPa ¶ 10%,4 weeks,100 psi ¶ untreated,Day 3,50 kPa"
    assert_holds(
        read_text(tmp_path, f"Cement,Age,UCS ¶ {rows}"),
        binder_pct=[5, 5, 10, 0],
        curing_days=[0.5, 7, 28, 3],
        qu_kpa=[200, 300, 100 * PSI, 50],
    )


def test_units_in_a_column_of_their_own(tmp_path):
    reading = read_text(tmp_path, "Cement (%),UCS,Unit ¶ 5,200,kPa ¶ 10,0.4,MPa")
    assert_holds(reading, qu_kpa=[200, 400])


@pytest.mark.parametrize("header", ["UCS", "UCS (furlongs)", "qu_kpa (MPa)"])
def test_a_strength_with_no_known_unit_is_refused_until_it_is_stated(tmp_path, header):
    content = f"Cement (%),{header} ¶ 5,0.2"
    rejection = refusal(read_text(tmp_path, content))
    assert rejection.column == header
    line = rejection.reason.split("`")[1].replace('"kPa"', '"MPa"')
    assert_holds(read_text(tmp_path, content, line), qu_kpa=[200])


def test_kilopascals_under_a_megapascal_header_refuse_the_table(tmp_path):
    reading = read_text(tmp_path, "Age (d),UCS (MPa) ¶ 1,240 ¶ 3,300 ¶ 7,400 ¶ 14,500 ¶ 28,600")
    assert "If the unit is wrong" in refusal(reading).reason


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("w/c;UCS (kPa) ¶ 7,5;1.250 ¶ 4;2.500,5", [1250, 2500.5]),
        ("w/c;UCS (kPa) ¶ 7.5;1,250 ¶ 4;2,500.5", [1250, 2500.5]),
        ("w/c;UCS (kPa) ¶ 7;1 250 ¶ 4;2\u00a0500,5 ¶ 3;3'100", [1250, 2500.5, 3100]),
        ("w/c;UCS (kPa) ¶ 7;840 ¶ 4;1.250", [840, 1250]),
        ("w/c;UCS (MPa) ¶ 7;1.250 ¶ 4;2.500", [1250, 2500]),
        ("w/c;UCS (MPa) ¶ 7;1,250 ¶ 4;2,500", [1250, 2500]),
        ('w/c,UCS (kPa) ¶ 7,"1,250" ¶ 4,"2,500"', [1250, 2500]),
        ('w/c,UCS (MPa) ¶ "7,5","1,250" ¶ 4,"2,5"', [1250, 2500]),
        ("w/c\tUCS (kPa) ¶ 7\t125.125 ¶ 4\t130.500", [125.125, 130.5]),
        ('w/c,UCS (kPa) ¶ 7,1.25E+03 ¶ 4,"=""2500""" ¶ 3,３００', [1250, 2500, 300]),
        ("w/c,UCS (kPa) ¶ 7,1250 ± 40", [1250]),
    ],
)
def test_decimal_and_thousands_marks(tmp_path, content, expected):
    assert_holds(read_text(tmp_path, content), qu_kpa=expected)


def test_a_mark_that_nothing_settles_is_refused(tmp_path):
    content = "w/c;UCS (psi) ¶ 7;1.250 ¶ 4;2.500"
    rejection = refusal(read_text(tmp_path, content))
    assert (rejection.row, rejection.value) == (2, "1.250")
    assert '`decimal = ","`' in rejection.reason
    assert_holds(read_text(tmp_path, content, 'decimal = ","'), qu_kpa=[1250 * PSI, 2500 * PSI])


@pytest.mark.parametrize(
    "cell",
    [
        *("<50", ">900", "120*", "120²", "~300", "200-250", "1/2", "failed", "#DIV/0!", "inf"),
        *("1e999", "-5", "12 kg", "1_000", "1.2.3", "0x10", "TRUE", "1,31", "2024-03-01", "12 3"),
    ],
)
def test_a_cell_that_is_no_measurement_rejects_its_row(tmp_path, cell):
    reading = read_text(tmp_path, f'w/c,UCS (kPa) ¶ 7.5,240.5 ¶ 5.5,"{cell}" ¶ 4,600')
    assert reading.specimens["qu_kpa"].to_list() == [240.5, 600]
    assert [(r.row, r.column, r.value) for r in reading.rejections] == [(3, "UCS (kPa)", cell)]


def test_marks_for_no_value(tmp_path):
    marks = ["", "-", "—", "n/a", "NA", "NaN", "#N/A", "n.d.", "not tested", "NULL", "-999"]
    content = "Age (d),UCS (kPa) ¶ " + " ¶ ".join(f"7,{mark}" for mark in marks)
    assert_holds(read_text(tmp_path, content, 'missing = ["-999"]'), qu_kpa=[None] * len(marks))


@pytest.mark.parametrize("header", ["Cement", "Cement (%)", "Water content (%)", "Moisture"])
def test_what_may_be_fractions_is_refused(tmp_path, header):
    rejection = refusal(read_text(tmp_path, f"{header},UCS (kPa) ¶ 0.1,200 ¶ 0.2,400"))
    assert rejection.column == header
    assert "fraction" in rejection.reason


def test_a_bare_fraction_among_percent_cells_is_rejected(tmp_path):
    rows = [["Cement (%)", "UCS (kPa)"], [Shown(0.07), 200], [0.15, 300], [20, 400]]
    reading = read_workbook(tmp_path, "xlsx", rows)
    assert reading.specimens["binder_pct"].to_list() == [7, 20]
    assert [rejection.row for rejection in reading.rejections] == [3]


def test_two_columns_of_one_quantity_must_agree(tmp_path):
    same = read_text(tmp_path, "UCS (psi),UCS (kPa),UCS (MPa) ¶ 35,241,0.24 ¶ 100,,")
    assert_holds(same, qu_kpa=[241, 100 * PSI])
    content = "UCS (kPa),qu (kPa) ¶ 240,300"
    rejection = refusal(read_text(tmp_path, content))
    assert '`columns."qu (kPa)" = "keep"`' in rejection.reason
    assert_holds(read_text(tmp_path, content, 'columns."qu (kPa)" = "keep"'), qu_kpa=[240])


def test_unknown_columns_are_kept_and_likely_ones_pointed_out(tmp_path):
    reading = read_text(tmp_path, 'Final water content (%),Note,UCS (kPa) ¶ 14.0,"a ""b""",200')
    assert_holds(reading, water_pct=[None])
    assert (
        reading.specimens["extra"][0] == '{"Final water content (%)": "14.0", "Note": "a \\"b\\""}'
    )
    assert 'column = "water_pct"' in said(reading)


@pytest.mark.parametrize(
    ("header", "hint"),
    [
        ("T", "curing_days"),
        ("Density (g/cm3)", "dry_density_g_cm3"),
        ("Guar gum (%)", "split_by"),
    ],
)
def test_an_unread_column_that_may_matter_is_pointed_out(tmp_path, header, hint):
    reading = read_text(tmp_path, f"{header},qu_kpa ¶ 0,200 ¶ 0,210 ¶ 2,300 ¶ 2,310")
    assert [(note.column, hint in note.message) for note in reading.notes] == [(header, True)]


def test_another_strength_is_offered(tmp_path):
    reading = read_text(tmp_path, "Residual UCS (kPa),qu_kpa ¶ 80,200 ¶ 120,300")
    assert "To fit this strength instead" in said(reading)
    assert "qu_kpa of 80, 120." in said(reading)


def test_a_column_is_judged_by_its_cells_too(tmp_path):
    reading = read_text(tmp_path, "Binder,Dosage (%),Area,PI,UCS (kPa) ¶ lime,5,North,NP,200")
    assert_holds(reading, binder_type=["lime"], binder_pct=[5], plasticity_index_pct=[0])
