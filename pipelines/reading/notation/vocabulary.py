"""Looks up the words of the field, which the folder `words` lists by language."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

GREEK = {"γ": "gamma", "ρ": "rho", "σ": "sigma", "η": "eta", "ω": "omega", "φ": "phi"}
# Chinese and Japanese have no spaces, so each character counts as a word.
ASIAN = "\u3040-\u30ff\u3400-\u9fff"
WORD_BREAK = re.compile(rf"(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])|(?<=[{ASIAN}])|(?=[{ASIAN}])")
TYPED_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
# "Cementcontent" and "Zementgehalt" are a name and a filler in one word.
JOINED_FILLER = re.compile(r"(?<=.)(?:content|gehalt)$")
ROLES = ("names", "abbreviations", "symbols", "hints")

# A section of the word lists, and the quantity that the phrase stands for there.
Meaning = tuple[str, str]
FILLER = ("lists", "fillers")


def folded(text: str) -> str:
    """Lower case without accents, with `m²` as `m2`. An Â from UTF-8 read as Latin-1 is dropped."""
    if not text.isascii():
        text = re.sub("Â(?=[²³µ°])", "", text).replace("−", "-").replace("ß", "ss")
        text = unicodedata.normalize("NFKD", re.sub(r"[º˚](?= ?[CFK]\b)", "°", text))
        text = "".join(one for one in text if unicodedata.category(one) not in ("Mn", "Cf"))
    return " ".join(text.lower().split())


def words_of(folded_text: str) -> str:
    if folded_text.isascii() and folded_text.replace(" ", "").isalpha():  # As most phrases are.
        return " ".join(folded_text.split())
    for letter, name in GREEK.items():
        folded_text = folded_text.replace(letter, f" {name} ")
    text = WORD_BREAK.sub(" ", folded_text.replace(":", "/"))
    return " ".join(re.sub(r"[^\w/+⌀]|_", " ", text).split()).strip("/ ")


@cache
def _languages() -> list[dict[str, Any]]:
    """English comes first, because its order decides between two quantities."""
    paths = sorted(Path(__file__).with_name("words").glob("*.toml"), key=lambda p: p.stem != "en")
    return [tomllib.loads(path.read_text(encoding="utf-8")) for path in paths]


def _all(name: str, section: str) -> list[str]:
    return [one for words in _languages() for one in words.get(section, {}).get(name, [])]


def _expanded(listed: Iterable[str]) -> Iterator[str]:
    for phrase in listed:
        if "{" in phrase and (term := re.search(r"\{(\w+)\}", phrase)):
            yield from _expanded(phrase.replace(term[0], one, 1) for one in _all(term[1], "terms"))
        else:
            yield from map(folded, {phrase, phrase.translate(TYPED_UMLAUTS)})


@cache
def phrases(name: str, section: str = "lists") -> frozenset[str]:
    """The folded phrases of one entry, in all languages."""
    return frozenset(_expanded(_all(name, section)))


@cache
def pattern(name: str, section: str = "lists") -> str:
    """A regular expression for the entry's phrases in folded text. The longest is tried first."""
    spellings = {tuple(words_of(phrase).split()) for phrase in phrases(name, section)} - {()}
    ordered = sorted(spellings, key=lambda words: (-len("".join(words)), words))
    joined = "|".join("[ ./'-]*".join(map(re.escape, words)) for words in ordered)
    return f"(?:{joined.replace('the[', '(?:the)?[')})" if section == "bases" else f"(?:{joined})"


@cache
def finder(name: str) -> re.Pattern[str]:
    """Finds a list's phrases as whole words."""
    return re.compile(rf"(?<![a-z]){pattern(name)}(?![a-z])")


def mentions(name: str, text: str) -> bool:
    return finder(name).search(folded(text)) is not None


def is_listed(name: str, text: str) -> bool:
    return len(text) < 40 and folded(text) in phrases(name)


@cache
def _index() -> dict[str, list[Meaning]]:
    """Each phrase without its spaces, both with and without its small words."""
    index: dict[str, dict[Meaning, None]] = defaultdict(dict)
    for words in _languages():
        links = {*_expanded(words["lists"]["links"])}
        entries = {(role, key): one for role in ROLES for key, one in words.get(role, {}).items()}
        for meaning, listed in (entries | {FILLER: words["lists"]["fillers"]}).items():
            for phrase in _expanded(listed):
                for key in _keys(words_of(phrase).split(), links):
                    index[key][meaning] = None
    return {key: list(meanings) for key, meanings in index.items()}


def _keys(words: Sequence[str], links: set[str] | frozenset[str]) -> set[str]:
    inner = [word for word in words[1:-1] if word not in links]
    return {"".join(words), "".join([words[0], *inner, *words[1:][-1:]])}


@lru_cache(maxsize=20_000)
def meanings_in(words: str) -> dict[tuple[int, int], list[Meaning]]:
    """What each run of the words can mean, by its start and its end."""
    index, found, listed = _index(), {}, words.split()
    for start in range(len(listed)):
        for end in range(start + 1, min(start + 14, len(listed)) + 1):
            keys = _keys(listed[start:end], phrases("links"))
            keys |= {JOINED_FILLER.sub("", key) for key in keys if end == start + 1}
            if meanings := [meaning for key in sorted(keys) for meaning in index.get(key, ())]:
                found[start, end] = meanings
    return found


def quantities_named(words: str, role: str) -> list[str]:
    """The quantities that have a phrase of this role, and that account for every other word."""
    runs = meanings_in(words)
    candidates = {name for meanings in runs.values() for kind, name in meanings if kind == role}
    found = []
    for name in candidates:
        beside = {FILLER, *((other, name) for other in ROLES[:3] if role != "symbols")}
        # Each state is a position in the words, and whether the role has been met before it.
        states = {(0, False)}
        for (start, end), meanings in runs.items():
            for met in (met for met in (False, True) if (start, met) in states):
                states |= {(end, met)} if beside.intersection(meanings) else set()
                states |= {(end, True)} if (role, name) in meanings and not met else set()
        if (len(words.split()), True) in states:
            found.append(name)
    order = [*_languages()[0][role], *_languages()[0]["names"], *found]
    return sorted(found, key=order.index)
