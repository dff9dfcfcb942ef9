"""What an answer must say of its trials: slips, specimens that fell apart, and errata."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from pipelines.aliases import Row
from pipelines.design.informed.estimate import Estimate
from pipelines.design.informed.failures import Failures
from pipelines.design.informed.slips import Slip
from pipelines.errors import StrengthdbError
from pipelines.models.dataset import Dataset
from pipelines.text import counted, listed, rounded
from schemas.responses import RESPONSES, Response


def about_slips(trials: Dataset, response: Response, slips: Sequence[Slip]) -> Iterator[str]:
    for slip in slips:
        outcome = (
            "It may be mistyped, so the answer leaves it out."
            if slip.left_out
            else "It may be mistyped, but the answer keeps it, because a weak mix can be real."
        )
        yield f"In {trials.origin(slip.row)}, {_how_far(slip, response)}. {outcome} Check it."


def with_slips(notes: Sequence[Row], datasets: Sequence[Dataset]) -> list[Row]:
    """The `reading_notes`, and one more for each mistyped row that they do not single out."""

    def place(note: Row) -> tuple[object, ...]:
        return tuple(note.get(name) or None for name in ("source_id", "file", "sheet", "row"))

    named = {place(note) for note in notes if f"Rows: {note.get('row')}." in note["message"]}
    found = list(notes)
    for note in _slip_notes(datasets):
        if place(note) not in named:
            named.add(place(note))
            found.append(note)
    return found


def _slip_notes(datasets: Sequence[Dataset]) -> Iterator[Row]:
    for trials in datasets:
        for name, response in RESPONSES.items():
            with suppress(StrengthdbError):  # No treated specimen has such a result.
                for slip in Estimate.of(trials, name).slips if trials.has(name) else ():
                    place = {n: trials.origins[n][slip.row] or None for n in ("file", "sheet")}
                    yield place | {
                        "source_id": trials.source_id,
                        "row": int(trials.origins["row"][slip.row]),
                        "kind": "warning",
                        "message": f"The {_how_far(slip, response).removeprefix('the ')}. It may "
                        "be mistyped. `design` and `predict` answer with and without it.",
                        "remedies": (),
                    }


def about_failures(trials: Dataset, failures: Failures | None) -> Iterator[str]:
    if failures is None:
        return
    doses = trials.columns["binder_pct"][failures.rows]
    rows = failures.rows[doses != 0]
    if rows.size:
        highest = np.nanmax(doses, initial=0)
        binder = f" with up to {highest:.4g} % of binder" if highest else ""
        yield (
            f"{counted(rows.size, 'specimen')}{binder} "
            f"fell apart ({listed(map(trials.origin, rows), 3)}). A zero is taken as a strength "
            "below what can be measured. Only more trials can show where this soil starts to "
            "harden. If a zero only means that there was no test, empty its cell."
        )


def about_other_failures(
    trials: Dataset, others: Sequence[Dataset], used: Sequence[str]
) -> Iterator[str]:
    """Other series lend only the smooth part of their curves, which has no threshold."""
    for other in (one for one in others if one.dataset_id in used):
        doses = other.columns["binder_pct"]
        failed = doses[(other.columns.get("qu_kpa", np.nan) == 0) & (doses > 0)]
        if failed.size:
            yield (
                f"In {other.dataset_id}, specimens with up to {failed.max():.4g} % of binder fell "
                f"apart. The estimate does not assume that {trials.dataset_id} does the same, so "
                "test such a dose before you rely on it."
            )


def about_errata(trials: Dataset) -> Iterator[str]:
    for erratum in trials.errata:
        if erratum.touches == "data" and not erratum.models:
            yield f"erratum, {trials.source_id} {erratum.text}"


def _how_far(slip: Slip, response: Response) -> str:
    ratio = slip.measured_kpa / slip.expected_kpa
    return (
        f"the {response.words.lower()} of {response.written(slip.measured_kpa, form='g')} is "
        f"{rounded(ratio, digits=2):g} times the "
        f"{response.written(rounded(slip.expected_kpa), form='g')} that the other trials suggest"
    )
