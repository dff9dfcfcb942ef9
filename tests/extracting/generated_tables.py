"""Generated tables, as a journal would print them and as they should be extracted.

No value is a measurement. In a printed cell, "<" continues the cell to its left and "^" the one
above. `^{a}` is raised, and a row of one cell is a title.
"""

import random
from dataclasses import dataclass


@dataclass
class Sample:
    name: str
    head: list[list[str]]
    body: list[list[str]]
    header: list[str]
    rows: list[list[str]]
    footnote: str = ""

    @property
    def caption(self):
        return f"Generated strengths, case {self.name}."


def strength(*keys):
    return f"{random.Random(str(keys)).uniform(80, 2600):.1f}"


def specimens(name, count):
    return [
        [f"M{at + 1}", str(2 + at // 3 % 12), str((7, 28, 90)[at % 3]), strength(name, at)]
        for at in range(count)
    ]


NAMES = ["Mix", "Cement (%)", "Age (days)", "UCS (kPa)"]
TWO_LINES = [["Mix", "Cement", "Age", "UCS"], ["", "(%)", "(days)", "(kPa)"]]


def simple(name="plain", count=6):
    return Sample(name, TWO_LINES, specimens(name, count), NAMES, specimens(name, count))


def long(name, count=110):
    return Sample(name, [NAMES], specimens(name, count), NAMES, specimens(name, count))


def blocks():
    rows = specimens("blocks", 11)
    body = [left + right for left, right in zip(rows[:6], [*rows[6:], [""] * 4], strict=True)]
    return Sample("blocks", [line * 2 for line in TWO_LINES], body, NAMES, rows)


def ages_across():
    rows = [
        [str(dose), *(strength("across", dose, at) for at in range(3))] for dose in (3, 6, 9, 12)
    ]
    head = [["Cement (%)", "UCS (kPa)", "<", "<"], ["^", "7 d", "28 d", "90 d"]]
    header = ["Cement (%)", *(f"UCS (kPa) {age} d" for age in (7, 28, 90))]
    return Sample("across", head, rows, header, rows)


def bare_ages():
    rows = [
        [f"B{dose}", str(dose), *(strength("bare", dose, at) for at in range(4))]
        for dose in (3, 6, 9)
    ]
    head = [["Mix", "Lime (%)", "Soaked UCS (kPa)", "<", "Unsoaked UCS (kPa)", "<"]]
    head += [["^", "^", "7", "28", "7", "28"]]
    header = [f"{kind} UCS (kPa) {age}" for kind in ("Soaked", "Unsoaked") for age in (7, 28)]
    return Sample("bare", head, rows, ["Mix", "Lime (%)", *header], rows)


def merged():
    rows, body = [], []
    for soil, doses in (("Grey clay", (4, 8)), ("Silt", (5,)), ("Red clay", (3, 6))):
        for dose in doses:
            for age in (7, 28, 90) if dose % 2 else (7, 28):
                rows.append([soil, str(dose), str(age), strength(soil, dose, age)])
                first = soil if (dose, age) == (doses[0], 7) else "^"
                body.append([first, str(dose) if age == 7 else "^", *rows[-1][2:]])
    header = ["Soil", *NAMES[1:]]
    return Sample("merged", [header], body, header, rows)


def marks():
    head = [["Mix", "Cement^{a} (%)", "Swell (%)", "Density (kg/m^{3})", "UCS (kN/m^{2})"]]
    header = ["Mix", "Cement (%)", "Swell (%)", "Density (kg/m³)", "UCS (kN/m²)"]
    cells = [
        [("A", "A"), ("4", "4"), ("−0.25", "-0.25"), ("1710", "1710"), ("412^{b}", "412")],
        [("B", "B"), ("6", "6"), ("0.40", "0.40"), ("–", "–"), ("655 ^{1}", "655")],
        [("C", "C"), ("8", "8"), ("−1.10", "-1.10"), ("", ""), ("903 ± 41", "903 ± 41")],
        [("D", "D"), ("10", "10"), ("0.05", "0.05"), ("1745", "1745"), ("1180*", "1180")],
        [("E", "E"), ("12", "12"), ("0.10", "0.10"), ("1752", "1752"), (">2000", ">2000")],
    ]
    body, rows = ([[pair[side] for pair in row] for row in cells] for side in (0, 1))
    return Sample("marks", head, body, header, rows, "^{b} Mean of 2 specimens.")


def titles():
    rows = specimens("titles", 6)
    body = [["Marine clay"], *rows[:3], ["River sand"], *rows[3:]]
    grouped = [[*row, "Marine clay" if at < 3 else "River sand"] for at, row in enumerate(rows)]
    return Sample("titles", [NAMES], body, [*NAMES, "Group"], grouped)


SHORT = [simple(), blocks(), ages_across(), bare_ages(), merged(), marks(), titles()]
LONG = [long("repeated"), long("headless")]
ALL = {
    one.name: one
    for one in (*SHORT, *LONG, simple("beside", 9), simple("turned", 12), simple("sideways", 12))
}
