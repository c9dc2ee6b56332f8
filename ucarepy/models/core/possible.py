"""Refuse a model whose fixed rates make no sense, or rule out what was seen."""

from typing import Any

import numpy as np

from ucarepy.errors import InputError
from ucarepy.models.core.family import Family
from ucarepy.models.core.model import Model
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.wording import count_of, listing, quoted

_HISTORIES_SHOWN = 5


def keeps_fixed_p(request: Request) -> bool:
    """Its parts add to the logit of p, which leaves 0 and 1 as they are; or scale it, which leaves only 0."""
    parts = {request.trap, request.heterogeneity} - {None}
    kept = (0,) if "proportional" in parts else (0, 1)
    return not parts or all(each.value in kept for each in request.fixes("p"))


def check_fixes(family: Family[Any, Any], study: Study, request: Request, model: Model) -> None:
    rates = [name for name, each in model.predictors.items() if each.formula and name != "sigma"]
    for fix in request.fix:
        if fix.rate not in rates:
            raise InputError(
                f"this model has no rate {fix.rate} to fix",
                f"Choose {listing(rates, last='or')}. A condition picks some of them, as in "
                '"p=0 if time==4".',
            )
    if not keeps_fixed_p(request):
        raise InputError(
            "--trap and --heterogeneity would move p from the value at which it is fixed",
            "Leave them out. In the formula of p, caught and mixture can take their place.",
        )
    likelihood = family.likelihood(model.merging(study.records), model)
    ruled_out = likelihood.records.take(likelihood.is_impossible(model.ordinary_point()))
    if len(ruled_out):
        labels, commonest = study.animals.labels, ruled_out.take(np.argsort(-ruled_out.counts, kind="stable"))
        histories = labels.spell(commonest.codes, model.dots_of(commonest), commonest.dead)
        if len(labels.groups) > 1:
            histories = [
                f"{each} in group {labels.groups[g]}"
                for each, g in zip(histories, commonest.group, strict=True)
            ]
        raise InputError(
            f"--fix {listing(quoted(each.text, 60) for each in request.fix)} rules out "
            f"{count_of(int(ruled_out.counts.sum()), 'animal')}, with the histories "
            f"{listing(dict.fromkeys(histories), _HISTORIES_SHOWN)}",
            "Check the value and its condition, or those histories.",
        )
