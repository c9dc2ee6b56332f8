"""What the tests of the verdict share."""

from dataclasses import replace
from functools import cache

import ucarepy
from tests.studies import animal_by_animal

PLAIN = ucarepy.Design(animals=4000, occasions=8, phi=0.8, p=0.5)
STRICT = 0.002
"""An α that leaves little to chance: the prior odds of a cause are 0.008."""


def screened(source, alpha=STRICT):
    return ucarepy.gof(source, only="cjs,multistate,verdict", alpha=alpha)


@cache
def screening_of(*designs, alpha=STRICT):
    return screened(ucarepy.simulate(designs), alpha)


def plain_but(**changes):
    return screening_of(replace(PLAIN, **changes))


def kinds(*designs):
    """A row for each animal, with its design as the column `kind`: k1, k2 and so on."""
    frame = animal_by_animal(ucarepy.simulate(designs))
    return frame.assign(kind="k" + frame.pop("group").astype(str))


def named(result):
    """The causes found."""
    return set(result.verdict.groups)


def effect_of(result, cause, group=None):
    (effect,) = (each for each in result.effects if (each.cause, each.group) == (cause, group))
    return effect


def holds(row, truth):
    """In the 95% interval stretched to 99.9%, since these tests look at dozens."""
    lower, upper = (row.estimate + 3.29 / 1.96 * (limit - row.estimate) for limit in (row.lower, row.upper))
    return lower <= truth <= upper
