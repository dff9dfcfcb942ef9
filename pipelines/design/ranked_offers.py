"""`design --spec`: one row for each option, with its cost and CO₂ by the user's own factors."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipelines.aliases import Row
from pipelines.design.answers import number
from pipelines.design.offers import Offer, Solution, offers_for
from pipelines.design.options import Option, options_in
from pipelines.design.questions import Question
from pipelines.design.specification import Specification
from pipelines.models.binders import is_material, kind_of
from pipelines.models.phases import DENSITY, DOSE
from pipelines.text import listed, rounded, rounded_row

# For each of the user's factors: the column that it gives, that of its rank, and its name.
MEASURES = {
    "price_per_t": ("cost_per_m3", "cost_rank", "cost"),
    "co2_kg_per_t": ("co2_kg_m3", "co2_rank", "CO2"),
}


@dataclass(frozen=True)
class Ranking:
    """`rows` and `offers` are in the same order: the cheapest first, or else the lowest in CO₂.
    `margins` names the column of each requirement's margin. `findings` compare the options."""

    specification: Specification
    offers: list[Offer]
    rows: list[Row]
    margins: list[str]
    findings: list[str]
    used: list[str]
    warnings: list[str]

    @property
    def shown(self) -> list[Row]:
        """The columns that people read first, with a cautious answer rounded to its safe side."""
        solve = self.specification.solve
        names = ["option", solve, f"cautious_{solve}", "governed_by", *self.margins]
        extras = [name for columns in MEASURES.values() for name in columns[:2]]
        names += [n for n in (*extras, "reason") if any(row[n] is not None for row in self.rows)]
        shown = []
        for offer, row in zip(self.offers, self.rows, strict=True):
            shown.append(rounded_row({name: row[name] for name in names}))
            if offer.cautious:
                shown[-1][f"cautious_{solve}"] = rounded(offer.cautious.value, offer.cautious.slope)
        return shown


@np.errstate(all="ignore")
def design_to(specification: Specification, asked: Question) -> Ranking:
    """`asked` supplies the trials and the model."""
    offers = offers_for(options_in(asked.datasets, specification), specification, asked)
    margins = _margin_columns(specification)
    pairs = [(offer, _row(offer, specification, margins)) for offer in offers]
    findings = [text for factor in MEASURES for text in _rank(pairs, factor)]
    pairs.sort(
        key=lambda pair: [
            pair[0].mean is None,
            *(pair[1][rank] or math.inf for _, rank, _ in MEASURES.values()),
        ]
    )
    by_text: dict[str, list[str]] = {}
    for offer, row in pairs:
        own = [*offer.warnings, *_about_factors(offer, specification)]
        for text in own:
            by_text.setdefault(text, []).append(offer.option.name)
        row["warnings"] = " | ".join([*findings, *own]) or None
    warnings = [
        text if len(names) == len(pairs) else f"{listed(names)}: {text}"
        for text, names in by_text.items()
    ]
    used = dict.fromkeys(answer.used for offer in offers for answer in offer.at_mean)
    return Ranking(
        specification,
        [offer for offer, _ in pairs],
        [row for _, row in pairs],
        margins,
        findings,
        list(used),
        [*warnings, *_about_the_specification(specification, offers)],
    )


def _margin_columns(specification: Specification) -> list[str]:
    """`margin_qu_28d_pct`, with the requirement's number where that is not enough."""
    names = []
    for one in specification.requirements:
        days = one.settings.values.get("curing_days")
        names.append(f"margin_{one.response}" + ("" if days is None else f"_{days:g}d"))
    counts = Counter(names)
    return [f"{n}_{at}_pct" if counts[n] > 1 else f"{n}_pct" for at, n in enumerate(names, 1)]


def _row(offer: Offer, specification: Specification, margins: list[str]) -> Row:
    solve, mean, cautious = specification.solve, offer.mean, offer.cautious
    row: Row = {
        "option": offer.option.name,
        solve: mean and mean.value,
        f"cautious_{solve}": cautious and cautious.value,
        "governed_by": mean and mean.governing.requirement.words,
    }
    for prefix, solution in (("", mean), ("cautious_", cautious)):
        for factor, (name, _, _) in MEASURES.items():
            per_t = _per_tonne(offer.option, specification, factor)
            row[prefix + name] = solution and number(per_t * _kg_m3(solution) / 1000)
    row |= dict.fromkeys(rank for _, rank, _ in MEASURES.values())
    row["cautious_governed_by"] = cautious and cautious.governing.requirement.words
    for name, need in zip(margins, offer.needs, strict=True):
        row[name] = mean and round(100 * need.surplus(mean.value, cautious=False), 3) + 0.0
    sources = dict.fromkeys(one.dataset_id for one in offer.option.datasets)
    return row | {"reason": offer.reason, "dataset_id": ", ".join(sources)}


def _kg_m3(solution: Solution, times: float = 1.0) -> float:
    """For each m³ of untreated soil or, where that is not known, of the mix."""
    assert solution.governing.search is not None
    mix = solution.governing.search.columns(times * solution.value)
    in_mix = 1000 * mix[DENSITY] * mix["binder_pct"] / (100 + mix["binder_pct"])
    return float(mix[DOSE] if np.isfinite(mix[DOSE]) else in_mix)


def _entries(option: Option, specification: Specification) -> list[tuple[str, str | None, float]]:
    """Each material of the option, with the name of its entry under [binders] and its share."""

    def entry(*materials: str) -> str | None:
        names = {_plain(name): name for name in specification.binders}
        kinds = {kind_of(name): name for name in specification.binders if is_material(name)}
        exact = [names[_plain(one)] for one in materials if _plain(one) in names]
        return next(iter(exact), None) or kinds.get(materials[-1])

    parts = {part.removesuffix("_pct"): share for part, share in option.blend.items() if share > 0}
    if len(parts) > 1 and not entry(option.name):
        return [(part, entry(part), share) for part, share in parts.items()]
    kind = kind_of(option.binder_type) if not parts else next(iter(parts))
    names = [option.name, *([option.binder_type] if option.binder_type and not parts else [])]
    return [(option.name, entry(*names, kind or option.name), 1.0)]


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.casefold())


def _per_tonne(option: Option, specification: Specification, factor: str) -> float:
    return sum(
        share * specification.binders.get(entry or "", {}).get(factor, math.nan)
        for _, entry, share in _entries(option, specification)
    )


def _about_factors(offer: Offer, specification: Specification) -> Iterator[str]:
    given = [
        name for name in MEASURES if any(name in one for one in specification.binders.values())
    ]
    if not (given and offer.mean):
        return
    for material, entry, _ in _entries(offer.option, specification):
        if lacking := [
            name for name in given if name not in specification.binders.get(entry or "", {})
        ]:
            yield (
                f"It is not fully ranked, because [binders] has no {listed(lacking)} for "
                f"{material}."
            )
        if entry and _plain(entry) != _plain(material):
            yield f"The factors of {entry} are used for {material}."
    assert offer.mean.governing.search is not None
    if math.isnan(_kg_m3(offer.mean)):
        yield "There is no cost or CO2 for each m³, because the trials state no density."
    elif np.isnan(offer.mean.governing.search.columns(offer.mean.value)[DOSE]):
        yield "Cost and CO2 are for each m³ of the mix, at its own dry density."


def _about_the_specification(specification: Specification, offers: list[Offer]) -> Iterator[str]:
    needed = {entry for one in offers for _, entry, _ in _entries(one.option, specification)}
    if unused := [name for name in specification.binders if name not in needed]:
        yield f"No option contains {listed(unused)}, so those factors under [binders] are not used."
    targets = [one.target for one in specification.requirements]
    yield from dict.fromkeys(text for target in targets for text in target.warnings)


def _rank(pairs: list[tuple[Offer, Row]], factor: str) -> Iterator[str]:
    """Fills in the ranks, and compares each option with the first."""
    column, rank, words = MEASURES[factor]
    ranked = sorted((p for p in pairs if p[1][column] is not None), key=lambda p: p[1][column])
    for place, (_, row) in enumerate(ranked if len(ranked) > 1 else (), 1):
        row[rank] = place
    for offer, row in ranked[1:]:
        best, first = ranked[0]
        doubt = math.hypot(_doubt(best), _doubt(offer))
        more = row[column] / first[column] - 1 if first[column] else math.inf if row[column] else 0
        text = f"The lowest {words} is that of {first['option']}."
        text += f" That of {row['option']} is {rounded(100 * more, digits=2):g} % higher, "
        if math.isnan(doubt):
            yield f"{text}and the uncertainty of that is not known."
        elif math.log1p(more) <= doubt:
            yield (
                f"{text}which is within the uncertainty of the doses. The trials cannot rank them."
            )
        else:
            yield f"{text}which is more than the trials leave in doubt."
        if (row[f"cautious_{column}"] or math.inf) < (first[f"cautious_{column}"] or math.inf):
            yield (
                f"At the cautious answers, {row['option']} has a lower {words} than "
                f"{first['option']}."
            )


def _doubt(offer: Offer) -> float:
    """Half of the 95 % interval of the governing strength, as a change in ln(binder mass)."""
    assert offer.mean is not None
    search, value = offer.mean.governing.search, offer.mean.value
    assert search is not None
    middle, low, _ = search.case.fit.predict(search.columns(np.array([value, 1.01 * value])))
    slope = np.log(middle[1] / middle[0]) / np.log(_kg_m3(offer.mean, 1.01) / _kg_m3(offer.mean))
    return float(abs(np.log(middle[0] / low[0]) / slope))
