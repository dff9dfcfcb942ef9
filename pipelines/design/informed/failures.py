"""Specimens that fell apart. Their strength is below what can be measured, and has no logarithm.

A soil hardens only above some threshold, which a smooth curve cannot show. So the curve is fitted
to the specimens that held, and is cut off towards those that did not. The threshold is as likely
to lie anywhere between a test that failed and the nearest one that held.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pipelines.aliases import Array, Columns, Floats
from pipelines.design.informed.axes import AGE, DENSITY, DOSE, SHARES, UNTREATED, WATER, Axes
from pipelines.design.informed.evidence import READ, recipe
from schemas.responses import RESPONSES

# Assumed: the least compressive strength that can be measured, unless the trials show less.
LEAST_KPA = 10.0
# Assumed: the usual gain in ln(strength) along each axis. They only compare tests with each other.
DOSE_GAIN, WATER_LOSS, DENSITY_GAIN, AGE_GAIN = 1.3, 2.0, 3.0, 0.3
# A gain this small is moulding scatter or rounding.
NO_GAIN = 0.03
SAME_DOSE = 1e-4
MOST_FAILURES = 60


@dataclass(frozen=True)
class _Failure:
    """One mix and age at which a specimen fell apart. `reach` is the least advantage over it of a
    test that held. It is 0 if a test held with none, so that the failure shows no threshold.
    `most_dose` is set if only leaner mixes held. It is the richest of them, relative to `place`."""

    place: Floats
    dose_counts: bool
    reach: float
    dose_held_elsewhere: bool
    rules_out_mean: bool
    rules_out_cautious: bool
    most_dose: float


@dataclass(frozen=True)
class Failures:
    """`usual` holds the values that stand in for those that a law or a failed test lacks."""

    axes: Axes
    usual: dict[str, float]
    rows: Array
    least_kpa: float
    tests: tuple[_Failure, ...]
    untreated_fails: bool

    @classmethod
    def of(
        cls, columns: Columns, family: str, binder_type: str | None, response: str
    ) -> Self | None:
        """None if no specimen fell apart. One that did in compression has no other result."""
        declared = RESPONSES[response]
        own = np.asarray(columns[declared.column], dtype=float) * declared.kpa_per_unit
        either = np.where(np.isnan(own), columns.get("qu_kpa", np.nan), own)
        measured = (own > 0) & (columns.get("binder_pct", np.nan) != 0)
        if not (either == 0).any() or not measured.any():
            return None
        read = {name: np.asarray(columns[name], dtype=float) for name in READ if name in columns}
        axes = Axes.of({name: read[name][measured] for name in read}, family, binder_type)
        others = (name for quantity, name in axes.sources.items() if quantity != "binder")
        usual = {name: float(np.nanmedian(read[name][measured])) for name in others}
        places = _placed(axes, usual, read)
        untreated = places[:, UNTREATED] == 1
        treated = np.isfinite(places[:, DOSE]) & ~untreated
        failed, held = (np.unique(places[s & treated], axis=0) for s in (either == 0, either > 0))
        failed = failed[np.argsort(-failed[:, DOSE], kind="stable")][:MOST_FAILURES]
        return cls(
            axes,
            usual,
            np.flatnonzero(either == 0),
            min(LEAST_KPA * declared.typical_ratio, float(own[own > 0].min())),
            tuple(_judged(axes, place, held) for place in failed if len(held)),
            bool((either[untreated] == 0).any() and not (either[untreated] > 0).any()),
        )

    def cut_off(self, kpa: Floats, places: Floats, share: float) -> Floats:
        """The quantile `share` of the strength, from that of the smooth curve."""
        progress = np.where(self.untreated_fails & (places[:, UNTREATED] == 1), 0.0, 1.0)
        for test in self.tests:
            if test.reach:
                progress = np.minimum(progress, self._progress(places, test))
        weakest = np.minimum(kpa, share * self.least_kpa)
        return np.asarray(weakest + np.clip(1 - (1 - progress) / share, 0, 1) * (kpa - weakest))

    def rules_out(self, columns: Columns, cautious: bool) -> Array:
        """Whether a mix is too rich, or has no more binder than one that fell apart, with no test
        to excuse it."""
        places, found = _placed(self.axes, self.usual, columns), self.too_rich(columns)
        for test in self.tests:
            if test.rules_out_cautious if cautious else test.rules_out_mean:
                lean = _more_dose(self.axes, places, test.place) <= SAME_DOSE
                excused = test.dose_held_elsewhere & (self._progress(places, test) >= 1 - SAME_DOSE)
                found |= lean & ~excused
        return found

    def too_rich(self, columns: Columns) -> Array:
        """Whether a mix has more binder than any that held, although richer ones were tried."""
        places = _placed(self.axes, self.usual, columns)
        found = np.zeros(len(places), dtype=bool)
        for test in self.tests:
            found |= _more_dose(self.axes, places, test.place) > test.most_dose + SAME_DOSE
        return found

    def objection(self, columns: Columns, cautious: bool) -> str | None:
        """Why one mix is ruled out, if it is."""
        if not self.rules_out(columns, cautious)[0]:
            return None
        if self.too_rich(columns)[0]:
            return "the richest mix fell apart, and none with this much binder held"
        return "a specimen with at least as much binder fell apart"

    def _progress(self, places: Floats, test: _Failure) -> Floats:
        """0 at the failed test, and 1 at the nearest that held."""
        return _advantage(self.axes, places, test.place, test.dose_counts) / (test.reach or NO_GAIN)


def _placed(axes: Axes, usual: dict[str, float], columns: Columns) -> Floats:
    filled = {n: np.nan_to_num(columns.get(n, np.nan), nan=value) for n, value in usual.items()}
    return axes.place({name: columns[name] for name in READ if name in columns} | filled)


def _judged(axes: Axes, place: Floats, held: Floats) -> _Failure:
    more_dose, gains = _more_dose(axes, held, place), _advantage(axes, held, place, False)
    net = _advantage(axes, held, place, True)
    dose_counts = bool(net.min() > NO_GAIN)
    reach = float((net if dose_counts else gains).min())
    replicate = (gains <= NO_GAIN) & (DOSE_GAIN * np.abs(more_dose) <= NO_GAIN)
    weaker_held = bool(((gains <= NO_GAIN) & ~replicate).any())
    # Where the richest mix fails, it has too much binder or met an accident, so less may do.
    too_lean = not weaker_held or bool((DOSE_GAIN * more_dose > NO_GAIN).any())
    only_leaner_held = not too_lean and DOSE_GAIN * more_dose.max() < -NO_GAIN
    return _Failure(
        place,
        dose_counts,
        reach if reach > NO_GAIN else 0.0,
        dose_held_elsewhere=bool(((more_dose <= SAME_DOSE) & (gains > NO_GAIN)).any()),
        rules_out_mean=too_lean and not replicate.any(),
        rules_out_cautious=too_lean and not (weaker_held and replicate.any()),
        most_dose=float(more_dose.max()) if only_leaner_held else np.inf,
    )


def _more_dose(axes: Axes, places: Floats, place: Floats) -> Floats:
    return recipe(axes, places) - recipe(axes, place[None])


def _advantage(axes: Axes, places: Floats, place: Floats, dose_counts: bool) -> Floats:
    """The sum of what is better in each mix than at `place`. If the dose counts, a lack of binder
    is set against that. Another blend, or another water in compacted soil, may be better."""
    gaps = places - place
    dose = DOSE_GAIN * _more_dose(axes, places, place)
    is_wet = axes.soil_family == "wet_mixed"
    gains = (
        -WATER_LOSS * gaps[:, WATER] if is_wet else np.abs(gaps[:, WATER]) / 2,
        DENSITY_GAIN * gaps[:, DENSITY],
        AGE_GAIN * gaps[:, AGE],
        np.abs(gaps[:, SHARES]).sum(axis=1),
    )
    return np.asarray(
        np.maximum(gains, 0).sum(axis=0) + (dose if dose_counts else np.maximum(dose, 0))
    )
