"""Does the misfit matter? Fit one open model, or compare the models that the tests point to."""

from dataclasses import dataclass, replace

from ucarepy.analyses.candidates import age_terms, plus, structures
from ucarepy.analyses.model_check import ModelCheck, Resampling, check_model
from ucarepy.analyses.model_warnings import empty_occasion_warning, warnings_of
from ucarepy.analyses.open_fits import NO_TEST_OF_TRANSIENTS, PLAIN, Fitter, Parts, Request
from ucarepy.data.histories import Histories
from ucarepy.diagnostics.fitted.subjects import OpenSubject, Subject
from ucarepy.diagnostics.rows import Row
from ucarepy.models.cjs.fitting import unfitted_empty_occasions
from ucarepy.models.core.estimates import ModelFit, criterion, ranked
from ucarepy.running import Progress

_NORMAL, _TRANSIENTS, _TRAP = Parts(heterogeneity="normal"), Parts(transients=True), Parts(trap="additive")
_CANDIDATE_PARTS = [
    _TRANSIENTS,
    _TRAP,
    Parts(True, "additive"),
    Parts(heterogeneity="mixture"),
    _NORMAL,
    Parts(True, None, "normal"),
    Parts(False, "additive", "normal"),
]


@dataclass(frozen=True)
class Comparison:
    histories: Histories
    request: Request
    """Less whatever was given and not used."""
    models: tuple[ModelFit, ...]
    """Best first."""
    tests: list[Row]
    side_by_side: tuple[ModelFit, ...]
    """The best model with heterogeneity, after the same model without it; empty if there is none."""
    warnings: list[str]
    check: ModelCheck | None = None
    """Of the best model."""

    def checked(self, best: Subject, resampling: Resampling) -> "Comparison":
        check = check_model(self.models[0].model, best, resampling)
        tests, warnings = self.tests + check.tests, self.warnings + check.warnings
        return replace(self, tests=tests, warnings=warnings, check=check)


def compare(
    histories: Histories,
    request: Request,
    progress: Progress | None = None,
    resampling: Resampling | None = None,
) -> Comparison:
    fitter = Fitter(histories, request)
    if request.compares:
        tests = _try_candidates(histories, fitter, progress)
        shown = list(fitter.fits)
    else:
        shown = [(request.phi or "~1", request.p or "~1", request.parts)]
        tests = fitter.tests(*shown[0])
    shown.sort(key=lambda key: criterion(fitter.fits[key].summary))
    models = ranked([fitter.fits[key].summary for key in shown])
    pair: tuple[ModelFit, ...] = ()
    for phi, p, parts in [key for key in shown if key[2].heterogeneity][:1]:
        pair = (
            fitter.fit(phi, p, parts._replace(heterogeneity=None)).summary,
            fitter.fit(phi, p, parts).summary,
        )

    labels = fitter.animals.labels
    request, warnings = fitter.warnings(formula for key in shown for formula in key[:2])
    warnings = [*histories.origin.warnings, *warnings]
    warnings += empty_occasion_warning(
        unfitted_empty_occasions(fitter.records, fitter.fits[shown[0]]), labels
    )
    warnings += warnings_of(models, labels)
    if (error := max(fit.quadrature_error for fit in fitter.fits.values())) > 0.05:
        warnings.append(
            f"σ is so large that -2logL of a model with a random effect is good only to about {error:.1g}."
        )
    comparison = Comparison(histories, request, models, tests, pair, warnings)
    if resampling is None:
        return comparison
    return comparison.checked(OpenSubject(fitter.fits[shown[0]].records, fitter.fits[shown[0]]), resampling)


def _try_candidates(histories: Histories, fitter: Fitter, progress: Progress | None) -> list[Row]:
    """Choose among time and group. Add each part to that, and apart from those, age in φ and then in p."""
    pairs, ages = structures(histories, fitter.names), fitter.request.initial_ages
    in_phi, in_p = (age_terms(fitter.animals, fitter.names, rate, ages) for rate in ("phi", "p"))
    steps = len(pairs) + len(_CANDIDATE_PARTS) + len(in_phi) + len(in_p) + 2

    def score(formulas: tuple[str, str], parts: Parts = PLAIN) -> float:
        value = criterion(fitter.fit(*formulas, parts).summary)
        if progress:
            progress(len(fitter.fits), steps)
        return value

    base = min(pairs, key=score)
    for parts in _CANDIDATE_PARTS:
        if fitter.has_new_animals or not parts.transients:
            score(base, parts)
    aged = min([base, *((plus(base[0], term), base[1]) for term in in_phi)], key=score)
    aged = min([aged, *((aged[0], plus(aged[1], term)) for term in in_p)], key=score)
    for parts in (_NORMAL, _TRAP):
        score(aged, parts)
    if progress:
        progress(steps, steps)
    of_transients = fitter.tests(*base, _TRANSIENTS) if fitter.has_new_animals else [NO_TEST_OF_TRANSIENTS]
    return fitter.tests(*base, _NORMAL) + of_transients
