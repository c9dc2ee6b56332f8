"""The questions for a table of captures in which several columns number some kind of occasion."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np

from ucarepy.arrays import Ints, distinct_rows
from ucarepy.data.covariates import Covariate
from ucarepy.data.labels import sorting_positions
from ucarepy.data.plausibility.doubt import Doubt, asking
from ucarepy.errors import Suggestion
from ucarepy.wording import quoted

_YEAR = re.compile("year|yr|ann[ée]e", re.IGNORECASE)
_FEW_ANIMALS, _FEW_RECAPTURES, _OFTEN = 5, 20, 0.2
_CLEAR = 3
"""Standard errors."""
_RENUMBER = "If so, number the periods straight through in one column, and their visits in another."


def doubts_about_numberings(
    animal: Ints, occasion: Ints, used: Sequence[Covariate], others: Sequence[Covariate]
) -> Iterator[Doubt]:
    """`used` are the one or two columns of `--occasion`."""
    questions = chain(
        _swapped(animal, used),
        *(_overlaid_years(animal, occasion, used, other) for other in others),
        *(_nested(animal, used, other) for other in others),
    )
    return islice(questions, 1)


def _swapped(animal: Ints, used: Sequence[Covariate]) -> Iterator[Doubt]:
    if len(used) == 2 and _signs_of_order(animal, *used) < 0:
        question = f"Does {quoted(used[0].name)} number the visits within each {quoted(used[1].name)}?"
        yield asking("period", question, _robust(used[1], used[0]), is_fatal=True)


def _overlaid_years(
    animal: Ints, occasion: Ints, used: Sequence[Covariate], other: Covariate
) -> Iterator[Doubt]:
    """The first occasion has later years than the last. A year of birth or marking stays with the animal."""
    if not _YEAR.search(other.name) or _distinct(animal, other) - _distinct(animal) < _FEW_ANIMALS:
        return
    first, last = (_ranks(other)[occasion == each] for each in (occasion.min(), occasion.max()))
    if np.quantile(first, 0.9, method="lower") > np.quantile(last, 0.1, method="higher"):
        question = f"Does {quoted(used[0].name)} start again in each {quoted(other.name)}?"
        question += " The years were laid over one another."
        if len(used) == 1:
            yield asking("period", question, _robust(other, used[0]), is_fatal=True)
        else:
            yield asking("period", f"{question} {_RENUMBER}", is_fatal=True)


def _nested(animal: Ints, used: Sequence[Covariate], other: Covariate) -> Iterator[Doubt]:
    """Another numbering tells apart the captures that were collapsed, as nights do within sessions."""
    apart = _distinct(animal, *used, other)
    lost, recaptures = apart - _distinct(animal, *used), apart - _distinct(animal)
    if lost < max(_OFTEN * recaptures, _FEW_RECAPTURES):
        return
    evidence = f"Of {recaptures:,} recaptures, {lost:,} differ only in {quoted(other.name)}, and are lost."
    if len(used) == 2:
        yield asking("period", f"Does {quoted(other.name)} number the visits? {evidence} {_RENUMBER}")
        return
    signs = _signs_of_order(animal, used[0], other)
    outer, inner = (other, used[0]) if signs < 0 else (used[0], other)
    question = f"Does {quoted(inner.name)} number the visits within each {quoted(outer.name)}? {evidence}"
    reverse = [] if signs else [_robust(inner, outer, "if it is the other way round")]
    yield asking("period", question, _robust(outer, inner), *reverse, is_fatal=signs < 0)


def _robust(period: Covariate, visit: Covariate, clause: str = "for a robust design") -> Suggestion:
    return Suggestion({"occasion": f"{period.name},{visit.name}"}, clause)


def _distinct(animal: Ints, *columns: Covariate) -> int:
    return len(distinct_rows([animal, *(each.cells for each in columns)], len(animal))[0])


def _ranks(column: Covariate) -> Ints:
    return np.asarray(np.argsort(sorting_positions(column.texts or []))[column.cells])


def _signs_of_order(animal: Ints, one: Covariate, other: Covariate) -> int:
    """Of two signs, those that `one` numbers the periods and `other` their visits, less those against."""
    scores = _turnover(animal, one, other), _steadiness(animal, one, other)
    return sum(int(np.sign(z)) for z in scores if abs(z) > _CLEAR)


def _steadiness(animal: Ints, one: Covariate, other: Covariate) -> float:
    """A z for how much more `one` than `other` keeps to one direction, from an animal's row to its next.

    If the rows are in order of time, the number of the period never turns back.
    """
    order = np.argsort(animal, kind="stable")
    steps = np.diff([_ranks(one)[order], _ranks(other)[order]])[:, np.diff(animal[order]) == 0]
    rises, falls = (steps > 0).sum(axis=1) + 0.5, (steps < 0).sum(axis=1) + 0.5
    turning = np.minimum(rises, falls) / (rises + falls)
    return float((turning[1] - turning[0]) / np.sqrt(np.sum(0.25 / (rises + falls))))


def _turnover(animal: Ints, one: Covariate, other: Covariate) -> float:
    """A z for the excess of one animal's pairs of captures that share `one` over those that share `other`.

    Animals come and go between periods, so two captures in one period are more often of the same animal.
    """
    rows = distinct_rows([animal, one.cells, other.cells], len(animal))[0]

    def pairs(*columns: Ints) -> int:
        sharing = np.bincount(distinct_rows([each[rows] for each in columns], len(rows))[1])
        return int(sharing @ (sharing - 1)) // 2

    own = np.array([pairs(animal, each.cells) for each in (one, other)]) + 0.5
    possible = np.array([pairs(each.cells) for each in (one, other)]) - pairs(one.cells, other.cells)
    if not possible.all():
        return 0.0
    shares = own / possible
    return float(np.log(shares[0] / shares[1]) / np.sqrt(np.sum(1 / own)))
