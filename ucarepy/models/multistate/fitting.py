"""Fit a multistate model from several starts, since these likelihoods have local maxima, and summarise it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ucarepy.arrays import Floats
from ucarepy.data.records import Records, stack
from ucarepy.models.core.dispersion import open_dispersion
from ucarepy.models.core.estimates import Estimate, ModelFit, Quantity, model_fit
from ucarepy.models.core.identifiability import Identifiability, telling_records
from ucarepy.models.core.optimise import Optimum, maximise
from ucarepy.models.core.predictor import Predictor, as_seen_by
from ucarepy.models.core.reporting import Reported, Reporter, fixed_at_zero, sampled_for_nobody
from ucarepy.models.multistate.likelihood import MultistateLikelihood
from ucarepy.models.multistate.model import MultistateModel
from ucarepy.models.multistate.prediction import Prediction
from ucarepy.models.multistate.replicas import draw_multistate

_RANDOM_STARTS = 4
_DRAWN_PER_PARAMETER = 40


@dataclass(frozen=True)
class MultistateFit:
    records: Records
    model: MultistateModel
    point: Floats
    summary: ModelFit


def model_name(model: MultistateModel) -> str:
    transients = f"transients({model.tau.text})" if model.tau.formula else "transients"
    parts = {transients: model.transients, "trap": model.trap, "memory": model.memory}
    return " + ".join(
        [f"phi({model.phi.text}) p({model.p.text}) psi({model.psi.text})", *filter(parts.get, parts)]
    )


def fit_multistate(
    records: Records,
    model: MultistateModel,
    states: Sequence[str],
    c_hat: float = 1.0,
    near: MultistateFit | None = None,
) -> MultistateFit:
    """Fit released cohorts. `near` is a simpler fit, which stands in for most of the random starts."""
    records = as_seen_by(records, model.predictors.values(), model.transients)
    likelihood, rng = MultistateLikelihood(records, model), np.random.default_rng(0)
    if near:
        starts = [_start_from(near, model), model.start(rng)]
    else:
        starts = [model.start(), *(model.start(rng, 1.5) for _ in range(_RANDOM_STARTS))]
    optimum = maximise(likelihood, starts)
    return MultistateFit(records, model, optimum.point, _summary(likelihood, optimum, states, c_hat))


def _start_from(near: MultistateFit, model: MultistateModel) -> Floats:
    """The same rates, as nearly as this model can give them."""
    known, parts = near.model.split(near.point), model.split(model.start())
    for name, predictor in model.predictors.items():
        if name in known and _is_coarser(simpler := near.model.predictors[name], predictor):
            places = predictor.layout.places()
            matrix = np.eye(predictor.size) if predictor.matrix is None else predictor.matrix
            logits = simpler.logits(known[name])[simpler.rows(places)]
            limit = 4 + abs(parts[name]).max() * (name == "phi")
            parts[name] = np.linalg.lstsq(matrix[predictor.rows(places)], logits.clip(-4, limit), rcond=None)[
                0
            ]
    return np.concatenate(list(parts.values()))


def _is_coarser(simpler: Predictor, finer: Predictor) -> bool:
    return all(map(finer.reads, simpler.layout.kinds.traits))


def _identifiability(likelihood: MultistateLikelihood) -> Identifiability:
    """From some histories seen, and others drawn for the same animals on the occasions with captures."""
    records, model, rng = likelihood.records, likelihood.model, np.random.default_rng(0)
    point = model.start(rng, 0.7)
    drawn = draw_multistate(
        likelihood, point, rng.integers(len(records), size=_DRAWN_PER_PARAMETER * model.size), rng
    )
    drawn = replace(drawn, codes=drawn.codes * records.seen.any(axis=0), lost=np.zeros_like(drawn.lost))
    histories = stack([telling_records(records, model.predictors.values()), drawn.merged()], records.n_groups)
    return Identifiability.at(
        point, MultistateLikelihood(histories, model).log_probabilities(point)[1], len(histories)
    )


def _summary(
    likelihood: MultistateLikelihood, optimum: Optimum, states: Sequence[str], c_hat: float
) -> ModelFit:
    records, model, structure = likelihood.records, likelihood.model, _identifiability(likelihood)
    formulas = {name: each for name, each in model.predictors.items() if each.formula}
    by_animal = any(each.reads("profile") for each in formulas.values())
    unsampled = None if model.unsampled is None else model.unsampled[records.profile]
    log_p = likelihood.log_probabilities(optimum.point)[0]
    dispersion = (
        None if by_animal else open_dispersion(records, log_p, structure.npar, unsampled, model.n_states)
    )
    for_nobody = sampled_for_nobody(records, unsampled)

    def estimates(reported: Mapping[str, Reported], with_constants: bool) -> tuple[Estimate, ...]:
        target = Prediction(model, reported, states, with_constants)
        return fixed_at_zero(
            target.tidied(structure.estimates(target.quantities, target, optimum, c_hat), states), for_nobody
        )

    def coefficients(parameters: Floats) -> Floats:
        return np.concatenate(
            [each.coefficients(parameters[model.places[name]]) for name, each in formulas.items()]
        )

    more_axes = {"psi": ["stratum", "tostratum"], "p": ["caught"] if model.trap else []}
    rates = {name: Reporter(each, records, more_axes.get(name, ())) for name, each in formulas.items()}
    terms = [
        Quantity(Estimate(f"{name}:{term}"), "identity")
        for name, each in formulas.items()
        for term in each.terms
    ]
    is_released = np.append(False, model.moves.any(axis=1))[records.codes[:, :-1]]
    return model_fit(
        model_name(model),
        optimum,
        structure.npar,
        int(records.by_group(is_released.sum(axis=1) - records.lost).sum()),
        dispersion,
        c_hat,
        by_animal,
        estimates=estimates({name: rate.estimates() for name, rate in rates.items()}, True),
        coefficients=structure.estimates(terms, coefficients, optimum, c_hat),
        curves=estimates({name: curve for name, rate in rates.items() if (curve := rate.curves())}, False),
    )
