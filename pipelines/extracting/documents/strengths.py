"""Whether a table seems to hold measured strengths. It is a hint, which a person can overrule."""

import re

from pipelines.extracting.documents.printed import Table, is_numeric, numeric_columns
from pipelines.reading.notation.vocabulary import folded, meanings_in, pattern, words_of
from schemas.responses import STRENGTH_COLUMNS

STRENGTH = re.compile(r"(?i)strength|\b(?:ucs|sts|its|q_? ?[ut])(?![a-z])")
LONGEST_HEADER = 160
AGE = re.compile(rf"\d[ -]?(?:{pattern('days')}|{pattern('weeks')})(?![a-z])")
STRESS = re.compile(r"(?i)\b(?:[km]pa|psi)\b|n/[cm]?m[²2]|kgf?/cm")
STATISTIC = re.compile(r"(?i)(?:min|max|mean|median|average|s\.?t?d|standard|range|skew|kurt)")
COMPUTED = re.compile(r"(?i)predict|model|regression|pareto|anova|variance|statistic|correlat")
MEASURED = re.compile(r"(?i)measured|experiment|observed|actual|test results|data ?set")


def names_strength(header: str) -> bool:
    """By the reader's own words, in all its languages."""
    found = meanings_in(words_of(folded(header[:LONGEST_HEADER]))).values()
    named = {name for own in found for role, name in own if role in ("names", "abbreviations")}
    return not named.isdisjoint(STRENGTH_COLUMNS) or bool(STRENGTH.search(header))


def names_result(header: str) -> bool:
    """A column that is headed by an age or by a bare number holds results too."""
    return names_strength(header) or is_numeric(header) or bool(AGE.search(folded(header)))


def holds_strengths(table: Table) -> bool:
    names = [table.header[at] for at in numeric_columns(table.rows)]
    said = " ".join([table.caption, *table.header])
    is_summary = 2 * sum(bool(STATISTIC.match(row[0])) for row in table.rows) > len(table.rows)
    if is_summary or (COMPUTED.search(table.caption) and not MEASURED.search(said)):
        return False
    if any(map(names_strength, names)):
        return True
    if STRENGTH.search(table.caption) and (STRESS.search(said) or any(map(names_result, names))):
        return bool(names)
    # The specimens may stand across, with one row for their strengths.
    return sum(bool(STATISTIC.match(name)) for name in names) < 2 and any(
        names_strength(row[0]) and sum(map(is_numeric, row)) >= 3 for row in table.rows
    )
