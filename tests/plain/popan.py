"""POPAN: the chance of an animal's whole history, among all the animals that are ever present.

It is summed over the occasion on which the animal is first there, and the last on which it is alive. The
animals never caught count too, so the likelihood is of a group and the size of its super-population.
"""

from collections import Counter
from itertools import pairwise
from math import exp, lgamma, log, prod

import numpy as np
from scipy.optimize import minimize_scalar

from tests.plain.rates import expit, place_of


class Group:
    """The animals caught in one group, and the rates that they share with those that were not."""

    def __init__(self, study, model, name):
        self.animals = [animal for animal in study.animals if animal.group == name]
        self.occasions = range(len(study.occasions))
        places = [
            place_of(study, self.animals[0], t) | {"Time": occasion.time - study.occasions[0].time}
            for t, occasion in enumerate(study.occasions)
        ]
        self.p = [expit(model.linear("p", place)) for place in places]
        self.phi = [expit(model.linear("phi", place)) for place in places[:-1]]
        self.survives = [phi**length for phi, length in zip(self.phi, study.intervals, strict=True)]
        # The share first there on each occasion: a multinomial logit against the first.
        logits = np.array([0.0, *(model.linear("pent", place) for place in places[:-1])])
        self.enters = np.exp(logits - np.logaddexp.reduce(logits)).tolist()

    def probability(self, captures, end):
        """Of being caught on just these occasions, up to the `end`, after which nothing could be seen."""
        total = 0.0
        for entry in range(end + 1):
            for last in range(entry, end + 1):
                if all(entry <= t <= last for t in captures):
                    lives = prod(self.survives[entry:last]) * (1 - self.survives[last] if last < end else 1)
                    seen = prod(self.p[t] if t in captures else 1 - self.p[t] for t in range(entry, last + 1))
                    total += self.enters[entry] * lives * seen
        return total

    def m2logl(self, size):
        """With `size` animals ever present."""
        histories = Counter((tuple(animal.captures), animal.end) for animal in self.animals)
        caught = sum(count * _log(self.probability(*history)) for history, count in histories.items())
        orders = sum(lgamma(new + 1) for new in Counter(animal.first for animal in self.animals).values())
        return -2 * (caught - orders + self._of_size(size))

    def _of_size(self, size):
        """The part of logL that depends on it."""
        missed = size - len(self.animals)
        return missed * _log(self.probability((), self.occasions[-1])) + lgamma(size + 1) - lgamma(missed + 1)

    def best_size(self):
        """The super-population that is likeliest at these rates."""
        caught = len(self.animals)
        best = minimize_scalar(lambda x: -self._of_size(caught + exp(x)), bounds=(-30, 20), method="bounded")
        return caught + exp(best.x)

    def rates(self):
        """Each by occasion, or by the occasion that starts its interval."""
        return {"phi": self.phi, "p": self.p, "pent": self.enters[1:]}

    def numbers(self, size):
        """Likewise numbers of animals. The gross ones include those that enter and die between occasions."""
        entered = [size * share for share in self.enters]
        lost = Counter(animal.last for animal in self.animals if animal.lost)
        present = [
            sum(entered[s] * prod(self.survives[s:t]) for s in range(t + 1))
            - sum(lost[s] * prod(self.survives[s:t]) for s in range(t))
            for t in self.occasions
        ]
        gross = [
            net * (_log(phi) / (phi - 1) if phi < 1 else 1)
            for net, phi in zip(entered[1:], self.survives, strict=True)
        ]
        return {
            "N_super": [size],
            "N_super_gross": [entered[0] + sum(gross)],
            "N": present,
            "B": entered[1:],
            "B_gross": gross,
        }


def together(numbers):
    """The sums of some groups' numbers, with the growth over each whole interval."""
    sums = {name: np.sum([each[name] for each in numbers], axis=0) for name in numbers[0]}
    return sums | {"lambda": [after / before for before, after in pairwise(sums["N"])]}


def sample_size(study, model):
    return sum(len(animal.captures) - animal.lost for animal in study.animals)


def _log(chance):
    return log(chance) if chance > 0 else -1e9
