"""What a header says: its quantity and unit, its basis, and the test that it belongs to."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import get_args

from pipelines.reading.notation import units, vocabulary
from pipelines.reading.notation.quantities import (
    BINDERS,
    INGREDIENTS,
    PER_TEST,
    QUANTITIES,
    RESULTS,
    SETTABLE,
)
from pipelines.reading.notation.units import Unit
from pipelines.reading.notation.vocabulary import ASIAN, finder, folded, pattern, words_of
from schemas.descriptor import Basis

LONGEST_HEADER = 160
UNIT_WAS_HERE = "¤"
BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
TIME = "|".join(map(pattern, ("days", "hours", "weeks", "months", "years")))
# In Chinese and Japanese, "3月5日" is a date.
AGE = re.compile(
    rf"(?:(?=[{ASIAN}]){pattern('aged')} ?|\ba (?=\d+ ?(?:dia|j))|t ?= ?)?(?<![\d.,月])"
    rf"(\d+(?:[.,]\d+)?)(?:th)?[ _-]*({TIME})(?![a-z])(?:[ _]?{pattern('aged')}(?![a-z]))?|"
    r"(?<![a-z])(?:days?[ _-]*|(?<=[ _])d)(\d+)(?![\d.,])"
)
SETTING = re.compile(r" ?= ?(?P<number>-?\d+(?:[.,]\d+)?) ?(?P<unit>%|[^\s(),;]*)")
DOSE = re.compile(
    r"(?<![\d.,])(\d+(?:[.,]\d+)?) ?% ?(?:cement|binder|lime|opc)|^(\d+(?:[.,]\d+)?) ?%$"
)
BINDER_KINDS = {"cement": "cement", "opc": "cement", "lime": "lime"}
CONDITIONS = ("unsoaked", "soaked")
# "of dry soil", or the words alone at the end, as in "(% dry soil)".
BASIS = {
    basis: re.compile(
        rf"\b{pattern('share_of')}(?: (?:dry |total )?(?:mass|weight|wt\.?) of)?(?: the)?"
        rf" (?:{words})(?: mass| weight| basis)?\b|(?<=[(,]) ?(?:{words})(?: basis)?(?=\)|$)"
        rf"| (?=dry |wet |total )(?:{words})$"
    )
    for basis in get_args(Basis)
    if (words := pattern(basis, "bases") + r"\.?")
}
# In deep mixing, the "in-place" factor is per volume of soil and slurry together.
IN_PLACE = re.compile(r"\bin[ -]?place\b")
# "Of dry mass" does not say whether that is the soil's or all the solids'.
BY_MASS = re.compile(
    r"\bby (?:mass|weight|wt)\b"
    r"|(?:\b(?:of|by|on) )?(?<!total )\bdry (?:mass|weight|wt|basis)\b(?! of)"
)
NUMBERED = re.compile(
    r"(?:\b(?:rep(?:licate)?|specimen|sample|test|trial|cylinder|cube|no|s|r|cp) ?|\b)"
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
# "×10³", "x1000" or "(1000", next to a unit. A lost superscript leaves "x103".
SCALE = re.compile(
    r"(?:(?<![a-z])[x×*] ?|(?<=\()|(?=10\^))10"
    r"(?:\^(?P<power>-?\d)|(?P<lost>[1-6])|(?P<zeros>0*))(?![\d.,])(?: ?[x×*](?= ))?"
)
RAISED = str.maketrans("⁻¹²³⁴⁵⁶", "-123456")
# The standard deviation in "Mean (SD)" and "UCS ± SD" stands behind each value.
SPREAD = re.compile(r"(?:±|\+/-|(?<=mean) ?\() ?(?:s\.?[de]\.?|std\.?)(?![a-z])\)?")
# "V1_Cement" and "2. Age" start with the column's number.
INDEX = re.compile(r"[a-z]{0,3}\d{1,2}[_.): -]+(?=[^\W\d])")
# "Dia" is a day in Portuguese, and a diameter.
ALSO_WORDS = ("in", "dia", "-", "–", "—")
LETTERED = {"a": 1, "b": 2, "c": 3, "i": 1, "ii": 2, "iii": 3}

Levels = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Heading:
    """`number` is a bare one, as in "UCS 2" or "UCS 28": the other columns tell what it counts.

    `exact` marks a column's own name, which carries its unit and basis. `weak` marks a header
    that could mean something else. `settings` are the values that it gives, as in "w = 60 %".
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
    weak: bool = False
    settings: Levels = ()

    @property
    def is_tagged(self) -> bool:
        tags = (self.curing_days, self.binder_pct, self.condition, self.number)
        return self.mean or bool(self.settings) or any(tag is not None for tag in tags)


@lru_cache(maxsize=20_000)
def read_heading(header: str) -> Heading:
    """Every word must be accounted for: "Optimum water content" is not the water content."""
    if len(header) > LONGEST_HEADER:
        return Heading()
    if header.isascii() and header.isdigit():
        return Heading(number=int(header))
    if exact := _own_name(header):
        return exact
    text = re.sub(r"(?<=10)⁻?[¹²³⁴⁵⁶]", lambda power: f"^{power[0].translate(RAISED)}", header)
    text = folded(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=UCS)(?=[kM]Pa)", " ", text))
    text = re.sub(rf"(?<=[a-z])(?=[{ASIAN}])|(?<=[{ASIAN}])(?=[a-z])", " ", SPREAD.sub(" ", text))
    text = DEGREES.sub(r"\1 (°\2)", STANDARD.sub(" ", text).strip())
    tags, text = _tags(text.replace("day(s)", "days").replace("[", "(").replace("]", ")"))
    readings = list(_scaled_readings(text)) or list(_unit_readings(text))
    for unit, rest in readings:
        for heading in _headings(replace(tags, unit=unit), rest):
            if not heading.is_tagged or heading.quantity in PER_TEST:
                is_letter = len(header) == 1 and header.isascii()
                return replace(heading, weak=True) if is_letter else heading
    if (index := INDEX.match(header.lower())) and tags == Heading():
        heading = read_heading(header[index.end() :])
        if heading.quantity and not heading.weak:
            return replace(heading, weak=True)
    return replace(tags, unit=readings[0][0] or _unknown_unit(header))


def age_in(text: str) -> float | None:
    """The one age that a title names, in days."""
    ages = {_days(match) for match in AGE.finditer(folded(text[:LONGEST_HEADER]))}
    return ages.pop() if len(ages) == 1 else None


def is_qualified(text: str) -> bool:
    return vocabulary.mentions("qualifiers", text)


def is_id(header: str) -> bool:
    return not finder("ids").sub("", words_of(folded(header))).strip(" /")


def kind_of_test(text: str) -> str | None:
    """Which test a title or a header names: "compressive", "tensile" or "other"."""
    plain = folded(text[: 4 * LONGEST_HEADER]).replace("_", " ")
    plain = re.sub(r"compres\w*", " ", plain) if "triax" in plain else plain
    kinds = ("compressive", "tensile", "other")
    spans = [(kind, one.span()) for kind in kinds for one in finder(f"{kind}_test").finditer(plain)]
    if re.search(r"(?<![A-Za-z])ITS(?![A-Za-z])", text) or plain.endswith("brazilian"):
        spans.append(("tensile", (-1, -1)))
    # "Diametral compression" holds the word for compression, but it is a tensile test.
    for kind, (start, end) in sorted(spans, key=lambda found: kinds.index(found[0])):
        if not any(a <= start and end <= b and b - a > end - start for _, (a, b) in spans):
            return kind
    return None


def resembles(header: str) -> str | None:
    """The quantity that some words of an unknown header name."""
    runs = vocabulary.meanings_in(words_of(folded(header[:LONGEST_HEADER])))
    # The first name is the subject, as in "Cement by weight of soil".
    for span in sorted(runs, key=lambda span: (span[0], -span[1])):
        for role, name in runs[span]:
            if role in ("names", "abbreviations") and QUANTITIES[name].form != "label":
                return name
    return None


def hinted(header: str) -> str | None:
    """What an unread column may hold. A short hint, such as "C", must be the whole header."""
    words = words_of(BRACKETS.sub(" ", folded(header[:LONGEST_HEADER]))).split()
    for (start, end), meanings in vocabulary.meanings_in(" ".join(words)).items():
        hint = "".join(words[start:end])
        if end - start == len(words) or len(hint) > 2 or not hint.isascii():
            for name in (name for role, name in meanings if role == "hints"):
                return resembles(header) or name
    return resembles(header)


def other_meanings(header: str) -> list[str]:
    """What an abbreviation can stand for, besides its first meaning."""
    words = words_of(BRACKETS.sub(" ", folded(header)).replace("%", " "))
    named = vocabulary.quantities_named
    return (named(words, "abbreviations") or named(words, "hints"))[1:]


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
    for match in reversed(list(SETTING.finditer(text))):
        tags, text = _with_setting(tags, text, match)
    if dose := DOSE.search(text):
        binder_pct = float((dose[1] or dose[2]).replace(",", "."))
        kind = BINDER_KINDS.get(dose[0].partition("%")[2].strip())
        tags, text = replace(tags, binder_pct=binder_pct, binder_kind=kind), DOSE.sub(" ", text)
    for condition in CONDITIONS:
        words = rf"(?<![a-z/]){pattern(condition)}(?![a-z]| ?/)"
        if tags.condition is None and re.search(words, text):
            tags, text = replace(tags, condition=condition), re.sub(words, " ", text)
    return tags, text


def _with_setting(tags: Heading, text: str, match: re.Match[str]) -> tuple[Heading, str]:
    """Takes "w = 60 %" out of a header. The name is the longest known one before the sign."""
    unit = units.spelled_unit(match["unit"])
    end = match.end() if unit else match.end("number")
    for word in re.finditer(r"(?<![^ _,;(])\w", text[: match.start()]):
        named = read_heading(
            f"{text[word.start() : match.start()]} {match['unit'] if unit else ''}"
        )
        target = QUANTITIES[named.quantity].unit if named.quantity in SETTABLE else None
        scale = target and units.factor(unit or named.unit or units.FRACTION, target)
        if named.quantity and target and scale and (unit or named.unit or target == units.FRACTION):
            number = float(match["number"].replace(",", "."))
            value = round((number + units.offset(unit or named.unit, target)) * scale, 9)
            rest = f"{text[: word.start()]} {text[end:]}"
            if named.quantity in BINDERS and named.basis is None and tags.binder_pct is None:
                return replace(tags, binder_pct=value, binder_kind=kind_of(named.quantity)), rest
            if named.quantity not in BINDERS and named.basis is None:
                return replace(tags, settings=((named.quantity, value), *tags.settings)), rest
    return tags, text


def kind_of(quantity: str | None) -> str | None:
    """The binder's name, if the quantity is the content of one kind of binder."""
    is_part = quantity in BINDERS and quantity not in ("binder_pct", "other_binder_pct")
    return quantity.removesuffix("_pct").replace("_", " ") if quantity and is_part else None


def without_binder(header: str) -> tuple[str | None, str]:
    """The binder that a header names, and the rest of the header."""
    words = re.findall(r"\([^()]*\)|[^\s_(]+", header[:LONGEST_HEADER])
    for length in (3, 2, 1):
        for start in range(len(words) - length + 1):
            named = read_heading(" ".join(words[start : start + length]))
            if (kind := kind_of(named.quantity)) and named.unit is None:
                return kind, " ".join(words[:start] + words[start + length :])
    return None, header


def _scaled_readings(text: str) -> Iterator[tuple[Unit | None, str]]:
    """Under "×10³ kPa" the numbers are thousands of kPa. Other units take no power of ten."""
    match = SCALE.search(text)
    is_plain = (
        match
        and match[0].isdigit()
        and (match["lost"] or not units.SPELLING.match(text, match.end() + 1))
    )
    if match and not is_plain:
        power = int(match["power"] or match["lost"] or len(match["zeros"]) + 1)
        unit, rest = next(_unit_readings(SCALE.sub(" ", text, 1)))
        if unit and unit.kind in ("stress", "force", "density"):
            yield replace(unit, name=f"10^{power} {unit.name}", scale=10.0**power), rest
        elif unit:
            yield Unit(f"{match[0]} {unit.name}", match[0], None), rest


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
        if (named := _named(heading, words)).quantity:
            yield named
        yield from _based(heading, candidate)
        yield from _numbered(heading, words)


def _with_and_without_remarks(text: str, unit: Unit | None) -> Iterator[tuple[str, Unit | None]]:
    yield text, unit
    remarks = [remark.strip() for remark in BRACKETS.findall(text) if words_of(remark)]
    # A word beside the unit may change it, as in "(thousand psi)".
    is_telling = (is_qualified(remark) or UNIT_WAS_HERE in remark for remark in remarks)
    if remarks and "(%)" not in text and not any(is_telling):
        yield BRACKETS.sub(" ", text), unit or Unit(remarks[-1], remarks[-1], None)


def _based(heading: Heading, text: str) -> Iterator[Heading]:
    text = " ".join(re.sub(f"[_{UNIT_WAS_HERE}]", " ", BY_MASS.sub(" ", text)).split())
    is_dose = heading.unit is not None and heading.unit.kind == "density"
    for basis, words in ((None, BY_MASS), *BASIS.items(), ("mixture_volume", IN_PLACE)):
        named = _named(heading, words_of(words.sub(" ", text)))
        if named.quantity in INGREDIENTS and (is_dose or "_volume" not in (basis or "")):
            yield replace(named, basis=basis)


def _numbered(heading: Heading, words: str) -> Iterator[Heading]:
    """Results spread across the columns, where an age alone can stand for the strength."""
    if finder("mean").search(words):
        heading, words = replace(heading, mean=True), finder("mean").sub(" ", words).strip()
    readings = [(heading, words)]
    for match in NUMBERED.finditer("" if SUBSCRIPTED.fullmatch(words) else words):
        number = LETTERED.get(match["number"]) or int(match["number"])
        rest = f"{words[: match.start()]} {words[match.end() :]}"
        readings.append((replace(heading, number=number), rest))
    if wetness := re.search(r"\b(?:wet|dry)\b", words):
        readings.append((replace(heading, condition=wetness[0]), words.replace(wetness[0], " ")))
    for reading, rest in readings:
        rest = " ".join(rest.split())
        named = _named(reading, rest) if rest else replace(reading, quantity=_unnamed(reading))
        if named.quantity in (RESULTS if reading.condition in ("wet", "dry") else PER_TEST):
            yield named
        elif not rest and not reading.is_tagged and reading.unit and reading.unit.kind == "time":
            yield replace(reading, quantity="curing_days")


def _unnamed(heading: Heading) -> str | None:
    if heading.unit is None:
        return "qu_kpa" if heading.curing_days is not None else None
    return "qu_kpa" if heading.unit.kind == "stress" and heading.is_tagged else None


def _unknown_unit(header: str) -> Unit | None:
    remarks = BRACKETS.findall(header)
    return units.unit_named(remarks[-1].strip()) if remarks and remarks[-1].strip() else None


def _named(heading: Heading, words: str) -> Heading:
    """The heading with the quantity that the words name, if any. A symbol needs a unit."""
    unit = heading.unit
    for role in ("names", "abbreviations", "symbols")[: 3 if unit and unit.kind else 2]:
        for name in vocabulary.quantities_named(words, role):
            if _suits(name, unit, role == "symbols"):
                is_short = role == "abbreviations" or (role == "symbols" and _is_letter(words))
                return replace(heading, quantity=name, weak=is_short)
    return heading


def _is_letter(words: str) -> bool:
    """ "Time (d)" and "Sand (kg)" leave no doubt, unlike "C (%)" and "σ (kPa)"."""
    return any(len(word) < 3 or word in vocabulary.GREEK.values() for word in words.split())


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
