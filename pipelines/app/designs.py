"""The forms of the page Design, answered as `design`, `plan` and `accept` answer them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

from pipelines.aliases import Row
from pipelines.app.uploads import Upload
from pipelines.curation.assemble import Collection
from pipelines.curation.cores import n_unread, read_cores
from pipelines.curation.discover import file_hash, source_at
from pipelines.curation.one_file import collect
from pipelines.curation.source import GENERATED
from pipelines.design import acceptance, answers, first_answers, next_trials
from pipelines.design.conditions import named
from pipelines.design.core_factors import Factors, parse_factors
from pipelines.design.questions import Question
from pipelines.design.ranked_offers import design_to
from pipelines.design.search import Target
from pipelines.design.similar_soils import Published, nearest
from pipelines.design.specification import specification_of
from pipelines.design.variables import describe_span, fixed_values
from pipelines.errors import StrengthdbError
from pipelines.fitting.dataset_fits import DatasetFits
from pipelines.models.binders import kind_of
from pipelines.models.dataset import Dataset
from pipelines.publish.plan_file import write_plan
from pipelines.publish.sheet import acceptance_record, specification_sheet
from pipelines.publish.sheet.chart import chart_spec
from pipelines.publish.sheet.from_design import sheet_of
from pipelines.publish.sheet.page import sheet_html
from pipelines.store.datasets import ids_under, load_collection
from pipelines.store.literature import published_tables
from pipelines.store.opening import connect
from pipelines.text import finding_lines
from schemas.quantities import VARIABLES
from schemas.responses import RESPONSES

FIELD = ("fractile", "field_ratio", "field_cv_pct")


@dataclass(frozen=True)
class Form:
    """The fields as the address holds them. `set.NAME` fixes a column, and so on for each group."""

    fields: Mapping[str, str]
    curated: Path
    raw: Path
    trials: Upload | None = None
    cores: Upload | None = None

    def group(self, prefix: str) -> dict[str, str]:
        start = f"{prefix}."
        return {n.removeprefix(start): v for n, v in self.fields.items() if n.startswith(start)}

    def number(self, name: str) -> float | None:
        try:
            return float(self.fields[name]) if name in self.fields else None
        except ValueError:
            raise StrengthdbError(f"{name} must be a number.") from None

    def whole(self, name: str, usual: int, most: int) -> int:
        value = self.number(name)
        if value not in (None, *range(1, most + 1)):
            raise StrengthdbError(f"{name} must be a whole number from 1 to {most}.")
        return int(value or usual)

    def collection(self) -> Collection | None:
        if self.trials:
            return _read(self.trials.path)
        if "stored" not in self.fields:
            return None
        with connect(self.curated) as connection:
            return load_collection(connection, ids_under(connection, self.fields["stored"]))


@dataclass(frozen=True)
class Outcome:
    """The chart and the sheet take longer than the answer, so they are made only if asked for."""

    answer: Row
    chart: Callable[[], Row] | None = None
    sheet: Callable[[], str] | None = None


def tested(form: Form) -> list[Row]:
    """For each dataset: the columns that its trials use, with the tested range of each."""
    collection = form.collection()
    return [_tested(one) for one in (collection.datasets if collection else []) if one.size]


def _tested(dataset: Dataset) -> Row:
    treated = dataset.treated
    kinds = ["binder", "water", "age", *([] if dataset.density_follows_water else ["density"])]
    spans = {name: span for name in VARIABLES if (span := treated.span(name))}
    parts = [name.removesuffix("_pct") for name in dataset.parts]
    return {
        "dataset": dataset.dataset_id.removeprefix(f"{dataset.source_id}/"),
        "usual": [name for kind in kinds if (name := treated.bases(kind)[0]) in spans],
        "spans": {name: describe_span(span) for name, span in spans.items()},
        "responses": [name for name in RESPONSES if dataset.has(name)],
        "binders": parts or [kind_of(dataset.binder_type) or "other_binder"],
        "has_blends": dataset.shares is None,
    }


def respond(job: str, part: str, form: Form) -> Row | str | None:
    outcome = JOBS[job](form)
    if part == "answer":
        generated = [GENERATED] * any(one and one.generated for one in (form.trials, form.cores))
        made = {"has_chart": bool(outcome.chart), "has_sheet": bool(outcome.sheet)}
        return outcome.answer | made | {"warnings": generated + outcome.answer["warnings"]}
    make = outcome.chart if part == "chart" else outcome.sheet
    return make() if make else None


def _dose(form: Form) -> Outcome:
    numbers = sorted(int(key) for key in form.group("target") if key.isdecimal())
    if not numbers:
        raise StrengthdbError("target.1 is needed: give the strength to reach.")
    required = [
        (
            RESPONSES.get(form.fields.get(f"response.{at}", ""), RESPONSES["qu"]),
            form.number(f"target.{at}") or 0,
            {"curing_days": days} if (days := form.number(f"days.{at}")) is not None else {},
        )
        for at in numbers
    ]
    if "set.curing_days" in form.fields and any(age for _, _, age in required):
        raise StrengthdbError("curing_days is given twice. Keep only the age of the requirement.")
    solve, field = form.fields.get("solve", "binder_pct"), [form.number(name) for name in FIELD]
    collection = form.collection()
    if len(required) > 1 or form.group("price") or form.group("co2") or "each" in form.fields:
        if collection is None:
            raise StrengthdbError("Several requirements or binders need trials. Choose a file.")
        blocks = [age | {response.with_unit(): value} for response, value, age in required]
        options = dict(zip(FIELD, field, strict=True))
        return _specification(form, collection, {"solve": solve, "require": blocks}, options)
    ((response, value, age),) = required
    target = Target.of(value * response.kpa_per_unit, None, *field)
    settings = form.group("set") | age
    if collection is None:
        question = first_answers.first_question(fixed_values(settings), response=response.name)
        first = first_answers.design(question, target, solve)
        similar = nearest(Published(*published_tables(form.curated)), question.settings, 5)
        warnings = [text for text in first.warnings if text != first.plan] + similar.warnings
        found = _answer([first.shown], [first.summary], first.used, warnings)
        return Outcome(found | {"similar": similar.shown})
    answer = answers.design(_question(form, collection, settings, response.name), target, solve)
    warnings = answer.warnings + _read_with(collection)
    return Outcome(
        _answer([answer.shown], [], answer.used, warnings),
        lambda: chart_spec(sheet_of(answer, {}, [])),
        lambda: sheet_html(sheet_of(answer, _checksums(form), _findings(form, collection))),
    )


def _specification(form: Form, collection: Collection, document: Row, options: Row) -> Outcome:
    binders: dict[str, Row] = {}
    for group, key in (("price", "price_per_t"), ("co2", "co2_kg_per_t")):
        for name in form.group(group):
            binders.setdefault(name, {})[key] = form.number(f"{group}.{name}")
    question = _question(form, collection, form.group("set"))
    document = document | {"binders": binders}
    ranking = design_to(
        specification_of(document, "The form", question.settings, **options), question
    )
    warnings = ranking.warnings + _read_with(collection)
    return Outcome(
        _answer(ranking.shown, ranking.findings, " and ".join(ranking.used), warnings),
        lambda: specification_sheet.ranking_spec(ranking, names=True),
        lambda: specification_sheet.ranking_html(
            ranking, _checksums(form), _findings(form, collection)
        ),
    )


def _plan(form: Form) -> Outcome:
    settings, collection = form.group("set"), form.collection()
    count, specimens = form.whole("count", 5, 50), form.whole("specimens", 1, 20)
    levels, held = next_trials.levels_of(form.group("range")), fixed_values(settings)
    request = next_trials.Request(levels, held, count, specimens, form.number("target_kpa"))
    plan = next_trials.plan(request, _question(form, collection, settings) if collection else None)
    with TemporaryDirectory() as folder:
        write_plan(plan.file_rows, path := Path(folder, "plan.csv"))
        file = path.read_text("utf-8")
    warnings = [*plan.warnings, *_read_with(collection)]
    return Outcome(_answer(plan.shown, [], plan.used, warnings) | {"file": file})


def _cores(form: Form) -> Outcome:
    if form.cores is None:
        raise StrengthdbError("cores are needed: give their file first.")
    target = Target.of(form.number("target_kpa") or 0, None, form.number("fractile"))
    rule = acceptance.Rule(target, form.number("minimum_kpa"), "qu")
    factors = Factors.of(
        *(
            parse_factors(form.fields.get(name, "").split(), f"--{name}", example)
            for name, example in (("short-factor", "0.9, or 1.5=0.95"), ("age-factor", "14=1.2"))
        )
    )
    cores, notes, rejections = read_cores(form.cores.path, form.fields.get("by"))
    collection = form.collection()
    question = _question(form, collection, form.group("set")) if collection else None
    result = acceptance.accept(cores, rule, factors, question, n_unread(notes + rejections))
    warnings = [*finding_lines(rejections + notes), *result.warnings, *result.notes]
    warnings += _read_with(collection)
    findings = [*notes, *rejections, *_findings(form, collection)]
    return Outcome(
        _answer(result.shown, [result.verdict], "", warnings)
        | {"accepted": result.accepted, "outcome": result.outcome.capitalize()},
        lambda: acceptance_record.record_spec(result),
        lambda: acceptance_record.record_html(result, _checksums(form), findings),
    )


JOBS = {"dose": _dose, "plan": _plan, "cores": _cores}


def _answer(rows: list[Row], lines: list[str], used: str, warnings: list[str]) -> Row:
    return {"rows": rows, "lines": lines, "used": used, "warnings": list(warnings)}


def _question(form: Form, collection: Collection, settings: Row, response: str = "qu") -> Question:
    place, option = form.trials.path.name if form.trials else "the source", "dataset"
    datasets = named(collection.datasets, form.fields.get("part"), place, option)
    held, others = fixed_values(settings), collection.datasets if form.trials else ()
    question = Question(
        datasets, held, response=response, place=place, option=option, others=others
    )

    def remembered(dataset: Dataset, name: str) -> DatasetFits:
        key = (dataset.content_hash, dataset.size, name)
        if key not in _FITS:
            _FITS[key] = replace(question, datasets=[dataset], response=name).fits
        return _FITS[key]

    return replace(question, stored=remembered)


# A worker keeps what it has read and fitted, so that a changed setting is answered at once.
_FITS: dict[tuple[str, int, str], DatasetFits] = {}


@lru_cache(maxsize=4)
def _read(path: Path) -> Collection:
    _FITS.clear()
    return collect(path)


def _read_with(collection: Collection | None) -> list[str]:
    """The reader's rejections, doubts and assumptions, which the commands print too."""
    found = (collection.rejections, collection.notes) if collection else ()
    return [line for rows in found for line in finding_lines(rows)]


def _findings(form: Form, collection: Collection | None) -> list[Row]:
    found = collection.findings if collection else []
    for upload in (one for one in (form.trials, form.cores) if one and one.generated):
        found = [{"file": upload.path.name, "kind": "warning", "message": GENERATED}, *found]
    return found


def _checksums(form: Form) -> dict[str, str]:
    sources = [source_at(one.path) for one in (form.cores, form.trials) if one]
    files = [path for one in sources for path in (*one.files, one.descriptor) if path]
    checksums = {path.name: file_hash(path) for path in files}
    if not form.trials and (stored := form.collection()):
        checksums |= {f"the stored data of {d.dataset_id}": d.content_hash for d in stored.datasets}
    return checksums
