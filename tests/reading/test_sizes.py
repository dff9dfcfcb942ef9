"""The size of a specimen, which turns a load into a strength."""

from math import pi

import pytest

from tests.reading.saving import assert_holds, places, read_text, refusal


@pytest.mark.parametrize(
    ("name", "size", "area_mm2"),
    [
        ("Specimen size (mm)", "Ø50 x 100", pi * 25**2),
        ("Size", "50mm × 100mm", pi * 25**2),
        ("Dimensions", "100 mm high x 50 mm dia", pi * 25**2),
        ("Sample dimensions (cm)", "h=10; d=5", pi * 25**2),
        ("H x D (mm)", "100x50", pi * 25**2),
        ("Size (D x H)", "100 x 50 mm", pi * 50**2),
        ("Mould size", "2 in. by 4 in.", pi * 25.4**2),
        ("Size (mm)", "70*70*70", 70**2),
        ("Cube size (mm)", "70 x 70", 70**2),
        ("Size", "70 mm cube", 70**2),
    ],
)
def test_a_size_in_one_cell_or_in_a_title(tmp_path, name, size, area_mm2):
    in_column = f'Cement (%),{name},Load (kN) ¶ 5,"{size}",2'
    in_title = f'{name}:,"{size}" ¶  ¶ Cement (%),Age (d),Load (kN) ¶ 5,7,2'
    for content in (in_column, in_title):
        assert_holds(read_text(tmp_path, content), qu_kpa=[2e6 / area_mm2])


@pytest.mark.parametrize("size", ["100 x 50", "100 x 100", "40 x 40 x 160", "5 cm x 100 mm", "50"])
def test_an_unclear_size_is_not_guessed(tmp_path, size):
    header = "Cement (%),Size (mm),Load (kN)"
    assert "diameter_mm" in refusal(read_text(tmp_path, f"{header} ¶ 5,{size},2")).reason
    reading = read_text(tmp_path, f"{header} ¶ 5,50 x 100,2 ¶ 5,{size},2")
    assert places(reading) == [(3, "Load (kN)", "2")]


def test_a_measured_diameter_wins_over_the_nominal_size(tmp_path):
    content = "Size: 50 x 100 mm ¶  ¶ Cement (%),Diameter (mm),Load (kN) ¶ 5,49,2"
    assert_holds(read_text(tmp_path, content), qu_kpa=[2e6 / (pi * 24.5**2)])


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("Dia (in)", f"{50 / 25.4}"),
        ("D1 (mm),D2 (mm),D3 (mm)", "48,49,53"),
        ("D1 (mm),D2 (mm),D3 (mm)", "48,,52"),
        ("Dia 1 (mm),Dia 2 (mm),Avg dia (mm)", "49,51,50"),
        ("D50 (mm),D (mm)", "0.2,50"),
        ("Area (sq. in.)", f"{pi * (25 / 25.4) ** 2}"),
    ],
)
def test_ways_to_record_a_diameter_of_50_mm(tmp_path, names, cells):
    reading = read_text(tmp_path, f"Cement (%),{names},Load (kN) ¶ 5,{cells},2")
    assert_holds(reading, qu_kpa=[2e6 / (pi * 25**2)], curing_days=[None])
