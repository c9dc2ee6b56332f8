"""Closed populations: tests of equal catchability, and abundance with and without heterogeneity."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ucarepy.analyses.closure import doubt_about_n
from ucarepy.analyses.model_check import ModelCheck, Resampling, check_model
from ucarepy.analyses.model_warnings import empty_occasion_warning, vanished_warnings, warnings_of
from ucarepy.data.histories import Histories, labels_of, records_of, require_single_state
from ucarepy.diagnostics.closed.catchability import closed_tests
from ucarepy.diagnostics.closed.closure import closure_tests
from ucarepy.diagnostics.fitted.subjects import ClosedSubject
from ucarepy.diagnostics.likelihood_ratio import boundary_test
from ucarepy.diagnostics.rows import Row
from ucarepy.errors import InputError, check_choice
from ucarepy.models.closed.fitting import HugginsFit, fit_huggins
from ucarepy.models.closed.huggins import CLOSED_HETEROGENEITIES, HugginsModel, closed_layout
from ucarepy.models.core.animals import animals_of
from ucarepy.models.core.design_matrix import Formula
from ucarepy.models.core.estimates import ModelFit, ranked
from ucarepy.models.core.names import Names
from ucarepy.models.core.variables import Setting
from ucarepy.wording import count_of, listing, shell_word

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
    p: str | None = None
    heterogeneity: str | None = None
    doubt: str | None = None
    """What the tests of closure and of fit say against N."""
    check: ModelCheck | None = None
    """Of the best model."""
    caveat: str | None = None
    """If the study is too small for a reliable N."""


def analyse_closed(
    histories: Histories,
    permutations: int | None,
    seed: int,
    p: str | None = None,
    heterogeneity: str | None = None,
    resampling: Resampling | None = None,
) -> ClosedAnalysis:
    """Of one model or, with no formula and no heterogeneity, of the usual ones."""
    _check(histories)
    records = records_of(histories)
    filled = histories.select_groups(
        [name for name, n in zip(histories.groups, records.by_group(), strict=True) if n]
    )
    fitter = _Fitter(filled, p)
    if p is None and heterogeneity is None:
        fits = {name: fitter.fit(*model, name) for name, model in _usual_models(filled).items()}
        pairs = [(fits[name.removesuffix("RE")], fit) for name, fit in fits.items() if name.endswith("RE")]
        with_effect = fits.get("M0RE")
    else:
        formula = p or _usual_models(filled)["M0"][0]
        fit = fitter.fit(formula, heterogeneity)
        fits, with_effect = {fit.summary.model: fit}, fit if heterogeneity else None
        pairs = [(fitter.fit(formula, None), fit)] if heterogeneity == "normal" else []
    tests = closed_tests(records, histories.groups, permutations, seed)
    tests += closure_tests(histories)
    tests += [boundary_test("sigma", without.summary, full.summary) for without, full in pairs]
    models = ranked([fit.summary for fit in fits.values()])
    best = fits[models[0].model]
    caveat = _unreliability(len(histories.occasions), with_effect.summary if with_effect else None)
    warnings = [*histories.origin.warnings, *_warning_of_losses(histories), *filter(None, [caveat])]
    warnings += (
        vanished_warnings("p", best.model.p)
        + fitter.empty_occasions(models[0])
        + warnings_of(models, labels_of(filled))
    )
    check = None
    if resampling:
        check = check_model(models[0].model, ClosedSubject(fitter.animals.records, best), resampling)
        tests, warnings = tests + check.tests, warnings + check.warnings
    doubt = doubt_about_n(tests, best.model)
    warnings += [doubt] if doubt else []
    return ClosedAnalysis(
        histories, permutations, seed, tests, models, warnings, p, heterogeneity, doubt, check, caveat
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


def _usual_models(histories: Histories) -> dict[str, tuple[str, str | None]]:
    """Each name, with its formula and heterogeneity. Every group has its own p."""
    size, groups = len(histories.occasions), len(histories.groups)
    if groups * size > _MOST_PARAMETERS:
        raise InputError(
            f"model Mt would have over {_MOST_PARAMETERS:,} parameters",
            "Add --pool-groups or --select-groups.",
        )
    group, time, c = map(Names.of(histories, is_closed=True).spelling, ("group", "time", "c"))
    constant, by_time = (f"~{group}", f"~{group}*{time}") if groups > 1 else ("~1", f"~{time}")
    behaviour = f"~{group}+{c}" if groups > 1 else f"~{c}"
    models: dict[str, tuple[str, str | None]] = {"M0": (constant, None), "Mt": (by_time, None)}
    if size > 2:  # With two occasions, three kinds of history cannot support more.
        models |= {"M0RE": (constant, "normal"), "MtRE": (by_time, "normal"), "Mb": (behaviour, None)}
    if size > 3:
        models |= {"MbRE": (behaviour, "normal"), "Mh2": (constant, "mixture"), "Mth2": (by_time, "mixture")}
    return models


class _Fitter:
    def __init__(self, histories: Histories, formula: str | None) -> None:
        self._names = Names.of(histories, is_closed=True)
        used = self._names.used([formula or "~1"], "animal")
        self.animals = animals_of(histories, used, from_marking=False)
        if self.animals.left_out:
            raise InputError(
                f"{listing(used, last='or')} is missing for {count_of(self.animals.left_out, 'animal')}",
                "N would leave them out. Fill it in, or leave it out of the formula.",
            )

    def fit(self, formula: str, heterogeneity: str | None, name: str | None = None) -> HugginsFit:
        check_choice("heterogeneity", heterogeneity, (None, *CLOSED_HETEROGENEITIES))
        animals = self.animals
        setting, layout = Setting("p", animals, is_closed=True), closed_layout(animals.records.n_occasions)
        p = Formula(formula, self._names, setting, layout).predictor(animals.records)
        if heterogeneity == "normal" and p.varies_with("mixture"):
            raise InputError(
                "`mixture` in a formula cannot go with a normal random effect", "Choose one of them."
            )
        name = name or f"p({p.text})" + (f" + {heterogeneity}" if heterogeneity else "")
        return fit_huggins(animals, HugginsModel(p, heterogeneity, animals.unsampled), name)

    def empty_occasions(self, fit: ModelFit) -> list[str]:
        """A warning of those that were sampled, caught nobody, and have a p well above 0."""
        animals = self.animals
        is_empty = ~animals.records.seen.any(axis=0)
        if animals.unsampled is not None:
            is_empty &= ~animals.unsampled.all(axis=0)
        capture = [row for row in fit.estimates if row.parameter == "p" and (row.estimate or 0) > 0.01]
        unfitted = [
            t
            for t in np.flatnonzero(is_empty).tolist()
            if any(row.occasion in (None, t + 1) for row in capture)
        ]
        return empty_occasion_warning(unfitted, animals.labels)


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
