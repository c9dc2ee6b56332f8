"""Moves that a handful of animals make against the flow of all the others. They may be errors of typing."""

from dataclasses import dataclass

import numpy as np

from ucarepy.data.counts import moves_seen, successive_states
from ucarepy.data.labels import Labels
from ucarepy.data.records import Records

_MOST_STRAYS = 2
_AGAINST = 20
"""So many times as many animals must have moved the other way."""


@dataclass(frozen=True)
class Stray:
    from_state: str | None
    """None for recaptures in a state that otherwise occurs only at marking."""
    to_state: str
    count: int
    against: int
    histories: tuple[str, ...]


def stray_moves(records: Records, labels: Labels) -> list[Stray]:
    from ucarepy.models.multistate.states import returns_from_marking  # Imports scipy.linalg.

    moves, (row, before, now) = moves_seen(records, len(labels.states)), successive_states(records)
    is_stray_move = (moves > 0) & (moves <= _MOST_STRAYS) & (_AGAINST * moves <= moves.T)
    strays = []
    for s, t in np.argwhere(is_stray_move).tolist():
        histories = labels.spell(records.codes[np.unique(row[(before == s) & (now == t)])])
        strays.append(
            Stray(labels.states[s], labels.states[t], int(moves[s, t]), int(moves[t, s]), tuple(histories))
        )
    recaptures, returns = moves.sum(axis=0), returns_from_marking(records, len(moves))
    for s in np.flatnonzero(
        (recaptures > 0) & (recaptures <= _MOST_STRAYS) & (returns >= _AGAINST * recaptures)
    ).tolist():
        histories = labels.spell(records.codes[np.unique(row[now == s])])
        strays = [each for each in strays if each.to_state != labels.states[s]]
        strays.append(Stray(None, labels.states[s], int(recaptures[s]), int(returns[s]), tuple(histories)))
    return strays
