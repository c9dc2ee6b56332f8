"""The 18 scenarios of Jeyam et al. (2018), and designs modelled on a real study."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from ucarepy.data.counts import occasion_counts
from ucarepy.data.histories import (
    Histories,
    between_primary_periods,
    labels_of,
    records_of,
    require_single_state,
)
from ucarepy.data.labels import position
from ucarepy.errors import InputError
from ucarepy.models.cjs.cohorts import released_cohorts
from ucarepy.models.core.predictor import free_rates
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


def scenario(name: str) -> Design:
    """One of the scenarios of Jeyam et al. (2018), such as "HC1": 2,000 animals over 10 occasions."""
    return list(SCENARIOS.values())[position(list(SCENARIOS), name, "scenario", by_number=False)]


def designs_like(histories: Histories, base: Design | None = None) -> list[Design]:
    """A design for each group, with its occasions, cohorts and rate of loss.

    The rates are those of `base`, or else the group's own under φ(.)p(t), which makes the model true.
    """
    from ucarepy.models.cjs.likelihood import CJSLikelihood  # These import scipy.optimize.
    from ucarepy.models.cjs.model import CJSModel
    from ucarepy.models.core.optimise import descend

    require_single_state(histories, "--like")
    histories = between_primary_periods(histories)
    designs, size, intervals = [], len(histories.occasions), np.array(labels_of(histories).timing.intervals)
    for group in filter(len, records_of(histories).batches()):
        counts = occasion_counts(group)
        cohorts = tuple((counts.new - counts.new_lost)[0].astype(np.int64).tolist())
        rates = base or Design(p=0.0)
        if base is None and counts.recaptured.any():
            model = CJSModel(free_rates(), free_rates(1, size - 1), intervals=intervals)
            per_unit, *p = expit(descend(CJSLikelihood(released_cohorts(group), model), model.starts())[0])
            phi = (per_unit**intervals).round(4).tolist()
            rates = Design(
                occasions=size, phi=phi[0] if len(set(phi)) == 1 else phi, p=np.round(p, 4).tolist()
            )
        losses = float(counts.recaptured_lost.sum() / max(counts.recaptured.sum(), 1))
        if any(cohorts):
            designs.append(replace(rates, occasions=size, cohorts=cohorts, losses=losses))
    if not designs:
        raise InputError("no animal was released", "Give a study with releases.", file=histories.origin.name)
    return designs
