import pytest

from pipelines.curation.assemble import assemble
from schemas.descriptor import Descriptor
from schemas.literature import Erratum
from schemas.specimens import Datasets, ReadingNotes, Rejections, Specimens
from tests.benchmarks.bundled import collection
from tests.fitting.support import clay, reading_of

BASE = {
    "specimen": ["a", "b", "c", "c"],
    "binder_pct": [5, 6, 7, 7],
    "qu_kpa": [None, 200, None, None],
}


def overlay(source_id="sheet", dataset_id="lab", **columns):
    dataset_ids = [dataset_id] * len(columns["specimen"])
    return reading_of(columns | {"dataset_id": dataset_ids}, source_id, overlay=True)


def messages(*readings):
    return assemble(readings).tables[ReadingNotes]["message"].to_list()


def test_an_overlay_supplies_strengths_and_nothing_else():
    sheet = overlay(specimen=["b", "a"], qu_kpa=[250, 100], binder_pct=[6, 9])
    before, after = assemble([reading_of(BASE)]), assemble([reading_of(BASE), sheet])
    assert after.tables[Specimens]["qu_kpa", "binder_pct", "strength_from"].rows()[:3] == [
        (100, 5, "sheet.csv, row 3"),
        (250, 6, "sheet.csv, row 2"),
        (None, 7, None),
    ]
    assert "binder_pct is 9 here but 5" in after.tables[ReadingNotes]["message"].item()
    assert before.datasets[0].content_hash != after.datasets[0].content_hash


@pytest.mark.parametrize(
    ("sheets", "reason"),
    [
        ([overlay(specimen=["z"], qu_kpa=[1])], "lab has no specimen of this name"),
        ([overlay(specimen=["c"], qu_kpa=[1])], "2 specimens of lab have this name"),
        ([overlay(dataset_id="other", specimen=["a"], qu_kpa=[1])], "no dataset 'other'"),
        (
            [
                overlay("one", specimen=["a"], qu_kpa=[1]),
                overlay("two", specimen=["a"], qu_kpa=[2]),
            ],
            "one.csv, row 2 and two.csv, row 2",
        ),
    ],
)
def test_an_overlay_row_that_cannot_be_placed_is_rejected(sheets, reason):
    tables = assemble([reading_of(BASE), *sheets]).tables
    assert [reason in found for found in tables[Rejections]["reason"]] == [True] * len(sheets)
    assert tables[Specimens]["qu_kpa"].to_list() == BASE["qu_kpa"]


def test_a_reported_value_wins_and_only_a_real_disagreement_is_a_warning():
    mix = {"binder_pct": [10], "dry_density_g_cm3": [1.6], "soil_gs": [2.5], "binder_gs": [3.125]}
    assert messages(reading_of(mix | {"porosity_pct": [37]})) == []
    tables = assemble([reading_of(mix | {"porosity_pct": [41]})]).tables
    assert tables[Specimens]["porosity_pct"].item() == 41
    assert (
        "reported as 41, but the other columns give 37.16" in tables[ReadingNotes]["message"].item()
    )


def test_an_impossible_derived_porosity_is_left_empty():
    tables = assemble([reading_of({"binder_pct": [10], "dry_density_g_cm3": [3.0]})]).tables
    assert tables[Specimens]["porosity_pct"].item() is None
    assert "porosity_pct works out as -" in tables[ReadingNotes]["message"].item()


def test_a_file_present_twice_is_pointed_out_in_any_order():
    copy = {name: values[::-1] for name, values in clay().items()}
    (message,) = messages(
        reading_of(clay()), reading_of(copy, "second"), reading_of(clay(seed=1), "third")
    )
    assert "same tests as lab.csv" in message


def test_several_soils_or_mixes_under_one_name_are_pointed_out():
    columns = {"mix": ["A", "A"], "binder_pct": [5, 8], "liquid_limit_pct": [30, 70]}
    soils, mixes = messages(reading_of(columns))
    assert "2 values of liquid_limit_pct" in soils
    assert "'A' has several binder contents" in mixes


def test_a_datasets_hash_does_not_depend_on_its_neighbours():
    alone = assemble([reading_of(clay())]).datasets[0]
    others = [reading_of({"binder_pct": [3], "dry_density_g_cm3": [1.5]}, "another")]
    assert assemble([*others, reading_of(clay())]).datasets[1].content_hash == alone.content_hash


def test_an_erratum_reaches_split_datasets_and_a_misspelt_one_is_pointed_out():
    reading = reading_of({"dataset_id": ["lab/clay/soaked", "lab/clayey"], "binder_pct": [5, 5]})
    erratum = Erratum(item="Ages", issue="Guessed.", touches="data", datasets=["clay", "silt"])
    reading.descriptor = Descriptor(errata=[erratum])
    assert [len(dataset.errata) for dataset in assemble([reading]).datasets] == [1, 0]
    assert messages(reading) == ["The erratum 'Ages' names an unknown dataset, lab/silt."]


def test_no_sources_give_empty_tables():
    assert all(frame.is_empty() for frame in assemble([]).tables.values())


def test_soltanis_classes_hold_the_stated_numbers_of_specimens():
    soils = collection().tables[Datasets].filter(source_id="soltani2020")
    sizes = soils["plasticity_class", "n_specimens"].group_by("plasticity_class").sum()
    assert dict(sizes.rows()) == {"low": 33, "intermediate": 88, "high": 50}
