"""The robust design: the chance of an animal's history, given a capture in its period of marking.

It is summed over all that is hidden: transient or resident, the class, the animal's own effect on capture,
and in each later period whether it was here, away or dead. The study's occasions are the visits.
"""

from itertools import groupby, product

import numpy as np

from tests.plain.rates import expit

HERE, AWAY, DEAD = "here", "away", "dead"


def periods_of(study):
    """The visits of each."""
    return [list(run) for _, run in groupby(range(len(study.occasions)), lambda t: study.occasions[t].time)]


class History:
    def __init__(self, study, model, animal):
        self.study, self.model, self.animal, self.periods = study, model, animal, periods_of(study)
        self.caught_in = [k for k, visits in enumerate(self.periods) if any(map(animal.seen, visits))]
        self.first = self.caught_in[0]
        self.end = self.caught_in[-1] if animal.lost else len(self.periods) - 1

    def time(self, period):
        return self.study.occasions[self.periods[period][0]].time

    def place(self, period, **more):
        """Of the interval that starts with this period."""
        age = self.time(period) - self.time(self.first)
        return dict(self.animal.traits) | {
            "group": self.animal.group,
            "time": str(period + 1),
            "session": str(period + 1),
            "Time": self.time(period) - self.time(0),
            "rain": self.study.occasions[self.periods[period][0]].rain,
            "tsm": age,
            "Age": age,
            "new": period == self.first,
            "caught": period in self.caught_in,
            **more,
        }

    def p(self, period, visit, again, mixture, effects):
        t = self.periods[period][visit]
        place = self.place(period, time=str(visit + 1), Time=visit, c=again, mixture=mixture)
        place |= {"rain": self.study.occasions[t].rain, "caught": period - 1 in self.caught_in}
        return self.model.p(place, effects) * self.animal.sampled(t)

    def ever_caught(self, period, *hidden):
        """p*."""
        visits = range(len(self.periods[period]))
        with np.errstate(divide="ignore"):
            return -np.expm1(sum(np.log1p(-self.p(period, visit, False, *hidden)) for visit in visits))

    def as_recorded(self, period, *hidden):
        """The chance of its captures and misses there, if it is present."""
        chance, again = 1.0, False
        for visit, t in enumerate(self.periods[period]):
            if t <= self.animal.end:
                p = self.p(period, visit, again, *hidden)
                chance, again = chance * (p if self.animal.seen(t) else 1 - p), again or self.animal.seen(t)
        return chance

    def step(self, period, was, now, mixture):
        """From this period to the next."""
        if was == DEAD:
            return now == DEAD
        place, rates = self.place(period, mixture=mixture), self.model.coefficients
        survives = self.model.phi(place) ** (self.time(period + 1) - self.time(period))
        rate = "stay_away" if was == AWAY and "stay_away" in rates else "leave"
        away = expit(self.model.linear(rate, place)) if rate in rates else 0.0
        return {DEAD: 1 - survives, AWAY: survives * away, HERE: survives * (1 - away)}[now]

    def given(self, mixture, effects):
        """One chance for each of the `effects`."""
        later, total = range(self.first + 1, self.end + 1), 0.0
        recorded = {k: self.as_recorded(k, mixture, effects) for k in later}
        for path in product(*([HERE] if k in self.caught_in else [HERE, AWAY, DEAD] for k in later)):
            chance = 1.0
            for k, was, now in zip(later, (HERE, *path), path, strict=False):
                chance = chance * self.step(k - 1, was, now, mixture) * (recorded[k] if now == HERE else 1)
            total = total + chance
        tau = self.model.tau(self.place(self.first)) if later else 0.0
        at_marking = self.as_recorded(self.first, mixture, effects) / self.ever_caught(
            self.first, mixture, effects
        )
        return at_marking * (tau * (len(self.caught_in) == 1) + (1 - tau) * total)

    def chance_and_sizes(self):
        """Also what it adds to the N of each period."""
        effects, weights = self.model.effects(self.place(self.first))
        chance, sizes = 0.0, np.zeros(len(self.periods))
        for mixture, share in self.model.classes().items():
            joint = share * weights * self.given(mixture, effects)
            chance += np.sum(joint)
            for k in self.caught_in:
                sizes[k] += np.sum(joint / self.ever_caught(k, mixture, effects))
        return chance, sizes / chance
