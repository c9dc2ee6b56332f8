"""What to fit, in the terms in which users ask for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from math import prod
from typing import Any

import numpy as np

from ucarepy.data.labels import position
from ucarepy.errors import InputError, check_choice
from ucarepy.models.core.design.fixes import Fix
from ucarepy.models.core.design.names import about
from ucarepy.models.core.design.variables import Covariates
from ucarepy.models.core.formulas.parsed import Parsed
from ucarepy.models.core.formulas.syntax import parse
from ucarepy.wording import count_of, listing

TRAPS = ("additive", "proportional")
HETEROGENEITIES = ("mixture", "proportional", "normal")
ABSENCES = ("none", "random", "markov")
RATES = ("phi", "p", "psi", "pent", "tau", "sigma", "r", "f", "fidelity", "leave", "stay_away")
"""The options that take a formula."""
MOST_MODELS = 200
"""In a set."""


@dataclass(frozen=True)
class Request:
    """Each field is the option of `fit` with that name. With no formula and no part, models are compared."""

    phi: Parsed | None = None
    p: Parsed | None = None
    psi: Parsed | None = None
    heterogeneity: str | None = None
    sigma: Parsed | None = None
    trap: str | None = None
    transients: bool = False
    tau: Parsed | None = None
    memory: bool = False
    no_move: tuple[str, ...] = ()
    """Each as FROM:TO."""
    terminal: tuple[str, ...] | None = None
    """The states that no animal survives. By default the data decide."""
    marking_only: tuple[str, ...] = ()
    """The states that no animal moves into or is recaptured in."""
    pent: Parsed | None = None
    """Of `abundance`."""
    r: Parsed | None = None
    f: Parsed | None = None
    fidelity: Parsed | None = None
    absences: str | None = None
    """With any, the visits of a robust design are used."""
    leave: Parsed | None = None
    stay_away: Parsed | None = None
    covariates: Covariates = field(default_factory=dict, compare=False)
    initial_ages: tuple[float, ...] | None = None
    c_hat: float = 1.0
    fix: tuple[Fix, ...] = ()
    beside: tuple[Parsed, ...] = field(default=(), compare=False)
    """The formulas of its whole set. An animal that lacks a covariate of one model is left out of all."""

    def __post_init__(self) -> None:
        check_choice("trap response", self.trap, (None, *TRAPS))
        check_choice("heterogeneity", self.heterogeneity, (None, *HETEROGENEITIES))
        check_choice("kind of absences", self.absences, (None, *ABSENCES))
        if not 0 < self.c_hat < 1e6:
            raise InputError(f"ĉ cannot be {self.c_hat}", "Give a positive number, usually between 1 and 3.")
        if self.sigma is not None and self.heterogeneity != "normal":
            raise InputError(
                "--sigma is for a normal random effect", "Leave out --heterogeneity, or --sigma."
            )

    def option(self, name: str) -> Any:
        """As users give it, so a formula is text."""
        value = getattr(self, name)
        return value.text if isinstance(value, Parsed) else value

    @property
    def formulas(self) -> list[Parsed]:
        """With the conditions under which rates are fixed."""
        given = [*(getattr(self, rate) for rate in RATES), *(each.condition for each in self.fix)]
        return [formula for formula in given if formula]

    def fixes(self, rate: str) -> list[Fix]:
        return [each for each in self.fix if each.rate == rate]

    @property
    def compares(self) -> bool:
        return not (self.formulas or self.fix or self.absences) and self == self.without_parts()

    def without_heterogeneity(self) -> "Request":
        return replace(self, heterogeneity=None, sigma=None)

    def without_transients(self) -> "Request":
        return replace(self, transients=False, tau=None)

    def without_idle_rates(self) -> "Request":
        """Less the formulas that its kind of absences has no use for."""
        stay_away = self.stay_away if self.absences == "markov" else None
        return replace(self, leave=None if self.absences == "none" else self.leave, stay_away=stay_away)

    def without_parts(self) -> "Request":
        return replace(self.without_heterogeneity().without_transients(), trap=None, memory=False)


def model_set(**options: Any) -> tuple[Request, ...]:
    """From the options as users give them. Several formulas for a rate are crossed, as in RMark."""
    choices, fix = dict[str, list[Any]](), options.get("fix") or ()
    options["fix"] = tuple(map(Fix.of, [fix] if isinstance(fix, str) else fix))
    fixed = {each.rate for each in options["fix"]}
    options |= {rate: "~1" for rate in fixed & {"tau", "f"} if options.get(rate) is None}
    if "tau" in fixed:
        options["transients"] = True
    kinds = options.pop("absences", None) or ()
    kinds = list(dict.fromkeys([kinds] if isinstance(kinds, str) else kinds))
    for rate, absences in (("stay_away", "markov"), ("leave", "random")):
        if options.get(rate) is not None or rate in fixed:
            kinds = kinds or [absences]
            if not {absences, "markov"} & {*kinds}:
                raise InputError(f"--absences {kinds[0]} has no rate {rate}", f"Use --absences {absences}.")
    for rate in RATES:
        if (given := options.pop(rate, None)) is not None:
            choices[rate] = list(dict.fromkeys(map(parsed, [given] if isinstance(given, str) else given)))
            if not choices[rate]:
                raise InputError(f"the list of formulas for {rate} is empty", "Give one, or leave it out.")
    options["beside"] = tuple(formula for each in choices.values() for formula in each)
    choices |= {"absences": kinds} if kinds else {}
    if (size := prod(map(len, choices.values()))) > MOST_MODELS:
        sizes = " × ".join(f"{len(each)} for {rate}" for rate, each in choices.items() if len(each) > 1)
        raise InputError(
            f"these formulas make {size:,} models ({sizes}), and a set may have {MOST_MODELS}",
            "Settle one rate first, with a rich formula for the others.",
        )
    crossed: list[dict[str, Any]] = [
        options | dict(zip(choices, each, strict=True)) for each in product(*choices.values())
    ]
    return tuple(dict.fromkeys(Request(**each).without_idle_rates() for each in crossed))


def parsed(text: str) -> Parsed:
    """A user's formula, or a refusal that quotes it."""
    with about(text):
        return Parsed(parse(text), text)


def ages_by_group(
    given: float | Sequence[float] | Mapping[str, float], groups: Sequence[str]
) -> tuple[float, ...]:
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
    return tuple(np.broadcast_to(ages, len(groups)).tolist())
