"""Headers, units and encodings of other languages. The headers here are model-written."""

import pytest

from pipelines.reading.notation import vocabulary
from pipelines.reading.notation.headers import read_heading
from pipelines.reading.notation.quantities import QUANTITIES
from tests.reading.saving import assert_holds, read, read_text, refusal

# Each has the soil, cement, water, dry density, age, compressive strength and tensile strength.
HEADERS = {
    "cp1252": "Solo;Teor de cimento (%);Humidade (%);Massa específica seca (g/cm³);Idade (dias);"
    "Resistência à compressão simples (kPa);Resistência à tração (kPa)",
    "cp850": "Tipo de suelo;Contenido de cemento (%);Humedad (%);Densidad seca (g/cm³);"
    "Días de curado;"
    "Resistencia a la compresión (kPa);Resistencia a la tracción indirecta (kPa)",
    "mac_roman": "Sol;Dosage en ciment (%);Teneur en eau (%);Masse volumique sèche (g/cm3);"
    "Âge (jours);"
    "Résistance en compression (kPa);Résistance à la traction (kPa)",
    "latin-1": "Bodenart;Zementgehalt [%];Wassergehalt [%];Trockendichte [g/cm³];Prüfalter [Tage];"
    "Einaxiale Druckfestigkeit [kN/m²];Spaltzugfestigkeit [kN/m²]",
    "gbk": "土样;水泥掺入比/%;含水率（%）;干密度(g/cm3);养护龄期/天;无侧限抗压强度qu/kPa;"
    "劈裂强度(kPa)",
    "cp950": "土壤;水泥摻量(%);含水量(%);乾密度(g/cm3);齡期(天);無圍壓縮強度(kPa);抗張強度(kPa)",
    "cp932": "土質;ｾﾒﾝﾄ添加率(%);含水比(%);乾燥密度(g/cm3);材齢(日);一軸圧縮強さ(kN/m2);"
    "割裂引張強度(kN/m2)",
    "euc_jp": "土質;セメント(%);含水比(%);乾燥密度(g/cm3);養生日数;一軸圧縮強度(kPa);引張強さ(kPa)",
}


@pytest.mark.parametrize("is_unicode", [True, False])
@pytest.mark.parametrize("code_page", HEADERS)
def test_a_table_in_each_language_and_its_code_page(tmp_path, code_page, is_unicode):
    content = f"{HEADERS[code_page]}\nA;4;12;1,8;7;410;50\nB;6;12;1,8;28;985;110\n"
    (tmp_path / "lab.csv").write_bytes(content.encode("utf-8" if is_unicode else code_page))
    assert_holds(
        read(tmp_path / "lab.csv"),
        dataset_id=["lab/A", "lab/B"],
        binder_pct=[4, 6],
        water_pct=[12, 12],
        dry_density_g_cm3=[1.8, 1.8],
        curing_days=[7, 28],
        qu_kpa=[410, 985],
        qt_kpa=[50, 110],
    )


@pytest.mark.parametrize(
    ("quantity", "headers"),
    {
        "water_binder_ratio": "Relação a/c|RELACAO AGUA/CIMENTO|Relación agua-cemento|"
        "Rapport E/C|w/z-Wert|水灰比|水セメント比",
        "qt_kpa": "Resistência à tração por compressão diametral (MPa)|RTCD|"
        "Résistance au fendage|抗拉强度",
        "water_pct": "Teor de umidade (%)|Teor em água|Teor de humidade w (%)|Contenido de agua",
        "liquid_limit_pct": "Limite de liquidez (%)|Límite líquido|Fließgrenze|FLIESSGRENZE|"
        "液性限界",
        "height_mm": "Höhe (mm)|Hoehe|Altura do corpo de prova (cm)|试件高度",
        "dry_density_g_cm3": "Peso específico aparente seco (kN/m³)|Baridade seca|"
        "Peso unitario seco",
        "specimen": "Corpo de prova|Probeta|Éprouvette|试件编号|供試体番号",
        "curing_days": "Tempo de cura (dias)|Durée de cure (j)|Lagerungsdauer (Wochen)|养护时间(d)",
        None: "Resistência à flexão (MPa)|Resistência (alvo) (MPa)|Biegezugfestigkeit|抗折强度|"
        "设计强度|目標強度|Humidade final",
    }.items(),
)
def test_headers(quantity, headers):
    found = {header: read_heading(header).quantity for header in headers.split("|")}
    assert found == dict.fromkeys(found, quantity)


@pytest.mark.parametrize(
    "header",
    [
        "RCS aos {} dias (kPa)",
        "Resistencia a los {} días (kPa)",
        "Rc à {} jours (kPa)",
        "Druckfestigkeit nach {} Tagen (kPa)",
        "{}d无侧限抗压强度(kPa)",
        "{}天龄期强度(kPa)",
        "材齢{}日の一軸圧縮強さ(kPa)",
    ],
)
def test_ages_across_the_columns(tmp_path, header):
    content = f"Cement (%),{header.format(7)},{header.format(28)} ¶ 4,410,655"
    assert_holds(read_text(tmp_path, content), curing_days=[7, 28], qu_kpa=[410, 655])


@pytest.mark.parametrize("mean", ["Média", "Promedio", "Moyenne", "Mittelwert", "平均值", "平均"])
def test_a_row_of_means_is_no_specimen(tmp_path, mean):
    content = f"Sample,Cement (%),UCS (kPa) ¶ a,4,400 ¶ b,4,420 ¶ {mean},4,410"
    assert_holds(read_text(tmp_path, content), qu_kpa=[400, 420])


def test_a_title_says_which_test_was_made(tmp_path):
    rest = "¶  ¶ Cimento (%),Resistência (kPa) ¶ 4,50"
    assert_holds(read_text(tmp_path, f"Ensaio de compressão diametral {rest}"), qt_kpa=[50])
    assert refusal(read_text(tmp_path, f"Ensaio de tração na flexão {rest}")).row == 3


def test_a_date_in_a_title_is_no_age(tmp_path):
    content = "2025年3月7日 ¶  ¶ セメント(%),一軸圧縮強さ(kPa) ¶ 4,410"
    assert_holds(read_text(tmp_path, content), curing_days=[None])


def test_a_basis_in_the_header(tmp_path):
    content = "Cimento (% de solo úmido),Umidade natural (%),RCS (kPa) ¶ 20,50,410"
    assert_holds(read_text(tmp_path, content), binder_pct=[30])


def test_every_listed_name_reads_as_its_own_quantity():
    for language in vocabulary._languages():
        assert {name for role in vocabulary.ROLES for name in language.get(role, ())} <= {
            *QUANTITIES
        }
        assert language["lists"].keys() <= vocabulary._languages()[0]["lists"].keys()
    wrong = {
        phrase: found
        for quantity in QUANTITIES
        for phrase in vocabulary.phrases(quantity, "names")
        if (found := read_heading(phrase).quantity) != quantity
    }
    assert wrong == {}
