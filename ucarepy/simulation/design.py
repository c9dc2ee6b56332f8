"""`Design`: everything needed to simulate one group of animals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ucarepy.arrays import Bools, Ints
from ucarepy.data.limits import MAX_BYTES, check_limit
from ucarepy.errors import InputError

_UNSOUGHT_IN_JOINT = ("heterogeneity", "age_capture")
_OF_RECAPTURE = ("sigma", "p_noise", "trap", "transients", "losses", "absence", "fidelity")


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return tuple(map(_plain, value)) if isinstance(value, Iterable) and not isinstance(value, str) else value


def _adds_up(shares: Sequence[float]) -> bool:
    return bool(abs(np.sum(shares) - 1) < 1e-6)


@dataclass(frozen=True, kw_only=True)
class Design:
    """A capture-recapture study and the truth behind it.

    Where animals have rates of their own (by class, beta or age), a `phi` or `p` given by occasion moves
    those rates up and down on the logit scale, about its own mean. So do rates by state.

    An animal survives with φ of the state left, moves, and is caught with p of the state reached.
    """

    occasions: int = 10
    animals: int = 2000
    """Marked in equal cohorts on all occasions but the last, or on all with `recovery`; if `closed`, the size
    of the population."""
    cohorts: Sequence[int] | None = None
    """Instead of `animals`, the number marked on each occasion from the first."""
    entries: Sequence[int] = ()
    """Instead, an open population: the animals present on the first occasion, then those that enter before
    each later one. The last value holds from then on. Only those caught are marked."""
    phi: float | Sequence[float] = 0.9
    """Survival: one value, or one per interval."""
    p: float | Sequence[float] = 0.5
    """Capture: one value, or one per occasion from the second (the first, with `entries` or `closed`)."""
    classes: Sequence[Sequence[float]] = ()
    """Hidden classes, each (share, p) or (share, p, phi)."""
    beta: Sequence[float] | None = None
    """The two shapes of a beta distribution from which each animal draws its p."""
    sigma: float = 0.0
    """The standard deviation of a normal effect of the animal on logit p."""
    p_noise: Sequence[float] | None = None
    """The limits of a uniform draw, one per occasion, that is added to every animal's p."""
    trap: float = 0.0
    """Added to logit p on the occasion after a capture: positive for trap-happiness."""
    transients: float = 0.0
    """The share of new animals that leave at once; with `entries`, that are there for one occasion only."""
    losses: float = 0.0
    """The chance that a recaptured animal is not released."""
    closed: bool = False
    phi_by_age: Sequence[float] = ()
    """Survival in the first interval after marking, the second, ... The last value holds from then on."""
    p_by_age: Sequence[float] = ()
    """Likewise capture on the first occasion after marking, the second, ..."""
    logit_noise: Sequence[float] | None = None
    """Each occasion adds a uniform draw within plus or minus these to logit φ and to logit p."""
    absence: Sequence[float] | None = None
    """Temporary emigration: the chance that an animal present leaves, and that one away stays away."""
    frailty: float = 0.0
    """The standard deviation of a normal effect of the animal on logit φ."""
    pairs: bool = False
    """Whether the animals go in pairs that share their whole history."""
    moves: Sequence[Sequence[float]] = ()
    """For each state, the chances that a survivor is next in each state. They add up to 1."""
    phi_by_state: Sequence[float] = ()
    """Survival in each state. A state with 0 is death."""
    p_by_state: Sequence[float] = ()
    """Capture in each state. In a state with 0, animals are seen only at marking."""
    marked_in: Sequence[float] = ()
    """The share of new animals in each state; by default equal."""
    memory: float = 0.0
    """Added to the logit of going back to the state just left."""
    recovery: float | Sequence[float] | None = None
    """Seber's r, the chance that a death is reported: one value, or one per interval. With it, an interval
    follows the last occasion too, `phi` is true survival, and a `p` of 0 gives recoveries alone."""
    recovery_first: float | None = None
    """In its place, r in the first interval after marking."""
    fidelity: float = 1.0
    """With `recovery`, the chance that a survivor stays. The others leave for good, but can be found dead."""
    visits: int | Sequence[int] = 1
    """With more than one, a robust design: the occasions are its primary periods, of so many visits each.
    `p` is then per visit, and a list has a value for the first period too."""
    response: float = 0.0
    """Added to logit p for the rest of a primary period, after a capture in it."""

    def __post_init__(self) -> None:
        for field in fields(self):  # Arrays and lists become tuples, so that a design is plain data.
            object.__setattr__(self, field.name, _plain(getattr(self, field.name)))
        check_limit("occasions", self.occasions)
        check_limit("states", len(self.moves))
        intervals, states, has_deaths = interval_count(self), len(self.moves), self.recovery is not None
        by_state = [each for each in (self.phi_by_state, self.p_by_state, self.marked_in) if each]
        shaped = all(len(kind) in (2, 3) for kind in self.classes)
        rates = np.hstack(
            [
                self.phi,
                self.p,
                self.transients,
                self.losses,
                *self.classes,
                self.phi_by_age,
                self.p_by_age,
                self.absence or (),
                *self.moves,
                *by_state,
                self.recovery or (),
                self.recovery_first or (),
                self.fidelity,
            ]
        )
        if (
            np.size(self.visits) not in (1, self.occasions)
            or np.any(np.mod(self.visits, 1))
            or np.min(self.visits) < 1
        ):
            raise InputError(
                "the design cannot be simulated", f"It needs 1 or {self.occasions} counts of visits, from 1."
            )
        check_limit("occasions", int(visits_in(self).sum()))
        sizes, values_of_p = arrivals(self), self.occasions - 1 + has_first_p(self)
        needs = {
            "at least 2 occasions": self.occasions >= 2,
            "at least one animal, and no negative cohort or entries": sum(sizes) > 0 and min(sizes) >= 0,
            "histories that fit in 2 GB": sum(sizes) * int(visits_in(self).sum()) <= MAX_BYTES,
            "no more cohorts or entries than occasions": len(sizes) <= self.occasions,
            "only one of cohorts, entries and closed": not (self.entries and (self.cohorts or self.closed)),
            "no rates by age with entries, since ages count from marking": not (
                self.entries and (self.phi_by_age or self.p_by_age)
            ),
            "no states with entries": not (self.entries and (self.moves or by_state)),
            "no states, entries or closure with recovery": not (
                has_deaths and (self.moves or by_state or catches_unmarked(self))
            ),
            "recovery, to go with recovery first or fidelity": has_deaths
            or (self.recovery_first is None and self.fidelity == 1),
            f"1 or {intervals} values of recovery": np.size(self.recovery or 0) in (1, intervals)
            and self.recovery != (),
            "fidelity, not an absence without end, for animals that leave for good": not (
                has_deaths and self.absence and self.absence[-1] == 1
            ),
            "probabilities between 0 and 1": bool(((rates >= 0) & (rates <= 1)).all()),
            f"1 or {intervals} values of phi": np.size(self.phi) in (1, intervals),
            f"1 or {values_of_p} values of p": np.size(self.p) in (1, values_of_p),
            "classes written as share, p and perhaps phi": shaped,
            "classes whose shares add up to 1": not (self.classes and shaped)
            or _adds_up([kind[0] for kind in self.classes]),
            "two positive shapes for beta": self.beta is None
            or (len(self.beta) == 2 and all(0 < x < 1e9 for x in self.beta)),
            "only one of classes, beta and p by age": sum(map(bool, (self.classes, self.beta, self.p_by_age)))
            < 2,
            "survival by class or by age, not both": not (
                self.phi_by_age and any(len(k) > 2 for k in self.classes)
            ),
            "two chances for absence": self.absence is None or len(self.absence) == 2,
            "two sizes, from 0 to 10, for the noise in the logits": self.logit_noise is None
            or (len(self.logit_noise) == 2 and all(0 <= x <= 10 for x in self.logit_noise)),
            "no ages or absences if it is closed": not (
                self.closed and (self.phi_by_age or self.p_by_age or self.absence)
            ),
            "a lower and an upper limit, within ±1, for the noise": self.p_noise is None
            or (len(self.p_noise) == 2 and -1 <= self.p_noise[0] <= self.p_noise[1] <= 1),
            "sigma from 0 to 100, and a trap effect within ±100": 0 <= self.sigma <= 100
            and abs(self.trap) <= 100,
            "frailty from 0 to 100, and none if it is closed": 0 <= self.frailty <= 100 * (not self.closed),
            "no cohorts or transients if it is closed": not (
                self.closed and (self.cohorts or self.transients)
            ),
            "no states if it is closed": not (self.closed and (self.moves or by_state)),
            "moves, to say what the states are": bool(self.moves) or not by_state,
            "a row of moves for each of two or more states, with a value for each": states != 1
            and all(np.shape(row) == (states,) for row in self.moves),
            "rows of moves that each add up to 1": all(_adds_up(row) for row in self.moves),
            f"{states} values, one for each state, of phi by state, p by state and marked in": all(
                np.shape(each) == (states,) for each in by_state
            ),
            "shares marked in the states that add up to 1": not self.marked_in or _adds_up(self.marked_in),
            "memory within ±100": abs(self.memory) <= 100,
            "a response within ±100": abs(self.response) <= 100,
            "no states, recovery or closure with visits": not (
                is_robust(self) and (self.moves or has_deaths or self.closed)
            ),
        }
        for need, is_met in needs.items():
            if not is_met:
                raise InputError("the design cannot be simulated", f"It needs {need}.")

    @property
    def truth(self) -> dict[str, bool | str]:
        """What a right verdict would say.

        Heterogeneity in survival, and low survival in the first interval, count as transience. Absences count
        as trap-happiness, and so do stays in a state with no captures. Only a multistate design has "memory".
        A robust design has "absences" and "behavioural_response" too; its absences are no trap response.
        With recoveries alone, all that makes survival change after marking counts as age in survival.
        """
        unsought = _UNSOUGHT_IN_JOINT if data_type(self) == "joint" else ()
        return {name: value for name, value in causes_in(self).items() if name not in unsought}


def causes_in(design: Design) -> dict[str, bool | str]:
    """Each cause of misfit that its kind of data can have, even if no verdict looks for it."""
    kinds, by_age = [kind for kind in design.classes if kind[0] > 0], design.phi_by_age
    usual = float(np.mean([phi for phi in design.phi_by_state if phi] or design.phi))
    is_frail = len({kind[2] if len(kind) > 2 else usual for kind in kinds}) > 1 or design.frailty > 0
    first = design.recovery_first
    is_direct = first is not None and bool(np.any(np.array(design.recovery) != first))
    if data_type(design) == "recoveries":
        return {"direct_recovery": is_direct, "age_survival": is_frail or len(set(by_age)) > 1}
    young_die = len(by_age) > 1 and by_age[0] < by_age[1]
    is_away = any(0 < leave < stay for leave, stay in absences(design)) and not is_robust(design)
    causes: dict[str, bool | str] = {
        "heterogeneity": bool(design.beta or design.sigma or len({kind[1] for kind in kinds}) > 1),
        "trap_response": "happy" if design.trap > 0 or is_away else "shy" if design.trap < 0 else "none",
        "transience": design.transients > 0 or is_frail or young_die,
        "age_capture": len(set(design.p_by_age)) > 1,
        "age_survival": len(set(by_age[1:])) > 1,
    }
    if design.moves:
        causes["memory"] = design.memory != 0 and _can_go_back(design)
    if is_robust(design):
        causes["absences"] = bool(design.absence and design.absence[0])
        causes["behavioural_response"] = design.response != 0
    if data_type(design) == "joint":
        causes |= {"direct_recovery": is_direct, "emigration": design.fidelity < 1}
    return causes


def data_type(design: Design) -> str:
    """As `Histories.data_type`."""
    if design.recovery is None:
        return "live"
    capture = design.beta or [kind[1] for kind in design.classes] or design.p_by_age or design.p
    return "joint" if np.any(capture) else "recoveries"


def interval_count(design: Design) -> int:
    """Deaths are looked for after the last occasion too."""
    return design.occasions - (design.recovery is None)


def catches_unmarked(design: Design) -> bool:
    """Whether a first capture is left to chance like any other, so that some animals are never seen."""
    return design.closed or bool(design.entries)


def visits_in(design: Design) -> Ints:
    """Each occasion."""
    return np.broadcast_to(design.visits, design.occasions).astype(np.int64)


def is_robust(design: Design) -> bool:
    return bool(np.max(design.visits) > 1)


def has_first_p(design: Design) -> bool:
    return catches_unmarked(design) or is_robust(design)


def arrivals(design: Design) -> Sequence[int]:
    """The number of animals that join the study on each occasion from the first, by entry or by marking."""
    if design.entries:
        return [*design.entries, *[design.entries[-1]] * (design.occasions - len(design.entries))]
    if design.cohorts is not None:
        return design.cohorts
    count = 1 if design.closed else max(interval_count(design), 1)
    each, spare = divmod(design.animals, count)
    return [each + (t < spare) for t in range(count)]


def live_and_catchable(design: Design) -> tuple[Bools, Bools]:
    """For each state, whether an animal can survive it, and whether one can be caught in it."""
    everywhere = [1.0] * max(len(design.moves), 1)
    return np.array(design.phi_by_state or everywhere) > 0, np.array(design.p_by_state or everywhere) > 0


def absences(design: Design) -> list[Sequence[float]]:
    """For each way to be out of reach for a time, the chances of leaving and of staying away."""
    found = [design.absence] if design.absence else []
    live, catchable = live_and_catchable(design)
    for away in np.flatnonzero(live & ~catchable):
        into = np.array(design.moves)[:, away]
        leave, stay = float(into[live & catchable].max(initial=0)), float(into[away])
        if leave > 0 and stay < 1:
            found.append((leave, stay))
    return found


def _can_go_back(design: Design) -> bool:
    """Whether an animal that has just moved ever has the choice of returning."""
    if not design.moves:
        return False
    moves = np.array(design.moves) * live_and_catchable(design)[0][:, None]
    np.fill_diagonal(moves, 0)
    return bool(((moves.T > 0) & (moves > 0) & (moves < 1)).any())


def unused_fields(design: Design) -> dict[str, str]:
    """The fields that can have no effect in this design, and why."""
    unused = {}
    if design.entries:
        unused["animals"] = "the entries say how many there are"
    if np.size(design.p) == 1 and (design.classes or design.beta):
        unused["p"] = "classes or beta give each animal its own"
    if np.size(design.phi) == 1 and design.classes and all(len(kind) > 2 for kind in design.classes):
        unused["phi"] = "every class has its own"
    for rate in ("phi", "p"):
        if np.size(getattr(design, rate)) == 1 and getattr(design, f"{rate}_by_age"):
            unused[rate] = "it is given by age"
        if by_state := getattr(design, f"{rate}_by_state"):
            if rate in unused and len(set(by_state)) == 1 and 0 < by_state[0] < 1:
                unused[f"{rate}_by_state"] = f"the states do not differ, and {unused[rate]}"
            if np.size(getattr(design, rate)) == 1:
                unused[rate] = "it is given by state"
    if data_type(design) == "recoveries":
        unused |= dict.fromkeys(_OF_RECAPTURE, "with a p of 0, no animal is recaptured alive")
    if not _can_go_back(design):
        unused["memory"] = "no animal has the choice of going back to a state that it has just left"
    if not is_robust(design):
        unused["response"] = "there is one visit in each period"
    if design.closed:
        unused["phi"] = "no animal dies in a closed population"
    if design.closed and any(len(kind) > 2 for kind in design.classes):
        unused["classes"] = "their survival cannot apply to a closed population"
    return unused


def unused_warnings(designs: Iterable[Design]) -> tuple[str, ...]:
    """For those that are not at their default."""
    default = Design()
    found = (
        f"The design's {name} is not used: {why}."
        for design in designs
        for name, why in unused_fields(design).items()
        if getattr(design, name) != getattr(default, name)
    )
    return tuple(dict.fromkeys(found))
