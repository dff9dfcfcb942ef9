"""Applies a remedy to a descriptor. Tries the offered ones, and keeps those that are plausible."""

import tomllib
from collections.abc import Callable, Iterator, MutableMapping
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from pipelines.errors import StrengthdbError
from pipelines.reading.advice import Offer
from pipelines.reading.notation.quantities import BINDERS, INPUTS, RESULTS, usual_range
from pipelines.reading.records import Place, Rejection, Remedy
from pipelines.reading.report import Report, column_line
from pipelines.reading.settings import KEEP
from schemas.descriptor import Descriptor
from schemas.quantities import PART_COLUMNS
from schemas.responses import STRENGTH_COLUMNS

# Reads the sheet of a place with a descriptor. Gives its specimens and what was reported.
Reader = Callable[[Place, Descriptor], tuple[pl.DataFrame, Report]]
Keys = MutableMapping[str, Any]

MOST_TRIED, MOST_SHOWN, MOST_FURTHER_TRIALS = 15, 3, 20
NO_REMEDY = "No line in a descriptor that was tried gives plausible specimens."
# A remedy adds to these lists, and replaces any other.
ADDED_TO = ("skip_rows", "missing", "pooled")
CALCULATED = {
    **dict.fromkeys((*BINDERS, "soil_binder_ratio", "soil_kg_m3"), "binder_pct"),
    "solids_concentration_pct": "water_pct",
    "failure_load_n": "qu_kpa",
    "splitting_load_n": "qt_kpa",
    "date_order": "curing_days",
    "split_by": "dataset_id",
}
COMPARED = [
    name for name, one in INPUTS.items() if one.form == "number" and name not in PART_COLUMNS
]


def apply_remedy(descriptor: str, remedy: Remedy, value: float | str | None = None) -> str:
    """Takes a descriptor's TOML text, which may be empty, and gives it back with the remedy.

    `value` replaces the example in a remedy that `needs_value`. Comments are kept.
    """
    import tomlkit

    keys = _keys(remedy)
    if remedy.needs_value:
        if value is None or value == "":
            raise StrengthdbError(f"give a value in place of the example {remedy.lines[0]}.")
        keys = _with_value(keys, value)
    try:
        merged, document = tomllib.loads(descriptor), tomlkit.parse(descriptor)
    except ValueError as error:
        raise StrengthdbError(f"the descriptor is not valid TOML: {error}.") from error
    _merge(merged, keys)
    _merge(document, keys)
    text = tomlkit.dumps(document)
    # tomlkit cannot add to every arrangement of dotted keys. The values matter more than comments.
    return text if _says(text, merged) else tomlkit.dumps(merged)


def _says(text: str, wanted: Keys) -> bool:
    try:
        return tomllib.loads(text) == wanted
    except ValueError:
        return False


def _keys(remedy: Remedy) -> Keys:
    return tomllib.loads("\n".join(remedy.lines))


def _with_value(keys: Keys, value: float | str) -> Keys:
    return {k: _with_value(v, value) if isinstance(v, dict) else value for k, v in keys.items()}


def _merge(stated: Keys, keys: Keys) -> None:
    for key, value in keys.items():
        earlier = stated.get(key)
        if key == "tables" and earlier:
            (entry,) = value
            same = [t for t in earlier if all(t.get(k) == entry.get(k) for k in ("file", "sheet"))]
            if same:
                _merge(same[-1], entry)
            else:
                earlier.append(entry)
        elif isinstance(value, dict) and isinstance(earlier, str):
            stated[key] = {"column": str(earlier)} | value
        elif isinstance(value, dict) and isinstance(earlier, MutableMapping):
            _merge(earlier, value)
        elif key in ADDED_TO and isinstance(earlier, list) and isinstance(value, list):
            stated[key] = list(dict.fromkeys([*earlier, *value]))
        else:
            stated[key] = value


def try_remedies(report: Report, descriptor: Descriptor, read: Reader) -> None:
    """Leaves each finding with the remedies that give plausible specimens, and their effects."""
    trials = _Trials(descriptor, read)
    report.revise_offers(trials.tried, NO_REMEDY)


@dataclass
class _Trials:
    descriptor: Descriptor
    read: Reader
    readings: dict[object, tuple[pl.DataFrame, Report]] = field(default_factory=dict)
    effects: dict[object, str | None] = field(default_factory=dict)

    def tried(self, place: Place, offer: Offer) -> Offer:
        effects = ((one, self._cached_effect(place, one)) for one in offer.remedies[:MOST_TRIED])
        good = [replace(one, gives=effect) for one, effect in effects if effect is not None]
        # Each column is shown once before any is shown with a second unit.
        subjects = [_subjects(one) for one in good]
        order = sorted(range(len(good)), key=lambda at: subjects[:at].count(subjects[at]))
        return replace(offer, remedies=tuple(good[at] for at in order[:MOST_SHOWN]))

    def _reading(self, place: Place, *remedies: Remedy) -> tuple[pl.DataFrame, Report]:
        lines = tuple(remedy.lines for remedy in remedies)
        key = (place.file, place.sheet, (place.row or 0) // 1000 > 0, lines)
        if key not in self.readings:
            stated = self.descriptor.model_dump(exclude_unset=True, exclude={"errata", "published"})
            for remedy in remedies:
                _merge(stated, _keys(remedy))
            frame, report = self.read(place, Descriptor.model_validate(stated))
            parts = pl.when(pl.any_horizontal(pl.col(PART_COLUMNS).is_not_null())).then(
                pl.sum_horizontal(PART_COLUMNS)
            )
            frame = frame.with_columns(pl.coalesce("binder_pct", parts))
            self.readings[key] = frame.select("sheet", "row", "dataset_id", *COMPARED), report
        return self.readings[key]

    def _cached_effect(self, place: Place, remedy: Remedy) -> str | None:
        key = (place.file, place.sheet, remedy.lines)
        if key not in self.effects:
            effect = self._effect(place, remedy)
            self.effects[key] = None if effect is None else self._with_loss(place, remedy, effect)
        return self.effects[key]

    def _with_loss(self, place: Place, remedy: Remedy, effect: str) -> str:
        before, after = (
            sum(self._reading(place, *taken)[0][name].count() for name in STRENGTH_COLUMNS)
            for taken in ((), (remedy,))
        )
        if not 0 < after < before:
            return effect
        return f"{effect}{effect and ', and '}only {after:,} of {before:,} strengths"

    def _effect(self, place: Place, remedy: Remedy) -> str | None:
        """The first values that the remedy gives, or None if they are not plausible."""
        before, earlier = self._reading(place)
        ((key, value),) = _keys(remedy).items()
        # A dataset's name may change with any line, but only a split is about that.
        same = [name for name in before.columns if name != "dataset_id" or key == "split_by"]
        headers = list(value) if key in ("columns", "fill_down") else []
        # Where the remedy is about some columns of results, the others would hide what it gives.
        results = _results(self._reading(place, remedy)[1])
        others = [name for name in results if name not in headers and set(headers) & set(results)]
        first = (remedy, *(Remedy((column_line(name, None, KEEP),)) for name in others))
        for taken in self._with_further_answers(place, first, [MOST_FURTHER_TRIALS]):
            after, report = self._reading(place, *taken)
            new = after.join(before, on=same, how="anti", nulls_equal=True, maintain_order="left")
            if new.height:
                break
        else:
            only_keeps = key == "columns" and all(spec == KEEP for spec in value.values())
            return "" if only_keeps and self._reading(place, remedy)[0].height else None
        read_as = next((c.read_as for c in report.columns.values() if c.column in headers), None)
        shown = CALCULATED.get(read_as or key, read_as)
        if shown not in same:
            grown = (
                n for n in (*STRENGTH_COLUMNS, *COMPARED) if after[n].count() > before[n].count()
            )
            shown = None if key == "fill_down" else next(grown, None)
        if len(report.rejections) - len(earlier.rejections) > new.height:
            return None
        if shown and not _is_plausible(new[shown]):
            return None
        if not shown or any(other.needs_value for other in taken):
            return ""
        return _first_values(new[shown]) + (", after one more question" if taken != first else "")

    def _with_further_answers(
        self, place: Place, taken: tuple[Remedy, ...], budget: list[int]
    ) -> Iterator[tuple[Remedy, ...]]:
        """The remedies, and then with each answer to the next question, if they lead to one."""
        yield taken
        report, earlier = self._reading(place, *taken)[1], self._reading(place)[1]
        asked: Rejection | None = next(
            (one for one in report.rejections if one not in earlier.rejections), None
        )
        for answer in asked.remedies if asked else ():
            settled = {"skip_rows", "tables"}.union(*map(_subjects, taken))
            if budget[0] > 0 and settled.isdisjoint(_subjects(answer)):
                budget[0] -= 1
                yield from self._with_further_answers(place, (*taken, answer), budget)


def _results(report: Report) -> list[str]:
    columns = report.columns.values()
    return [c.column for c in columns if c.column and (c.read_as or c.how).endswith(RESULTS)]


def _subjects(remedy: Remedy) -> set[str]:
    """The keys that a remedy sets, with their columns or constants."""
    ((key, value),) = _keys(remedy).items()
    return {f"{key}.{name}" for name in value} if isinstance(value, dict) else {key}


def _is_plausible(values: pl.Series) -> bool:
    values = values.drop_nulls()
    if values.is_empty() or values.name == "dataset_id":
        return not values.is_empty()
    low, high = usual_range(values.name)
    median = values.filter(values != 0).median()
    is_constant = values.name in STRENGTH_COLUMNS and len(values) > 2 and values.n_unique() == 1
    return isinstance(median, float) and low <= median <= high and not is_constant


def _first_values(values: pl.Series) -> str:
    first = values.drop_nulls().unique(maintain_order=True)
    texts = [one if isinstance(one, str) else f"{float(f'{one:.4g}'):g}" for one in first[:3]]
    name = "the datasets" if values.name == "dataset_id" else f"{values.name} of"
    return f"{name} {', '.join(texts)}{' and so on' if len(first) > 3 else ''}"
