import tomllib

import pytest

from pipelines.curation.discover import source_at
from pipelines.curation.published import read_published
from schemas.descriptor import Descriptor

FITS = '[[published]]\nfile = "fits.csv"\nmodel_id = "ku2025"\n'
GOOD = "dataset,X,m,a\nclay,5,2,1\n"


def read(folder, descriptor, text):
    folder = folder / "paper"
    folder.mkdir()
    (folder / "source.toml").write_text(descriptor, encoding="utf-8")
    (folder / "fits.csv").write_bytes(text.encode("latin-1"))
    return read_published(source_at(folder), Descriptor(**tomllib.loads(descriptor)))


def test_constants_are_converted_and_kept_as_printed(tmp_path):
    descriptor = FITS + 'units = { X = "MPa", rmse_kpa = "MPa" }\nreconstruct = true\n'
    tables, rejections = read(tmp_path, descriptor, "X,m,a,rmse_kpa\n5.50,2,1,0.1\n")
    scale = tables["published_coefficients"][0]
    assert rejections == []
    assert (scale["dataset_id"], scale["estimate"], scale["printed"]) == ("paper", 5500, "5.50")
    assert tables["published_metrics"][0]["rmse_kpa"] == 100
    assert tables["curves"][0]["coefficients"] == {"X": 5500, "m": 2, "a": 1}


def test_an_erratum_names_whole_dataset_ids(tmp_path):
    erratum = '[[errata]]\nitem = "T1"\nissue = "?"\ntouches = "data"\ndatasets = ["a", "b"]\n'
    tables, _ = read(tmp_path, erratum, GOOD)
    assert (tables["errata"][0]["datasets"], tables["errata"][0]["models"]) == (
        "paper/a, paper/b",
        None,
    )


@pytest.mark.parametrize(
    ("line", "column", "reason"),
    [
        ("silt,five,2,1", "X", "Write a number"),
        ("silt,5,nan,1", "m", "Write a number"),
        ("silt,5,,1", "m", "A value is needed"),
        ("silt,5,2,-1", "a", "above 0"),
        ("silt,5,5,2,1", None, "one cell under each header"),
        ("clay,6,2,1", None, "An earlier row"),
    ],
)
def test_a_bad_row_is_rejected_and_the_rest_kept(tmp_path, line, column, reason):
    tables, (rejection,) = read(tmp_path, FITS, GOOD + line)
    assert (rejection.file, rejection.row, rejection.column) == ("paper/fits.csv", 3, column)
    assert reason in rejection.reason
    assert [row["estimate"] for row in tables["published_coefficients"]] == [5, 2, 1]


@pytest.mark.parametrize(
    ("descriptor", "text", "reason"),
    [
        (FITS.replace("fits.csv", "other.csv"), GOOD, "not in this source's folder"),
        (FITS.replace("ku2025", "ku"), GOOD, "must name a law"),
        (FITS + 'response = "qt"', GOOD, "describes qu"),
        (FITS + 'units = { m = "MPa" }', GOOD, "must give m in -"),
        (FITS + 'units = { x = "MPa" }', GOOD, "a column that the file lacks"),
        (FITS + 'reconstruct = ["sand"]', GOOD, "reconstruct names a dataset"),
        (FITS + 'kind = "figures"', GOOD, "column is unknown"),
        (FITS, "X,m,a,R2\n5,2,1,0.9\n", "column is unknown"),
        (FITS, "dataset,X,m,a\nGöta,5,2,1\n", "UTF-8"),
        (FITS, "", "needs a header and a row"),
        (FITS.replace("ku2025", "abrams1918"), "X,Y\n5,2\n", "give curing_days"),
        ('[[errata]]\nitem = "T"\nissue = "?"\ntouches = "text"\nmodels = ["ku"]', GOOD, "a law"),
    ],
)
def test_a_mistake_in_the_descriptor_is_a_rejection(tmp_path, descriptor, text, reason):
    _, (rejection,) = read(tmp_path, descriptor, text)
    assert reason in rejection.reason
