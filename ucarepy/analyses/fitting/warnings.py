"""The warnings that the fits of every family share."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import isnan
from statistics import median

from ucarepy.analyses.outcomes import outcome_columns, outcome_groups, outcome_warning
from ucarepy.data.labels import Labels, numbered
from ucarepy.models.core.design.formula import Formula
from ucarepy.models.core.estimates import ModelFit
from ucarepy.models.core.family import Fit
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.formulas.parsed import Parsed
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.wording import listing, quoted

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
    warnings += study.names.taken_over(study.request.formulas)
    for rate, predictor in best.model.predictors.items():
        if predictor.formula and getattr(study.request, rate, None):
            warnings += _unlike_rmark(predictor.formula, study)
    if empty := fitter.family.checks.unfitted_occasions(study, best):
        warnings.append(
            f"No marked animal was caught on occasion {listing(labels.occasions[t] for t in empty)}, "
            "which the formula for p cannot fit. "
            "If nobody looked then, add --drop-empty-occasions, write dots, or give p a fixed effect of time."
        )
    warnings += models[0].warnings() + [model.warnings()[0] for model in models[1:] if not model.converged]
    warnings += best.summary._dispersion.warnings(labels) if best.summary._dispersion else []
    return warnings + fitter.quadrature_warning() + fitter.family.warnings(study, fitter.fits.values())


def _unlike_rmark(formula: Formula, study: Study) -> list[str]:
    """A warning if the formula would be another model with RMark's dates."""
    setting, labels = formula.setting, study.animals.labels
    if not any(each.shown_as in ("occasion", "cohort") for each in formula.variables.values()):
        return []
    dated = _dated_as_in_rmark(labels)
    there = replace(setting, animals=replace(setting.animals, labels=dated))
    if setting.rate == "pent":
        there = replace(there, rate="p")
    elif dated is labels:
        return []
    if formula.means_the_same(there, study.records):
        return []
    causes = []
    if setting.rate == "pent":
        causes.append(
            "Here an entry has the time and the covariates of the occasion that starts its interval, and in "
            "RMark of the one that ends it. For RMark's model, move each covariate up by one row."
        )
    if dated is not labels:
        causes.append(
            f"Here time and cohort name the occasions by number, as {listing(labels.occasions)}. RMark names "
            f"them by the time elapsed, as {listing(dated.occasions)}."
        )
    return [f"{quoted(formula.text, 60)} for {setting.rate} is another model in RMark. {' '.join(causes)}"]


def _dated_as_in_rmark(labels: Labels) -> Labels:
    """Occasions that are merely numbered get RMark's labels: its first time plus the time elapsed."""
    in_file, timing = labels.file_occasions or labels.occasions, labels.timing
    if in_file != numbered(len(in_file)) or timing.is_robust or not set(labels.occasions) <= set(in_file):
        return labels
    shift = labels.from_rmark.begin_time - (labels.file_times or timing.times)[0]
    occasions = tuple(f"{time + shift:.10g}" for time in timing.times)
    return labels if occasions == labels.occasions else replace(labels, occasions=occasions)


def without_unused(study: Study, formulas: Sequence[Parsed]) -> tuple[Request, list[str]]:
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
    if {"age", "Age"} & built_in:
        warnings += _of_stored_ages(study.animals.labels) if request.initial_ages is None else []
        request = replace(request, initial_ages=study.initial_ages)
    elif request.initial_ages is not None:
        warnings.append("No model uses --initial-ages. It changes only age and Age.")
        request = replace(request, initial_ages=None)
    if request.c_hat < 1:
        warnings.append(f"ĉ = {request.c_hat:g} narrows the intervals. A ĉ below 1 is usually set to 1.")
    return replace(request, covariates=used), warnings


def _of_stored_ages(labels: Labels) -> list[str]:
    stored, warnings = labels.from_rmark, []
    if unknown := [labels.groups[g] for g, age in enumerate(stored.initial_ages or ()) if isnan(age)]:
        warnings.append(
            f"RMark stores no single initial age for the animals of group {listing(unknown)}, so their ages "
            "count from 0. Keep RMark's groups apart, or give fit --initial-ages."
        )
    if stored.age_unit != 1:
        warnings.append(
            f"RMark's age.unit is {stored.age_unit:g}, but here ages are in the unit of the intervals: its "
            f"ages are divided by {stored.age_unit:g}. Allow for that, or give fit --initial-ages."
        )
    return warnings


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
