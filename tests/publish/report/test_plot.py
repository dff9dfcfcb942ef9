from xml.etree import ElementTree

import polars as pl
import pytest

from pipelines.errors import StrengthdbError
from pipelines.publish.report import plot
from schemas.fits import FitMetrics
from schemas.specimens import Specimens
from tests.support import LAB_FILES, in_this_process


def only(tables, *dataset_ids):
    return {
        table: rows.filter(pl.col("dataset_id").is_in(dataset_ids))
        for table, rows in tables.items()
        if "dataset_id" in rows.columns
    }


def texts_of(path):
    return [text for text in ElementTree.parse(path).getroot().itertext() if text.strip()]


def test_the_command_draws_the_chosen_law(tmp_path):
    out = tmp_path / "fit.svg"
    result = in_this_process("fit", LAB_FILES / "clean.csv", "--model", "ku2025", "--plot", out)
    assert result.returncode == 0, result.stderr
    assert {
        "clean: ku2025",
        "Strength against age",
        "Total water/binder w/c (-)",
        "Measured compressive strength qu (kPa)",
        "Residuals",
    } < set(texts_of(out))
    assert out.read_text(encoding="utf-8").count('aria-roledescription="point"') == 4 * 12


def test_png_even_with_labels_that_xml_forbids(awkward_tables, tmp_path):
    tables = only(awkward_tables, "=1+1")
    tables[Specimens] = tables[Specimens].with_columns(pl.col("mix_group") + "\x01" + "🧱" * 40)
    plot.plot_fits(tables, tmp_path / "fit.PNG")
    picture = (tmp_path / "fit.PNG").read_bytes()
    assert picture.startswith(b"\x89PNG")
    assert int.from_bytes(picture[16:20]) > 1000


def test_names_stay_text_and_a_cut_is_stated(awkward_tables, tmp_path, monkeypatch):
    monkeypatch.setattr(plot, "DATASET_LIMIT", 2)
    script = "lab/<script>window.ran = 1</script>"
    plot.plot_fits(only(awkward_tables, "=1+1", script, "lab/__proto__"), tmp_path / "fit.svg")
    titles = [text.rsplit(": ")[0] for text in texts_of(tmp_path / "fit.svg")]
    assert {"=1+1", script, "<b>C4</b>", "Only the first 2 are drawn"} < set(titles)
    assert "lab/__proto__" not in titles


def test_refusals_name_the_cause(awkward_tables, tmp_path):
    tables = only(awkward_tables, "=1+1")
    with pytest.raises(StrengthdbError, match=r"must end in \.png or \.svg"):
        plot.plot_fits(tables, tmp_path / "fit.pdf")
    with pytest.raises(StrengthdbError, match=r"cannot write .*absent"):
        plot.plot_fits(tables, tmp_path / "absent" / "fit.svg")
    with pytest.raises(StrengthdbError, match="no law could be fitted"):
        plot.plot_fits(tables | {FitMetrics: tables[FitMetrics].clear()}, tmp_path / "fit.svg")
    assert list(tmp_path.iterdir()) == []
