"""The built-in laws, and the registry that adds a user's own."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches

from pipelines.errors import StrengthdbError
from pipelines.models import dimensional, porosity, single_factor, water_binder
from pipelines.models.baseline import BASELINE
from pipelines.models.law import Law

LAWS: tuple[Law, ...] = (
    *dimensional.LAWS,
    *porosity.LAWS,
    *water_binder.LAWS,
    *single_factor.LAWS,
    BASELINE,
)
# These name the other ways to answer a design.
RESERVED_IDS = ("informed", "ranked")


@dataclass(frozen=True)
class Registry:
    """The built-in laws, followed by a user's `own`. Each of those is checked when it enters."""

    own: tuple[Law, ...] = ()

    def __post_init__(self) -> None:
        if not self.own:
            return
        from pipelines.models.law_checks import checked

        taken = {law.plain_id for law in LAWS}
        for law in map(checked, self.own):
            if law.plain_id in taken:
                raise StrengthdbError(
                    f"another law already has the id '{law.model_id}'. Give this one another id."
                )
            taken.add(law.plain_id)

    def __iter__(self) -> Iterator[Law]:
        return iter(self.laws)

    @property
    def laws(self) -> tuple[Law, ...]:
        return (*LAWS, *self.own)

    def including(self, laws: Iterable[Law]) -> "Registry":
        """Each of `laws` takes the place of a user's law with its id."""
        new = [law for law in dict.fromkeys(laws) if law not in self.laws]
        if not new:
            return self
        ids = {law.model_id for law in new}
        return Registry((*(law for law in self.own if law.model_id not in ids), *new))

    def named(self, model_id: str) -> Law:
        by_id = {law.model_id: law for law in self}
        if model_id not in by_id:
            close = get_close_matches(model_id.lower(), by_id, n=1, cutoff=0.4)
            hint = f" Did you mean {close[0]}?" if close else ""
            raise StrengthdbError(
                f"there is no law '{model_id}'.{hint} `strengthdb models` lists them all."
            )
        return by_id[model_id]


BUILT_IN = Registry()
law_named = BUILT_IN.named
