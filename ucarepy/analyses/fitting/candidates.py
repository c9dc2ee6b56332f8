"""The models that the default comparisons try."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from ucarepy.analyses.remedies import age_classes, with_terms
from ucarepy.data.histories import Histories
from ucarepy.diagnostics.likelihood_ratio import boundary_test, nested_test
from ucarepy.diagnostics.rows import Row
from ucarepy.models.core.design.animals import Animals
from ucarepy.models.core.design.names import Names
from ucarepy.models.core.estimates import criterion
from ucarepy.models.core.fitting import Fitter
from ucarepy.models.core.formulas.parsed import NO_INTERCEPT, Parsed, joined
from ucarepy.models.core.formulas.syntax import Node
from ucarepy.models.core.request import Request
from ucarepy.models.multistate.states import every_move
from ucarepy.running import Progress

_MOST_PARAMETERS = 150
_MOST_WITH_STATES = 250
"""Larger models would make a default run too slow."""
_TRANSIENTS: dict[str, Any] = {"transients": True}
_TRAP, _NORMAL, _MEMORY = {"trap": "additive"}, {"heterogeneity": "normal"}, {"memory": True}

Search = Callable[[Fitter, Progress | None], list[Row]]
"""It fits the candidates, and gives the likelihood-ratio tests among them."""


def ratio_tests(fitter: Fitter, request: Request) -> list[Row]:
    """Of the model's random effect and of its transients, each against the model without it."""
    simpler = {"sigma": request.without_heterogeneity()} if request.heterogeneity == "normal" else {}
    if request.transients:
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


def _with_parts(fitter: Fitter, base: Request, parts: Iterable[Mapping[str, Any]]) -> list[Request]:
    has_new = fitter.study.records.is_new.any()
    return [replace(base, **each) for each in parts if has_new or "transients" not in each]


def search_single_state(fitter: Fitter, progress: Progress | None) -> list[Row]:
    """Choose among time and group. Add each part to that, and apart from those, age in φ and then in p."""
    study = fitter.study
    pairs = [replace(study.request, phi=phi, p=p) for phi, p in _structures(study.histories, study.names)]
    ages = {rate: _age_terms(study.animals, study.names, rate, study.initial_ages) for rate in ("phi", "p")}
    parts = [
        _TRANSIENTS,
        _TRAP,
        _TRANSIENTS | _TRAP,
        {"heterogeneity": "mixture"},
        _NORMAL,
        _TRANSIENTS | _NORMAL,
        _TRAP | _NORMAL,
    ]
    steps = len(pairs) + len(parts) + sum(map(len, ages.values())) + 2

    def score(request: Request) -> float:
        value = criterion(fitter.fit(request).summary)
        if progress:
            progress(len(fitter.fits), steps)
        return value

    aged = base = min(pairs, key=score)
    for request in _with_parts(fitter, base, parts):
        score(request)
    for rate, terms in ages.items():
        aged = min([aged, *(with_terms(aged, rate, [term]) for term in terms)], key=score)
    for request in _with_parts(fitter, aged, [_NORMAL, _TRAP]):
        score(request)
    if progress:
        progress(steps, steps)
    return ratio_tests(fitter, replace(base, heterogeneity="normal")) + _test_of_transients(fitter, base)


def _structures(histories: Histories, names: Names) -> list[tuple[Parsed, Parsed]]:
    """Constant and time-dependent φ and p; with groups, also a few that tell the groups apart."""
    groups, intervals = len(histories.groups), len(histories.occasions) - 1
    group, time = names.node("group"), names.node("time")
    sizes = {
        Parsed.of(): 1,
        Parsed.of(time): intervals,
        Parsed.of(group): groups,
        Parsed.of(group, time): groups + intervals,
        Parsed.of(joined("*", group, time)): groups * intervals,
    }
    formulas = list(sizes)
    pairs = list(product(formulas[:2], repeat=2))
    if groups > 1:
        constant, by_group = Parsed.of(), Parsed.of(group)
        pairs += [
            (by_group, constant),
            (constant, by_group),
            *((formula, formula) for formula in formulas[2:]),
        ]
    return [(phi, p) for phi, p in pairs if sizes[phi] + sizes[p] <= _MOST_PARAMETERS]


def _age_terms(animals: Animals, names: Names, rate: str, initial_ages: Sequence[float] | None) -> list[Node]:
    """Two classes, four classes and, for survival, a trend and a first interval that differs by group."""
    records, size = animals.records, animals.records.n_occasions
    terms = [
        age_classes(animals, names, rate, classes, initial_ages) for classes in (2, 4) if size > classes + 1
    ]
    if rate == "phi" and size > 4:
        terms.append(names.node("tsm" if initial_ages is None else "Age"))
    if rate == "phi" and size > 3 and 1 < records.n_groups <= 10 and records.is_new.any():
        terms.append(joined(":", names.node("group"), names.node("new")))
    return terms


def search_multistate(fitter: Fitter, progress: Progress | None) -> list[Row]:
    """Choose among state, time and group, add each part to that, and test Arnason-Schwarz against JMV."""
    study = fitter.study
    group, time, state, before = map(study.names.node, ("group", "time", "stratum", "fromstratum"))
    moves, groups, a = every_move(study.names), study.records.n_groups, len(study.histories.states)
    intervals = study.records.n_occasions - 1

    def model(phi: Parsed, p: Parsed, psi: Parsed = moves) -> Request:
        return replace(study.request, phi=phi, p=p, psi=psi)

    constant, by_state, with_time = Parsed.of(), Parsed.of(state), Parsed.of(state, time)
    base, each = model(by_state, by_state), [group] if groups > 1 else []
    by_time = Parsed.of(joined("*", state, time))
    if groups > 1:
        by_time = Parsed.of(NO_INTERCEPT, joined(":", group, state, time))
    schwarz = model(by_time, by_time, every_move(study.names, *each, time))
    jmv = replace(schwarz, p=Parsed.of(NO_INTERCEPT, joined(":", *each, before, state, time)))
    others = [model(constant, by_state), model(by_state, constant), model(constant, constant)]
    if a * a + 2 * intervals <= _MOST_WITH_STATES:
        others += [model(by_state, with_time), model(with_time, with_time)]
    if 1 < groups <= _MOST_WITH_STATES / (a * a + a):
        added, crossed = Parsed.of(state, group), Parsed.of(joined("*", state, group))
        others += [model(added, added), model(crossed, crossed, every_move(study.names, group))]
    size_of_jmv = groups * intervals * 2 * a * a
    plan = [(base, None), *((request, base) for request in others)]
    plan += [(schwarz, base), (jmv, schwarz)] if size_of_jmv <= _MOST_WITH_STATES else []
    parts = [_TRANSIENTS, _TRAP, _MEMORY, _TRANSIENTS | _TRAP | _MEMORY]

    def fit(request: Request, near: Request | None) -> None:
        fitter.fit(request, near)
        if progress:
            progress(len(fitter.fits), len(plan) + len(_with_parts(fitter, base, parts)))

    for request, near in plan:
        fit(request, near)
    best = min(
        (each for each in fitter.fits if each != jmv), key=lambda each: criterion(fitter.fits[each].summary)
    )
    for request in _with_parts(fitter, best, parts):
        fit(request, best)
    if jmv in fitter.fits:
        simple, full = fitter.maximum(schwarz), fitter.fits[jmv].summary
        test = nested_test("lrt.jmv", simple, full, study.request.c_hat, "time-dependent in every rate")
    else:
        test = Row(
            "lrt.jmv",
            note=f"JMV would have {size_of_jmv:,} parameters, and at most {_MOST_WITH_STATES} are tried",
        )
    return [test, *_test_of_transients(fitter, best)]
