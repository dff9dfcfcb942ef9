"""The bundled datasets and their fits, without a database."""

from functools import cache

from pipelines.curation.assemble import assemble
from pipelines.curation.discover import bundled_folder, discover
from pipelines.curation.source import read_source
from pipelines.fitting.fit import fit_dataset


@cache
def readings():
    return [read_source(one) for one in discover(bundled_folder()).sources if one.literature]


@cache
def collection():
    return assemble(readings())


def dataset(dataset_id):
    return next(found for found in collection().datasets if found.dataset_id == dataset_id)


def ok_fits(datasets=None):
    """Without the bootstrap."""
    datasets = datasets or collection().datasets
    return [fit for found in datasets for fit in fit_dataset(found, 0) if fit.status == "ok"]
