"""The trial mixes to make next, as a table that the laboratory fills in."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np

from pipelines.aliases import Array, Row
from pipelines.design import as_tested, refusals, untried
from pipelines.design.answers import number
from pipelines.design.case import Case
from pipelines.design.informed.axes import FAMILIES
from pipelines.design.informed.cautions import other_series
from pipelines.design.informed.estimate import Estimate
from pipelines.design.informed.planning import choose_mixes
from pipelines.design.questions import Question
from pipelines.design.ready_answers import round_values
from pipelines.design.variables import (
    FixedValues,
    check_each_stated_once,
    known_name,
    parse_number,
    quantities_in,
    split_options,
)
from pipelines.errors import StrengthdbError
from pipelines.models.dataset import Dataset
from pipelines.models.phases import MAX_DENSITY, SLURRY, SOIL_WATER
from pipelines.models.soils import WET_MIXED, family_of_completed
from pipelines.text import counted, rounded_row
from schemas.quantities import CONSTANTS, VARIABLES, Role, with_role

AGE = "curing_days"
MOST_CANDIDATES = 1500
MOST_LEVELS = 11
MOST_MIXES, MOST_SPECIMENS = 50, 20
EXPECTED = ("expected_kpa", "pi_low_kpa", "pi_high_kpa")
RESULTS = with_role(Role.RESULT)


@dataclass(frozen=True)
class Request:
    """`levels` holds the values that each column may take. Every mix is tested at every age."""

    levels: dict[str, Array]
    settings: FixedValues
    n_mixes: int
    specimens: int = 1
    target_kpa: float | None = None
    target_days: float | None = None
    binder_type: str | None = None


@dataclass(frozen=True)
class Plan:
    """`mixes` has a row for each new mix and age. `file_rows` holds the earlier trials, and then a
    row with an empty strength for each new specimen."""

    mixes: list[Row]
    file_rows: list[Row]
    used: str
    warnings: list[str]

    @property
    def shown(self) -> list[Row]:
        return [rounded_row(row, exact=row.keys() - set(EXPECTED)) for row in self.mixes]


def parse_ranges(texts: Sequence[str]) -> dict[str, Array]:
    """`LOW:HIGH` gives round values between the two, and `A,B,C` gives those values."""
    given = split_options(texts, "--range", "binder_pct=4:12")
    most = min(MOST_LEVELS, int(MOST_CANDIDATES ** (1 / max(1, len(given.keys() - {AGE})))))
    levels = {}
    for typed, text in given.items():
        name = known_name(typed, tuple(VARIABLES), "--range")
        pieces = text.split(":" if ":" in text else ",")
        values = np.array([parse_number(name, piece, "--range") for piece in pieces])
        if ":" in text and not (len(values) == 2 and values[0] < values[1]):
            raise StrengthdbError(f"--range {name}={text}: write LOW:HIGH, with the lower first.")
        if ":" in text and name != AGE:
            values = np.append(values, round_values(values[0], values[1], most))
        levels[name] = np.unique(values)
    return levels


def levels_of(ranges: Mapping[str, str | Iterable[float]]) -> dict[str, Array]:
    """A tuple of two numbers is a range, and a list gives the values. Text is as in `--range`."""
    texts = []
    for name, values in ranges.items():
        if isinstance(values, Iterable) and not isinstance(values, str):
            is_range = isinstance(values, tuple) and len(values) == 2
            values = (":" if is_range else ",").join(map(str, values))
        texts.append(f"{name}={values}")
    return parse_ranges(texts)


@np.errstate(all="ignore")
def plan(request: Request, question: Question | None = None) -> Plan:
    """`question` holds the trials so far, if there are any."""
    levels = _levels(request)
    warnings: list[str]
    if question is None:
        fit, (base, levels, warnings) = None, _no_trials(request, levels)
        used = "the literature alone, since there are no trials yet"
    else:
        case, levels, warnings = _with_trials(question, request, levels)
        fit, base = case.fit, case.base
        used = f"the informed estimate, from {counted(fit.rows.size, 'measured strength')}"
    if request.target_days is not None and request.target_kpa is None:
        warnings.append("--target-days changes nothing without --target-kpa.")
    ages = levels.pop(AGE, np.empty(0)).tolist()
    candidates = _candidates(base, levels, request.n_mixes)
    chosen = choose_mixes(
        candidates,
        request.n_mixes,
        ages=ages,
        estimate=fit,
        target_kpa=request.target_kpa,
        target_days=request.target_days or max(ages, default=None),
        replicates=request.specimens,
        binder_type=base.binder_type,
        soil_family=None if fit else base.soil_family,
    )
    if fit is None:
        family = str(base.soil_family)
        used += f". It takes the soil as {family.replace('_', '-')}"
        fit = untried.literature_estimate(
            {**candidates, AGE: np.array(28.0)}, _families(request), base.binder_type
        )
        warnings += fit.warnings
        if SLURRY not in (*request.levels, *request.settings.values):
            levels.pop(
                SLURRY, None
            )  # It was only assumed, so the laboratory's file must not state it.
    earlier = question.trials if question else base
    stated = [name for name in (*VARIABLES, *CONSTANTS) if earlier.reported(name).size]
    names = [name for name in dict.fromkeys([*levels, *stated]) if name != AGE]
    if "compaction_pct" in names:
        names = list(dict.fromkeys([*names, MAX_DENSITY]))
    labels = islice((f"P{n}" for n in count(1) if f"P{n}" not in set(earlier.mixes)), len(chosen))
    mixes, file_rows = [], _earlier_rows(earlier, names, request.settings.values, bool(ages))
    for label, at in zip(labels, chosen, strict=True):
        mix = {name: values[at] for name, values in candidates.items()}
        for age in [{AGE: _rounded(days)} for days in ages] or [{}]:
            row = {"mix": label, **{name: _rounded(mix.get(name, np.nan)) for name in names}, **age}
            file_rows += [row | {"qu_kpa": None}] * request.specimens
            varied = {name: row[name] for name in levels if name in VARIABLES}
            mixes.append({"mix": label, **varied, **age, **_expected(fit, {**mix, **age})})
    facts = _facts(earlier, request.settings)
    return Plan(mixes, [row | facts for row in file_rows], used, warnings)


def _facts(trials: Dataset, settings: FixedValues) -> Row:
    """What holds for every row, so that the filled-in file is read as the same dataset."""
    facts: Row = {name: getattr(trials, name) for name in ("binder_type", "condition")}
    if (temperatures := trials.known("curing_temperature_c")).size:
        facts["curing_temperature_c"] = _rounded(np.median(temperatures))
    if trials.size and trials.soil_family not in (None, family_of_completed(trials.columns)):
        facts["soil_family"] = trials.soil_family
    if not trials.size and trials.soil_family != WET_MIXED and SOIL_WATER in settings.values:
        facts["soil_family"] = trials.soil_family  # In a file, that column suggests deep mixing.
    return settings.conditions | {name: one for name, one in facts.items() if one is not None}


def _levels(request: Request) -> dict[str, Array]:
    values = request.settings.values
    if request.settings.mix is not None:
        raise StrengthdbError("plan cannot start from a tested mix. Set its values one by one.")
    if twice := [name for name in values if name in request.levels]:
        raise StrengthdbError(f"{twice[0]} has both a --range and a --set. Remove one of them.")
    if not request.levels.keys() - {AGE}:
        raise StrengthdbError(
            "plan needs the range of at least one column of the mix. "
            "Add an option such as --range binder_pct=4:12."
        )
    if not (0 < request.n_mixes <= MOST_MIXES and 0 < request.specimens <= MOST_SPECIMENS):
        raise StrengthdbError(
            f"a plan has 1 to {MOST_MIXES} mixes, and 1 to {MOST_SPECIMENS} specimens of each."
        )
    for name in ("target_kpa", "target_days"):
        if (value := getattr(request, name)) is not None and not 0 < value < math.inf:
            raise StrengthdbError(f"--{name.replace('_', '-')} must be a number above 0.")
    check_each_stated_once([*request.levels, *values])
    return request.levels | {name: np.array([value]) for name, value in values.items()}


def _families(request: Request) -> dict[str, float]:
    middle = {name: float(np.median(values)) for name, values in _levels(request).items()}
    return untried.families_of(replace(request.settings, values=middle))


def _no_trials(
    request: Request, levels: dict[str, Array]
) -> tuple[Dataset, dict[str, Array], list[str]]:
    """The levels gain what must be assumed."""
    stated = request.settings.conditions.get("binder_type")
    if stated and request.binder_type:
        raise StrengthdbError("--binder and --set binder_type both name the binder. Remove one.")
    binder_type = str(stated) if stated else request.binder_type
    middle = {name: float(np.median(values)) for name, values in levels.items()}
    family = next(iter(_families(request)))
    trials = untried.untried_soil("this plan", binder_type, family)
    assumed = untried.assumed_values(middle, levels, family)
    refusals.check_site_columns(trials, {*levels, *assumed})
    if not quantities_in(levels) & {"binder", "blend"}:
        raise StrengthdbError(
            "plan needs the binder. Add an option such as --range binder_pct=4:12."
        )
    if AGE not in levels:
        raise StrengthdbError(
            "plan needs the ages to test at. Add --set curing_days=28, or --range curing_days=7,28."
        )
    warnings = [text for _, text in assumed.values()]
    levels = levels | {name: np.array([value]) for name, (value, _) in assumed.items()}
    if family == WET_MIXED and "water" not in quantities_in(levels):
        warnings.append(
            "The water is not set, so the expected strengths are for an ordinary clay with "
            f"{FAMILIES[family].water_pct:g} % of water. Add --set soil_water_pct."
        )
    return trials, levels, warnings + [untried.ORGANIC] * untried.may_be_organic(request.settings)


def _with_trials(
    question: Question, request: Request, levels: dict[str, Array]
) -> tuple[Case[Estimate], dict[str, Array], list[str]]:
    """The levels gain what the trials did not vary, and their ages if none are asked for."""
    trials = question.trials
    if request.binder_type is not None:
        raise StrengthdbError("--binder is for a first plan. Here the trials name the binder.")
    refusals.check_water_ratio(trials, float(np.min(levels.get("water_binder_ratio", np.nan))))
    if trials.density_follows_water and "density" in quantities_in(levels):
        raise StrengthdbError(f"{question.why_density_is_fixed}. Give a range of water instead.")
    ages = np.unique(trials.treated.known("age_group_days"))
    levels = ({AGE: ages} if ages.size else {}) | levels
    middle = {name: float(np.median(values)) for name, values in levels.items()}
    base, _ = question.base(request.settings, set(levels))
    case = as_tested.completed(Case(trials, base, question.informed, middle))
    if unread := case.ignored(request.levels):
        raise StrengthdbError(
            f"the trials of {trials.dataset_id} do not state the {VARIABLES[unread[0]].states}, "
            f"so {unread[0]} cannot be planned. Add that column to the file."
        )
    held = {name: np.array([case.values[name]]) for name in case.held}
    warnings = [*question.about_the_trials(case), *other_series(case.fit.informed_by)]
    warnings += question.usable(request.settings, None)[1] + as_tested.notes(case)
    return case, levels | held, warnings


def _candidates(base: Dataset, levels: Mapping[str, Array], wanted: int) -> dict[str, Array]:
    """Every combination of the levels that is a possible mix."""
    size = math.prod(len(values) for values in levels.values())
    if size > 4 * MOST_CANDIDATES:
        raise StrengthdbError(
            f"the ranges allow {size:,} mixes, which is too many. List fewer values."
        )
    grid = [values.ravel() for values in np.meshgrid(*levels.values(), indexing="ij")]
    columns = base.mix(dict(zip(levels, grid, strict=True))).columns
    reasons = [
        refusals.impossibility(base, {name: values[at] for name, values in columns.items()})
        for at in range(size)
    ]
    possible = np.array([reason is None for reason in reasons])
    if possible.sum() < wanted:
        why = next((f" Others are impossible, for example because {r}." for r in reasons if r), "")
        raise StrengthdbError(
            f"the ranges allow only {counted(int(possible.sum()), 'mix', 'mixes')}, and {wanted} "
            f"are asked for. Widen the ranges, or lower --count.{why}"
        )
    return {name: values[possible] for name, values in columns.items()}


def _earlier_rows(
    trials: Dataset, names: Sequence[str], settings: Mapping[str, float], has_age: bool
) -> list[Row]:
    """A property of the soil that the trials do not state is filled in from the settings."""
    names = [*names, *([AGE] if has_age else [])]
    names += [name for name in RESULTS if name == "qu_kpa" or trials.known(name).size]
    new = {n: v for n, v in settings.items() if n in CONSTANTS and not trials.known(n).size}
    return [
        {"mix": label, **{name: _rounded(trials.columns[name][at], 6) for name in names}, **new}
        for at, label in enumerate(trials.mixes)
    ]


def _expected(fit: Estimate, mix: Row) -> Row:
    strengths = fit.predict({name: np.asarray(value) for name, value in mix.items()})
    return {name: number(kpa) for name, kpa in zip(EXPECTED, strengths, strict=True)}


def _rounded(value: float | Array, digits: int = 4) -> float | None:
    known = number(value)
    if known is None:
        return None
    rounded = float(f"{known:.{digits}g}")
    return int(rounded) if rounded.is_integer() else rounded
