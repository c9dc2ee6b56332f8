"""The size of each cause. On histories counted as a model expects them, it is that of the model's rates."""

from collections import Counter
from itertools import product

import pytest
from scipy.special import expit, logit

import ucarepy
from tests.studies import study


def as_expected(animals, phi=lambda age: 0.8, p=lambda age, caught: 0.5, occasions=6):
    """So many in each cohort. Ages count the intervals since marking, from 0."""
    counts = Counter()
    for first in range(occasions - 1):
        for later in product("01", repeat=occasions - 1 - first):
            history, alive, dead = "1" + "".join(later), 1.0, 0.0
            for age, code in enumerate(later):
                chance = p(age, history[age] == "1")
                dead = 0 if code == "1" else dead + alive * (1 - phi(age))
                alive *= phi(age) * (chance if code == "1" else 1 - chance)
            counts["0" * first + history] = animals * (alive + dead)
    return counts


def size_of(cause, counts):
    result = ucarepy.gof(study({key: round(n) for key, n in counts.items() if round(n)}), only="verdict")
    (effect,) = (each for each in result.effects if (each.cause, each.group) == (cause, None))
    return effect.estimate


def test_two_classes_have_the_standard_deviation_of_their_logits():
    """Two values a gap apart, with shares π and 1 - π, have a deviation of gap × √(π(1 - π))."""
    counts = as_expected(5000, p=lambda *_: 0.85) + as_expected(15_000, p=lambda *_: 0.25)
    by_hand = (logit(0.85) - logit(0.25)) * (0.25 * 0.75) ** 0.5
    assert size_of("heterogeneity", counts) == pytest.approx(by_hand, abs=0.01)


@pytest.mark.parametrize(
    ("cause", "rates", "by_hand"),
    [
        ("trap_response", {"p": lambda age, caught: 0.7 if caught else 0.4}, logit(0.7) - logit(0.4)),
        ("transience", {"phi": lambda age: 0.8 if age else 0.5}, 1 - 0.5 / 0.8),
        ("age_capture", {"p": lambda age, caught: 0.6 if age else 0.3}, logit(0.6) - logit(0.3)),
        ("age_survival", {"phi": lambda age: expit(2 - 0.5 * age)}, -0.5),
    ],
)
def test_a_size_is_that_of_the_rates_behind_the_counts(cause, rates, by_hand):
    assert size_of(cause, as_expected(20_000, **rates)) == pytest.approx(by_hand, abs=0.01)
