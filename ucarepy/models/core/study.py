"""The animals to be fitted, and what a formula means for them."""

from dataclasses import dataclass, field

import numpy as np

from ucarepy.data.histories import Histories
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.models.core.design.animals import Animals, animals_of
from ucarepy.models.core.design.design_data import Layout
from ucarepy.models.core.design.design_matrix import predictor_of
from ucarepy.models.core.design.formula import Formula
from ucarepy.models.core.design.names import Names
from ucarepy.models.core.design.predictor import Predictor
from ucarepy.models.core.design.variables import STATE_AXES, Setting
from ucarepy.models.core.formulas.parsed import Parsed
from ucarepy.models.core.request import Request
from ucarepy.wording import listing, quoted

_CHANGING = ("new", "tsm", "age", "caught", "mixture")


@dataclass(frozen=True, eq=False)
class Study:
    histories: Histories
    request: Request
    names: Names
    animals: Animals
    records: Records
    """Those of the animals' histories that the likelihood has to explain."""
    is_closed: bool
    _predictors: dict[tuple[str, Parsed], Predictor] = field(default_factory=dict)

    @classmethod
    def of(cls, histories: Histories, request: Request, is_closed: bool = False) -> "Study":
        names = Names.of(histories, request.covariates, is_closed)
        covariates = names.used([*request.formulas, *request.beside], "animal")
        animals = animals_of(histories, covariates, from_marking=not is_closed)
        return cls(histories, request, names, animals, animals.records, is_closed)

    @property
    def initial_ages(self) -> tuple[float, ...] | None:
        """Those asked for, or else those that the file stores."""
        stored = self.animals.labels.from_rmark.initial_ages
        if self.request.initial_ages is None and stored is not None and np.nansum(stored):
            return tuple(np.nan_to_num(stored).tolist())
        return self.request.initial_ages

    def predictor(self, rate: str, parsed: Parsed | None, layout: Layout) -> Predictor:
        """With no formula, the rate is constant."""
        parsed = parsed or Parsed.of()
        if (rate, parsed) not in self._predictors:
            setting = Setting(rate, self.animals, self.request.covariates, self.initial_ages, self.is_closed)
            formula = Formula(parsed, self.names, setting, layout, self.request.fixes(rate))
            _check_names(rate, parsed.text, formula, layout)
            self._predictors[rate, parsed] = predictor_of(formula, self.records)
        return self._predictors[rate, parsed]


def _check_names(rate: str, text: str, formula: Formula, layout: Layout) -> None:
    for name, each in formula.variables.items():
        if each.shown_as in (*STATE_AXES, "mixture") and layout.axes.get(each.shown_as, 1) == 1:
            raise InputError(
                f"{quoted(text)} cannot use {name} for {rate}",
                "tostratum is for --psi, fromstratum for --p, and mixture for a single state.",
            )
        if each.shown_as == "c" and rate != "p":
            raise InputError(f"{quoted(text)} cannot use {name} for {rate}", "It is for --p.")
    # τ applies in the first interval, so its time is that of marking.
    changing = [
        name
        for name, each in formula.variables.items()
        if each.shown_as in _CHANGING or (rate == "sigma" and {"interval", "stratum"} & set(each.reads))
    ]
    if changing and rate in ("tau", "sigma"):
        raise InputError(
            f"{rate} is fixed for each animal, so {quoted(text)} cannot use {listing(changing, last='or')}",
            "Use group, cohort or a covariate of the animal.",
        )
