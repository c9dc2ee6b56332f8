"""What a verdict should say of a simulated study, and how it did."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ucarepy.simulation.design import Design, absences, data_type, is_robust, live_and_catchable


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
        if absences(design) and not is_robust(design):
            allowed.add("heterogeneity")
        if data_type(design) == "joint" and (design.transients or absences(design)):
            allowed.add("emigration")  # Some animals do leave, and are not back before they die.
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


def judged(designs: Sequence[Design], verdict: Mapping[str, Any]) -> str:
    """A verdict is "misleading" if it names a cause that is not there or denies one that is.

    Otherwise it is "right" if it names all that are needed, and "open" if it does not. With recoveries, to
    say that it is either of several causes misleads if none of them is there.
    """
    needed, allowed = needed_and_allowed(designs)
    causes = truth_of(designs)
    named = {cause for cause in causes if verdict[cause] not in (None, False, "none")}
    denied = {cause for cause in causes if verdict[cause] in (False, "none")}
    has_wrong_sign = "trap_response" in named and verdict["trap_response"] not in {
        design.truth["trap_response"] for design in designs
    }
    choices = verdict.get("either", ()) if data_type(designs[0]) != "live" else ()
    has_false_choice = any((needed | allowed).isdisjoint(choice) for choice in choices)
    if named - needed - allowed or denied & needed or has_wrong_sign or has_false_choice:
        return "misleading"
    return "right" if needed <= named else "open"
