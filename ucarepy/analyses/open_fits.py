"""From what the user asks for to fitted open models."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ucarepy.analyses.model_warnings import unit_warning, vanished_warnings
from ucarepy.data.histories import Histories
from ucarepy.data.labels import position
from ucarepy.diagnostics.likelihood_ratio import boundary_test
from ucarepy.diagnostics.rows import Row
from ucarepy.errors import InputError, check_choice
from ucarepy.models.cjs.cohorts import released_cohorts
from ucarepy.models.cjs.fitting import CJSFit, fit_cjs
from ucarepy.models.cjs.model import HETEROGENEITIES, TRAPS, CJSModel, open_layout
from ucarepy.models.core.animals import animals_of
from ucarepy.models.core.design_data import Layout
from ucarepy.models.core.design_matrix import Formula
from ucarepy.models.core.names import Names
from ucarepy.models.core.predictor import CONSTANT, Predictor
from ucarepy.models.core.variables import STATE_AXES, Covariates, Setting
from ucarepy.wording import count_of, listing, quoted


class Parts(NamedTuple):
    transients: bool = False
    trap: str | None = None
    heterogeneity: str | None = None


PLAIN = Parts()
NO_TEST_OF_TRANSIENTS = Row("lrt.tau", note="every animal was marked before its first capture here")


@dataclass(frozen=True)
class Request:
    """A model, or with no formula and no part, the default comparison."""

    phi: str | None = None
    p: str | None = None
    parts: Parts = PLAIN
    tau: str | None = None
    sigma: str | None = None
    covariates: Covariates = field(default_factory=dict)
    initial_ages: Sequence[float] | None = None
    c_hat: float = 1.0
    psi: str | None = None
    no_move: Sequence[str] = ()
    """Each as FROM:TO."""
    memory: bool = False
    terminal: Sequence[str] | None = None
    """The states that no animal survives. By default the data decide."""

    def __post_init__(self) -> None:
        check_choice("trap response", self.parts.trap, (None, *TRAPS))
        check_choice("heterogeneity", self.parts.heterogeneity, (None, *HETEROGENEITIES))
        if not 0 < self.c_hat < 1e6:
            raise InputError(f"ĉ cannot be {self.c_hat}", "Give a positive number, usually between 1 and 3.")
        if self.sigma is not None and self.parts.heterogeneity != "normal":
            raise InputError(
                "--sigma is for a normal random effect", "Leave out --heterogeneity, or --sigma."
            )

    @property
    def formulas(self) -> list[str]:
        return [
            formula for formula in (self.phi, self.p, self.psi, self.tau, self.sigma) if formula is not None
        ]

    @property
    def compares(self) -> bool:
        return not self.formulas and self.parts == PLAIN and not self.memory


def ages_by_group(given: float | Sequence[float] | Mapping[str, float], groups: Sequence[str]) -> list[float]:
    """From one age for all, one for each group in order, or one for each group by name."""
    if isinstance(given, Mapping):
        by_position = {position(groups, name, "group"): age for name, age in given.items()}
        given = [by_position[g] for g in sorted(by_position)] if len(by_position) == len(groups) else []
    ages = np.atleast_1d(np.array(given, dtype=np.float64))
    if len(ages) not in (1, len(groups)) or not ((ages >= 0) & (ages < 1e6)).all():
        raise InputError(
            f"the initial ages do not fit {count_of(len(groups), 'group')}",
            f"Give an age from 0 for {listing(groups)}.",
        )
    return list(np.broadcast_to(ages, len(groups)).tolist())


class Study:
    """The animals to be fitted, and what the names in a formula mean for them."""

    def __init__(self, histories: Histories, request: Request) -> None:
        self.request, self.names = request, Names.of(histories, request.covariates)
        self.animals = animals_of(histories, self.names.used(request.formulas, "animal"))
        self.records = released_cohorts(self.animals.records)
        if not (self.records.last > self.records.first).any():
            raise InputError("no animal was recaptured", "Survival cannot be estimated without recaptures.")
        self.has_new_animals = bool(self.records.is_new.any())
        self._notes = histories.origin.notes
        self._vanished: dict[str, list[str]] = {}

    def layout(self, rate: str) -> Layout:
        return open_layout(self.records.n_occasions)

    def predictor(self, rate: str, text: str) -> Predictor:
        setting, layout = (
            Setting(rate, self.animals, self.request.covariates, self.request.initial_ages),
            self.layout(rate),
        )
        formula = Formula(text, self.names, setting, layout)
        for name, each in formula.variables.items():
            if each.shown_as in (*STATE_AXES, "mixture") and layout.axes.get(each.shown_as, 1) == 1:
                raise InputError(
                    f"{quoted(text)} cannot use {name} for {rate}",
                    "tostratum is for --psi, fromstratum for --p, and mixture for a single state.",
                )
        changing = [
            name
            for name, each in formula.variables.items()
            if {"interval", "caught", "mixture"} & set(each.reads)
        ]
        if rate == "tau":  # It applies in the first interval, so time is that of marking.
            changing = [
                name
                for name in changing
                if formula.variables[name].shown_as in ("new", "tsm", "age", "caught", "mixture")
            ]
        if changing and rate in ("tau", "sigma"):
            raise InputError(
                f"{rate} is fixed for each animal, so {quoted(text)} cannot use "
                f"{listing(changing, last='or')}",
                "Use group, cohort or a covariate of the animal.",
            )
        predictor = formula.predictor(self.records)
        if text in self.request.formulas:
            self._vanished[rate] = vanished_warnings(rate, predictor)
        return predictor

    def warnings(self, fitted: Iterable[str]) -> tuple[Request, list[str]]:
        """And the request less what these formulas leave unused, so that it is not reported as used."""
        request, formulas = self.request, [*self.request.formulas, *fitted]
        warnings = (
            unit_warning(self.animals.labels)
            + self.animals.warnings()
            + self.names.warnings(request.formulas)
        )
        warnings += [warning for each in self._vanished.values() for warning in each]
        warnings += self._marking_warnings(self.names.used(formulas, "design"))
        used = {name: request.covariates[name] for name in self.names.used(formulas, "occasion")}
        if request.covariates and not used:
            warnings.append(
                f"No model uses the covariates. Name {listing(request.covariates, last='or')} in --phi or "
                "--p."
            )
        if request.initial_ages is not None and not {"age", "Age"} & set(self.names.used(formulas, "design")):
            warnings.append("No model uses --initial-ages. It changes only age and Age.")
            request = replace(request, initial_ages=None)
        if request.c_hat < 1:
            warnings.append(f"ĉ = {request.c_hat:g} narrows the intervals. A ĉ below 1 is usually set to 1.")
        return replace(request, covariates=used), warnings

    def _marking_warnings(self, used: Collection[str]) -> list[str]:
        labels, warnings = self.animals.labels, []
        uses_age = bool({"tsm", "age", "Age", "Cohort"} & set(used))
        if self.request.parts.transients and not self.has_new_animals:
            warnings.append("No animal can be a transient: all were marked before their first capture here.")
        if uses_age and labels.are_gaps_guessed and self.records.marked is not None:
            warnings.append(
                "Some ages are guessed, since --intervals does not cover the occasions left out, on which "
                "animals were marked. Read the file with the intervals of all its occasions."
            )
        if uses_age and any("time reversed" in note for note in self._notes):
            warnings.append("Time is reversed, so age counts back from the last capture.")
        return warnings


class Fitter(Study):
    """For a single state.

    It fits each combination of formulas and parts once, starting from the plain model.
    """

    def __init__(self, histories: Histories, request: Request) -> None:
        for flag, is_given in {
            "--psi": request.psi,
            "--no-move": request.no_move,
            "--memory": request.memory,
            "--terminal": request.terminal,
        }.items():
            if is_given:
                raise InputError(f"{flag} is for several states, and these data have one", "Leave it out.")
        super().__init__(histories, request)
        self.fits: dict[tuple[str, str, Parts], CJSFit] = {}

    def fit(self, phi: str, p: str, parts: Parts = PLAIN) -> CJSFit:
        if (phi, p, parts) not in self.fits:
            near = None if parts == PLAIN else self.fit(phi, p)
            model = self._plain(phi, p) if near is None else replace(near.model, **parts._asdict())
            if model.two_classes and model.heterogeneity == "normal":
                raise InputError(
                    "`mixture` in a formula cannot go with a normal random effect", "Choose one of them."
                )
            self.fits[phi, p, parts] = fit_cjs(self.records, model, self.request.c_hat, near)
        return self.fits[phi, p, parts]

    def _plain(self, phi: str, p: str) -> CJSModel:
        request = self.request
        return CJSModel(
            self.predictor("phi", phi),
            self.predictor("p", p),
            intervals=np.array(self.animals.labels.timing.intervals),
            tau=CONSTANT if request.tau is None else self.predictor("tau", request.tau),
            sigma=CONSTANT if request.sigma is None else self.predictor("sigma", request.sigma),
            unsampled=self.animals.unsampled,
        )

    def tests(self, phi: str, p: str, parts: Parts) -> list[Row]:
        """Of the model's random effect and of its transients, each against the model without it."""
        simpler = {"sigma": parts._replace(heterogeneity=None)} if parts.heterogeneity == "normal" else {}
        if parts.transients:
            simpler["tau"] = parts._replace(transients=False)
        full = self.fit(phi, p, parts)
        return [
            boundary_test(
                name,
                self.fit(phi, p, less).summary,
                full.summary,
                self.request.c_hat,
                full.model.parts[name].is_saturated,
            )
            for name, less in simpler.items()
        ]
