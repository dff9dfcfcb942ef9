import json
import math

import pytest

from tests.support import in_this_process


def test_design_prints_json_alone_and_its_warnings_beside_it(literature):
    asked = "design santana2021 --published --target-kpa 3500 --solve dry_density_g_cm3"
    result = in_this_process(
        *asked.split(), "--set", "binder_pct=8", "--format", "json", "--curated", literature
    )
    (row,) = json.loads(result.stdout)
    assert result.returncode == 0
    assert (row["binder_pct"], row["qu_kpa"], row["pi_low_kpa"]) == (8, pytest.approx(3500), None)
    assert row["dry_density_g_cm3"] == pytest.approx(1.795, abs=5e-4)
    assert "using porosity_binder_020" in result.stderr
    assert "warning: binder_pct = 8 is outside the tested range" in result.stderr


def test_a_question_without_an_answer_exits_with_2(literature):
    result = in_this_process("predict", "hara2022", "--set", "curing=7", "--curated", literature)
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr == "error: --set cannot take 'curing'. Did you mean curing_days?\n"


def test_calibrate_reports_a_rejected_row_and_goes_on(tmp_path):
    (tmp_path / "trial.csv").write_text(
        "binder_pct,curing_days,water_pct,dry_density_g_cm3,mix_ssa_m2_g,qu_kpa\n"
        "0,0,16,1.8,22,400\n9,7,16,1.8,20,1000\n9,28,16,1.8,20,2000\n9,90,16,1.8,20,-5\n"
    )
    result = in_this_process("calibrate", tmp_path / "trial.csv", "--format", "json")
    (row,) = json.loads(result.stdout)
    assert (result.returncode, row["beta2"]) == (1, pytest.approx(0.5))
    assert "-5" in result.stderr


def test_mohr_coulomb_gives_jias_envelope():
    result = in_this_process("mohr-coulomb", "--qu-kpa", 1000, "--qt-kpa", 82, "--format", "json")
    (row,) = json.loads(result.stdout)
    assert (row["friction_angle_deg"], row["cohesion_kpa"]) == pytest.approx(
        (53.5, 164.9), abs=0.05
    )


def test_compaction_energy_of_santanas_hammer():
    hammer = "--blows 25 --layers 5 --hammer-n 45.4 --drop-mm 475 --diameter-mm 102 --height-mm 117"
    result = in_this_process("compaction-energy", *hammer.split(), "--format", "json")
    assert json.loads(result.stdout) == [{"compaction_energy_kj_m3": pytest.approx(2820, abs=1)}]


def test_a_sheet_can_be_made_from_published_constants(literature, tmp_path):
    asked = "design santana2021 --published --target-kpa 3500 --solve dry_density_g_cm3"
    options = ("--set", "binder_pct=8", "--curated", literature, "--sheet", tmp_path / "a.html")
    assert in_this_process(*asked.split(), *options).returncode == 0
    page = (tmp_path / "a.html").read_text("utf-8")
    assert all(text in page for text in (">1.79<", "no cautious answer", "stored source"))


@pytest.mark.parametrize(
    ("solve", "held", "side"),
    [
        ("binder_kg_m3", "slurry_water_binder_ratio=1.005", math.ceil),
        ("slurry_water_binder_ratio", "binder_kg_m3=262.5", math.floor),
    ],
)
def test_the_screen_rounds_a_cautious_answer_to_its_safe_side(solve, held, side):
    asked = f"design example:deep_mixing.xlsx --target-kpa 1500 --solve {solve} --set {held}"
    asked = [*asked.split(), "--set", "curing_days=28"]
    names, _, cells = (line.split() for line in in_this_process(*asked).stdout.splitlines())
    shown = dict(zip(names, cells, strict=True))
    (row,) = json.loads(in_this_process(*asked, "--format", "json").stdout)
    step = 10 ** (math.floor(math.log10(row[f"cautious_{solve}"])) - 2)
    safe = side(row[f"cautious_{solve}"] / step) * step
    assert float(shown[f"cautious_{solve}"]) == pytest.approx(safe) != row[f"cautious_{solve}"]
    assert float(shown[solve]) == float(f"{row[solve]:.3g}")
    assert shown[held.split("=")[0]] == held.split("=")[1]
