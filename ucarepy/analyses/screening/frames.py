"""The frame of the advised model: how its rates differ by group, time and state before any cause is added."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ucarepy.analyses.confounding import with_time_as
from ucarepy.data.records import Records
from ucarepy.models.core.formulas.parsed import Parsed, joined
from ucarepy.models.core.formulas.syntax import Node
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.models.multistate.states import every_move, terminal_in

_RECAPTURES_PER_PARAMETER = 5
"""With fewer, many estimates end on a boundary."""
_MOST_GROUPS = 40


@dataclass(frozen=True)
class Step:
    """A richer formula for one rate."""

    rate: str
    formula: Parsed
    parameters: int
    """Those that it has beyond the simplest formula's."""


@dataclass(frozen=True)
class Frames:
    simplest: Request
    steps: Sequence[Step]
    """In the order in which they are tried."""
    room: float
    """The most parameters that the steps may add."""
    omits_groups: bool
    """Whether there are groups, but too many or too small to be in the model."""


def frames_for(study: Study, columns: Sequence[Node]) -> Frames:
    """`columns` are terms that both φ and p have in every frame."""
    records, names, states = study.records, study.names, len(study.histories.states)
    group, time, state = map(names.node, ("group", "time", "stratum"))
    groups, intervals = int(np.count_nonzero(records.by_group())), records.n_occasions - 1
    room = records.by_group(records.captures - 1).sum() / _RECAPTURES_PER_PARAMETER
    # Groups are what the user asked to tell apart, so they stay unless most have almost no recaptures.
    by_group = bool(1 < groups <= min(_MOST_GROUPS, 2 * room))
    living = states - int(terminal_in(study).sum()) if states > 1 else 1
    marking_only = study.request.marking_only
    # Chicks do not survive like adults, however few the recaptures.
    base: list[Node] = [state] if states > 1 and (states * (states + 1) <= room or marking_only) else []
    psi = every_move(names) if states > 1 else None
    base += [group] * by_group + list(columns)
    differing = {"p": states - len(marking_only), "phi": living}
    steps, bases = (
        [],
        {rate: [term for term in base if term != state or n > 1] for rate, n in differing.items()},
    )
    for rate in ("p", "phi"):
        base = bases[rate]
        steps.append(Step(rate, Parsed.of(*base, time), intervals - 1))
        sampled_alike = rate == "p" or not _has_gaps(records)
        for crossed, levels in ((group, groups), (state, states)):
            if crossed in base and sampled_alike:
                others = [each for each in base if each != crossed]
                formula = Parsed.of(*others, joined("*", crossed, time))
                steps.append(Step(rate, formula, levels * (intervals - 1)))
    if psi:
        moves = states * (states - 1)
        for factor, levels in [(group, groups)] * by_group + [(time, intervals)]:
            term = joined(":", state, names.node("tostratum"), factor)
            steps.append(Step("psi", Parsed.of(*psi.terms, term), moves * (levels - 1)))
    simplest = Request(Parsed.of(*bases["phi"]), Parsed.of(*bases["p"]), psi, marking_only=marking_only)
    return Frames(simplest, steps if intervals > 1 else [], room, groups > 1 and not by_group)


def _has_gaps(records: Records) -> bool:
    """Whether a group has an occasion with no captures between two with some."""
    is_sampled = records.caught() > 0
    since, until = (np.logical_or.accumulate(each, axis=1) for each in (is_sampled, is_sampled[:, ::-1]))
    return bool((since & until[:, ::-1] & ~is_sampled).any())


def by_periods(frame: Request, study: Study) -> list[Request]:
    """With one survival for each run of intervals. The runs are ever longer, and the last is complete."""
    runs = [run for run in (2, 4, 8) if 2 * run < study.records.n_occasions]
    period = "factor(floor((max(interval)-interval)/run))"
    return [with_time_as(frame, "phi", study, period, run=run) for run in runs]
