"""What could be added to a model that fails its check: each cause's remedies, and richer rates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ucarepy.analyses.causes import Cause
from ucarepy.analyses.columns import Column
from ucarepy.analyses.remedies import EACH_GROUP, Form, Need
from ucarepy.models.core.family import Fit
from ucarepy.models.core.formulas.parsed import joined
from ucarepy.models.core.formulas.syntax import Call, Node

Extension = tuple[str, Form]
"""Forms under one name are alternatives. A cause's forms are under its own."""
_RATES = {
    "phi": "survival",
    "p": "capture",
    "psi": "moves",
    "pent": "entry",
    "r": "recovery",
    "f": "recovery",
    "fidelity": "fidelity",
}


def extensions(fit: Fit, need: Need, causes: Sequence[Cause], columns: Sequence[Column]) -> list[Extension]:
    """Some may add nothing to this model, which its size or its fit will show."""
    kinds = ["group"] * (len(need.animals.labels.groups) > 1) + ["stratum"] * need.has_states
    found = [*_richer_rates(fit, need, kinds, columns)]
    for cause in causes:
        forms = [*cause.remedy(need), *_richer_parts(cause, fit, need, kinds)] if cause.remedy else []
        if "f" in fit.model.places:
            forms = [replace(form, rate="f") if form.rate == "r" else form for form in forms]
        found += [(cause.name, form) for form in forms if cause.name != "transience" or _suits(form, fit)]
    return found


def _richer_rates(
    fit: Fit, need: Need, kinds: Sequence[str], columns: Sequence[Column]
) -> Iterator[Extension]:
    node, is_open = need.names.node, "phi" in fit.model.places
    crossings = [("time",), *((kind,) for kind in kinds), *((kind, "time") for kind in kinds)]
    crossings += [("cohort",)] * is_open + [tuple(kinds)] * (len(kinds) > 1)
    for rate in filter(fit.model.places.__contains__, _RATES):
        own, each_move = crossings, []
        if rate == "psi":
            own = [names for names in (*crossings, ("new",)) if "stratum" not in names]
            each_move = [node("stratum"), node("tostratum")]
        terms: dict[str, list[Node]] = {
            " and ".join(map(_in_words, names)): [*map(node, names)] for names in own
        }
        terms |= {f"the column {column.name}": [column.term(need.names)] for column in columns}
        for words, factors in terms.items():
            term = joined(":", *each_move, *factors)
            yield f"{rate} {words}", Form(f"{_RATES[rate]} by {words}", rate, (term,))


def _in_words(name: str) -> str:
    return {"stratum": "state", "new": "time since marking"}.get(name, name)


def _richer_parts(cause: Cause, fit: Fit, need: Need, kinds: Sequence[str]) -> Iterator[Form]:
    """The cause's effect by group, and for some causes by state, time or cohort."""
    assert cause.remedy
    node, is_open = need.names.node, "phi" in fit.model.places
    if "group" in kinds and (is_open or cause.name != "heterogeneity"):
        for form in cause.remedy(replace(need, where=EACH_GROUP))[:2]:
            yield replace(form, words=f"{form.words} in each group")
    if cause.name == "trap_response" and is_open:
        for name in ["time", *["stratum"] * need.has_states]:
            term = joined(":", node(name), node("caught"))
            yield Form(f"a trap effect by {_in_words(name)}", "p", (term,), (("trap", None),))
    if cause.name == "transience":
        for name in ["cohort", *["stratum"] * need.has_states]:
            yield Form(f"transients by {_in_words(name)}", "tau", (node(name),), (("transients", True),))
    if cause.name in ("age_capture", "age_survival"):
        rate = "p" if cause.name == "age_capture" else "phi"
        term = Call("factor", (need.age(rate)[0],))
        yield Form(f"{_RATES[rate]} by every age", rate, (term,), span=need.animals.records.n_occasions)


def _suits(form: Form, fit: Fit) -> bool:
    """Transients and a first interval in φ are confounded, so a model keeps to the one that it has."""
    if "fidelity" in fit.model.places:
        return True
    if "tau" in fit.model.places:
        return form.rate != "phi"
    formula = fit.model.predictors["phi"].formula
    has_new = formula and any(each.shown_as == "new" for each in formula.variables.values())
    return form.rate == "phi" or not has_new
