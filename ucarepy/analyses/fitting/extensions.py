"""What could be added to a model that fails its check: the forms of each cause, and richer rates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ucarepy.analyses.verdict.cause import ODDS_PER_ALPHA, Cause
from ucarepy.analyses.verdict.forms import Coefficient, Context, Form
from ucarepy.models.core.formulas.parsed import filled
from ucarepy.models.core.formulas.syntax import names_in
from ucarepy.models.core.model import Model
from ucarepy.models.core.possible import keeps_fixed_p
from ucarepy.models.core.request import Request
from ucarepy.wording import listing

_SD = 1.0
"""Of the prior on each coefficient of a richer rate."""
_RATES = {
    "phi": "survival",
    "p": "capture",
    "psi": "moves",
    "pent": "entry",
    "r": "recovery",
    "f": "recovery",
    "fidelity": "fidelity",
    "tau": "transients",
    "leave": "absences",
}
_FACTORS = {
    "stratum": "state",
    "new": "time since marking",
    "caught": "capture last time",
    "session": "period",
}


def extensions(
    model: Model, request: Request, context: Context, causes: Sequence[Cause], alpha: float
) -> dict[str, dict[Form, float]]:
    """Their prior odds. Forms under one name are alternatives, and some may add nothing to this model."""
    richer = [form for form in _richer_rates(model, context) if _suits(form, request)]
    odds = {form.words: {form: ODDS_PER_ALPHA * alpha} for form in richer}
    for cause in causes if "pent" not in model.places else ():
        forms = cause.odds_of_forms(context, alpha).items()
        odds[cause.name] = {_adapted(form, model): each for form, each in forms if _suits(form, request)}
    return odds


def _richer_rates(model: Model, context: Context) -> Iterator[Form]:
    kinds = ["group"] * (len(context.study.histories.groups) > 1) + ["stratum"] * context.has_states
    is_conditional = "phi" in model.places and "pent" not in model.places
    usual = [["time"], *([kind] for kind in kinds), *([kind, "time"] for kind in kinds)]
    usual += [kinds] if len(kinds) > 1 else []
    crossings = dict.fromkeys(_RATES, [*usual, ["cohort"]] if is_conditional else usual)
    crossings["tau"] = [["cohort"], *([kind] for kind in kinds)]
    crossings["psi"] = [names for names in [*crossings["psi"], ["new"]] if "stratum" not in names]
    for rate, variable in (("p", "caught"), ("phi", "new")) if is_conditional else ():
        crossings[rate] = [
            *crossings[rate],
            *([name, variable] for name in ["time", *{"stratum"} & {*kinds}]),
        ]
    if context.has_visits:
        crossings["p"] += [["session"], ["session", "time"], *([kind, "session"] for kind in kinds)]
    for rate in (name for name in _RATES if name in model.places and not model.predictors[name].is_all_fixed):
        each_move = ["stratum", "tostratum"] if rate == "psi" else []
        for names in crossings[rate]:
            term, words = ":".join([*each_move, *names]), listing(_FACTORS.get(name, name) for name in names)
            yield Form(f"{_RATES[rate]} by {words}", (Coefficient(rate, term, _SD),), ((rate, term),))
        for split in context.splits if rate not in ("psi", "tau") else ():
            if split.column:
                coefficient = Coefficient(rate, "1", _SD, split=split)
                yield Form(f"{_RATES[rate]} {split.words}", (coefficient,), ((rate, "1"),), split=split)


def _suits(form: Form, request: Request) -> bool:
    """A model keeps the shape of any part that it has. Transients and a first survival are confounded."""
    options, has_new = dict(form.options), bool(request.phi and request.phi.uses("new"))
    options.pop("absences", None)  # Each kind is within the next.
    if any(
        getattr(request, name) and not (form.split and getattr(request, name) == options[name])
        for name in options
    ):
        return False
    if "heterogeneity" in options and not keeps_fixed_p(replace(request, heterogeneity="normal")):
        return False
    adds_new = any(rate == "phi" and "new" in names_in(filled(term)) for rate, term in form.advice)
    return not (adds_new and request.transients) and not ("transients" in options and has_new)


def _adapted(form: Form, model: Model) -> Form:
    """A term for the last capture replaces --trap, and Brownie's f stands in for r."""
    rates = {"r": "f"} if "f" in model.places else {}
    replaces_trap = any(each.term == "caught" for each in form.coefficients)
    return replace(
        form,
        coefficients=tuple(replace(each, rate=rates.get(each.rate, each.rate)) for each in form.coefficients),
        advice=tuple((rates.get(rate, rate), term) for rate, term in form.advice),
        options=(("trap", None),) if replaces_trap else form.options,
    )
