"""Which states no animal survives, which occur only at marking, and which moves can be made."""

from collections.abc import Sequence

import numpy as np

from ucarepy.arrays import Bools, Floats, tally
from ucarepy.data.counts import FEWEST_IN_TERMINAL, moves_seen, releases_by_state, terminal_states
from ucarepy.data.histories import records_of
from ucarepy.data.labels import position
from ucarepy.data.records import Records
from ucarepy.errors import InputError
from ucarepy.models.core.design.names import Names
from ucarepy.models.core.formulas.parsed import NO_INTERCEPT, Parsed, joined
from ucarepy.models.core.formulas.syntax import Node
from ucarepy.models.core.study import Study
from ucarepy.wording import count_of, listing, quoted, shell_word

_FEWEST_RETURNS = 10
"""With fewer from a state, it may be chance that none was in that state again."""


def terminal_in(study: Study) -> Bools:
    """As the user says; or else the states in which enough were released and none was seen again."""
    records, named = records_of(study.histories), study.request.terminal
    is_last = terminal_states(records, len(study.histories.states))
    if named is None:
        return is_last & (releases_by_state(records, len(study.histories.states)) >= FEWEST_IN_TERMINAL)
    terminal = np.zeros(len(study.histories.states), dtype=bool)
    for name in [] if list(named) == ["none"] and "none" not in study.histories.states else named:
        terminal[position(study.histories.states, name, "state", by_number=False)] = True
    if (terminal & ~is_last).any():
        state = study.histories.states[int(np.argmax(terminal & ~is_last))]
        raise InputError(
            f"some animals are seen again after state {quoted(state)}",
            "Leave it out of --terminal, or correct the histories.",
        )
    return terminal


def doubtful_states(study: Study) -> list[str]:
    """No animal is seen again after them, but too few were released there for that to mean death."""
    records, states = records_of(study.histories), study.histories.states
    is_doubtful = terminal_states(records, len(states)) & ~terminal_in(study)
    is_doubtful &= np.isin(np.arange(len(states)) + 1, records.codes[:, :-1])
    return [states[i] for i in np.flatnonzero(is_doubtful)]


def terminal_warnings(study: Study) -> list[str]:
    states, warnings = np.array(study.histories.states), []
    if (terminal := terminal_in(study)).any():
        warnings.append(
            f"No animal is seen again after state {listing(states[terminal], last='or')}, so its φ "
            "is fixed at 0. If it is death, the other φ count the move to it as survival."
            + (
                " If animals can live on in it, add --terminal none."
                if study.request.terminal is None
                else ""
            )
        )
    if study.request.terminal is None and (doubtful := doubtful_states(study)):
        warnings.append(
            f"No animal is seen again after state {listing(doubtful, last='or')}, but few or none were "
            "released there, so animals are taken to live on in it. If it is death, these estimates are "
            f"wrong: add --terminal {shell_word(','.join(doubtful))}."
        )
    return warnings


def returns_from_marking(records: Records, n_states: int) -> Floats:
    """By state of marking, the animals that were recaptured in a state that is not terminal."""
    is_alive_in = np.append(False, ~terminal_states(records, n_states))
    came_back = is_alive_in[records.codes].sum(axis=1) > 1
    return tally(records.first_state, records.counts * came_back, n_states)


def seen_only_at_marking(records: Records, states: Sequence[str]) -> tuple[str, ...]:
    """The states from which enough animals came back alive, and in which none was recaptured."""
    returns = returns_from_marking(records, len(states))
    is_such = (returns >= _FEWEST_RETURNS) & ~moves_seen(records, len(states)).any(axis=0)
    return tuple(states[s] for s in np.flatnonzero(is_such).tolist())


def marking_only_in(study: Study) -> tuple[int, ...]:
    """As the user says."""
    states = study.histories.states
    named = tuple(position(states, name, "state", by_number=False) for name in study.request.marking_only)
    recaptures = moves_seen(study.records, len(states)).sum(axis=0) if named else np.zeros(0)
    for s in named:
        if recaptures[s]:
            raise InputError(
                f"state {quoted(states[s])} has {count_of(int(recaptures[s]), 'recapture')}",
                "Leave it out of --marking-only, or correct the histories.",
            )
    return named


def undeclared_marking_states(study: Study) -> tuple[str, ...]:
    """Unless the user has already said something of the moves."""
    if study.request.marking_only or study.request.no_move:
        return ()
    return seen_only_at_marking(study.records, study.histories.states)


def marking_warnings(study: Study) -> list[str]:
    if not (states := undeclared_marking_states(study)):
        return []
    return [
        f"No animal is recaptured in state {listing(states, last='or')}, yet this model lets animals move "
        "there, which can bias survival. For a state such as chick, add "
        f"--marking-only {shell_word(','.join(states))}."
    ]


def moves_in(study: Study) -> Bools:
    moves = np.ones((len(study.histories.states),) * 2, dtype=bool)
    for s in marking_only_in(study):
        moves[:, s] = np.arange(len(moves)) == s
    for text in study.request.no_move:
        ends = [
            position(study.histories.states, name.strip(), "state", by_number=False)
            for name in text.split(":")
        ]
        if len(set(ends)) != 2 or len(ends) != 2:
            raise InputError(f"{quoted(text)} is not a move", "Write --no-move FROM:TO, with two states.")
        moves[ends[0], ends[1]] = False
    moves &= ~terminal_in(study)[:, None]
    if not (moves & ~np.eye(len(moves), dtype=bool)).any():
        raise InputError("--no-move leaves no move at all", "Use groups, with --collapse-states.")
    return moves


def refuse_forbidden_moves(study: Study, moves: Bools) -> None:
    """An animal may have gone round by other states while it was not seen."""
    records, could_be = study.records, np.ones((len(study.records), len(study.histories.states)), dtype=bool)
    for t, code in enumerate(records.codes.T):
        seen = code[:, None] == np.arange(len(study.histories.states)) + 1
        moved = (could_be @ moves) & (seen | (code == 0)[:, None])
        could_be = np.where(
            (t <= records.first)[:, None], seen, np.where((t > records.last)[:, None], could_be, moved)
        )
    if (impossible := ~could_be.any(axis=1)).any():
        example = study.animals.labels.spell(study.records.codes[impossible][:1])[0]
        raise InputError(
            f"{count_of(int(study.records.counts[impossible].sum()), 'animal')} made a move "
            f"that --no-move forbids, such as {example}",
            "Allow the move, or correct the histories.",
        )


def every_move(names: Names, *by: Node) -> Parsed:
    """The formula that gives each move a parameter, or one for each level of some factors."""
    return Parsed.of(NO_INTERCEPT, joined(":", names.node("stratum"), names.node("tostratum"), *by))
