"""What to fit, in the terms in which users ask for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ucarepy.data.labels import position
from ucarepy.errors import InputError, check_choice
from ucarepy.models.core.design.variables import Covariates
from ucarepy.wording import count_of, listing

TRAPS = ("additive", "proportional")
HETEROGENEITIES = ("mixture", "proportional", "normal")


@dataclass(frozen=True)
class Request:
    """Each field is the option of `fit` with that name. With no formula and no part, models are compared."""

    phi: str | None = None
    p: str | None = None
    psi: str | None = None
    heterogeneity: str | None = None
    sigma: str | None = None
    trap: str | None = None
    transients: bool = False
    tau: str | None = None
    memory: bool = False
    no_move: tuple[str, ...] = ()
    """Each as FROM:TO."""
    terminal: tuple[str, ...] | None = None
    """The states that no animal survives. By default the data decide."""
    marking_only: tuple[str, ...] = ()
    """The states that no animal moves into or is recaptured in."""
    pent: str | None = None
    """Of `abundance`."""
    r: str | None = None
    f: str | None = None
    fidelity: str | None = None
    covariates: Covariates = field(default_factory=dict, compare=False)
    initial_ages: tuple[float, ...] | None = None
    c_hat: float = 1.0

    def __post_init__(self) -> None:
        check_choice("trap response", self.trap, (None, *TRAPS))
        check_choice("heterogeneity", self.heterogeneity, (None, *HETEROGENEITIES))
        if not 0 < self.c_hat < 1e6:
            raise InputError(f"ĉ cannot be {self.c_hat}", "Give a positive number, usually between 1 and 3.")
        if self.sigma is not None and self.heterogeneity != "normal":
            raise InputError(
                "--sigma is for a normal random effect", "Leave out --heterogeneity, or --sigma."
            )

    @property
    def formulas(self) -> list[str]:
        rates = (self.phi, self.p, self.psi, self.pent, self.tau, self.sigma, self.r, self.f, self.fidelity)
        return [each for each in rates if each is not None]

    @property
    def compares(self) -> bool:
        return not self.formulas and self == self.without_parts()

    def without_heterogeneity(self) -> "Request":
        return replace(self, heterogeneity=None, sigma=None)

    def without_transients(self) -> "Request":
        return replace(self, transients=False, tau=None)

    def without_parts(self) -> "Request":
        return replace(self.without_heterogeneity().without_transients(), trap=None, memory=False)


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
