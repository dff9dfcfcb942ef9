import json
import shutil

import numpy as np
import pytest

from tests.flows.lab import SPECIMENS

POWERS = "A * binder_pct^a * curing_days^b"
SATURATING = "A * binder_pct^a * (1 - exp(-k * curing_days))"
OF_BUILT_IN = "FROM coefficients WHERE model_id <> 'My law' ORDER BY ALL"


def save_law(lab, formula):
    text = f'# Saved by Notepad\r\nformula = "{formula}"\r\n'
    (lab.raw / "My law.law.toml").write_text(text, encoding="utf-8-sig", newline="")


def test_the_life_of_a_law(used_lab, command):
    lab, built_in = used_lab, used_lab.query(OF_BUILT_IN)
    without = lab.tables()

    save_law(lab, POWERS)
    summary = lab.run()
    assert f"My law, q = {POWERS}: 4 fits to 2 datasets" in str(summary)
    assert (summary.refitted, summary.ignored, lab.query(OF_BUILT_IN)) == ([], [], built_in)
    binder, days, kpa = np.log(SPECIMENS[:, [0, 2, 3]].T)
    level, *powers = np.linalg.lstsq(np.column_stack([kpa**0, binder, days]), kpa)[0]
    sql = (
        "SELECT A, a_, b FROM coefficients_my_law WHERE dataset_id = 'north' AND objective = 'log'"
    )
    assert lab.query(sql) == [pytest.approx((np.exp(level), *powers))]
    assert len(lab.query("FROM model_ranking WHERE model_id = 'My law' AND rank > 0")) == 4
    assert (lab.curated / "coefficients_my_law.csv").is_file()

    # A law and a file change at once. The outcome is that of a full run, in the same order.
    save_law(lab, SATURATING)
    lab.save("south.csv", 2)
    summary = lab.run(exports=False)
    assert summary.refitted == ["south"]
    assert {row["model_id"] for row in summary.moved}.isdisjoint({"My law"})
    causes = "SELECT DISTINCT model_id, files FROM coefficient_history WHERE run_id = 3"
    assert lab.query(f"{causes} AND dataset_id = 'north'") == [("My law", "My law.law.toml")]
    in_steps = lab.tables()
    lab.run(full=True, exports=False)
    assert lab.tables() == in_steps

    save_law(lab, "A * binder_pct^a * sinh(k * curing_day)")
    lab.save("south.csv", 3)
    (rejection,) = lab.run(exports=False).rejections
    assert (rejection["file"], rejection["row"]) == ("My law.law.toml", 2)
    assert "at character 29" in rejection["reason"]
    assert "Did you mean curing_days?" in rejection["reason"]
    assert lab.query("SELECT equation FROM models WHERE definition NOTNULL") == [
        (f"q = {SATURATING}",)
    ]

    elsewhere = shutil.copytree(lab.curated, lab.folder / "elsewhere" / "curated").parent
    mix = ("--set", "binder_pct=12", "--set", "curing_days=20", "--format", "json")
    assert command("predict", "north", "--model", "My law", *mix, folder=elsewhere)[0] == 0
    level, power, rate = lab.query(sql.replace(", b ", ", k "))[0]
    expected = level * 12**power * (1 - np.exp(-rate * 20))
    assert json.loads(command.output)[0]["qu_kpa"] == pytest.approx(expected)
    assert command("fit", "north", "--bootstrap", 0, "--format", "json", folder=elsewhere)[0] == 0
    fits = {(fit["model_id"], fit["objective"]): fit for fit in json.loads(command.output)}
    estimates = [row["estimate"] for row in fits["My law", "log"]["coefficients"]]
    assert estimates == pytest.approx([level, power, rate])

    (lab.raw / "My law.law.toml").unlink()
    assert "My law was removed" in str(lab.run())
    assert not (lab.curated / "coefficients_my_law.csv").exists()
    now = lab.tables()
    assert all(now[name] == without[name] for name in ("model_ranking", "fits", "models"))
    assert len(now["strength_curves"]) == len(without["strength_curves"])
