"""The tables of `schemas.analysis` that span all the datasets."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from duckdb import DuckDBPyConnection

from pipelines.aliases import Row
from pipelines.analysis import compaction, mohr_coulomb, strength_gain
from pipelines.analysis.checks.figures import Printed
from pipelines.analysis.checks.table import load_printed, published_checks
from pipelines.analysis.league import law_league
from pipelines.analysis.matches import law_matches
from pipelines.analysis.pooled import pooled_metrics
from pipelines.analysis.porosity_index import porosity_tables
from pipelines.analysis.sensitivity import sensitivities
from pipelines.design.ready_answers import DESIGN_TABLES
from pipelines.fitting.fitted import FittedLaw
from pipelines.models.dataset import Dataset
from pipelines.store.query import frame
from schemas import analysis
from schemas.published import PublishedChecks
from schemas.table import Table, conform, frame_of


@np.errstate(all="ignore")
def collection_tables(connection: DuckDBPyConnection) -> dict[type[Table], pl.DataFrame]:
    """The tables that span datasets, from a database that holds all the others."""
    printed = load_printed(connection)
    envelopes = list(mohr_coulomb.measured_envelopes(connection))
    for trials, curves in _published(printed):
        envelopes += mohr_coulomb.published_envelopes(trials, curves)
    tables: dict[type[Table], pl.DataFrame] = {
        PublishedChecks: frame_of(PublishedChecks, published_checks(connection, printed)),
        **_published_design_tables(printed),
        analysis.Sensitivities: sensitivities(connection),
        analysis.PooledMetrics: pooled_metrics(connection),
        analysis.LawLeague: frame_of(analysis.LawLeague, list(law_league(connection))),
        analysis.LawMatches: frame_of(analysis.LawMatches, list(law_matches(connection))),
        **porosity_tables(connection),
        analysis.StiffnessFits: frame(connection, compaction.STIFFNESS),
        analysis.CompactionEffects: frame(connection, compaction.COMPACTION),
        analysis.ReplicateChecks: compaction.replicate_checks(connection),
        analysis.MohrCoulomb: frame_of(analysis.MohrCoulomb, envelopes),
        analysis.StrengthGain: strength_gain.strength_gain(connection),
        analysis.ProgrammeAdvice: strength_gain.programme_advice(connection),
    }
    return {table: conform(table, tables[table]) for table in analysis.TABLES}


def _published(printed: Printed) -> list[tuple[Dataset, Sequence[FittedLaw]]]:
    return [(printed.trials[name], curves) for name, curves in printed.curves.items()]


def _published_design_tables(printed: Printed) -> dict[type[Table], pl.DataFrame]:
    def marked(row: Row) -> Row:
        own = [
            one for one in printed.trials[row["dataset_id"]].errata if one.touches == "constants"
        ]
        items = [erratum.item for erratum in own if erratum.applies_to(row["model_id"])]
        return row | {"errata": "; ".join(items) or None}

    return {
        table: frame_of(table, [marked(r) for own in _published(printed) for r in tabulate(*own)])
        for tabulate, _, table in DESIGN_TABLES
    }
