"""Closed populations: tests of equal catchability, and abundance with and without heterogeneity."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ucarepy.analyses.abundance.averaged import averaged_sizes
from ucarepy.analyses.abundance.closure import Doubt, doubt_about_n
from ucarepy.analyses.fitting.candidates import ratio_tests
from ucarepy.analyses.fitting.check import Resampling
from ucarepy.analyses.fitting.ranking import Modelled, Ranking
from ucarepy.analyses.verdict.causes import CLOSED_CAUSES
from ucarepy.data.histories import Histories, labels_of, records_of, require_single_state
from ucarepy.diagnostics.closed.catchability import closed_tests
from ucarepy.diagnostics.closed.closure import closure_tests
from ucarepy.errors import InputError
from ucarepy.models.closed.family import Huggins
from ucarepy.models.core.design.names import Names
from ucarepy.models.core.estimates import Estimate, ModelFit
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.formulas.parsed import Parsed, joined
from ucarepy.models.core.request import Request
from ucarepy.running import Progress
from ucarepy.wording import count_of, shell_word

# White and Cooch (2017) found N biased and skewed with 5 occasions and a median p of 0.1 or 0.2.
_FEW_OCCASIONS = 5
_LOW_CHANCE_OF_CAPTURE = 0.7
_MOST_PARAMETERS = 1_000


@dataclass(frozen=True, kw_only=True)
class ClosedAnalysis(Modelled):
    permutations: int | None
    seed: int
    averaged: Sequence[Estimate]
    """N over the models, if there are several."""
    doubt: Doubt | None
    """What the tests of closure and of fit say against N."""
    caveat: str | None
    """If the study is too small for a reliable N."""


def analyse_closed(
    histories: Histories,
    asked: Sequence[Request],
    permutations: int | None,
    seed: int,
    progress: Progress | None,
    resampling: Resampling | None,
) -> ClosedAnalysis:
    """Of the models asked for or, with no formula and no part, of the usual ones."""
    _check(histories)
    records, request = records_of(histories), asked[0]
    sizes = zip(histories.groups, records.by_group(), strict=True)
    filled = histories.select_groups([name for name, n in sizes if n])
    fitter = Fitter(Huggins(), filled, request)
    if request.compares:
        usual = {name: Request(p=p, heterogeneity=part) for name, (p, part) in _usual_models(filled).items()}
        ranking = Ranking(
            fitter, list(usual.values()), progress, {each: name for name, each in usual.items()}
        )
        tested, with_effect = list(usual.values()), usual.get("M0RE")
    else:
        requests = [replace(each, p=each.p or _usual_models(filled)["M0"][0]) for each in asked]
        ranking = Ranking(fitter, requests, progress)
        tested, with_effect = ranking.requests[:1], ranking.requests[0] if request.heterogeneity else None
    tests = closed_tests(records, histories.groups, permutations, seed) + closure_tests(histories)
    tests += [row for each in tested for row in ratio_tests(fitter, each)]
    caveat = _unreliability(records.n_occasions, fitter.fit(with_effect).summary if with_effect else None)
    warnings = [*_warning_of_losses(histories), *filter(None, [caveat])]
    found = ranking.checked(histories, asked, tests, warnings, CLOSED_CAUSES, resampling, "closed")
    return ClosedAnalysis(
        **vars(found),
        permutations=permutations,
        seed=seed,
        averaged=averaged_sizes(found.models, histories) if found.models[1:] else (),
        doubt=doubt_about_n(found.tests, ranking.fits[0].model),
        caveat=caveat,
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
