"""`strengthdb fit` and `strengthdb models`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from pipelines.aliases import Row
from pipelines.cli.law_options import FormulasOption, chosen_laws, laws_at
from pipelines.cli.output import CuratedOption, Format, FormatOption, print_lines, print_rows, say
from pipelines.cli.run import BootstrapOption
from pipelines.cli.trials import is_file, read_with_findings
from pipelines.errors import StrengthdbError
from schemas.responses import RESPONSES


def fit(
    file: Annotated[
        str,
        typer.Argument(
            help="A file of test results, a source's folder, or the id of a stored dataset."
        ),
    ],
    model: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID", help="Fit only this law, or this file NAME.law.toml. You can repeat it."
        ),
    ] = None,
    bootstrap: BootstrapOption = 1000,
    plot: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Draw the fits in this .png or .svg file.")
    ] = None,
    form: FormatOption = Format.TABLE,
    formula: FormulasOption = None,
    curated: CuratedOption = Path("curated"),
) -> None:
    """Fit the laws to one file or one stored dataset. Nothing is stored."""
    from pipelines.fitting.fit_tables import fit_records, fit_tables
    from pipelines.models.catalogue import BUILT_IN
    from schemas.fits import ModelRanking

    chosen = chosen_laws(model or [], formula or [], curated)
    if is_file(file, curated):
        laws, (collection, rejected) = chosen or BUILT_IN.laws, read_with_findings(Path(file))
    else:
        from pipelines.store.datasets import ids_under, load_collection
        from pipelines.store.opening import connect
        from pipelines.store.stored_laws import stored_laws

        with connect(curated) as connection:
            collection, rejected = load_collection(connection, ids_under(connection, file)), False
            laws = chosen or stored_laws(connection).laws
    if not any(dataset.size for dataset in collection.datasets):
        raise StrengthdbError(f"{file} holds no usable specimen.")
    tables = collection.tables | fit_tables(collection.datasets, bootstrap, laws)
    records = fit_records(tables)
    if form is Format.TABLE:
        _print_table(
            records, tables[ModelRanking].to_dicts() if len(laws) > 1 else [], bool(chosen)
        )
    else:
        print_rows(records if form is Format.JSON else list(_by_coefficient(records)), form)
    if plot:
        from pipelines.publish.report.plot import plot_fits

        plot_fits(tables, plot, BUILT_IN.including(laws))
    if rejected:
        raise typer.Exit(1)


def models(form: FormatOption = Format.TABLE, curated: CuratedOption = Path("curated")) -> None:
    """List the strength laws, with your own from the database."""
    from pipelines.fitting.fit_tables import models_table
    from pipelines.models.catalogue import BUILT_IN

    try:
        laws = laws_at(curated)
    except StrengthdbError as error:
        say(f"warning: only the built-in laws are listed, because {error}")
        laws = BUILT_IN
    brief = ("model_id", "scope", "responses", "equation") if form is Format.TABLE else None
    print_rows(models_table(laws).to_dicts(), form, brief)


def _by_coefficient(records: Sequence[Row]) -> Iterator[Row]:
    from pipelines.fitting.fit_tables import COEFFICIENT_COLUMNS

    for record in records:
        own = {name: value for name, value in record.items() if name != "coefficients"}
        for coefficient in record["coefficients"] or [dict.fromkeys(COEFFICIENT_COLUMNS)]:
            yield own | coefficient


def _print_table(records: Sequence[Row], ranking: Sequence[Row], in_detail: bool) -> None:
    by_series = defaultdict(list)
    for record in records:
        by_series[record["dataset_id"], record["response"], record["basis"]].append(record)
    for index, ((dataset_id, response, basis), own) in enumerate(by_series.items()):
        ok = [record for record in own if record["status"] == "ok"]
        print_lines(*([""] if index else []), f"{dataset_id}: {basis} {response}")
        print_rows([_summary(record, in_detail) for record in ok], Format.TABLE)
        if in_detail and ok:
            print()
            columns = ("model_id", "objective", "subset", "parameter", "unit", "estimate")
            errors = ("std_error", "p_value", "ci_low", "ci_high", "boot_low", "boot_high")
            print_rows(list(_by_coefficient(ok)), Format.TABLE, columns + errors)
        ranks = [r for r in ranking if (r["dataset_id"], r["response"]) == (dataset_id, response)]
        print_lines(*_not_fitted(own), *_best(ranks if basis == "measured" else []))
        for line in _warnings(ok, in_detail):
            say(line)


def _summary(record: Row, in_detail: bool) -> dict[str, Any]:
    with_unit = RESPONSES[record["response"]].with_unit
    shown = ("n", "r2", with_unit("rmse"), "nrmse_pct", with_unit("loo_rmse"))
    figures = ("n", "curve_mismatch_pct") if record["basis"] == "reconstructed" else shown
    row = {name: record[name] for name in ("model_id", "objective", "subset", *figures)}
    if in_detail:
        return row | {name: record[name] for name in ("f_value", "f_p_value", "aicc")}
    estimates = (f"{c['parameter']} = {c['estimate']:.6g}" for c in record["coefficients"])
    return row | {"coefficients": ", ".join(estimates)}


def _not_fitted(records: Sequence[Row]) -> Iterator[str]:
    """A law that fits some of its ages or mixes is not listed."""
    fitted = {record["model_id"] for record in records if record["status"] == "ok"}
    laws: dict[str, dict[str, None]] = defaultdict(dict)
    for record in records:
        if record["reason"] and (record["subset"] == "all" or record["model_id"] not in fitted):
            name = record["model_id"]
            name += f" ({record['objective']})" if name in fitted else ""
            laws[f"{record['status']}: {record['reason']}"][name] = None
    if laws:
        yield "\nNot fitted:"
    for why, names in laws.items():
        yield f"  {', '.join(names)}\n    {why}"


def _best(ranking: Sequence[Row]) -> Iterator[str]:
    gap = "\n"
    for question in ("new_mix", "new_age"):
        if best := [row for row in ranking if (row["question"], row["rank"]) == (question, 1)]:
            written = RESPONSES[best[0]["response"]].written
            laws = " tied with ".join(
                f"{row['model_id']} ({written(row['cv_rmse_kpa'], form='.4g')})" for row in best
            )
            yield f"{gap}Best for a {question.replace('_', ' ')}, by out-of-sample RMSE: {laws}"
            gap = ""


def _warnings(records: Sequence[Row], in_detail: bool) -> Iterator[str]:
    """Give each warning once. Where all laws are listed, wide intervals share one warning."""
    from pipelines.fitting.cautions import WIDE_INTERVAL

    laws: dict[str, dict[str, None]] = defaultdict(dict)
    for record in records:
        for warning in (record["warnings"] or "").split(" | "):
            name = record["model_id"]
            if in_detail:
                name += f" ({record['objective']}, {record['subset']})"
            elif warning.startswith(WIDE_INTERVAL):
                warning = "Some intervals are wide. Use --model to see them."
            laws[warning][name] = None
    for warning, names in laws.items():
        if warning:
            yield f"warning: {', '.join(names)}: {warning}"


COMMANDS = (fit, models)
