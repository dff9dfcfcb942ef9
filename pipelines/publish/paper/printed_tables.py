"""A manuscript's tables: the datasets, each law's coefficients, and the matches."""

from collections.abc import Mapping, Sequence

import numpy as np

from pipelines.aliases import Row
from pipelines.analysis.matches import MIN_STUDIES
from pipelines.analysis.verdict import contest_words
from pipelines.fitting.fit import Fit
from pipelines.models.baseline import BASELINE
from pipelines.models.dataset import Dataset
from pipelines.models.law import Law
from pipelines.publish.paper.document import (
    Cell,
    Cite,
    Formula,
    Piece,
    PrintedTable,
    Raised,
    Text,
    decimals,
    file_stem,
    named,
    number,
    p_value,
    plain,
)
from pipelines.publish.paper.results import Results
from pipelines.text import counted

# The warnings of a fit that a reader of the table must see. The CSV file has them all.
NOTED = ("The fit rests on assumed", "There is an erratum", "The law was derived for")
OF_COEFFICIENT = ("std_error", "p_value", "ci_low", "ci_high", "robust_p_value")
OF_MATCH = {
    **{"model_id": "Law", "rival_id": "Rival"},
    **{"n_datasets": "Datasets", "n_studies": "Studies", "n_wins": "Wins"},
}


def datasets_table(results: Results, cites: Mapping[str, Sequence[Cite]]) -> PrintedTable:
    """`cites` holds each source's work, followed by any compilation that it was taken from."""
    response = results.response
    records = [_described(one, results) for one in results.datasets]
    compilations = list(dict.fromkeys(cite for own in cites.values() for cite in own[1:]))
    rows: list[list[Cell]] = []
    for row in records:
        own = cites[row["source_id"]]
        marks = [Raised(f" ({compilations.index(cite) + 1})") for cite in own[1:]]
        cells = [plain(row[name]) for name in ("dataset_id", "soil", "binder_type")]
        cells += [[[*own[:1], *marks]], plain(row["n_tests"]), plain(row["n_mixes"])]
        cells.append(_range(row["youngest_days"], row["oldest_days"]))
        rows.append([*cells, _range(*(row[response.with_unit(n)] for n in ("lowest", "highest")))])
    header = [plain(name) for name in ("Dataset", "Soil", "Binder", "Source", "Tests", "Mixes")]
    header += [plain("Ages", "(d)"), plain("Range", f"({response.unit})")]
    caption = [f"The datasets, and the range of their measured {response.words.lower()}."]
    notes: list[Text] = [["The value of a test may be the mean of several specimens."]]
    for at, cite in enumerate(compilations, 1):
        notes.append([Raised(f"({at})"), " Taken from the compilation ", cite, "."])
    return PrintedTable("datasets", caption, header, rows, records, 4, notes)


def _described(dataset: Dataset, results: Results) -> Row:
    response = results.response
    tested = dataset.only(~np.isnan(dataset.columns[response.column]))
    youngest, oldest = tested.span("curing_days") or (None, None)
    lowest, highest = tested.span(response.column) or (None, None)
    return {
        **{
            n: getattr(dataset, n)
            for n in ("dataset_id", "source_id", "study", "soil", "binder_type")
        },
        "n_tests": tested.size,
        "n_mixes": len(set(tested.mixes)),
        "youngest_days": youngest,
        "oldest_days": oldest,
        response.with_unit("lowest"): lowest,
        response.with_unit("highest"): highest,
    }


def _range(low: float | None, high: float | None) -> Cell:
    ends = [f"{float(f'{end:.3g}'):g}" for end in (low, high) if end is not None]
    return plain("–".join(dict.fromkeys(ends)) or "–")


def coefficients_table(results: Results, law: Law, cites: Sequence[Cite]) -> PrintedTable:
    fits, response = results.fits_of(law), results.response
    symbols = {one.name: Formula(one.latex, one.mathml) for one in law.typeset.symbols}
    used = [one for one in law.parameters if any(one in fit.sample.law.parameters for fit in fits)]
    records = [_record(fit, [one.name for one in used], results) for fit in fits]
    noted = list(dict.fromkeys(w for fit in fits for w in fit.warnings if w.startswith(NOTED)))
    labels = ["Dataset"] if law.scope == "dataset" else ["Dataset", law.scope.capitalize()]
    header = [plain(label) for label in (*labels, "Tests")]
    for one in used:
        unit = f" ({one.unit_for(response.name)})".removesuffix(" (-)")
        header.append([[symbols[one.name], unit], ["(", named("p_t"), ")"]])
    header += [[[named("R"), Raised("2")]], plain("RMSE", f"({response.unit})")]
    header += [plain("NRMSE", "(%)"), [[named("p_F")]]]
    rows: list[list[Cell]] = []
    for fit, row in zip(fits, records, strict=True):
        marks = ",".join(str(at) for at, text in enumerate(noted, 1) if text in fit.warnings)
        cells: list[Cell] = [[[row["dataset_id"], *([Raised(f" ({marks})")] if marks else [])]]]
        cells += [plain(row["subset"])] if law.scope != "dataset" else []
        cells += [plain(row["n_tests"]), *(_estimate(fit, one.name) for one in used)]
        cells += [[decimals(row["r2"], 3)], [number(row[response.with_unit("rmse")])]]
        rows.append([*cells, [decimals(row["nrmse_pct"], 1)], [p_value(row["f_p_value"])]])
    count, total = len({row["dataset_id"] for row in records}), len(results.datasets)
    caption: list[Piece] = [f"Fits of {law.model_id}"]
    for word, cite in zip((" ", ", as cited in "), cites, strict=False):
        caption += [word, cite]
    caption += [", ", Formula(law.typeset.latex, law.typeset.mathml)]
    caption.append(f", to the {response.words.lower()} of {count} of {counted(total, 'dataset')}.")
    notes: list[Text] = [_symbols_note(law, results), _method_note(results)]
    notes += [[law.note]] if law.note else []
    notes += [[Raised(f"({at})"), f" {text}"] for at, text in enumerate(noted, 1)]
    name = f"coefficients_{file_stem(law.model_id)}"
    return PrintedTable(name, caption, header, rows, records, len(labels), notes)


def _figure(fit: Fit, coefficient: str, figure: str) -> float | None:
    names = fit.sample.law.parameter_names
    has_it = coefficient in names and figure in fit.coefficients
    return float(fit.coefficients[figure][names.index(coefficient)]) if has_it else None


def _estimate(fit: Fit, coefficient: str) -> list[Text]:
    estimate, p = (_figure(fit, coefficient, figure) for figure in ("estimate", "p_value"))
    return [["–"]] if estimate is None else [number(estimate), ["(", *p_value(p), ")"]]


def _record(fit: Fit, coefficients: Sequence[str], results: Results) -> Row:
    names, metrics = ("dataset_id", "model_id", "response", "objective", "subset"), fit.metrics
    first: Row = {name: fit.keys[name] for name in names} | {"n_tests": metrics["n"]}
    last: Row = {"r2": metrics.get("r2"), **results.response.named(rmse=metrics["rmse_kpa"])}
    last |= {name: metrics.get(name) for name in ("nrmse_pct", "f_value", "f_p_value")}
    last |= fit.sample.reference | {"warnings": " | ".join(fit.warnings)}
    for name in coefficients:
        # A user's coefficient may have the name of another column.
        column = f"coefficient_{name}" if name in first or name in last or name == "f" else name
        first[column] = _figure(fit, name, "estimate")
        first |= {f"{column}_{figure}": _figure(fit, name, figure) for figure in OF_COEFFICIENT}
    return first | last


def _symbols_note(law: Law, results: Results) -> Text:
    pieces: list[Piece] = []
    for one in law.typeset.symbols:
        if one.name not in law.parameter_names or not pieces:
            meaning, unit = one.meaning, one.unit
            if not pieces:
                meaning, unit = results.response.words, results.response.unit
            with_unit = "" if unit == "-" or meaning.endswith(unit) else f" ({unit})"
            text = f": {meaning[0].lower()}{meaning[1:]}{with_unit}"
            pieces += ["; ", Formula(one.latex, one.mathml), text]
    return [*pieces[1:], "."]


def _method_note(results: Results) -> Text:
    q, unit = named("q"), results.response.unit
    on = ["ln ", q] if results.objective == "log" else [q]
    return [
        *("The fits are by least squares on ", *on, ". On that scale, ", named("p_t")),
        *(" is the two-sided p-value of a coefficient's t test, and ", named("p_F")),
        " that of the F test against a constant. Both treat the tests as independent. ",
        *(named("R"), Raised("2")),
        f" and the root mean square error (RMSE) are those of the fitted values in {unit}. "
        "NRMSE is the RMSE over the range of the measured values.",
    ]


def matches_table(results: Results) -> PrintedTable | None:
    """Each pair of the chosen laws once, and each law against the baseline."""
    order = [law.model_id for law in results.laws if law is not BASELINE] + [BASELINE.model_id]
    records = [
        row
        for row in results.matches
        if row["rival_id"] in order[order.index(row["model_id"]) + 1 :]
    ]
    rows: list[list[Cell]] = []
    for row in records:
        cells = [plain(contest_words(row).removeprefix("a ")), *(plain(row[n]) for n in OF_MATCH)]
        ends = [*decimals(row["ratio_low"], 2), "–", *decimals(row["ratio_high"], 2)]
        rows.append(
            [*cells, [decimals(row["error_ratio"], 2)], [ends if row["ratio_low"] else ["–"]]]
        )
    names = ("Predicted", *OF_MATCH.values(), "Error ratio", "95 % interval")
    caption = ["Out-of-sample error of each law over that of its rival. Under 1 favours the law."]
    note: Text = [
        "Each mix, or each age, is left out in turn and predicted by a fit in logarithms to the "
        "rest of its dataset. The error is the root mean square of the errors in ln ",
        named("q"),
        ". The ratio is the geometric mean over the datasets that both laws can answer, and wins "
        "are those where the law has the smaller error. The interval is from a jackknife over "
        f"studies, and needs {MIN_STUDIES} of them. {BASELINE.model_id} is a plain regression in "
        "the logarithms of strength, binder, age, water and density, as far as they vary.",
    ]
    header = [plain(name) for name in names]
    return PrintedTable("matches", caption, header, rows, records, 3, [note]) if rows else None
