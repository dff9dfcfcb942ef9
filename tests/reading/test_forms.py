"""Tables with one property to a row, scaled units, and levels or binders across the columns."""

import pytest

from tests.reading.saving import assert_holds, places, read_text, refusal, said

TWO = {"binder_pct": [4, 6], "curing_days": [7, 28], "qu_kpa": [410, 985]}


@pytest.mark.parametrize(
    "content",
    [
        "Sample,Property,Value ¶ a,Cement (%),4 ¶ a,Age (d),7 ¶ a,UCS (kPa),410 ¶ "
        "b,Cement (%),6 ¶ b,Age (d),28 ¶ b,UCS (kPa),985",
        "Report 12 ¶  ¶ Sample,Parameter,Value,Unit,Remarks ¶ a,UCS,0.41,MPa,cone ¶ "
        "b,UCS,985,kPa, ¶ a,Cement,4,%, ¶ b,Cement,6,%, ¶ a,Age,7,days, ¶ b,Age,4,weeks,",
        "ID,Property,Value ¶ a,Cement (%),4 ¶ a,Age (d),7 ¶ a,UCS (kPa),410 ¶ b,Cement (%),6 ¶ "
        "b,Age (d),28 ¶ b,UCS (kPa),985 ¶ Total,,1440",
        "Parameter,Value ¶ UCS (kPa),500 ¶  ¶ Cement (%),Age (d),UCS (kPa) ¶ 4,7,410 ¶ 6,28,985",
        "Cement (%),Age (d),variable,value ¶ 4,7,UCS (kPa),410 ¶ 6,28,UCS (kPa),985 ¶ "
        "4,7,pH,11 ¶ 6,28,pH,12",
        "Property,Value ¶ Cement (%),4 ¶ Age (d),7 ¶ UCS (kPa),410 ¶ Cement (%),6 ¶ "
        "Age (d),28 ¶ UCS (kPa),985",
        "Amostra;Parâmetro;Valor ¶ a;Cimento (%);4 ¶ a;Idade (dias);7 ¶ a;RCS (MPa);0,41 ¶ b;"
        "Cimento (%);6 ¶ b;Idade (dias);28 ¶ b;RCS (MPa);0,985",
    ],
)
def test_one_property_to_a_row(tmp_path, content):
    assert_holds(read_text(tmp_path, content), **TWO)


def test_a_property_that_is_given_once_holds_for_each_strength(tmp_path):
    rows = "A,Cement (%),4 ¶ A,UCS (kPa),410 ¶ A,UCS (kPa),<50 ¶ A,UCS (kPa),430"
    reading = read_text(tmp_path, f"Mix,Property,Value ¶ {rows}")
    assert reading.specimens.select("binder_pct", "qu_kpa", "row").rows() == [
        (4, 410, 3),
        (4, 430, 5),
    ]
    assert places(reading) == [(4, "UCS (kPa)", "<50")]


def test_properties_that_cannot_be_paired_are_refused(tmp_path):
    rows = "Cement (%),4 ¶ UCS (kPa),410 ¶ UCS (kPa),420 ¶ Cement (%),6 ¶ UCS (kPa),620"
    assert "cannot be paired" in refusal(read_text(tmp_path, f"Property,Value ¶ {rows}")).reason


@pytest.mark.parametrize("name", ["UCS (kPa)", '"UCS (kPa), mean (SD)"', "UCS ± SD (kPa)"])
def test_a_scatter_in_brackets_is_not_read(tmp_path, name):
    reading = read_text(tmp_path, f"Cement (%),Age (d),{name} ¶ 4,7,410 (12) ¶ 6,28,985(±3.5%)")
    assert_holds(reading, **TWO)
    assert "scatter" in said(reading)


def test_an_age_with_another_in_brackets_is_rejected(tmp_path):
    reading = read_text(tmp_path, "Age (d),UCS (kPa) ¶ 7,410 ¶ 7 (28),655")
    assert places(reading) == [(3, "Age (d)", "7 (28)")]


@pytest.mark.parametrize(
    ("header", "value"),
    [
        *(
            (f"UCS {unit}", 0.41)
            for unit in (
                "(×10³ kPa)",
                "(x1000 kPa)",
                "[10^3 kPa]",
                "/10³ kPa",
                "(kPa × 10³)",
                "×10³ (kPa)",
                "(x103 kN/m2)",
                "(10⁶ Pa)",
            )
        ),
        ("UCS (×10⁻³ MPa)", 410),
        ("UCS (×100 kPa)", 4.1),
        ("UCS ¶ ×10³ kPa", 0.41),
    ],
)
def test_a_power_of_ten_scales_the_unit(tmp_path, header, value):
    header = header.replace("¶ ", "¶ %,")
    assert_holds(read_text(tmp_path, f"Cement,{header} ¶ 4,{value}"), qu_kpa=[410])


@pytest.mark.parametrize(
    ("header", "quantity", "levels"),
    [
        ("Cement (%),UCS (kPa), ¶ ,w=60%,w=80%", "water_pct", [60, 80]),
        ("Cement (%),UCS at w = 60 % (kPa),UCS at w = 80 % (kPa)", "water_pct", [60, 80]),
        ("Strength in kPa ¶  ¶ Cement (%),w=60%,w=80%", "water_pct", [60, 80]),
        ("Cement (%),UCS (kPa), ¶ ,Water content (%), ¶ ,60,80", "water_pct", [60, 80]),
        ("Cement (%),qu (kPa) w/c=0.8,qu (kPa) w/c=1.2", "water_binder_ratio", [0.8, 1.2]),
        (
            "Cement (%),UCS (kPa), ¶ ,ρd = 1600 kg/m³,ρd = 1700 kg/m³",
            "dry_density_g_cm3",
            [1.6, 1.7],
        ),
        ("Cement (%),UCS (kPa), ¶ ,T=50°F,T=68°F", "dataset_id", ["lab/10 °C", "lab/20 °C"]),
        ("Age (d),UCS (kPa), ¶ ,C=5%,C=10%", "binder_pct", [5, 10]),
        ("Dosage (%),UCS (kPa), ¶ ,Cement,Lime", "dataset_id", ["lab/cement", "lab/lime"]),
        ("Binder (%),UCS cement (kPa),Fly ash UCS (kPa)", "binder_type", ["cement", "fly ash"]),
        ("Binder (%),OPC (kPa),GGBS (kPa)", "binder_type", ["cement", "slag"]),
        ("UCS (kPa) ¶ Dosage (%),Cement,Lime", "binder_type", ["cement", "lime"]),
    ],
)
def test_levels_across_the_columns(tmp_path, header, quantity, levels):
    reading = read_text(tmp_path, f"{header} ¶ 7,410,320")
    assert_holds(reading, qu_kpa=[410, 320], **{quantity: levels})


def test_ages_in_the_headers_outrank_a_list_of_ages(tmp_path):
    content = "Cement (%),Age (d),UCS 7d (kPa),UCS 28d (kPa) ¶ 4,7/28,410,655"
    assert_holds(read_text(tmp_path, content), curing_days=[7, 28])


def test_levels_under_ages(tmp_path):
    header = "Cement (%),UCS (kPa),,, ¶ ,7 days,,28 days, ¶ ,w=60%,w=80%,w=60%,w=80%"
    reading = read_text(tmp_path, f"{header} ¶ 7,410,320,600,500")
    assert_holds(reading, curing_days=[7, 7, 28, 28], water_pct=[60, 80, 60, 80])


def test_levels_in_a_title_head_no_table(tmp_path):
    content = "w=60%,Cement=5%,LL=50% ¶ Age (d),UCS (kPa) ¶ 7,410"
    assert_holds(read_text(tmp_path, content), qu_kpa=[410], liquid_limit_pct=[50], binder_pct=[5])
