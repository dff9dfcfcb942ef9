"""A digitiser's points become specimens, or fill in Soltani's."""

import json

import pytest

from pipelines.curation.one_file import check_path
from pipelines.errors import StrengthdbError
from pipelines.extracting import figure as figures
from pipelines.extracting.figures.axes import meaning_of
from pipelines.extracting.figures.digitisers import read_digitised
from pipelines.extracting.figures.matching import known_source
from tests.extracting.generated_figures import SOILS, archive, panel, project, strengths

AXES = ("curing_days", "qu_kpa:MPa", ["binder_pct"])


@pytest.fixture
def read(tmp_path):
    def of(text, *arguments, **options):
        (tmp_path / "points").write_text(text, encoding="utf-8")
        return figures.read_figure(tmp_path / "points", *arguments, raw=tmp_path, **options)

    return of


def values(figure, name):
    return [row[name] for rows in figure.files.values() for row in rows]


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("engauge_blocks.csv", [39, 36, 40]),
        ("engauge_one_line.csv", [39, 36, 40]),
        ("wpd3_bar.json", [5]),
        ("wpd3_xy.json", [144, 147, 56, 56]),
        ("wpd4.json", [144, 3]),
        ("wpd4_2.json", [55]),
        ("wpd_all_series.csv", [16, 16, 13, 12]),
        ("wpd_decimal_commas.csv", [96]),
        ("wpd_one_series.csv", [25]),
        ("wpd_project.tar", [21]),
    ],
)
def test_real_files_are_read(public, name, counts):
    found = read_digitised(public / "digitisers" / name)
    assert [len(series.points) for series in found.series] == counts


@pytest.mark.parametrize(
    "text",
    [
        "5%,,10%,\nX,Y,X,Y\n6.93,0.4,7.04,0.9\n28.1,0.75,,\n",
        "5%;;10%;\r\nX;Y;X;Y\r\n6,93;0,4;7,04;0,9\r\n28,1;0,75;;\r\n",
        "x,5%,10%\n6.93,0.4,XXX\n7.04,,0.9\n28.1,0.75,\n",
        'x,5%\n"6,93","0,4"\n"28,1","0,75"\n\nx,10%\n"7,04","0,9"\n',
        "x\t5\n6.93\t0.4\n28.1\t0.75\n\nx\t10\n7.04\t0.9\n",
    ],
)
def test_an_age_is_rounded_only_where_the_series_share_it(read, text):
    figure = read(text, *AXES)
    assert values(figure, "binder_pct") == [5, 5, 10]
    assert values(figure, "curing_days") == [7, 28.1, 7]
    assert values(figure, "x_as_read") == [6.93, 28.1, 7.04]
    assert values(figure, "qu_kpa") == pytest.approx([400, 750, 900])
    assert "(28.1, 0.75) of '5" in figure.doubts[-1]


def test_an_age_is_rounded_to_a_listed_value_only_if_it_is_close(read):
    figure = read("6,93; 400\n12,5; 520\n27,8; 750\n", "curing_days", "qu_kpa", x_values="7,14,28")
    assert values(figure, "curing_days") == [7, 12.5, 28]


@pytest.mark.parametrize(("dose", "largest"), [(0.25, 10), (0.75, 10), (37.5, 50)])
def test_a_dose_between_two_round_values_becomes_neither(read, dose, largest):
    text = f"x,7 d,28 d\n{dose - 0.002},1,\n{dose + 0.003},,2\n{largest},,4\n"
    figure = read(text, "binder_pct", "qu_kpa", ["curing_days"])
    assert values(figure, "binder_pct") == [dose, dose, largest]


def test_an_age_that_may_be_the_next_whole_number_is_doubted(read):
    figure = read("x,5%,10%\n6.9,1,\n7.1,,2\n89.2,3,\n89.4,,4\n", *AXES)
    assert "too coarse to be sure of the curing_days 89." in figure.doubts[0]


def test_the_labels_of_bars_give_their_ages(read):
    figure = read("7 days, 100\n4 weeks, 300\n", "curing_days", "qu_kpa")
    assert (values(figure, "curing_days"), figure.doubts) == ([7, 28], [])


@pytest.mark.parametrize(
    ("column", "name", "value"),
    [
        ("binder_pct", "5%", 5),
        ("binder_pct", "S4, 7,5 % cement, 28 days", 7.5),
        ("binder_pct", "Bc = 12", 12),
        ("binder_pct", "Untreated", 0),
        ("binder_pct", "Curve1", None),
        ("binder_pct", "Dataset 2", None),
        ("binder_pct", "5% cement + 10% slag", None),
        ("binder_pct", "28 days", None),
        ("binder_pct", "5% cement + 5% slag", None),
        ("binder_pct", "2 1/2 %", None),
        ("binder_pct", "5-10%", None),
        ("binder_pct", "<5%", None),
        ("binder_pct", "S4-5%-28d", 5),
        ("curing_days", "7+21 days", None),
        ("curing_days", "1,000 days", None),
        ("curing_days", "5%, 28 days", 28),
        ("curing_days", "4 weeks", 28),
        ("curing_days", "7d", 7),
    ],
)
def test_the_value_in_a_name(column, name, value):
    assert meaning_of("water_pct", "qu_kpa", [column]).series[0].value_in(name) == value


def test_a_pixel_grows_along_a_logarithmic_axis(read):
    given = json.loads(project({"XY": (1000, {"5%": [(7, 10), (28, 100)]})}))
    given["axesColl"][0]["isLogY"] = True
    given["axesColl"][0]["calibrationPoints"][2]["dy"] = "1"
    figure = read(json.dumps(given), *AXES)
    # Three decades in 500 pixels are 1.39 % a pixel.
    assert values(figure, "y_per_pixel") == pytest.approx([0.139, 1.39], rel=0.01)
    assert values(figure, "x_per_pixel") == pytest.approx([0.06, 0.06])


def test_a_traced_curve_is_warned_of_but_replicates_are_not(read):
    curve = "".join(f"{1 + at * 0.71}, {100 + 20 * at**0.5}\n" for at in range(40))
    replicates = "".join(
        f"{age + at / 99}, {age + 9 * at}\n" for age in (7, 14, 28) for at in range(7)
    )
    for text, is_traced in ((curve, True), (replicates, False)):
        doubts = read(text, "curing_days", "qu_kpa").doubts
        assert any("traced curve" in doubt for doubt in doubts) == is_traced


def test_a_traced_curve_is_read_only_if_a_person_says_so(read, tmp_path):
    curve = "".join(f"{1 + at * 0.71},,{100 + 20 * at**0.5}\n" for at in range(40))
    figure = read(f"x,5%,5% fit\n7,150,\n28,220,\n{curve}", "curing_days", "qu_kpa", ["binder_pct"])
    assert figures.write_figure(figure, tmp_path / "out").n_strengths == 2
    descriptor = tmp_path / "out" / "source.toml"
    descriptor.write_text(descriptor.read_text("utf-8").replace(', "curves.csv"]', "]"), "utf-8")
    assert check_path(tmp_path / "out").n_strengths == 42


def test_a_traced_curve_fills_in_no_specimen(read):
    top, series = panel("S4")
    series["12%"] = [(age, 1000 + 300 * age**0.5) for age in range(1, 29)]
    figure = read(project({"XY": (top, series)}), overlay="soltani2020/S4")
    assert figure.held_back == ["S4.csv"]
    assert any("S4.csv, because it seems to hold a traced curve" in one for one in figure.doubts)


def test_series_that_nothing_explains_stay_apart(read):
    figure = read("x,Clay,Silt\n7,100,300\n", "curing_days", "qu_kpa")
    assert values(figure, "dataset") == ["Clay", "Silt"]


def test_no_path_of_an_archive_is_used(tmp_path):
    members = {"../../wpd.json": project({"XY": panel("S4")}).encode(), "../out.exe": b"\x89PNG."}
    figure = figures.read_figure(archive(tmp_path / "a.tar", members), "curing_days", "qu_kpa")
    figures.write_figure(figure, tmp_path / "deep" / "out")
    assert sorted(p.relative_to(tmp_path).as_posix() for p in tmp_path.rglob("*.*")) == [
        "a.tar",
        "deep/out/evidence/figure-1.png",
        "deep/out/evidence/project.tar",
        "deep/out/points.csv",
        "deep/out/source.toml",
    ]


@pytest.mark.parametrize(
    ("text", "arguments", "reason"),
    [
        ("x,Curve1\n7,1\n", AXES, "does not give one value of binder_pct"),
        ("6,93,400,5\n", AXES[:2], "decimal commas"),
        ("7, 1\n", ("curing_days", "qu_kpa:kg"), "cannot be in the unit"),
        ("7, 1\n", ("curing_day", "qu_kpa"), "Did you mean curing_days"),
        ("7, 1\n", (*AXES[:2], [], ["curing_days=7"]), "named twice"),
        ('{"axesColl": [', AXES, "not a whole project"),
    ],
)
def test_mistakes_are_refused(read, text, arguments, reason):
    with pytest.raises(StrengthdbError, match=reason):
        read(text, *arguments)


def test_fifteen_panels_agree_with_table_1(read):
    figure = read(project({soil: panel(soil) for soil in reversed(SOILS)}), overlay="soltani2020")
    expected = [kpa for soil in SOILS for _, _, kpa in strengths(soil)]
    assert values(figure, "qu_kpa") == pytest.approx(expected, abs=40)
    assert len(expected) == 171
    verdicts = {(row.figure, row.agrees) for row in figure.comparisons}
    assert verdicts == {
        ("beta0", None),
        *((name, True) for name in ("beta1", "beta2", "r2", "rmse_kpa")),
    }
    assert figure.is_sound


@pytest.mark.parametrize(
    ("shown", "soil", "fault"),
    [
        (panel("S7", names={"3%": "6%", "6%": "3%"}), "S7", "'3%' and '6%' seem to be swapped"),
        (panel("S4", 1000), "S4", "wrong unit"),
        (panel("S10", 6.895), "S10", "wrong unit"),
        (panel("S8"), "S7", "agree with soltani2020/S8"),
        (panel("S1"), "S4", "wrong panel"),
    ],
)
def test_a_mistake_is_named_and_held_back(read, shown, soil, fault):
    figure = read(project({"XY": shown}), overlay=f"soltani2020/{soil}")
    assert fault in figure.doubts[-1]
    assert (figure.is_sound, figure.held_back) == (False, [f"{soil}.csv"])


def test_a_panel_with_another_name_is_refused(read):
    with pytest.raises(StrengthdbError, match="names S8, and not soltani2020/S7"):
        read(project({"(h)": panel("S8")}), overlay="soltani2020/S7")


def test_unmatched_and_missing_points_are_listed(read):
    top, series = panel("S4")
    series["12%"][1] = (14, 2500)
    figure = read(project({"XY": (top, series)}), overlay="soltani2020/S4")
    assert "(14, 2500) of '12%': no specimen" in figure.doubts[0]
    assert figure.doubts[1].endswith("specimens S4-B12-T7.")
    assert {row.agrees for row in figure.comparisons} == {None}


def test_the_untreated_soil_may_start_every_series(read):
    top, series = panel("S15")
    start = series.pop("0%")
    shown = {name: start + points for name, points in series.items()}
    figure = read(project({"XY": (top, shown)}), overlay="soltani2020/S15")
    assert (len(values(figure, "specimen")), figure.doubts) == (7, [])


def test_an_unknown_dataset_is_refused(tmp_path):
    with pytest.raises(StrengthdbError, match="has only soltani2020/S1, soltani2020/S2"):
        known_source("soltani2020/S16", tmp_path)
