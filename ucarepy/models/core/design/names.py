"""What each name in a formula stands for.

A column that made the groups wins over everything. Nothing else changes the meaning of the first built-in
names, and a covariate of the occasion, which the user gave for the purpose, wins over the rest. Any column
called gap wins over the built-in one. Any other clash is refused. `design.age`, `animal.age` and
`occasion.age` always say which is meant.
"""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ucarepy.data.histories import Histories, labels_of, records_of
from ucarepy.errors import InputError
from ucarepy.models.core.design.animals import Animals, covariate_names
from ucarepy.models.core.design.design_data import Variable
from ucarepy.models.core.design.variables import Setting, built_in, by_column, of_the_animal, of_the_occasion
from ucarepy.models.core.formulas.functions import CONSTANTS
from ucarepy.models.core.formulas.parsed import Parsed
from ucarepy.models.core.formulas.syntax import FormulaError, Name, names_in
from ucarepy.wording import listing, quoted

_FIXED = ("time", "Time", "group", "new", "mixture")
_DESCRIPTIONS = {
    "design": "the built-in variable",
    "animal": "the animals' column",
    "occasion": "the occasions' column",
}


@dataclass(frozen=True)
class Names:
    """The names on offer, by their source."""

    by: Collection[str]
    design: Collection[str]
    occasion: Collection[str]
    animal: Collection[str]

    @classmethod
    def of(cls, histories: Histories, of_occasions: Collection[str] = (), is_closed: bool = False) -> "Names":
        labels = labels_of(histories)
        design = built_in(Setting("p", Animals(records_of(histories), labels), is_closed=is_closed))
        by = [name for name, levels in labels.factors.items() if (name, levels) != ("group", labels.groups)]
        return cls(by, tuple(design), tuple(of_occasions), covariate_names(histories))

    def _sources(self, name: str) -> list[str]:
        sources = [each for each in ("by", "design", "occasion", "animal") if name in getattr(self, each)]
        return [each for each in sources if each != "design"] if name == "gap" and sources[1:] else sources

    def meaning(self, name: str) -> tuple[str, str] | None:
        """Its source and its name there; None for a constant such as TRUE."""
        sources = self._sources(name)
        prefix, _, rest = name.partition(".")
        if not sources and prefix in _DESCRIPTIONS and rest in getattr(self, prefix):
            return prefix, rest
        if len(sources) == 1 or "by" in sources or (name in _FIXED and "design" in sources):
            return sources[0], name
        if "occasion" in sources:
            return "occasion", name
        if sources:
            ways = listing((f"{source}.{name} for {_DESCRIPTIONS[source]}" for source in sources), last="or")
            raise FormulaError(f"{name} has two meanings", f"Write {ways}.")
        if name in CONSTANTS or name == ".":
            return None
        known = listing(dict.fromkeys([*self.design, *self.by, *self.occasion, *self.animal]), 24, "or")
        hint = " In a robust design, --absences brings it." if name in ("session", "c") else ""
        raise FormulaError(f"there is no variable {name}", f"Choose from {known}.{hint}")

    def used(self, formulas: Iterable[Parsed], source: str) -> list[str]:
        """The variables from one source that these formulas name."""
        meanings = []
        for formula in formulas:
            with about(formula.text):
                meanings += [self.meaning(name) for name in names_in(formula.tree)]
        return list(dict.fromkeys(each[1] for each in meanings if each and each[0] == source))

    def warnings(self, formulas: Iterable[Parsed]) -> list[str]:
        """For names that could have meant something else."""
        doubtful = {name: self._sources(name) for formula in formulas for name in names_in(formula.tree)}
        return [
            f"{name} is taken as the occasions' column. For {_DESCRIPTIONS[other]}, write {other}.{name}."
            for name, sources in doubtful.items()
            for other in sources
            if self.meaning(name) == ("occasion", name) and other != "occasion"
        ]

    def taken_over(self, formulas: Iterable[Parsed]) -> list[str]:
        """Warnings of the built-in names that stand for a column that made the groups."""
        return [
            f"{name} is taken as the column that made the groups. For the built-in variable, write "
            f"design.{name}."
            for name in self.used(formulas, "by")
            if name in self.design
        ]

    def node(self, name: str) -> Name:
        """What stands for a built-in variable in a formula, whatever else has its name."""
        sources = self._sources(name)
        is_clear = sources == ["design"] or (name in _FIXED and "by" not in sources)
        return Name(name if is_clear else f"design.{name}")

    def animal_node(self, name: str) -> Name:
        """Likewise for a covariate of the animal."""
        return Name(name if self._sources(name) == ["animal"] and name != "." else f"animal.{name}")

    def variables(self, names: Iterable[str], setting: Setting) -> dict[str, Variable]:
        found = {}
        for name in names:
            match self.meaning(name):
                case "by", own:
                    found[name] = by_column(setting.animals.labels, own)
                case "design", own:
                    found[name] = built_in(setting)[own]
                case "occasion", own:
                    found[name] = of_the_occasion(setting, own)
                case "animal", own:
                    found[name] = of_the_animal(setting, own)
        return found


@contextmanager
def about(formula: str) -> Iterator[None]:
    """Turn a fault in a formula into a refusal that quotes it."""
    try:
        yield
    except (FormulaError, RecursionError) as error:
        cause, remedy = (
            [*error.args, ""][:2] if isinstance(error, FormulaError) else ("it is nested too deeply", "")
        )
        raise InputError(
            f"the formula {quoted(formula, 60)} cannot be used: {cause}",
            remedy or "Write it as in R, such as ~group*time.",
        ) from None
