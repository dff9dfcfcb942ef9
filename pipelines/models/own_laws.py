"""A user's own law, from a formula or a function. All that a built-in law declares is found."""

import json
import math
import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from difflib import get_close_matches
from inspect import signature
from typing import Any, Literal, NoReturn

import numpy as np

from pipelines.errors import StrengthdbError
from pipelines.models.expressions import structure
from pipelines.models.expressions.dimensions import dimensions_of
from pipelines.models.expressions.parser import parse
from pipelines.models.expressions.terms import Term, traced
from pipelines.models.expressions.typesetting import as_text
from pipelines.models.forms import Form, General, Linear, LogLinear
from pipelines.models.law import ATMOSPHERE_KPA, Law, Parameter
from pipelines.models.law_checks import checked
from pipelines.models.near_misses import column_meant
from pipelines.models.symbols import LAW_INPUTS, REFERENCE_INPUTS, described
from pipelines.models.trial_points import trial_inputs
from schemas.quantities import DECLARED
from schemas.responses import RESPONSES, STRENGTHS

TEXT, NUMBER = (str,), (int, float)
ENTRIES: dict[str, tuple[type, ...]] = {
    "citation": TEXT,
    "note": TEXT,
    "scope": TEXT,
    "responses": (list, tuple),
    "untreated_days": NUMBER,
    "coefficients": (dict,),
}
OF_COEFFICIENT: dict[str, tuple[type, ...]] = {"unit": TEXT, "sign": TEXT, "start": NUMBER}
SIGNS = ("positive", "negative", "any")
OTHER_STRESS = re.compile(
    r"\b([MG]?Pa|[pkt]s[if]|bar|atm|ksc)\b|\b([MG]?N|kgf?|tf?) ?/ ?[cm]?m|\bkN ?/ ?[cm]m", re.I
)


class EntryError(StrengthdbError):
    """A mistake in one entry of a law. `key` is its name, by which a file's line is found."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


def law_from_definition(text: str, model_id: str) -> Law:
    """`text` is that of a law's file, or its `definition`."""
    entries = tomllib.loads(text)
    if "formula" not in entries:
        _entries(entries, ENTRIES)
        raise EntryError("formula", 'a line such as formula = "A * binder_pct^b" is needed.')
    return law_from_formula(entries.pop("formula"), model_id, entries)


def law_from_formula(text: str, model_id: str, options: Mapping[str, Any]) -> Law:
    if not isinstance(text, str):
        raise EntryError("formula", 'the formula must be a text, such as "A * binder_pct^b".')
    formula, given = parse(text), _entries(options, ENTRIES)
    _check_names(formula.term.names, given, formula.refuse)
    bases = [one.parts[0].head for one in formula.term.nodes() if one.parts and one.head == "power"]
    if "e" in bases and "e" not in given.get("coefficients", {}):
        formula.refuse(
            "e", "e would be fitted. Write exp(x) for e^x, or give the coefficient another name."
        )
    definition = _as_toml({"formula": text, **given})
    if (result := formula.result) and result not in ("q", "q_kpa"):
        named = [name for name, one in RESPONSES.items() if result in (name, one.column)]
        if not named or named[0] not in STRENGTHS:
            formula.refuse(result, "the result must be q, qu or qt, which are in kPa.")
        if list(given.setdefault("responses", named)) != named:
            formula.refuse(result, f"the result is {result}, but `responses` says otherwise.")
    if result in formula.term.leaves:
        formula.refuse(str(result), f"{result} stands on both sides of '='.")
    equation = " ".join((text if result else f"q = {text}").split())
    law = _law(formula.term, formula.term.names, model_id, given)
    return checked(replace(law, equation=equation, definition=definition))


def law_from_function(
    function: Callable[..., Any], model_id: str | None, options: Mapping[str, Any]
) -> Law:
    def refuse(_: str, problem: str) -> NoReturn:
        raise StrengthdbError(f"among the function's arguments, {problem}")

    if not callable(function):
        raise StrengthdbError(f"a law needs a function, not a {type(function).__name__}.")
    names, given = tuple(signature(function).parameters), _entries(options, ENTRIES)
    _check_names(names, given, refuse)
    term = traced(function)
    if unused := [name for name in names if name not in term.leaves]:
        refuse(unused[0], f"{unused[0]} is never used. Remove it.")
    model_id = model_id or getattr(function, "__name__", "function").strip("<>")
    definition = None if term.opaque else _as_toml({"formula": as_text(term), **given})
    law = _law(term, names, model_id, given)
    return checked(replace(law, equation=f"q = {as_text(term)}", definition=definition))


@np.errstate(all="ignore")
def _law(term: Term, names: tuple[str, ...], model_id: str, given: Mapping[str, Any]) -> Law:
    inputs = [name for name in names if name in LAW_INPUTS]
    parameters = _parameters(term, [name for name in names if name not in inputs], given)
    reference: Literal["own_mix_14_days", "median_mix_28_days"] | None = None
    if "q14_kpa" in inputs:
        reference = "own_mix_14_days"
    if set(inputs) & set(REFERENCE_INPUTS):
        if reference:
            raise StrengthdbError("a law cannot take both q14_kpa and a reference mix.")
        reference = "median_mix_28_days"
    has_level = reference is None and _has_level(term, parameters)
    scope = "age" if "curing_days" not in inputs else "dataset" if len(inputs) > 1 else "mix"
    law = Law(
        model_id=model_id,
        function=term,
        parameters=parameters,
        form=_form(term, parameters),
        scope=given.get("scope", scope),
        responses=tuple(given.get("responses", STRENGTHS if has_level else ("qu",))),
        reference=reference,
        **{key: given[key] for key in ("citation", "note", "untreated_days") if key in given},
    )
    return replace(law, may_be_zero=tuple(name for name in inputs if _may_be_zero(law, name)))


def _parameters(term: Term, names: list[str], given: Mapping[str, Any]) -> tuple[Parameter, ...]:
    inputs = trial_inputs([name for name in term.names if name not in names])

    def is_usually_positive(part: Term) -> bool:
        return bool(np.sum(part.value(inputs) > 0) > np.sum(part.value(inputs) < 0))

    if not names:
        return ()
    positive = structure.must_be_positive(term, set(names), is_usually_positive)
    input_units = {name: described(name)[2] for name in inputs} | {str(ATMOSPHERE_KPA): "kPa"}
    units = dimensions_of(term, names).units("kPa", input_units)
    parameters = []
    scales = () if structure.is_linear(term, set(names)) else structure.scales(term, set(names))
    for name, unit in zip(names, units, strict=True):
        own = given.get("coefficients", {}).get(name, {})
        sign, start = own.get("sign", "positive" if name in positive else "any"), own.get("start")
        if start is not None and sign != "any" and start * (-1) ** (sign == "negative") <= 0:
            raise EntryError(name, f"{name} must be {sign}, so it cannot start at {start:g}.")
        stated = own.get("unit", unit)
        if "kPa" in unit and OTHER_STRESS.search(stated):
            raise EntryError(name, f"a law gives kPa, so {name} cannot be in {stated}.")
        signs = sign == "positive", sign == "negative"
        parameters.append(Parameter(name, stated, *signs, name in scales, start))
    return tuple(parameters)


def _has_level(term: Term, parameters: tuple[Parameter, ...]) -> bool:
    """Whether a coefficient sets the size of the strength, as `a` does in ln(q) = a + b * x."""

    def summands(part: Term) -> list[Term]:
        is_sum = part.parts and part.head in ("add", "subtract", "negative")
        return [one for own in part.parts for one in summands(own)] if is_sum else [part]

    is_logged = term.parts and (
        term.head == "exp" or (term.head == "power" and not term.parts[0].names)
    )
    alone = {one.head for one in summands(term.parts[-1]) if not one.parts} if is_logged else ()
    return any("kPa" in one.unit or one.name in alone for one in parameters)


def _form(term: Term, parameters: tuple[Parameter, ...]) -> Form:
    names, positive = {one.name for one in parameters}, {p.name for p in parameters if p.positive}
    at_zero = trial_inputs(term.names) | dict.fromkeys(names, np.float64(0))
    if structure.is_linear(term, names) and not np.nan_to_num(term.value(at_zero)).any():
        return Linear()
    return LogLinear() if structure.is_log_linear(term, names, positive) else General()


def _may_be_zero(law: Law, name: str) -> bool:
    """Whether the law still gives a strength there."""
    if law.term.opaque or name not in DECLARED or DECLARED[name].ends[0] > 0:
        return False
    inputs = {key: values * (key != name) for key, values in trial_inputs(law.inputs).items()}
    trial = dict(zip(law.parameter_names, np.linspace(0.3, 0.7, len(law.parameters)), strict=True))
    gives = law.term.value(inputs | trial) != 0
    return bool(
        (replace(law, may_be_zero=(name,), untreated_days=None).defined(inputs) & gives).any()
    )


def _check_names(
    names: tuple[str, ...], given: Mapping[str, Any], refuse: Callable[[str, str], NoReturn]
) -> None:
    declared = given.get("coefficients", {})
    coefficients = [name for name in names if name not in LAW_INPUTS]
    for name in declared:
        if name not in coefficients:
            raise EntryError(
                name, f"{name} is not among the coefficients, {', '.join(coefficients)}."
            )
    for name in coefficients:
        if name in DECLARED or name in RESPONSES:
            refuse(name, f"{name} is a result or a label, so a law cannot take it.")
        if name not in declared and (column := column_meant(name)):
            refuse(
                name,
                f"{name} is not a column. Did you mean {column}? If it is a coefficient, give it "
                "another name.",
            )


def _entries(given: Mapping[str, Any], allowed: Mapping[str, tuple[type, ...]]) -> dict[str, Any]:
    kinds = {str: "a text", int: "a number", list: 'a list such as ["qu"]', dict: "a table"}
    entries = {key: value for key, value in given.items() if value is not None}
    for key, value in entries.items():
        if key not in allowed:
            close = get_close_matches(key.lower(), ["formula", *allowed], n=1)
            hint = f"Did you mean {close[0]}?" if close else f"Use {', '.join(allowed)}."
            raise EntryError(key, f"there is no entry '{key}'. {hint}")
        is_number = allowed[key] is NUMBER and isinstance(value, NUMBER)
        if not isinstance(value, allowed[key]) or (is_number and not _is_plain(value)):
            raise EntryError(key, f"{key} must be {kinds[allowed[key][0]]}, not {value!r}.")
    choices = {"sign": SIGNS, "scope": ("dataset", "age", "mix"), "responses": tuple(RESPONSES)}
    for key in choices.keys() & entries.keys():
        values = entries[key] if key == "responses" else [entries[key]]
        if not values or any(value not in choices[key] for value in values):
            raise EntryError(
                key, f"{key} is {entries[key]!r}. Choose from {', '.join(choices[key])}."
            )
    for name, own in entries.get("coefficients", {}).items():
        if not isinstance(own, dict):
            raise EntryError(name, f"{name} must be a table, such as {{ start = 100 }}.")
        _entries(own, OF_COEFFICIENT)
    return entries


def _is_plain(number: Any) -> bool:
    return not isinstance(number, bool) and abs(number) < math.inf


def _as_toml(entries: Mapping[str, Any]) -> str:
    """The law's file, without its comments and its layout."""

    def written(value: Any) -> str:
        if isinstance(value, dict):
            pairs = (f"{written(key)} = {written(own)}" for key, own in value.items())
            return f"{{ {', '.join(pairs)} }}"
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

    return "".join(
        f"{key} = {written(entries[key])}\n" for key in ("formula", *ENTRIES) if key in entries
    )
