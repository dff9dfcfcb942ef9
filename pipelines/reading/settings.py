"""What a descriptor says about one file, sheet or header."""

from pipelines.reading.layout.header_rows import Header
from pipelines.reading.notation.numbers import read_number
from schemas.descriptor import ColumnSpec, Descriptor, Settings

KEEP = "keep"


def settings_for(descriptor: Descriptor, file: str, sheet: str | None = None) -> Settings:
    stated = {key: getattr(descriptor, key) for key in Settings.model_fields}
    for table in descriptor.tables:
        if table.file in (None, file) and table.sheet in (None, sheet):
            for key in table.model_fields_set & stated.keys():
                value = getattr(table, key)
                stated[key] = stated[key] | value if isinstance(value, dict) else value
    return Settings.model_construct(**stated)


def names(header: Header, key: str) -> bool:
    """Whether a key names the header in full, without its last row, or by its last row alone."""
    wanted = _plain(key)
    whole = [header.name, " ".join(header.parts[:-1])] if len(header.parts) > 1 else [header.name]
    return wanted in map(_plain, [*whole, *header.parts[1:][-1:]])


def matches(text: str, value: str | float, decimal: str | None) -> bool:
    """The number 7 matches "7.0" and "7 days", but the label "1.1" does not match "1.10"."""
    if isinstance(value, str):
        return _plain(text) == _plain(value)
    number = read_number(text)
    return number is not None and number.value(number.mark or decimal or ".") == value


def spec_for(settings: Settings, header: Header) -> ColumnSpec | None:
    found = settings.columns.get(header.name)
    if found is None:
        found = next((spec for key, spec in settings.columns.items() if names(header, key)), None)
    return ColumnSpec(column=found) if isinstance(found, str) else found


def described_as(settings: Settings, header: Header) -> str | None:
    spec = spec_for(settings, header) if settings.columns else None
    return spec.column if spec else None


def _plain(text: str) -> str:
    return " ".join(text.casefold().split())
