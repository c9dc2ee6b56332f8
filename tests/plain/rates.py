"""From coefficients to rates: what each name in a formula is worth for one animal at one time.

A *place* is a dictionary of those values. A coefficient is named by what it multiplies, as in
`Time:sex[T.m]`, so the linear predictor at a place is a sum of products.
"""

import re
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

NODES = 101
LARGEST_LOG_SIGMA = 5  # A formula for σ stops here, where every animal's p is already 0 or 1.

# The calls that the drawn formulas use, as a report spells them.
CALLS = {
    "I(Age >= 2)": lambda place: place["Age"] >= 2,
    "I(Time ** 2)": lambda place: place["Time"] ** 2,
    "log(size)": lambda place: np.log(place["size"]),
    "pmin(tsm, 2)": lambda place: min(place["tsm"], 2),
}


def expit(logit):
    return np.exp(-np.logaddexp(0, -logit))


@cache
def normal_nodes():
    """Values of a standard normal effect, and the share of animals that each stands for."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(NODES)
    return nodes, weights / weights.sum()


@cache
def factors_of(name):
    """`Time:sex[T.m]` is Time, times whether sex is m."""
    if name == "Intercept":
        return []
    return [re.fullmatch(r"(.*?)(?:\[(?:T\.)?(.*)\])?", factor).groups() for factor in name.split(":")]


def is_level(value, level):
    return value == level if isinstance(value, str) else abs(value - float(level)) < 1e-4


@dataclass
class Model:
    """A fitted model. A part that it lacks keeps the value at which it does nothing."""

    coefficients: dict[str, dict[str, float]]  # For each of its rates, such as phi, p or r.
    trap: float = 0.0  # Added to logit p after a capture.
    beta: float = 1.0  # Multiplies p after a miss.
    pi: float | None = None  # The share of class 1, if there are two.
    shift: float = 0.0  # Added to logit p in class 2.
    alpha: float = 1.0  # Multiplies p in class 2.
    memory: float = 0.0
    memory_stay: float = 0.0
    no_move: set[tuple[str, str]] = field(default_factory=set)
    terminal: set[str] = field(default_factory=set)
    states: tuple[str, ...] = ()
    initial_ages: dict[str, float] = field(default_factory=dict)
    first_cohort: float = 0.0  # The time from which Cohort counts.

    def linear(self, parameter, place):
        total = 0.0
        for name, term in self.coefficients[parameter].items():
            for variable, level in factors_of(name):
                value = CALLS[variable](place) if variable in CALLS else place[variable]
                term *= value if level is None else is_level(value, level)
            total += term
        return total

    def classes(self):
        return {"1": 1.0} if self.pi is None else {"1": self.pi, "2": 1 - self.pi}

    def effects(self, place):
        """The animal's possible effects on logit p, with their chances."""
        if "sigma" not in self.coefficients:
            return 0.0, 1.0
        nodes, weights = normal_nodes()
        return self.sigma(place) * nodes, weights

    def sigma(self, place):
        return np.exp(min(self.linear("sigma", place), LARGEST_LOG_SIGMA))

    def tau(self, place):
        return expit(self.linear("tau", place)) if "tau" in self.coefficients else 0.0

    def phi(self, place):
        """Survival for one unit of time."""
        return 0.0 if place.get("stratum") in self.terminal else expit(self.linear("phi", place))

    def r(self, place):
        """The chance that a death is reported."""
        return expit(self.linear("r", place))

    def f(self, place):
        """The chance that an animal alive at the start of an interval is reported dead in it."""
        return expit(self.linear("f", place))

    def fidelity(self, place):
        """The chance of staying for one unit of time."""
        return expit(self.linear("fidelity", place)) if "fidelity" in self.coefficients else 1.0

    def p(self, place, effect=0.0):
        """Capture, where the animal was looked for."""
        second_class, caught = place["mixture"] == "2", place["caught"]
        logit = self.linear("p", place) + effect + self.trap * caught + self.shift * second_class
        return expit(logit) * self.proportion(place)

    def proportion(self, place):
        """What α and β multiply p by. The formula gives the larger of two proportional rates."""
        by_class = (self.alpha if place["mixture"] == "2" else 1) / max(1, self.alpha)
        return by_class * (1 if place["caught"] else self.beta) / max(1, self.beta)

    def psi(self, place):
        """The chance of being in `tostratum` next: a multinomial logit against staying."""
        here, before = place["stratum"], place["before"]
        logits = {here: self.memory_stay if before == here else 0.0}
        for there in self.states:
            if there != here and (here, there) not in self.no_move:
                going_back = self.memory if there == before else 0.0
                logits[there] = self.linear("psi", place | {"tostratum": there}) + going_back
        if place["tostratum"] not in logits:
            return 0.0
        return np.exp(logits[place["tostratum"]] - np.logaddexp.reduce(list(logits.values())))


def cohort_of(study, animal):
    """The occasion of marking. A primary period that was left out is named by its ends, like any other."""
    for occasion in study.occasions:
        if occasion.time == animal.marked.time:
            return occasion
    period = sorted({each.label for each in study.left_out if each.time == animal.marked.time})
    return replace(animal.marked, label=f"{period[0]}-{period[-1]}") if len(period) > 1 else animal.marked


def first_cohort(study):
    return min(study.occasions[0].time, *(animal.marked.time for animal in study.animals))


def place_of(study, animal, t):
    """What any family knows of an animal on an occasion."""
    occasion = study.occasions[t]
    return dict(animal.traits) | {
        "group": animal.group,
        "occasion": t + 1,
        "time": occasion.label,
        "rain": occasion.rain,
        "mass": animal.mass[t] if animal.mass else None,
        "sampled": animal.sampled(t),
    }


def _since_marking(study, model, animal, t):
    tsm = study.occasions[t].time - animal.marked.time
    age = tsm + model.initial_ages.get(animal.group, 0)
    # A marking that was erased may have been in the same primary period as an occasion that is left.
    cohort = cohort_of(study, animal)
    return place_of(study, animal, t) | {
        "tsm": tsm,
        "age": age,
        "Age": age,
        "cohort": cohort.label,
        "Cohort": cohort.time - model.first_cohort,
    }


def survival_place(study, model, animal, t):
    """For the interval that starts on occasion t. At its first capture, also for τ and σ."""
    return _since_marking(study, model, animal, t) | {
        "Time": study.occasions[t].time - study.occasions[0].time,
        "new": t == animal.first and study.is_new(animal),
        "caught": animal.seen(t),
    }


def capture_place(study, model, animal, t):
    """For recapture on occasion t."""
    return _since_marking(study, model, animal, t) | {
        "Time": study.occasions[t].time - study.occasions[1].time,
        "new": t - 1 == animal.first and study.is_new(animal),
        "caught": animal.seen(t - 1),
    }
