"""Which groups were marked as young, and which adults they grow up to be like."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from ucarepy.data.labels import Label, Labels, position

_YOUNG = re.compile(r"young|juv(enile)?s?|chicks?|pull(us|i)|nestlings?|fledglings?|hy", re.IGNORECASE)
_INITIAL, _ADULT = re.compile("[jy]", re.IGNORECASE), re.compile("a|ad|adults?", re.IGNORECASE)


@dataclass(frozen=True)
class Stock:
    """Groups that share their rates once the first interval is past."""

    name: str
    adults: tuple[int, ...]
    young: tuple[int, ...]


def young_groups(labels: Labels, named: Sequence[Label] | None = None) -> tuple[int, ...]:
    """Those named, as groups or by a level of a column that made them.

    By default, those called young, and those to which RMark gives an initial age of 0 where others have more.
    A mere J or Y is young beside an A.
    """
    names = [{name, *(each[g] for each in labels.factors.values())} for g, name in enumerate(labels.groups)]
    if named is None:
        ages = labels.from_rmark.initial_ages
        has_adults = any(_ADULT.fullmatch(name) for own in names for name in own)
        patterns = [_YOUNG, _INITIAL] if has_adults else [_YOUNG]
        return tuple(
            g
            for g, own in enumerate(names)
            if any(pattern.fullmatch(name) for pattern in patterns for name in own) or (ages and ages[g] == 0)
        )
    found = set[int]()
    for name in () if list(named) == ["none"] else named:
        found |= {g for g, own in enumerate(names) if str(name) in own} or {
            position(labels.groups, name, "group")
        }
    return tuple(sorted(found))


def stocks_of(labels: Labels, young: Sequence[int]) -> list[Stock]:
    """Young go with the one adult group that agrees with them in the other columns, if there is one."""
    adults = [g for g in range(len(labels.groups)) if g not in young]
    others = [
        levels
        for levels in labels.factors.values()
        if {levels[g] for g in young} & {levels[g] for g in adults}
    ]
    alike = defaultdict(list)
    for g in range(len(labels.groups)):
        alike[tuple(levels[g] for levels in others)].append(g)
    sets = [
        members
        for groups in alike.values()
        for members in ([groups] if sum(g not in young for g in groups) == 1 else [[g] for g in groups])
    ]
    return [
        Stock(
            "+".join(labels.groups[g] for g in members),
            tuple(g for g in members if g not in young),
            tuple(g for g in members if g in young),
        )
        for members in sorted(sets)
    ]
