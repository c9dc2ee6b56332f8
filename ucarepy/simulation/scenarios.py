"""The 18 scenarios of Jeyam et al. (2018), and studies as the field has them."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from scipy.special import logit

from ucarepy.data.labels import position
from ucarepy.errors import check_choice
from ucarepy.simulation.design import Design

_HC1 = Design(classes=((0.3, 0.35), (0.7, 0.82)))
_HC2 = Design(classes=((0.7, 0.35), (0.3, 0.82)))
_TS = Design(p=0.82, trap=float(logit(0.62) - logit(0.82)))
_TH = Design(p=0.35, trap=float(logit(0.55) - logit(0.35)))
_NOISE = (-0.20, 0.17)
_TRANSIENTS = 1 - 0.4 / 0.9  # New animals appear to survive with 0.4, the others with 0.9.

SCENARIOS = {
    "C1": Design(p=0.35),
    "C2": Design(p=0.82),
    "HC1": _HC1,
    "HC2": _HC2,
    "HC1t": replace(_HC1, p_noise=_NOISE),
    "HC2t": replace(_HC2, p_noise=_NOISE),
    "HCc1": Design(beta=(5, 5)),
    "HCc2": Design(beta=(4, 12)),
    "HCc3": Design(beta=(12, 4)),
    "HCc1F": Design(beta=(2, 2)),
    "HCc2F": Design(beta=(2.4, 4.3)),
    "HCc3F": Design(beta=(4.3, 2.4)),
    "HS": Design(classes=((0.3, 0.9, 0.45), (0.7, 0.9, 0.9))),
    "TS": _TS,
    "TH": _TH,
    "TR": Design(p=0.82, transients=_TRANSIENTS),
    "TSTR": replace(_TS, transients=_TRANSIENTS),
    "THTR": replace(_TH, transients=_TRANSIENTS),
}


_FIELD = Design(animals=800, phi=0.8, logit_noise=(0.4, 0.5))
_RECRUITS = replace(_FIELD, phi=0.85, p_by_age=(0.05, 0.2, 0.45, 0.6))
_SHORT = replace(_FIELD, animals=400, occasions=6, p=0.6)
_LARGE = replace(_FIELD, animals=1000)
_AGED = Design(animals=1500, logit_noise=(0.4, 0.5))

FIELD_SCENARIOS: dict[str, Design | tuple[Design, ...]] = {
    "plain": _FIELD,
    "small": replace(_FIELD, animals=150, occasions=6),
    "easy": replace(_FIELD, animals=300, occasions=7, phi=0.55, p=0.9),
    "elusive": replace(_FIELD, animals=3000, occasions=8, p=0.1),
    "gap": replace(_FIELD, p=(0.5, 0.5, 0.5, 0, 0.5, 0.5, 0.5, 0.5, 0.5)),
    "recruits": _RECRUITS,
    "chicks": replace(_AGED, animals=3000, phi_by_age=(0.45, 0.85), p_by_age=_RECRUITS.p_by_age),
    "yearlings": replace(_FIELD, p_by_age=(0.2, 0.55)),
    "fading": replace(_FIELD, phi=0.88, p_by_age=(0.75, 0.7, 0.6, 0.45, 0.3, 0.2)),
    "senescence": replace(_AGED, phi_by_age=(0.92, 0.9, 0.85, 0.75, 0.6, 0.45)),
    "subadults": replace(_AGED, phi_by_age=(0.55, 0.65, 0.9)),
    "uneven_recruits": replace(_RECRUITS, animals=1500, sigma=1),
    "juveniles": (_SHORT, replace(_SHORT, phi=_AGED.phi, phi_by_age=(0.3, 0.8))),
    "few_transients": replace(_FIELD, animals=250, occasions=6, transients=0.5),
    "one_uneven": (_LARGE, replace(_LARGE, sigma=1.5)),
    "opposite": (replace(_LARGE, trap=1), replace(_LARGE, trap=-1)),
    "absences": replace(_FIELD, animals=1500, phi=0.88, p=0.7, absence=(0.2, 0.7)),
}
NAMES = (*SCENARIOS, *FIELD_SCENARIOS)
SIZES = ("animals", "cohorts", "entries")
"""The fields that each say how many animals a design has."""


def scenario(name: str) -> Any:
    """A scenario of Jeyam et al. (2018), such as "HC1", or of the field, such as "recruits".

    It is a `Design` or, for "juveniles", "one_uneven" and "opposite", a tuple of one for each group.

    Parameters
    ----------
    name
        In any case of letters.

    >>> from dataclasses import replace
    >>> smaller = replace(ucarepy.scenario("HC1"), animals=500)
    """
    return (SCENARIOS | FIELD_SCENARIOS)[NAMES[position(NAMES, name, "scenario", by_number=False)]]


def designs_in(design: str | Design | Sequence[Design]) -> list[Design]:
    """One for each group."""
    found = scenario(design) if isinstance(design, str) else design
    return [found] if isinstance(found, Design) else list(found)


def changed(design: Design, changes: Mapping[str, Any]) -> Design:
    """Animals, cohorts and entries each replace the others."""
    for name in changes:
        check_choice("field of a design", name, [field.name for field in fields(Design)])
    is_resized = any(changes.get(name) is not None and np.size(changes[name]) for name in SIZES)
    cleared = {name: getattr(Design, name) for name in SIZES if is_resized}
    return replace(design, **cleared | dict(changes))
