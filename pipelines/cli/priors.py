"""Makes the priors of the informed estimate, from the bundled and the fetched data.

strengthdb fetch && python -m pipelines.cli.priors
"""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import typer
from threadpoolctl import threadpool_limits

from pipelines.curation.assemble import Collection, assemble
from pipelines.curation.discover import discover
from pipelines.curation.source import read_source
from pipelines.design.informed.cautions import COMPARED
from pipelines.design.informed.evidence import gather
from pipelines.design.informed.learning import Series, learn_prior
from pipelines.design.informed.prior import PRIORS_FILE, Prior
from pipelines.errors import StrengthdbError
from pipelines.extracting.fetch import DESCRIPTORS
from pipelines.models.dataset import Dataset
from schemas.quantities import PART_COLUMNS
from schemas.specimens import SOIL_FAMILIES

# The errata of khan2024 say why these look inconsistent.
DOUBTFUL_STUDIES = ("chamling2021", "dong2022", "nguyen2020")


def public_data(raw: Path) -> Collection:
    """The literature and every fetched collection. Users' own sources play no part."""
    wanted = {path.stem for path in DESCRIPTORS.glob("*.toml")}
    sources = [one for one in discover(raw).sources if one.literature or one.source_id in wanted]
    if absent := sorted(wanted - {source.source_id for source in sources}):
        raise StrengthdbError(f"{raw} lacks {', '.join(absent)}. Run `strengthdb fetch` first.")
    return assemble([read_source(source) for source in sources])


def usable(datasets: Sequence[Dataset], soil_family: str) -> list[Dataset]:
    return [
        dataset
        for dataset in datasets
        if dataset.soil_family == soil_family
        and dataset.study not in DOUBTFUL_STUDIES
        and ((dataset.columns["qu_kpa"] > 0) & (dataset.columns["binder_pct"] != 0)).any()
    ]


def prior_from(datasets: Sequence[Dataset], soil_family: str) -> Prior:
    series = [_series(dataset, soil_family) for dataset in datasets]
    with threadpool_limits(1):
        prior = learn_prior(series)
    shares = np.max([one.evidence.axes.shares for one in series], axis=0)
    ranges = {
        name: (0.0, round(float(top), 2)) for name, top in zip(PART_COLUMNS, shares, strict=True)
    }
    for name in COMPARED:
        values = np.concatenate([d.columns[name][d.columns["binder_pct"] != 0] for d in datasets])
        if (values := values[values > 0]).size:
            ranges[name] = (float(f"{values.min():.3g}"), float(f"{values.max():.3g}"))
    return replace(prior, ranges=ranges)


def _series(dataset: Dataset, soil_family: str) -> Series:
    """Some studies copy an untreated soil's strength to each age. A copy is no replicate."""
    strengths = dataset.columns["qu_kpa"].copy()
    untreated = np.flatnonzero(dataset.columns["binder_pct"] == 0)
    strengths[np.delete(untreated, np.unique(strengths[untreated], return_index=True)[1])] = np.nan
    columns = dataset.columns | {"qu_kpa": strengths}
    evidence = gather(columns, dataset.mixes, soil_family, dataset.binder_type)
    return Series(dataset.study or dataset.source_id, evidence)


def main(raw: Path = Path("raw")) -> None:
    datasets, priors = public_data(raw).datasets, {}
    for family in SOIL_FAMILIES:
        own = usable(datasets, family)
        origin = {
            "n_datasets": len(own),
            "n_strengths": sum(int((one.columns["qu_kpa"] > 0).sum()) for one in own),
            "sources": sorted({one.source_id for one in own}),
        }
        priors[family] = {"learned_from": origin, **prior_from(own, family).to_json()}
    # One line for each constant or matrix keeps the file short and its changes readable.
    blocks = (
        f'"{family}": {{\n' + ",\n".join(f' "{k}": {json.dumps(v)}' for k, v in own.items()) + "\n}"
        for family, own in priors.items()
    )
    PRIORS_FILE.write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    typer.run(main)
