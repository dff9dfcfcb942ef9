import itertools
import math

import numpy as np
import pytest

from pipelines.store.query import connect
from tests.analysis.databases import build_from


@pytest.fixture(scope="session")
def papers(literature):
    with connect(literature) as connection:
        yield connection


@pytest.fixture(scope="session")
def laboratory(tmp_path_factory):
    """Generated specimens with every column, so that every law has a fit."""
    noise = np.random.default_rng(4)
    specimens = []
    for binder, water, density, days in itertools.product(
        (6, 10, 14), (14, 18), (1.5, 1.65), (3, 7, 14, 28, 90)
    ):
        ratio = water * (1 + binder / 100) / binder
        strength = 900 * density**4 * ratio**-0.8 * days**0.8 / (5 + days**0.8)
        specimens.append(
            {
                "mix": f"{binder}-{water}-{density}",
                "binder_pct": binder,
                "water_pct": water,
                "dry_density_g_cm3": density,
                "curing_days": days,
                "cured_void_ratio": round(2.7 / density - 1.02, 3),
                "qu_kpa": round(strength * math.exp(noise.normal(0, 0.03)), 1),
                "qt_kpa": round(0.1 * strength * math.exp(noise.normal(0, 0.03)), 1),
                "soil_gs": 2.7,
                "binder_gs": 3.1,
                "fines_pct": 80,
                "plasticity_index_pct": 21,
                "binder_ssa_m2_g": 0.4,
            }
        )
    return build_from(tmp_path_factory.mktemp("laboratory"), lab=specimens)
