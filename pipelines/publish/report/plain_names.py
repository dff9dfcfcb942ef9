"""Names for laws, sources and datasets that a reader can take in, in place of their ids."""

import re
from collections import Counter
from collections.abc import Sequence

from pipelines.aliases import Row
from pipelines.models.binders import kinds_in
from pipelines.models.law import Law

# The laws that their authors and year alone would not tell apart.
LAW_NAMES = {
    "power_regression": "Plain regression",
    "soltani2020": "Soltani (2020)",
    "soltani2020_full": "Soltani (2020), full form",
    "linear_binder_age": "Linear in binder and age",
    "porosity_binder": "Porosity law, free exponent",
    "porosity_binder_020": "Porosity law, exponent 0.20",
    "porosity_binder_028": "Porosity law, exponent 0.28",
    "jia2020_age": "Jia (2020), with age",
    "ku2025_two_step": "Ku (2025), in two steps",
}
ABBREVIATIONS = {
    "OPC": "ordinary Portland cement",
    "PC": "Portland cement",
    "FA": "fly ash",
    "RHA": "rice husk ash",
    "LKD": "lime kiln dust",
}
FIRST_AUTHOR_AND_YEAR = re.compile(r"([^,(&]+?)(?: et al\.| &|,| \().*?\(?(\d{4}[a-z]?)\b")


def law_name(law: Law) -> str:
    """A law of the user's own keeps the name that they gave it."""
    if law.definition is not None:
        return law.model_id
    return LAW_NAMES.get(law.model_id) or _author_and_year(law.citation) or law.model_id


def with_names(sources: Sequence[Row], datasets: Sequence[Row]) -> dict[str, list[Row]]:
    """The rows with a `name` each. No two datasets have the same."""
    by_id = {source["source_id"]: {**source, "name": _source_name(source)} for source in sources}
    named = [_described(dataset, by_id[dataset["source_id"]]) for dataset in datasets]
    counts = Counter(dataset["name"] for dataset in named)
    for dataset in named:
        if counts[dataset["name"]] > 1:
            dataset["name"] = f"{dataset['title']} – {dataset['dataset_id']}"
    return {"sources": list(by_id.values()), "datasets": named}


def _author_and_year(citation: str | None) -> str | None:
    found = FIRST_AUTHOR_AND_YEAR.match(citation or "")
    return f"{found[1]} ({found[2]})" if found else None


def _source_name(source: Row) -> str:
    """A published source's id is its first author and year. Any other id is a file's name."""
    found = re.fullmatch(r"([a-z]+)(\d{4}[a-z]?)(?:_(\D+)(\d*))?", source["source_id"])
    if not (found and source["citation"]):
        return str(source["source_id"])
    cited = _author_and_year(source["citation"])
    is_own = (
        cited
        and cited.endswith(f"({found[2]})")
        and all(not word.islower() for word in cited.split()[:-1])
    )
    name = cited if is_own else f"{found[1].capitalize()} ({found[2]})"
    return f"{name}, {found[3]} {found[4]}".strip() if found[3] else str(name)


def _described(dataset: Row, source: Row) -> Row:
    binder = dataset["binder_type"] and re.sub(
        r"\b[A-Z]+\b",
        lambda word: ABBREVIATIONS.get(word[0], word[0]),
        re.sub(r"\s*\+\s*", " + ", dataset["binder_type"]),
    )
    own_part = dataset["dataset_id"].removeprefix(dataset["source_id"]).removeprefix("/")
    soil = dataset["soil"] or own_part or dataset["dataset_id"]
    if re.fullmatch(r"[A-Z]{1,2}|\(.*\)", soil):
        soil = f"Soil {soil}"
    added = [
        f"{joint}{words}"
        for joint, words in ((" with ", binder), (", ", dataset["condition"]))
        if words and words.lower() not in soil.lower()
    ]
    title = (not (dataset["soil"] or own_part) and source["title"]) or soil + "".join(added)
    parts = {part for part in dataset["parts"] or () if part} - {"other_binder"}
    return {
        **{key: value for key, value in dataset.items() if key != "parts"},
        "title": title,
        "name": title if soil == source["name"] else f"{title} – {source['name']}",
        "binder": binder,
        "materials": sorted(parts or kinds_in(dataset["binder_type"])),
    }
