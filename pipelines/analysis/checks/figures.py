"""Printed numbers, their rounding, and the comparison that makes a row of `published_checks`."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self, TypeVar

import numpy as np

from pipelines.aliases import Row
from pipelines.fitting.fitted import FittedLaw
from pipelines.models.dataset import Dataset

T = TypeVar("T")


class AbsentError(Exception):
    """The database lacks what a check starts from, as where a user has replaced the source."""


@dataclass(frozen=True)
class Figure:
    """A printed number. The true one lies within `rounding` of `value`."""

    value: float
    rounding: float
    printed_in: str = ""
    unit: str = "-"
    dataset_id: str | None = None

    @classmethod
    def parse(cls, value: float, printed: str, *where: Any) -> Self:
        """Take the rounding from the printed text, which may be in another unit than `value`."""
        half_unit = 0.5 * 10.0 ** min(int(Decimal(printed).as_tuple().exponent), 300)
        return cls(value, half_unit * (value / float(printed) if float(printed) else 1), *where)


@dataclass(frozen=True)
class Printed:
    """The specimens, constants, metrics and other figures that the sources print."""

    trials: Mapping[str, Dataset]
    curves: Mapping[str, Sequence[FittedLaw]]
    metrics: Mapping[tuple[str, str, str, str], Mapping[str, Figure]]
    figures: Mapping[tuple[str, str, str | None], Figure]

    def figure(self, source_id: str, name: str, dataset_id: str | None = None) -> Figure:
        return _found(self.figures.get((source_id, name, dataset_id)))

    def specimens(self, dataset_id: str) -> Dataset:
        trials = _found(self.trials.get(dataset_id))
        return _found(trials if len(trials.mixes) else None)

    def curve(self, dataset_id: str, model_id: str, response: str = "qu") -> FittedLaw:
        curves = self.curves.get(dataset_id, ())
        own = (c for c in curves if (c.model_id, c.response) == (model_id, response))
        return _found(next(own, None))

    def coefficients(self, dataset_id: str, curve: FittedLaw) -> list[Row]:
        keys = (curve.model_id, curve.response, curve.subset)
        printed = self.trials[dataset_id].printed
        return [row for row in printed if (row["model_id"], row["response"], row["subset"]) == keys]

    def constants(self, dataset_id: str, curve: FittedLaw) -> dict[str, Figure]:
        """Give the printed constants in the order of the law's parameters."""
        found = {
            row["parameter"]: Figure.parse(
                row["estimate"], row["printed"], row["printed_in"], row["unit"], dataset_id
            )
            for row in self.coefficients(dataset_id, curve)
        }
        return {name: found[name] for name in curve.law.parameter_names}

    def metrics_of(self, dataset_id: str, curve: FittedLaw) -> Mapping[str, Figure]:
        return self.metrics.get((dataset_id, curve.model_id, curve.response, curve.subset), {})

    def metric(self, dataset_id: str, curve: FittedLaw, name: str) -> Figure:
        return _found(self.metrics_of(dataset_id, curve).get(name))


def _found(value: T | None) -> T:
    if value is None:
        raise AbsentError
    return value


def propagated(formula: Callable[..., Any], inputs: Sequence[Figure]) -> tuple[float, float]:
    """The formula's value, and how far the rounding of all its inputs together can move it."""
    values = [figure.value for figure in inputs]
    with np.errstate(all="ignore"):
        value, spread = float(formula(*values)), 0.0
        for index, figure in enumerate(inputs):
            shifted = [*values[:index], figure.value + figure.rounding, *values[index + 1 :]]
            spread += abs(float(formula(*shifted)) - value) if figure.rounding else 0
    return value, spread


def recomputed(
    item: str, printed: Figure, formula: Callable[..., Any], inputs: Sequence[Figure], note: str
) -> Row:
    return compared(item, printed, *propagated(formula, inputs), note)


def compared(item: str, printed: Figure, computed: float, spread: float, note: str) -> Row:
    """The tolerance is the printed figure's own rounding plus `spread`, that of its inputs."""
    tolerance = printed.rounding + spread
    if not math.isfinite(computed + tolerance):
        return lacking(item, printed, f"The data do not give this figure. {note}")
    agrees = abs(computed - printed.value) <= tolerance * (1 + 1e-9)
    return lacking(item, printed, note) | {
        "computed": computed,
        "tolerance": tolerance,
        "verdict": "reproduced" if agrees else "differs",
    }


def lacking(item: str, printed: Figure, note: str) -> Row:
    return {
        "item": item,
        "dataset_id": printed.dataset_id,
        "printed_in": printed.printed_in,
        "printed": printed.value,
        "unit": printed.unit,
        "verdict": "needs_data",
        "note": note,
    }


def strength_rounding_kpa(strengths_kpa: Any) -> float:
    """Half the step that strengths were recorded in, taken as 1 to 10 kPa."""
    in_tens = np.allclose(np.round(strengths_kpa, -1), strengths_kpa, rtol=0, atol=1e-6)
    return 5.0 if in_tens else 0.5
