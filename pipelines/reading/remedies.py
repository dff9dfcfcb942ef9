"""Tries the descriptor lines that messages offer, and keeps those that give plausible specimens."""

import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import polars as pl

from pipelines.reading.notation.quantities import BINDERS, INPUTS, RESULTS, usual_range
from pipelines.reading.records import Place
from pipelines.reading.report import Report, column_line
from pipelines.reading.settings import KEEP
from schemas.descriptor import Descriptor
from schemas.quantities import PART_COLUMNS
from schemas.responses import STRENGTH_COLUMNS

# Reads the sheet of a place with a descriptor. Gives its specimens and what was reported.
Reader = Callable[[Place, Descriptor], tuple[pl.DataFrame, Report]]

# These lines hold a value that only the user knows, or choose what is loaded.
UNTRIED = ("constants.", "sheets ", "encoding ")
MOST_LINES_TRIED, MOST_LINES_SHOWN, MOST_FURTHER_TRIALS = 15, 3, 20
NO_REMEDY = "No line in a descriptor gives plausible specimens, so the file must be changed."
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


def try_remedies(report: Report, descriptor: Descriptor, read: Reader) -> None:
    """Rewrites each message that offers lines. A routine assumption's lines are not tried."""
    trials = _Trials(report, descriptor, read)
    rejections = [
        replace(one, reason=trials.rewritten(one, one.reason, True)) for one in report.rejections
    ]
    notes = [
        replace(note, message=trials.rewritten(note, note.message, False))
        if note.kind == "warning" or ".column = " in note.message
        else note
        for note in report.notes
    ]
    report.rejections.clear()
    report.notes.clear()
    report.rejections.update(dict.fromkeys(rejections))
    report.notes.update(dict.fromkeys(notes))


def with_lines(descriptor: Descriptor, lines: tuple[str, ...]) -> Descriptor:
    stated = descriptor.model_dump(exclude_unset=True, exclude={"errata", "published"})
    for key, value in (item for line in lines for item in tomllib.loads(line).items()):
        if key == "columns":
            ((header, spec),) = value.items()
            earlier = stated.get(key, {}).get(header, {})
            earlier = {"column": earlier} if isinstance(earlier, str) else earlier
            value = {header: earlier | spec if isinstance(spec, dict) else spec}
        stated[key] = stated.get(key, {}) | value if isinstance(value, dict) else value
    return Descriptor.model_validate(stated)


@dataclass
class _Trials:
    report: Report
    descriptor: Descriptor
    read: Reader
    readings: dict[object, tuple[pl.DataFrame, Report]] = field(default_factory=dict)
    effects: dict[object, str | None] = field(default_factory=dict)

    def rewritten(self, place: Place, message: str, is_rejection: bool) -> str:
        for offer, lines in _offers(message, self.report):
            if lines and lines[0].startswith(UNTRIED):
                continue
            effects = (
                (line, self._cached_effect(place, line)) for line in lines[:MOST_LINES_TRIED]
            )
            good = [(line, effect) for line, effect in effects if effect is not None]
            # Each column is shown once before any is shown with a second unit.
            subjects = [_subject(line) for line, _ in good]
            good = [
                good[at]
                for at in sorted(range(len(good)), key=lambda at: subjects[:at].count(subjects[at]))
            ]
            before, _, after = message.partition(offer)
            rest, _, after = f"{after} ".partition(". ")
            if good:
                message = f"{before}{self._offer(good[:MOST_LINES_SHOWN], rest)} {after}".strip()
            elif before.endswith(", or "):
                message = f"{before.removesuffix(', or ')}. {after}".strip()
            else:
                message = f"{before[: before.rfind('. ') + 1]} {after}".strip()
            message += f" {NO_REMEDY}" if is_rejection and not good else ""
        return message

    def _offer(self, good: list[tuple[str, str]], rest: str) -> str:
        (line, effect), *others = good
        text = f"put `{line}` in {self.report.descriptor_file}{rest}."
        text += f" That gives {effect}." if effect else ""
        for line, effect in others:
            text += f" Or put `{line}` there{effect and ', which gives '}{effect}."
        return text

    def _reading(self, place: Place, lines: tuple[str, ...]) -> tuple[pl.DataFrame, Report]:
        key = (place.file, place.sheet, (place.row or 0) // 1000 > 0, lines)
        if key not in self.readings:
            frame, report = self.read(place, with_lines(self.descriptor, lines))
            parts = pl.when(pl.any_horizontal(pl.col(PART_COLUMNS).is_not_null())).then(
                pl.sum_horizontal(PART_COLUMNS)
            )
            frame = frame.with_columns(pl.coalesce("binder_pct", parts))
            self.readings[key] = frame.select("sheet", "row", "dataset_id", *COMPARED), report
        return self.readings[key]

    def _cached_effect(self, place: Place, line: str) -> str | None:
        key = (place.file, place.sheet, line)
        if key not in self.effects:
            self.effects[key] = self._effect(place, line)
        return self.effects[key]

    def _effect(self, place: Place, line: str) -> str | None:
        """The first values that the line gives, or None if they are not plausible."""
        before, earlier = self._reading(place, ())
        ((key, value),) = tomllib.loads(line).items()
        # A dataset's name may change with any line, but only a split is about that.
        same = [name for name in before.columns if name != "dataset_id" or key == "split_by"]
        header = next(iter(value), None) if key in ("columns", "fill_down") else None
        # Where the line is about one column of results, the others would hide what it gives.
        results = _results(self._reading(place, (line,))[1])
        first = (
            line,
            *(
                column_line(name, None, KEEP)
                for name in results
                if header in results and name != header
            ),
        )
        for lines in self._with_further_answers(place, first, [MOST_FURTHER_TRIALS]):
            after, report = self._reading(place, lines)
            new = after.join(before, on=same, how="anti", nulls_equal=True, maintain_order="left")
            if new.height:
                break
        else:
            is_harmless = line.endswith(f'"{KEEP}"') and self._reading(place, (line,))[0].height
            return "" if is_harmless else None
        read_as = next((c.read_as for c in report.columns.values() if c.column == header), None)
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
        if not shown or any(other.startswith(UNTRIED) for other in lines):
            return ""
        return _first_values(new[shown]) + (", after one more question" if lines != first else "")

    def _with_further_answers(
        self, place: Place, lines: tuple[str, ...], budget: list[int]
    ) -> Iterator[tuple[str, ...]]:
        """The lines, and then with each answer to the next question, if they lead to one."""
        yield lines
        report, earlier = self._reading(place, lines)[1], self._reading(place, ())[1]
        asked = next((one for one in report.rejections if one not in earlier.rejections), None)
        answers = [
            line
            for _, offered in _offers(asked.reason if asked else "", report)
            for line in offered
        ]
        for answer in answers:
            if budget[0] > 0 and _subject(answer) not in map(_subject, lines):
                budget[0] -= 1
                yield from self._with_further_answers(place, (*lines, answer), budget)


def _offers(message: str, report: Report) -> list[tuple[str, tuple[str, ...]]]:
    offers = report.offers.items() if report.descriptor_file in message else ()
    return [(offer, lines) for offer, lines in offers if offer in message]


def _results(report: Report) -> list[str]:
    columns = report.columns.values()
    return [c.column for c in columns if c.column and (c.read_as or c.how).endswith(RESULTS)]


def _subject(line: str) -> Any:
    """The key that a line sets, with its column or constant."""
    ((key, value),) = tomllib.loads(line).items()
    return (key, *value) if isinstance(value, dict) else key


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
