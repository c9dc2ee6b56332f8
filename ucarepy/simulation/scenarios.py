"""The 18 scenarios of Jeyam et al. (2018), studies as the field has them, and designs like a real study."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from ucarepy.arrays import Floats
from ucarepy.data.counts import occasion_counts
from ucarepy.data.histories import (
    Histories,
    between_primary_periods,
    labels_of,
    records_of,
    require_single_state,
)
from ucarepy.data.labels import position
from ucarepy.data.records import Records
from ucarepy.errors import InputError, check_choice
from ucarepy.models.core.cohorts import released_cohorts
from ucarepy.models.core.design.predictor import free_rates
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


def scenario(name: str) -> Any:
    """A scenario of Jeyam et al. (2018), such as "HC1", or of the field, such as "recruits".

    It is a `Design` or, for "juveniles", "one_uneven" and "opposite", a tuple of one for each group.

    >>> from dataclasses import replace
    >>> smaller = replace(ucarepy.scenario("HC1"), animals=500)
    """
    return (SCENARIOS | FIELD_SCENARIOS)[NAMES[position(NAMES, name, "scenario", by_number=False)]]


def designs_in(design: str | Design | Sequence[Design]) -> list[Design]:
    """One for each group."""
    found = scenario(design) if isinstance(design, str) else design
    return [found] if isinstance(found, Design) else list(found)


def changed(design: Design, changes: Mapping[str, Any]) -> Design:
    """A number of animals replaces any cohorts."""
    for name in changes:
        check_choice("field of a design", name, [field.name for field in fields(Design)])
    cleared: dict[str, Any] = {"cohorts": None} if "animals" in changes else {}
    return replace(design, **cleared | dict(changes))


def designs_like(histories: Histories, base: Design | None = None) -> list[Design]:
    """A design for each group, with its occasions, cohorts and rate of loss.

    The rates are those of `base`, or else the group's own under φ(.)p(t), which makes the model true.
    """
    require_single_state(histories, "--like")
    histories = between_primary_periods(histories)
    designs, intervals = [], np.array(labels_of(histories).timing.intervals)
    for group in filter(len, records_of(histories).batches()):
        counts = occasion_counts(group)
        cohorts = tuple((counts.new - counts.new_lost)[0].astype(np.int64).tolist())
        rates = base or (_fitted(group, intervals) if counts.recaptured.any() else Design(p=0.0))
        losses = float(counts.recaptured_lost.sum() / max(counts.recaptured.sum(), 1))
        if any(cohorts):
            designs.append(replace(rates, occasions=group.n_occasions, cohorts=cohorts, losses=losses))
    if not designs:
        raise InputError("no animal was released", "Give a study with releases.", file=histories.origin.name)
    return designs


def _fitted(group: Records, intervals: Floats) -> Design:
    """Each logit p is drawn a little towards the others, since a p of 1 would swamp any fault added to it."""
    from ucarepy.models.cjs.likelihood import CJSLikelihood  # These import scipy.optimize.
    from ucarepy.models.cjs.model import CJSModel
    from ucarepy.models.core.optimise import descend

    model = CJSModel(free_rates(), free_rates(1, len(intervals)), intervals=intervals)
    likelihood = CJSLikelihood(released_cohorts(group), model)
    sampled = occasion_counts(group).recaptured[0, 1:] > 0

    def penalised(parameters: Floats) -> tuple[float, Floats]:
        value, gradient = likelihood(parameters)
        deviation = (parameters[1:] - parameters[1:][sampled].mean()) * sampled
        return value + float(deviation @ deviation) / 2, gradient + np.append(0, deviation)

    per_unit, *p = expit(descend(penalised, model.starts())[0])
    phi = (per_unit**intervals).round(4).tolist()
    return Design(
        occasions=group.n_occasions,
        phi=phi[0] if len(set(phi)) == 1 else phi,
        p=(np.round(p, 4) * sampled).tolist(),
    )
