"""How many nodes a normal random effect needs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from ucarepy.arrays import Floats
from ucarepy.models.core.likelihood import Likelihood
from ucarepy.models.core.model import Model
from ucarepy.models.core.optimise import Optimum, descend, maximise

M = TypeVar("M", bound=Model)
TOLERATED_ERROR = 0.05
"""In -2logL, from integrating over the random effect."""


def quadrature_error(likelihood_of: Callable[[M], Likelihood], model: M, point: Floats, nodes: int) -> float:
    """How far -2logL moves with this many nodes."""
    if "sigma" not in model.places:
        return 0.0
    return 2 * abs(likelihood_of(replace(model, nodes=nodes))(point)[0] - likelihood_of(model)(point)[0])


def with_few_nodes(likelihood_of: Callable[[M], Likelihood], model: M, point: Floats) -> M:
    """As few as give nearly the same -2logL at this point."""
    for nodes in (9, 13, 19, 31):
        if quadrature_error(likelihood_of, model, point, nodes) < TOLERATED_ERROR:
            return replace(model, nodes=nodes)
    return model


def maximise_with_few_nodes(
    likelihood_of: Callable[[M], Likelihood], model: M, starts: Sequence[Floats]
) -> Optimum:
    """Its -2logL is that with all the nodes."""
    exact = likelihood_of(model)
    for nodes in (15, 31) if "sigma" in model.places else ():
        coarse = likelihood_of(replace(model, nodes=nodes))
        point, value = descend(coarse, starts, 1e-11)
        starts = [point]
        if abs(exact(point)[0] - value) < TOLERATED_ERROR / 10:
            optimum = maximise(coarse, starts)
            return replace(optimum, m2logl=2 * exact(optimum.point)[0])
    return maximise(exact, starts)
