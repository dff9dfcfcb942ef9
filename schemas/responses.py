"""Each result that laws are fitted to and designs aim at, declared once."""

from dataclasses import dataclass

from schemas.quantities import INPUTS

KPA_IN = {"Pa": 1e-3, "kPa": 1.0, "MPa": 1e3, "GPa": 1e6}


@dataclass(frozen=True)
class Response:
    """`column` holds the measurements. Fits and answers are in its unit.

    `typical_ratio` is the assumed ratio to the compressive strength. The informed estimate starts
    from it, and one trial all but replaces it.
    """

    name: str
    column: str
    typical_ratio: float = 1.0
    is_strength: bool = True

    @property
    def words(self) -> str:
        return INPUTS[self.column].words

    @property
    def unit(self) -> str:
        return str(INPUTS[self.column].unit)

    @property
    def kpa_per_unit(self) -> float:
        return KPA_IN[self.unit]

    def written(self, *kpa: float, form: str = "") -> str:
        """One value or a range for people to read, such as "120 to 180 MPa"."""
        values = [one / self.kpa_per_unit for one in kpa]
        texts = (format(one, form) if form else f"{float(f'{one:.3g}'):g}" for one in values)
        return f"{' to '.join(texts)} {self.unit}"

    def named(self, **kpa: float | None) -> dict[str, float | None]:
        """The values in this unit, each under its stem with the unit added."""
        return {self.with_unit(stem): one and one / self.kpa_per_unit for stem, one in kpa.items()}

    def with_unit(self, stem: str | None = None) -> str:
        """The name of a column in this unit: `e50_mpa`, or `pi_low_mpa` for the stem `pi_low`."""
        return f"{stem or self.name}_{self.unit.lower()}"


RESPONSES = {
    response.name: response
    for response in (
        Response("qu", "qu_kpa"),
        Response("qt", "qt_kpa", typical_ratio=0.13),
        Response("e50", "stiffness_mpa", typical_ratio=150, is_strength=False),
    )
}
STRENGTHS = tuple(name for name, one in RESPONSES.items() if one.is_strength)
STRENGTH_COLUMNS = tuple(RESPONSES[name].column for name in STRENGTHS)
DESCRIBED = ", ".join(f"{name} is {one.words.lower()}" for name, one in RESPONSES.items())
