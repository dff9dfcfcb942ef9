"""What a header says: its quantity and unit, its basis, and the test that it belongs to."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from pipelines.reading.notation import units, vocabulary
from pipelines.reading.notation.quantities import INGREDIENTS, PER_TEST, QUANTITIES, RESPONSES
from pipelines.reading.notation.units import Unit

LONGEST_HEADER = 160
UNIT_WAS_HERE = "¤"
BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
TIME = r"days?|d|hours?|hrs?|h|weeks?|wks?|months?|years?|dias?|jours?|j|tagen?"
AGE = re.compile(
    rf"(?<![\d.,])(?:t ?= ?)?(\d+(?:[.,]\d+)?)(?:th)?[ _-]*({TIME})(?![a-z])"
    r"(?:[ _](?:of )?(?:curing|cured|cure|age|old)\b)?|"
    r"(?<![a-z])(?:days?[ _-]*|(?<=[ _])d)(\d+)(?![\d.,])"
)
DOSE = re.compile(
    r"(?<![\d.,])(\d+(?:[.,]\d+)?) ?% ?(?:cement|binder|lime|opc)|^(\d+(?:[.,]\d+)?) ?%$"
)
BINDER_KINDS = {"cement": "cement", "opc": "cement", "lime": "lime"}
# "of dry soil", or the words alone at the end, as in "(% dry soil)".
BASIS = {
    basis: re.compile(
        rf"\b(?:of|by|on|over|per)(?: (?:dry |total )?(?:mass|weight|wt\.?) of)?(?: the)?"
        rf" (?:{words})(?: mass| weight| basis)?\b|(?<=[(,]) ?(?:{words})(?: basis)?(?=\)|$)"
        rf"| (?=dry |wet |total )(?:{words})$"
    )
    for basis, words in vocabulary.BASES.items()
}
# "Of dry mass" does not say whether that is the soil's or all the solids'.
BY_MASS = re.compile(
    r"\bby (?:mass|weight|wt)\b"
    r"|(?:\b(?:of|by|on) )?(?<!total )\bdry (?:mass|weight|wt|basis)\b(?! of)"
)
NUMBERED = re.compile(
    r"(?:\b(?:rep(?:licate)?|specimen|sample|test|trial|cylinder|cube|no|s|r) ?|\b)"
    r"(?P<number>\d+|(?<= )(?:[abc]|ii?i?))\b"
)
# In D10, σ3, qu0 and q50 the number is part of the symbol, and not a replicate or an age.
SUBSCRIPTED = re.compile(r"d [1-9][05]|sigma 3|q ?u? 5?0")
# "ASTM D2166" names no age.
STANDARD = re.compile(
    r"\b(?:(?:as )?per |to )?(?:astm|aashto|bs|en|din|nbr|iso|is|jgs)(?: en)?[ :-]*[cdt]?[ -]?"
    r"\d{3,5}(?:[-:/]\w+)*"
)
# C, F and K are units only after the word for temperature.
DEGREES = re.compile(r"(temp(?:(?!deg|°).)*?)[ _,/(\[]+o?([cfk])[)\]]?$")
MEAN = re.compile(rf"\b(?:{vocabulary.MEAN})\b")
QUALIFIER = re.compile(rf"\b(?:{vocabulary.QUALIFIERS})\b")
SCALED = re.compile(r"(?:^|[x×*] ?)10+(?![\d.,])|10 ?\^")
# "Dia" is a day in Portuguese, and a diameter.
ALSO_WORDS = ("in", "dia", "-", "–", "—")
LETTERED = {"a": 1, "b": 2, "c": 3, "i": 1, "ii": 2, "iii": 3}


@dataclass(frozen=True)
class Heading:
    """`number` is a bare one, as in "UCS 2" or "UCS 28": the other columns tell what it counts.

    `exact` marks a column's own name, which carries its unit and basis.
    """

    quantity: str | None = None
    unit: Unit | None = None
    basis: str | None = None
    curing_days: float | None = None
    binder_pct: float | None = None
    binder_kind: str | None = None
    condition: str | None = None
    number: int | None = None
    mean: bool = False
    exact: bool = False

    @property
    def is_tagged(self) -> bool:
        tags = (self.curing_days, self.binder_pct, self.condition, self.number)
        return self.mean or any(tag is not None for tag in tags)


@lru_cache(maxsize=20_000)
def read_heading(header: str) -> Heading:
    """Every word must be accounted for: "Optimum water content" is not the water content."""
    if len(header) > LONGEST_HEADER:
        return Heading()
    if header.isascii() and header.isdigit():
        return Heading(number=int(header))
    if exact := _own_name(header):
        return exact
    text = units.folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=UCS)(?=[kM]Pa)", " ", header))
    text = DEGREES.sub(r"\1 (°\2)", STANDARD.sub(" ", text).strip())
    tags, text = _tags(text.replace("day(s)", "days").replace("[", "(").replace("]", ")"))
    readings = list(_unit_readings(text))
    for remark in BRACKETS.findall(text):
        if SCALED.search(remark.replace("103", "10^3")) and any(units.spellings_in(remark)):
            readings = [(Unit(remark, remark, None), text.replace(remark, " "))]
    for unit, rest in readings:
        for heading in _headings(replace(tags, unit=unit), rest):
            if not heading.is_tagged or heading.quantity in PER_TEST:
                return heading
    return replace(tags, unit=readings[0][0] or _unknown_unit(header))


def age_in(text: str) -> float | None:
    """The one age that a title names, in days."""
    ages = {_days(match) for match in AGE.finditer(units.folded(text[:LONGEST_HEADER]))}
    return ages.pop() if len(ages) == 1 else None


def words_of(text: str) -> str:
    for letter, name in vocabulary.GREEK.items():
        text = text.replace(letter, f" {name} ")
    text = re.sub(r"(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])", " ", text.replace(":", "/"))
    return " ".join(re.sub(r"[^\w/+⌀]|_", " ", text).split()).strip("/ ")


def is_qualified(text: str) -> bool:
    return QUALIFIER.search(words_of(units.folded(text))) is not None


def resembles(header: str) -> str | None:
    """The quantity that some words of an unknown header name."""
    words = words_of(units.folded(header[:LONGEST_HEADER])).split()
    # The first name is the subject, as in "Cement by weight of soil".
    for start in range(len(words)):
        for length in (3, 2, 1):
            quantity = _quantity(" ".join(words[start : start + length]), None)
            if quantity and QUANTITIES[quantity].form != "label":
                return quantity
    text = " ".join(words)
    return next((name for name, hint in vocabulary.HINTS.items() if re.search(hint, text)), None)


def _own_name(header: str) -> Heading | None:
    """A column's own name in any case, spaced or not. A unit after it must be the name's own."""
    name, _, unit = (part.strip(" )") for part in header.partition("("))
    quantity = QUANTITIES.get(re.sub(r"[ -]", "_", name.lower()))
    if quantity is None or (unit and ("_" not in name or units.spelled_unit(unit) is None)):
        return None
    if unit and units.spelled_unit(unit) != quantity.unit:
        both = f"{quantity.unit.name if quantity.unit else 'no unit'} and {unit}"
        return Heading(quantity.name, Unit(both, both, None), exact=True)
    return Heading(quantity.name, quantity.unit, exact=True)


def _days(match: re.Match[str]) -> float:
    if match[3]:
        return float(match[3])
    scale = units.factor(units.unit_named(match[2]), units.DAYS)
    assert scale is not None
    return float(match[1].replace(",", ".")) * scale


def _tags(text: str) -> tuple[Heading, str]:
    tags = Heading()
    if len(ages := list(AGE.finditer(text))) == 1:
        tags, text = replace(tags, curing_days=_days(ages[0])), AGE.sub(" ", text)
    if dose := DOSE.search(text):
        binder_pct = float((dose[1] or dose[2]).replace(",", "."))
        kind = BINDER_KINDS.get(dose[0].partition("%")[2].strip())
        tags, text = replace(tags, binder_pct=binder_pct, binder_kind=kind), DOSE.sub(" ", text)
    for condition, words in vocabulary.CONDITIONS.items():
        pattern = rf"(?<![a-z/])(?:{words})(?![a-z]| ?/)"
        if tags.condition is None and re.search(pattern, text):
            tags, text = replace(tags, condition=condition), re.sub(pattern, " ", text)
    return tags, text


def _unit_readings(text: str) -> Iterator[tuple[Unit | None, str]]:
    """A short spelling may be a symbol or a word, as in "Height (h)" or "UCS in kPa"."""
    spelled = [(match, units.spelled_unit(match[0])) for match in units.spellings_in(text)]
    found = [(match, unit) for match, unit in spelled if unit]
    sure = [
        (m, unit) for m, unit in found if m[0] not in ALSO_WORDS and (len(m[0]) > 1 or m[0] == "%")
    ]
    if len({unit for _, unit in sure}) == 1:
        for match, _ in reversed(sure):
            text = f"{text[: match.start()]} {UNIT_WAS_HERE} {text[match.end() :]}"
        yield sure[0][1], text
        return
    last = [(match, unit) for match, unit in found if not text[match.end() :].strip(" )].")]
    short = [(unit, text[: m.start()] + text[m.end() :]) for m, unit in last if not sure]
    is_likely = text.endswith((")", "]", " d", "_d"))
    yield from short if is_likely else ()
    yield None, text
    yield from () if is_likely else short


def _headings(tags: Heading, text: str) -> Iterator[Heading]:
    """The readings of a header whose unit is taken out, the most literal first."""
    for candidate, unit in _with_and_without_remarks(text, tags.unit):
        heading = replace(tags, unit=unit)
        words = words_of(candidate)
        if quantity := _quantity(words, unit):
            yield replace(heading, quantity=quantity)
        yield from _based(heading, candidate)
        yield from _numbered(heading, words)


def _with_and_without_remarks(text: str, unit: Unit | None) -> Iterator[tuple[str, Unit | None]]:
    yield text, unit
    remarks = [remark.strip() for remark in BRACKETS.findall(text) if words_of(remark)]
    # A word beside the unit may change it, as in "(thousand psi)".
    if remarks and not any(is_qualified(remark) or UNIT_WAS_HERE in remark for remark in remarks):
        yield BRACKETS.sub(" ", text), unit or Unit(remarks[-1], remarks[-1], None)


def _based(heading: Heading, text: str) -> Iterator[Heading]:
    text = " ".join(re.sub(f"[_{UNIT_WAS_HERE}]", " ", BY_MASS.sub(" ", text)).split())
    for basis, pattern in ((None, BY_MASS), *BASIS.items()):
        rest = pattern.sub(" ", text)
        if (quantity := _quantity(words_of(rest), heading.unit)) in INGREDIENTS:
            yield replace(heading, quantity=quantity, basis=basis)


def _numbered(heading: Heading, words: str) -> Iterator[Heading]:
    """Results spread across the columns, where an age alone can stand for the strength."""
    if MEAN.search(words):
        heading, words = replace(heading, mean=True), MEAN.sub(" ", words).strip()
    readings = [(heading, words)]
    for match in NUMBERED.finditer("" if SUBSCRIPTED.fullmatch(words) else words):
        number = LETTERED.get(match["number"]) or int(match["number"])
        rest = f"{words[: match.start()]} {words[match.end() :]}"
        readings.append((replace(heading, number=number), rest))
    if wetness := re.search(r"\b(?:wet|dry)\b", words):
        readings.append((replace(heading, condition=wetness[0]), words.replace(wetness[0], " ")))
    for reading, rest in readings:
        rest = " ".join(rest.split())
        quantity = _quantity(rest, reading.unit) if rest else _unnamed(reading)
        if quantity in (RESPONSES if reading.condition in ("wet", "dry") else PER_TEST):
            yield replace(reading, quantity=quantity)
        elif not rest and not reading.is_tagged and reading.unit and reading.unit.kind == "time":
            yield replace(reading, quantity="curing_days")


def _unnamed(heading: Heading) -> str | None:
    if heading.unit is None:
        return "qu_kpa" if heading.curing_days is not None else None
    return "qu_kpa" if heading.unit.kind == "stress" and heading.is_tagged else None


def _unknown_unit(header: str) -> Unit | None:
    remarks = BRACKETS.findall(header)
    return units.unit_named(remarks[-1].strip()) if remarks and remarks[-1].strip() else None


@lru_cache(maxsize=20_000)
def _quantity(words: str, unit: Unit | None) -> str | None:
    if not words or words.count(" ") > 12:
        return None
    for alone in (False, True) if unit and unit.kind else (False,):
        for name, pattern in _patterns(alone):
            if _suits(name, unit, alone) and pattern.fullmatch(words + " "):
                return name
    return None


def _suits(name: str, unit: Unit | None, symbol_alone: bool) -> bool:
    target = QUANTITIES[name].unit
    if unit is None or unit.kind is None:
        return True
    if target is None:
        return unit == units.FRACTION
    if name in INGREDIENTS and unit.kind in ("mass", "density"):
        return True
    if unit == units.FRACTION and symbol_alone:
        return target == units.FRACTION
    if unit.kind == "mass" and target.kind == "force":
        return unit != units.GRAM
    return unit.kind == target.kind


@cache
def _patterns(symbols: bool) -> list[tuple[str, re.Pattern[str]]]:
    """A name once, among its synonyms, its symbols and fillers; or a symbol among fillers."""
    patterns = []
    for name, core in (vocabulary.SYMBOLS if symbols else vocabulary.NAMES).items():
        others = vocabulary.FILLERS
        if not symbols:
            others += f"|{core}|{vocabulary.SYMBOLS.get(name, core)}"
        core, others = (re.sub(r" (?!\?)", " ?", words) for words in (core, others))
        pattern = rf"(?:(?:{others}) )*?(?:{core})(?:content|gehalt)? (?:(?:{others}) )*"
        patterns.append((name, re.compile(pattern)))
    return patterns
