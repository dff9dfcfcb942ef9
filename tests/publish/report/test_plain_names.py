from pipelines.models.catalogue import LAWS
from pipelines.publish.report.plain_names import law_name, with_names

NOTHING = dict.fromkeys(("soil", "binder_type", "condition", "parts"))


def names(source_id, citation, *datasets):
    source = {"source_id": source_id, "citation": citation, "title": "Two other soils"}
    own = [NOTHING | {"source_id": source_id} | dataset for dataset in datasets]
    return [dataset["name"] for dataset in with_names([source], own)["datasets"]]


def test_each_law_has_a_name_of_its_own():
    found = [law_name(law) for law in LAWS]
    assert len(set(found)) == len(found)
    assert set(found).isdisjoint(law.model_id for law in LAWS)


def test_a_dataset_is_named_by_its_own_soil_and_its_source():
    dataset = {"dataset_id": "ahnberg2003/holma", "soil": "Gyttja", "binder_type": "PC+FA"}
    assert names("ahnberg2003", "Åhnberg et al. (2003), journal article", dataset) == [
        "Gyttja with Portland cement + fly ash – Åhnberg (2003)"
    ]


def test_datasets_that_would_share_a_name_keep_their_ids():
    twins = [{"dataset_id": f"lab/{number}", "soil": "Peat"} for number in (1, 2)]
    assert names("lab", None, *twins) == ["Peat – lab/1", "Peat – lab/2"]
