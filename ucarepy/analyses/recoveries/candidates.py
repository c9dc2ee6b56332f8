"""What a model of recoveries may take in: rates by time or group, and each cause's forms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ucarepy.analyses.recoveries.causes import FIRST_SURVIVAL, LOOKED_FOR
from ucarepy.analyses.remedies import EACH_GROUP, Form, Need
from ucarepy.analyses.trials import Choice
from ucarepy.data.young import young_groups
from ucarepy.diagnostics.rows import Row
from ucarepy.models.core.estimates import criterion
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.formulas.parsed import Parsed
from ucarepy.models.core.model import Model
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.running import Progress

MOST_GROUPS = 12
_MOST_SINGLED_OUT = 3
_ENCOUNTERS_PER_PARAMETER, _MOST_PARAMETERS, _ALWAYS_AFFORDED = 3, 200, 8
_RATES = {"phi": "survival", "r": "recovery", "p": "capture", "fidelity": "fidelity"}
_ONLY_YOUNG = (
    "With only young marked, or no group in which the newly marked survive like the rest, first-year "
    "survival "
    "rests wholly on the recovery rate not depending on age. The data cannot check that."
)


@dataclass(frozen=True)
class Candidate:
    form: Form
    groups: tuple[int, ...] = ()
    """Those in which it has an effect of its own."""


def constant_rates(study: Study) -> Request:
    constant = Parsed.of()
    live = constant if study.histories.data_type == "joint" else None
    return replace(study.request, phi=constant, r=constant, p=live, fidelity=live)


def most_parameters(study: Study) -> float:
    encounters = study.records.by_group(study.records.reencounters).sum()
    return float(np.clip(encounters / _ENCOUNTERS_PER_PARAMETER, _ALWAYS_AFFORDED, _MOST_PARAMETERS))


def candidates(study: Study, young: Sequence[int]) -> dict[str, list[Candidate]]:
    """Those under one name are alternatives. A cause's are under its own, with the usual one first."""
    need, groups = Need(study.names, study.animals), study.histories.groups
    kinds = ["group"] * (1 < len(groups) <= MOST_GROUPS) + ["time"]
    found = {
        f"{rate} by {kind}": [Candidate(Form(f"{words} by {kind}", rate, (study.names.node(kind),)))]
        for kind in kinds
        for rate, words in _RATES.items()
        if getattr(constant_rates(study), rate) and (rate, kind) != ("fidelity", "time")
    }
    everyone, scopes = tuple(range(len(groups))), list[tuple[int, ...]]([()])
    if "group" in kinds:
        singles = [(g,) for g in everyone if len(groups) <= _MOST_SINGLED_OUT]
        scopes += [tuple(young)] * (0 < len(young) < len(groups)) or singles
        scopes.append(everyone)
    for cause in LOOKED_FOR[study.histories.data_type]:
        assert cause.remedy
        found[cause.name] = []
        for scope in scopes:
            where = (
                EACH_GROUP if scope == everyone else tuple(need.is_level("group", groups[g]) for g in scope)
            )
            words = (
                " in each group"
                if scope == everyone
                else f" in group {', '.join(groups[g] for g in scope)}" * bool(scope)
            )
            forms = cause.remedy(replace(need, where=where))
            found[cause.name] += [Candidate(replace(form, words=form.words + words), scope) for form in forms]
    return found


def search_recoveries(fitter: Fitter, progress: Progress | None) -> list[Row]:
    """Add group, time and each cause in turn, and keep what lowers AICc."""
    study, best = fitter.study, Choice(constant_rates(fitter.study))
    steps = candidates(study, young_groups(study.animals.labels))
    classical = [best.adding(name, steps[name][0].form) for name in ("phi by time", "r by time")]
    classical.append(classical[0].adding("r by time", steps["r by time"][0].form))

    def score(choice: Choice) -> float:
        is_affordable = fitter.family.model(study, choice.request).size <= most_parameters(study)
        is_tried = is_affordable and not _has_both_firsts(choice, steps, study)
        return criterion(fitter.fit(choice.request).summary) if is_tried else np.inf

    for choice in classical:
        score(choice)
    # Ages come first, since rates by group or time can stand in for them.
    for done, name in enumerate(sorted(steps, key=lambda name: " by " in name), 1):
        best = min([best, *(best.adding(name, each.form) for each in steps[name])], key=score)
        best = min([best, *map(best.without, best.causes)], key=score)
        if progress:
            progress(done, len(steps))
    return []


def _has_both_firsts(choice: Choice, steps: Mapping[str, Sequence[Candidate]], study: Study) -> bool:
    """Recoveries alone cannot give every animal both a first survival and a first recovery of its own."""
    firsts = [
        each
        for name, form in choice.causes.items()
        for each in steps[name]
        if each.form == form and (name == "direct_recovery" or form.words.startswith(FIRST_SURVIVAL))
    ]
    of_all = [each for each in firsts if len(each.groups) in (0, study.records.n_groups)]
    return study.histories.data_type == "recoveries" and len(of_all) > 1


def young_warning(study: Study, model: Model, young: Sequence[int]) -> list[str]:
    """Live recaptures tell first-year survival from recovery, so joint data need none."""
    labels, ages = study.animals.labels, study.request.initial_ages
    if labels.data_type != "recoveries" or len(labels.intervals) < 3:
        return []
    if len(young) == len(labels.groups) or (ages is not None and not any(ages)):
        return [_ONLY_YOUNG]
    phi = model.predictors["phi"]
    if not (phi.reads("cohort") and phi.varies_with("interval")):
        return []
    places = phi.layout.places()
    rows, is_new = phi.rows(places), places["interval"] == places["cohort"]
    has_age = (
        any(each.shown_as in ("new", "tsm", "age") for each in phi.formula.variables.values())
        if phi.formula
        else False
    )
    return [_ONLY_YOUNG] * (has_age and not np.isin(rows[is_new], rows[~is_new]).any())
