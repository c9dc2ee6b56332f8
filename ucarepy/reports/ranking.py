"""The table that ranks some models, and the short labels of those in a user's own set."""

from collections.abc import Sequence
from typing import Any

from ucarepy.analyses.fitting.ranking import Modelled
from ucarepy.models.core.dispersion import UNRELIABLE_C_HAT
from ucarepy.models.core.estimates import ModelFit
from ucarepy.models.core.formulas.parsed import Parsed
from ucarepy.models.core.request import RATES
from ucarepy.reports.cells import fixed, whole
from ucarepy.reports.check.model_check import check_options
from ucarepy.reports.document import Paragraph, Table
from ucarepy.reports.row_tables import UNTESTABLE
from ucarepy.wording import listing

_LONGEST_SHOWN = 20
"""A longer formula gets a number, and the key spells it out."""


def option_given(found: Modelled, name: str) -> Any:
    """As the user gave it: a list, if it has several formulas."""
    given = list(dict.fromkeys(each.option(name) for each in found.asked))
    return given if len(given) > 1 else given[0]


def shared_options(found: Modelled) -> dict[str, Any]:
    return {"fix": [each.text for each in found.asked[0].fix] or None} | check_options(found.check)


def _varying(found: Modelled) -> dict[str, list[Parsed]]:
    formulas = {rate: list(dict.fromkeys(getattr(each, rate) for each in found.asked)) for rate in RATES}
    return {rate: each for rate, each in formulas.items() if len(each) > 1}


def labels_of_models(found: Modelled) -> tuple[list[str], list[str]]:
    """One for each, which shows only the rates in which they differ; and the key to any long formulas."""
    if not (varying := _varying(found)) or len({each.absences for each in found.asked}) > 1:
        return [each.model for each in found.models], []
    labels, key = {}, []
    for rate, formulas in varying.items():
        for number, formula in enumerate(formulas, 1):
            labels[rate, formula] = f"{rate}({formula.text})"
            if len(formula.text) > _LONGEST_SHOWN:
                labels[rate, formula] = f"{rate}({number})"
                key.append(f"{rate}({number}) is {formula.text}")
    return [" ".join(labels[rate, getattr(each, rate)] for rate in varying) for each in found.requests], key


def is_c_hat_withheld(model: ModelFit) -> bool:
    return model._dispersion is not None and model._dispersion.rests_on_rare_histories


def ranking_note(found: Modelled, before: str = "", after: str = "") -> Paragraph:
    labels, key = labels_of_models(found)
    sentences = [before, f"{listing(key, len(key))}." if key else ""]
    if labels[0] != found.models[0].model:
        sentences.append(f"In full, the best model is {found.models[0].model}.")
    return Paragraph(
        " ".join(filter(None, [*sentences, _c_hat_note(found.models, found.warnings), after])), "note"
    )


def _c_hat_note(models: Sequence[ModelFit], warnings: Sequence[str]) -> str:
    if about_the_best := [text for text in warnings if text.startswith(UNRELIABLE_C_HAT)]:
        return f"{about_the_best[0]} It is left out where that is so; --gof gives another ĉ."
    if any(map(is_c_hat_withheld, models)):
        return "ĉ is Fletcher's. A dash means that it rests on very unlikely histories: use --gof."
    if any(model.c_hat is not None for model in models):
        return "ĉ is Fletcher's."
    return "Fletcher's ĉ cannot be computed: use --gof."


def ranking_table(found: Modelled) -> Table:
    models = found.models
    quasi = any(model.qaicc is not None for model in models)
    withheld = "" if all(map(is_c_hat_withheld, models)) else UNTESTABLE
    rows = [
        [
            label if model.converged else f"{label} (not converged)",
            whole(model.npar),
            fixed(model.effective_npar, 1),
            fixed(model.m2logl),
            fixed(model.qaicc if quasi else model.aicc) or UNTESTABLE,
            *([fixed(model.delta), fixed(model.weight)] if len(models) > 1 else ["", ""]),
            withheld if is_c_hat_withheld(model) else fixed(model.c_hat),
        ]
        for model, label in zip(models, labels_of_models(found)[0], strict=True)
    ]
    columns = ["Model", "npar", "Effective", "-2logL", "QAICc" if quasi else "AICc", "Δ", "Weight", "ĉ"]
    return Table(columns, rows, strong=frozenset({0} if len(models) > 1 else ())).compact()
