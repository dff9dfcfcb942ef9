"""A law from whatever names it: an id, a file such as mine.law.toml, or the law itself."""

import re
import tomllib
from os import PathLike
from pathlib import Path

from pipelines.curation.discover import LAW_SUFFIX, law_id
from pipelines.errors import StrengthdbError
from pipelines.models.catalogue import BUILT_IN, Registry
from pipelines.models.law import Law
from pipelines.reading.cells import UnusableError
from pipelines.reading.formats.encodings import decode
from pipelines.reading.limits import MAX_DESCRIPTOR_BYTES
from pipelines.reading.report import Report

Model = str | PathLike[str] | Law


class LawFileError(StrengthdbError):
    """`line` and `key` are None where the whole file is meant."""

    def __init__(self, path: Path, reason: str, line: int | None = None, key: str | None = None):
        super().__init__(path, reason, line, key)
        self.path, self.reason, self.line, self.key = path, reason, line, key

    def __str__(self) -> str:
        return f"{self.path}{f', line {self.line}' if self.line else ''}: {self.reason}"


def is_law_file(model: object) -> bool:
    return isinstance(model, PathLike) or str(model).lower().endswith(".toml")


def law_of(model: Model, registry: Registry = BUILT_IN) -> Law:
    """An id is looked up in `registry`. Any other law is checked, as on entry to a registry."""
    if not isinstance(model, Law):
        if not isinstance(model, str | PathLike):
            raise StrengthdbError(
                f"model must be an id, a law's file or a Law, not a {type(model).__name__}. "
                "Law.from_function makes a Law from a function."
            )
        return read_law(Path(model)) if is_law_file(model) else registry.named(str(model))
    BUILT_IN.including([model])
    return model


def chosen_model(model: Model | None, registry: Registry = BUILT_IN) -> tuple[str | None, Registry]:
    """The `model_id` and the `registry` of a question. An id stays as it is, since it may be one
    such as "ranked"."""
    if model is None or (isinstance(model, str) and not is_law_file(model)):
        return model, registry
    law = law_of(model)
    return law.model_id, registry.including([law])


def read_law(path: Path) -> Law:
    from pipelines.models.expressions.parser import FormulaError
    from pipelines.models.own_laws import EntryError, law_from_definition

    text = _text(path)
    try:
        return law_of(law_from_definition(text, law_id(path)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        reason = (
            f"this is not valid TOML: {error}. Write it with straight quotation marks, as in "
            'formula = "A * binder_pct^b".'
        )
        raise LawFileError(path, reason, int(line[1]) if line else len(text.splitlines())) from None
    except StrengthdbError as error:
        key = error.key if isinstance(error, EntryError) else "formula"
        reason = error.reason if isinstance(error, FormulaError) else str(error)
        raise LawFileError(path, reason, _line_of(key, text), key) from None


def _text(path: Path) -> str:
    try:
        if not path.is_file():
            raise LawFileError(path, "there is no such file.")
        if not path.name.lower().endswith(LAW_SUFFIX):
            raise LawFileError(path, f"the name of a law's file must end in {LAW_SUFFIX}.")
        if path.stat().st_size > MAX_DESCRIPTOR_BYTES:
            raise LawFileError(path, "the file is too large for a law.")
        return decode(path.read_bytes(), None, Report(path.name, path.name))
    except OSError as error:
        raise LawFileError(path, f"the file cannot be read: {error.strerror}.") from None
    except UnusableError:
        raise LawFileError(path, "the file is not plain text. Save it as UTF-8.") from None


def _line_of(key: str, text: str) -> int | None:
    found = re.search(rf"""^[^#\n"]*?(?<!\w)["']?{re.escape(key)}["']?\s*[=\].]""", text, re.M)
    return text.count("\n", 0, found.start()) + 1 if found else None
