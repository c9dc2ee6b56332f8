"""The warnings that the fits of every family share."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

from ucarepy.analyses.outcomes import outcome_columns, outcome_groups, outcome_warning
from ucarepy.data.labels import Labels
from ucarepy.models.core.estimates import ModelFit
from ucarepy.models.core.family import Fit
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.wording import listing

_NEARLY = 0.1
_DAYS_IN = {"year": 365.25, "month": 365.25 / 12, "week": 7, "day": 1}


def warnings_of(fitter: Fitter, best: Fit, models: Sequence[ModelFit]) -> list[str]:
    """All about the best model, and of the others only that they did not converge."""
    study, labels = fitter.study, fitter.study.animals.labels
    warnings = [
        f"The term {term} in {rate}({predictor.text}) adds nothing, and has no coefficient: here it is "
        "constant, or the terms before it determine it."
        for rate, predictor in best.model.predictors.items()
        for term in predictor.vanished
        if getattr(study.request, rate, None)
    ]
    if empty := fitter.family.unfitted_occasions(study, best):
        warnings.append(
            f"No marked animal was caught on occasion {listing(labels.occasions[t] for t in empty)}, "
            "which the formula for p cannot fit. "
            "If nobody looked then, add --drop-empty-occasions, write dots, or let p vary with time."
        )
    warnings += models[0].warnings() + [model.warnings()[0] for model in models[1:] if not model.converged]
    warnings += best.summary._dispersion.warnings(labels) if best.summary._dispersion else []
    return warnings + fitter.family.warnings(study, fitter.fits.values())


def without_unused(study: Study, formulas: Sequence[str]) -> tuple[Request, list[str]]:
    """The request less what these formulas leave unused, and warnings of what they make of the study."""
    request, names = study.request, study.names
    built_in = set(names.used(formulas, "design"))
    warnings = study.animals.warnings() + names.warnings(request.formulas) + _of_marking(study, built_in)
    by_group = [
        name
        for name in outcome_groups(study.histories)
        if "group" in built_in or name in names.used(formulas, "by")
    ]
    outcomes = outcome_columns(study.histories, names.used(formulas, "animal")) + by_group
    warnings += outcome_warning(outcomes, "That biases survival: leave it out of the formulas.")
    used = {name: request.covariates[name] for name in names.used(formulas, "occasion")}
    if request.covariates and not used:
        warnings.append(
            f"No model uses the covariates. Name {listing(request.covariates, last='or')} in --phi or --p."
        )
    if request.initial_ages is not None and not {"age", "Age"} & built_in:
        warnings.append("No model uses --initial-ages. It changes only age and Age.")
        request = replace(request, initial_ages=None)
    if request.c_hat < 1:
        warnings.append(f"ĉ = {request.c_hat:g} narrows the intervals. A ĉ below 1 is usually set to 1.")
    return replace(request, covariates=used), warnings


def _of_marking(study: Study, used: set[str]) -> list[str]:
    labels, warnings = study.animals.labels, []
    uses_age = bool({"tsm", "age", "Age", "Cohort"} & used)
    if study.request.transients and not study.records.is_new.any():
        warnings.append("No animal can be a transient: all were marked before their first capture here.")
    if uses_age and labels.are_gaps_guessed and study.records.marked is not None:
        warnings.append(
            "Some ages are guessed, since --intervals does not cover the occasions left out, on which "
            "animals were marked. Read the file with the intervals of all its occasions."
        )
    if uses_age and any("time reversed" in note for note in study.histories.origin.notes):
        warnings.append("Time is reversed, so age counts back from the last capture.")
    return warnings


def unit_warning(labels: Labels) -> list[str]:
    """Survival per day is all but 1 in a study that is made once a year."""
    timing = labels.timing
    if timing.unit not in _DAYS_IN:
        return []
    days_apart = median(timing.intervals) * _DAYS_IN[timing.unit]
    longer = [
        unit for unit in ("year", "month") if _DAYS_IN[timing.unit] < _DAYS_IN[unit] < 1.25 * days_apart
    ]
    if not longer:
        return []
    in_file = pairwise(labels.file_times or timing.times)
    lengths = [
        abs(later - earlier) * _DAYS_IN[timing.unit] / _DAYS_IN[longer[0]] for earlier, later in in_file
    ]
    if all(abs(length - round(length)) <= _NEARLY * length for length in lengths):
        lengths = [round(length) for length in lengths]  # An age of 0.99 years is no first year.
    return [
        f"Survival is per {timing.unit}, though the occasions are about {median(timing.intervals):.0f} "
        f"{timing.unit}s apart. For survival per {longer[0]}, read the file with --intervals "
        f"{','.join(f'{length:.4g}' for length in lengths)}."
    ]
