"""The models that the default comparison tries: the classical ones, and those that the verdict points to."""

from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

from ucarepy.analyses.families import family_for
from ucarepy.analyses.verdict.advice import Judged
from ucarepy.analyses.verdict.causes import kind_of_data
from ucarepy.data.histories import Histories
from ucarepy.diagnostics.likelihood_ratio import boundary_test, nested_test
from ucarepy.diagnostics.rows import Row
from ucarepy.errors import InputError
from ucarepy.models.core.estimates import criterion
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.formulas.parsed import NO_INTERCEPT, Parsed, joined
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.models.multistate.states import every_move
from ucarepy.running import Progress

_MOST_PARAMETERS, _MOST_WITH_STATES = 150, 250
"""Larger models would make a default run too slow."""
_PARTS: dict[str, list[dict[str, Any]]] = {
    "one state": [
        {"transients": True},
        {"trap": "additive"},
        {"heterogeneity": "mixture"},
        {"heterogeneity": "normal"},
    ],
    "several states": [{"transients": True}, {"trap": "additive"}, {"memory": True}],
}


def ratio_tests(fitter: Fitter, request: Request) -> list[Row]:
    """Of the model's random effect and of its transients, each against the model without it."""
    simpler = {"sigma": request.without_heterogeneity()} if request.heterogeneity == "normal" else {}
    if request.transients and not request.fixes("tau"):
        simpler["tau"] = request.without_transients()
    tests = []
    for name, less in simpler.items():
        full = fitter.fit(request, less)
        are_separate = full.model.predictors[name].is_saturated
        tests.append(boundary_test(name, fitter.maximum(less), full.summary, request.c_hat, are_separate))
    return tests


def _test_of_transients(fitter: Fitter, request: Request) -> list[Row]:
    if not fitter.study.records.is_new.any():
        return [Row("lrt.tau", note="every animal was marked before its first capture here")]
    return ratio_tests(fitter, replace(request, transients=True))


def search(
    histories: Histories, request: Request, judged: Judged | str, progress: Progress | None
) -> tuple[Fitter, list[Row]]:
    """Fit the classical models; then the best of them with each part, and with the causes that `gof` finds.

    The advice of `gof` is the last. Also gives the likelihood-ratio tests.
    """
    naming = request if isinstance(judged, str) else judged.weighing.study_of(judged.advised).request
    request = replace(request, marking_only=naming.marking_only)
    fitter = Fitter(family_for(histories), histories, replace(request, p=naming.p))
    study, kind = replace(fitter.study, request=request), kind_of_data(histories)
    plan = _with_states(study) if kind == "several states" else dict.fromkeys(_structures(study))
    parts = [each for each in _PARTS.get(kind, ()) if study.records.is_new.any() or "transients" not in each]
    steps = len(plan) + len(parts) + 2

    def fit(model: Request, near: Request | None = None) -> None:
        fitter.fit(model, near)
        if progress:
            progress(len(fitter.fits), steps)

    for model, near in plan.items():
        fit(model, near)
    jmv = [each for each in plan if each.p and each.p.uses("fromstratum")]
    best = min(
        (each for each in plan if each not in jmv), key=lambda each: criterion(fitter.fit(each).summary)
    )
    for part in parts:
        fit(replace(best, **part))
    if not isinstance(judged, str):
        weighing = judged.weighing
        for frame in (best, weighing.frame.advised):
            with suppress(InputError):  # As for the age of animals that are never seen at it.
                fit(weighing.context.advised(frame, weighing.forms_in(judged.advised)))
    if progress:
        progress(steps, steps)
    if not parts:
        return fitter, []
    if kind == "one state":
        return fitter, ratio_tests(fitter, replace(best, heterogeneity="normal")) + _test_of_transients(
            fitter, best
        )
    test = Row(
        "lrt.jmv",
        note=f"JMV would have {_size_of_jmv(study):,} parameters, and at most {_MOST_WITH_STATES} are tried",
    )
    for full in jmv:
        simple = fitter.maximum(plan[full] or full)
        test = nested_test(
            "lrt.jmv", simple, fitter.fit(full).summary, request.c_hat, "time-dependent in every rate"
        )
    return fitter, [test, *_test_of_transients(fitter, best)]


def _structures(study: Study) -> list[Request]:
    """Survival and encounter constant or by time; with groups, also a few that tell the groups apart."""
    groups, intervals = len(study.histories.groups), len(study.animals.labels.intervals)
    group, time, constant = study.names.node("group"), study.names.node("time"), Parsed.of()
    sizes = {
        constant: 1,
        Parsed.of(time): intervals,
        Parsed.of(group): groups,
        Parsed.of(group, time): groups + intervals,
        Parsed.of(joined("*", group, time)): groups * intervals,
    }
    formulas = list(sizes)
    pairs = list(product(formulas[:2], repeat=2))
    if groups > 1:
        pairs += [(formulas[2], constant), (constant, formulas[2]), *((each, each) for each in formulas[2:])]
    rates = {"live": ["p"], "recoveries": ["r"], "joint": ["p", "r"]}[study.histories.data_type]
    base = replace(study.request, fidelity=constant) if len(rates) > 1 else study.request
    return [
        replace(base, phi=phi, **_each(rates, encounter))
        for phi, encounter in pairs
        if sizes[phi] + len(rates) * sizes[encounter] <= _MOST_PARAMETERS
    ]


def _each(rates: list[str], formula: Parsed) -> dict[str, Any]:
    return dict.fromkeys(rates, formula)


def _size_of_jmv(study: Study) -> int:
    return study.records.n_groups * (study.records.n_occasions - 1) * 2 * len(study.histories.states) ** 2


def _with_states(study: Study) -> dict[Request, Request | None]:
    """Rates by state, time and group, and JMV. Each has a simpler model from which it starts."""
    group, time, state, before = map(study.names.node, ("group", "time", "stratum", "fromstratum"))
    moves, groups, a = every_move(study.names), study.records.n_groups, len(study.histories.states)

    def model(phi: Parsed, p: Parsed, psi: Parsed = moves) -> Request:
        return replace(study.request, phi=phi, p=p, psi=psi)

    constant, by_state, with_time = Parsed.of(), Parsed.of(state), Parsed.of(state, time)
    base, others = (
        model(by_state, by_state),
        [model(constant, by_state), model(by_state, constant), model(constant, constant)],
    )
    if a * a + 2 * (study.records.n_occasions - 1) <= _MOST_WITH_STATES:
        others += [model(by_state, with_time), model(with_time, with_time)]
    if 1 < groups <= _MOST_WITH_STATES / (a * a + a):
        added, crossed = Parsed.of(state, group), Parsed.of(joined("*", state, group))
        others += [model(added, added), model(crossed, crossed, every_move(study.names, group))]
    plan: dict[Request, Request | None] = {base: None, **dict.fromkeys(others, base)}
    if _size_of_jmv(study) <= _MOST_WITH_STATES:
        each = [group] if groups > 1 else []
        by_time = (
            Parsed.of(NO_INTERCEPT, joined(":", group, state, time))
            if each
            else Parsed.of(joined("*", state, time))
        )
        schwarz = model(by_time, by_time, every_move(study.names, *each, time))
        jmv = replace(schwarz, p=Parsed.of(NO_INTERCEPT, joined(":", *each, before, state, time)))
        plan |= {schwarz: base, jmv: schwarz}
    return plan
