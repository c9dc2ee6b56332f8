"""What a verdict should say of a simulated study, and how it did."""

from collections.abc import Mapping, Sequence

import numpy as np

from ucarepy.simulation.design import Design, absences, live_and_catchable


def truth_of(designs: Sequence[Design]) -> dict[str, bool | str]:
    """A cause is there if any group has it."""
    truths = [design.truth for design in designs]
    return {
        name: next((truth[name] for truth in truths if truth[name] not in (False, "none")), in_first)
        for name, in_first in truths[0].items()
    }


def needed_and_allowed(designs: Sequence[Design]) -> tuple[set[str], set[str]]:
    """The causes that a verdict must name, and those that it may because they look the same."""
    needed, allowed = set[str](), set[str]()
    for design in designs:
        present = {name for name, value in design.truth.items() if value not in (False, "none")}
        if "transience" in present and design.phi_by_age and not design.transients:
            # With few young animals seen, or more ages that differ, the first interval need not stand out.
            if "age_capture" in present:
                allowed.add("age_survival")
            if present & {"age_capture", "age_survival"}:
                present.remove("transience")
                allowed.add("transience")
        if len({kind[2:] for kind in design.classes}) > 1 or design.frailty:
            allowed.add("age_survival")
        if absences(design):
            allowed.add("heterogeneity")
        if _has_late_recruits(design):
            allowed.add("age_capture")
        needed |= present
    return needed, allowed


def _has_late_recruits(design: Design) -> bool:
    """Whether animals are marked in a state with no captures, and may stay in it for a time."""
    live, catchable = live_and_catchable(design)
    return any(
        0 < design.moves[state][state] < 1 and (not design.marked_in or design.marked_in[state] > 0)
        for state in np.flatnonzero(live & ~catchable).tolist()
    )


def judged(designs: Sequence[Design], verdict: Mapping[str, object]) -> str:
    """A verdict is "misleading" if it names a cause that is not there or denies one that is.

    Otherwise it is "right" if it names all that are needed, and "open" if it does not.
    """
    needed, allowed = needed_and_allowed(designs)
    causes = truth_of(designs)
    named = {cause for cause in causes if verdict[cause] not in (None, False, "none")}
    denied = {cause for cause in causes if verdict[cause] in (False, "none")}
    has_wrong_sign = "trap_response" in named and verdict["trap_response"] not in {
        design.truth["trap_response"] for design in designs
    }
    if named - needed - allowed or denied & needed or has_wrong_sign:
        return "misleading"
    return "right" if needed <= named else "open"
