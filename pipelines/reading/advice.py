"""The descriptor lines that a finding offers, and the sentences that are written from them."""

from collections.abc import Iterable
from dataclasses import dataclass

from pipelines.reading.records import Remedy

# One line, or several that belong together.
Choice = str | tuple[str, ...]


@dataclass(frozen=True)
class Offer:
    """Remedies of which the user takes one. `besides` says what can be done in the file instead.

    If `is_tried`, the file is read with each remedy, and only the plausible ones are shown.
    """

    remedies: tuple[Remedy, ...]
    besides: str = ""
    is_tried: bool = True


def offer(when: str, *choices: Choice, tried: bool = True, gives: str = "") -> Offer:
    """`when` starts the sentence, as in "If it is a binder"."""
    remedies = (Remedy(_lines(one), when, gives) for one in choices)
    return Offer(tuple(remedies), is_tried=tried)


def or_else(besides: str, *choices: Choice, tried: bool = True) -> Offer:
    """`besides` starts the sentence, as in "Write the unit in the header"."""
    return Offer(tuple(Remedy(_lines(one)) for one in choices), besides, tried)


def ask_value(*examples: str, when: str = "", besides: str = "") -> Offer:
    """The lines hold an example of a value that only the user knows."""
    remedies = (Remedy((line,), when, needs_value=True) for line in examples)
    return Offer(tuple(remedies), besides, is_tried=False)


def worded(text: str, offers: Iterable[Offer], descriptor_file: str) -> str:
    return " ".join(filter(None, (text, *(_sentences(one, descriptor_file) for one in offers))))


def _lines(choice: Choice) -> tuple[str, ...]:
    return (choice,) if isinstance(choice, str) else choice


def _sentences(one: Offer, descriptor_file: str) -> str:
    if not one.remedies:
        return one.besides and f"{one.besides}."
    first, *others = one.remedies
    start = f"{one.besides}, or" if one.besides else f"{first.when},"
    place = "at the end of" if first.lines[0] == "[[tables]]" else "in"
    if not any(remedy.gives for remedy in one.remedies):
        ending = ", with the right value" if first.needs_value else ""
        listed = " or ".join(map(_quoted, one.remedies))
        return f"{start} put {listed} {place} {descriptor_file}{ending}."
    text = f"{start} put {_quoted(first)} {place} {descriptor_file}."
    text += f" That gives {first.gives}." if first.gives else ""
    for other in others:
        text += f" Or put {_quoted(other)} there{other.gives and ', which gives '}{other.gives}."
    return text


def _quoted(remedy: Remedy) -> str:
    lines = " and ".join(f"`{line}`" for line in remedy.lines)
    return f"the lines {lines}" if len(remedy.lines) > 1 else lines
