"""Closed populations: tests of equal catchability, and abundance with and without heterogeneity."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ucarepy.analyses.abundance.closure import Doubt, doubt_about_n
from ucarepy.analyses.fitting.candidates import ratio_tests
from ucarepy.analyses.fitting.check import ModelCheck, Resampling, check_model
from ucarepy.analyses.fitting.next_step import NextStep, next_step
from ucarepy.analyses.fitting.warnings import warnings_of
from ucarepy.analyses.verdict.causes import CLOSED_CAUSES
from ucarepy.data.histories import Histories, labels_of, records_of, require_single_state
from ucarepy.diagnostics.closed.catchability import closed_tests
from ucarepy.diagnostics.closed.closure import closure_tests
from ucarepy.diagnostics.rows import Row
from ucarepy.errors import InputError, check_choice
from ucarepy.models.closed.family import Huggins
from ucarepy.models.closed.huggins import CLOSED_HETEROGENEITIES
from ucarepy.models.core.design.names import Names
from ucarepy.models.core.estimates import ModelFit, ranked
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.formulas.parsed import Parsed, joined
from ucarepy.models.core.request import Request
from ucarepy.wording import count_of, shell_word

# White and Cooch (2017) found N biased and skewed with 5 occasions and a median p of 0.1 or 0.2.
_FEW_OCCASIONS = 5
_LOW_CHANCE_OF_CAPTURE = 0.7
_MOST_PARAMETERS = 1_000


@dataclass(frozen=True)
class ClosedAnalysis:
    histories: Histories
    permutations: int | None
    seed: int
    tests: list[Row]
    models: tuple[ModelFit, ...]
    """Best first."""
    warnings: list[str]
    heterogeneity: str | None = None
    doubt: Doubt | None = None
    """What the tests of closure and of fit say against N."""
    check: ModelCheck | None = None
    """Of the best model."""
    caveat: str | None = None
    """If the study is too small for a reliable N."""
    next_step: NextStep | None = None
    p: str | None = None
    """As the user typed it."""


def analyse_closed(
    histories: Histories,
    permutations: int | None,
    seed: int,
    compares: bool,
    p: Parsed | None = None,
    heterogeneity: str | None = None,
    resampling: Resampling | None = None,
) -> ClosedAnalysis:
    """Of one model or, if it `compares`, of the usual ones."""
    _check(histories)
    records = records_of(histories)
    filled = histories.select_groups(
        [name for name, n in zip(histories.groups, records.by_group(), strict=True) if n]
    )
    check_choice("heterogeneity", heterogeneity, (None, *CLOSED_HETEROGENEITIES))
    fitter = Fitter(Huggins(), filled, Request(p=p))
    if compares:
        requests = {
            name: Request(p=formula, heterogeneity=part)
            for name, (formula, part) in _usual_models(filled).items()
        }
    else:
        request = Request(p=p or _usual_models(filled)["M0"][0], heterogeneity=heterogeneity)
        requests = {fitter.fit(request).summary.model: request}
    for name, request in requests.items():
        fit = fitter.fit(request)
        fitter.fits[request] = replace(fit, summary=replace(fit.summary, model=name))
    fits = {name: fitter.fit(request) for name, request in requests.items()}
    with_effect = fits.get("M0RE") if compares else fit if heterogeneity else None
    tests = closed_tests(records, histories.groups, permutations, seed)
    tests += closure_tests(histories)
    tests += [row for request in requests.values() for row in ratio_tests(fitter, request)]
    models = ranked([fit.summary for fit in fits.values()])
    best = fits[models[0].model]
    caveat = _unreliability(len(histories.occasions), with_effect.summary if with_effect else None)
    warnings = [*histories.origin.warnings, *_warning_of_losses(histories), *filter(None, [caveat])]
    warnings += warnings_of(fitter, best, models)
    check = check_model(best, CLOSED_CAUSES, resampling, "closed") if resampling else None
    if check:
        tests, warnings = tests + check.tests, warnings + check.warnings
    doubt = doubt_about_n(tests, best.model)
    step = next_step(fitter, requests[models[0].model], check) if check else None
    return ClosedAnalysis(
        histories, permutations, seed, tests, models, warnings, heterogeneity, doubt, check, caveat, step
    )


def _check(histories: Histories) -> None:
    require_single_state(histories, "closed")
    timing, records = labels_of(histories).timing, records_of(histories)
    if timing.is_robust and len(periods := timing.primary_periods) > 1:
        first, last = (histories.occasions[periods[0][end]] for end in (0, -1))
        raise InputError(
            f"this is a robust design, which is closed only within each of its {len(periods)} primary "
            "periods",
            f"Choose one, as with --select-occasions {shell_word(f'{first}:{last}')}.",
        )
    if not (records.captures > 1).any():
        raise InputError("no animal was recaptured", "Abundance cannot be estimated without recaptures.")


def _usual_models(histories: Histories) -> dict[str, tuple[Parsed, str | None]]:
    """Each name, with its formula and heterogeneity. Every group has its own p."""
    size, groups = len(histories.occasions), len(histories.groups)
    if groups * size > _MOST_PARAMETERS:
        raise InputError(
            f"model Mt would have over {_MOST_PARAMETERS:,} parameters",
            "Add --pool-groups or --select-groups.",
        )
    group, time, c = map(Names.of(histories, is_closed=True).node, ("group", "time", "c"))
    groupwise = [group] if groups > 1 else []
    constant, behaviour = Parsed.of(*groupwise), Parsed.of(*groupwise, c)
    by_time = Parsed.of(joined("*", *groupwise, time))
    models: dict[str, tuple[Parsed, str | None]] = {"M0": (constant, None), "Mt": (by_time, None)}
    if size > 2:  # With two occasions, three kinds of history cannot support more.
        models |= {"M0RE": (constant, "normal"), "MtRE": (by_time, "normal"), "Mb": (behaviour, None)}
    if size > 3:
        models |= {"MbRE": (behaviour, "normal"), "Mh2": (constant, "mixture"), "Mth2": (by_time, "mixture")}
    return models


def _warning_of_losses(histories: Histories) -> list[str]:
    if not histories.losses:
        return []
    return [
        f"{count_of(histories.losses, 'animal')} lost on capture count in N, up to their removal. "
        "They are left out of gamma and Cochran's Q, and Fletcher's ĉ is not computed."
    ]


def _unreliability(size: int, with_effect: ModelFit | None) -> str | None:
    if size == 2:
        return "Two occasions cannot show heterogeneity or a behavioural response, so N is unreliable."
    if with_effect is None:
        return None
    by_group = defaultdict(list)
    for row in with_effect.estimates:
        if row.parameter == "p":
            by_group[row.group].append(row.estimate or 0)
    p = min(map(float, map(np.mean, by_group.values())))
    if size < _FEW_OCCASIONS or 1 - (1 - p) ** size < _LOW_CHANCE_OF_CAPTURE:
        return (
            "N is unreliable with so few occasions or so low a capture probability "
            f"({size} occasions, median p = {p:.2f}): White and Cooch (2017) found it skewed, "
            "and often far too large, with a random effect."
        )
    return None
