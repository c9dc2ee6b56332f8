"""Fit a closed model, and estimate abundance: N = Σ 1/p* over the animals caught."""

from dataclasses import dataclass, replace

import numpy as np

from ucarepy.arrays import Array, Floats
from ucarepy.data.records import Records, stack
from ucarepy.models.closed.huggins import HugginsLikelihood, HugginsModel
from ucarepy.models.core.animals import Animals
from ucarepy.models.core.dispersion import closed_dispersion
from ucarepy.models.core.estimates import BOUNDARY, CONFOUNDED, Z95, Estimate, ModelFit, Quantity, model_fit
from ucarepy.models.core.identifiability import Identifiability, telling_records
from ucarepy.models.core.optimise import Optimum, maximise
from ucarepy.models.core.reporting import Reported, Reporter, fixed_at_zero

_FEWEST_CAUGHT = 1e-3  # An estimate that under this share of the population was seen has run away.


@dataclass(frozen=True)
class HugginsFit:
    model: HugginsModel
    point: Floats
    summary: ModelFit


def fit_huggins(animals: Animals, model: HugginsModel, name: str) -> HugginsFit:
    """No group may be empty."""
    records = animals.records
    likelihood = HugginsLikelihood(records, model)
    optimum = maximise(likelihood, model.starts(records))
    structure = _identifiability(records, model)
    unsampled, by_animal = animals.unsampled_in(records), model.p.reads("profile")
    dispersion = None
    if not (by_animal or records.lost.any()):
        dispersion = closed_dispersion(
            records, likelihood.log_probabilities(optimum.point)[0], structure.npar, unsampled
        )

    def capture(reported: Reported | None) -> tuple[Estimate, ...]:
        if reported is None:
            return ()

        def logits(parameters: Floats) -> Floats:
            p, parts = model.split(parameters)
            return reported.matrix @ p - abs(parts.get("gap", 0.0)) * reported.places["mixture"]

        rows = structure.estimates(list(map(Quantity, reported.labels)), logits, optimum)
        return fixed_at_zero(rows, None if unsampled is None else unsampled.all(axis=0))

    reporter = Reporter(model.p, records, ["mixture"] if "gap" in model.parts else [])
    first_part = [
        Quantity(Estimate(part), "size" if part == "sigma" else "logit") for part in model.parts[:1]
    ]
    terms = [Quantity(Estimate(f"p:{term}"), "identity") for term in model.p.terms]
    summary = model_fit(
        name,
        optimum,
        structure.npar,
        int(records.counts.sum()) * records.n_occasions,
        dispersion,
        1.0,
        by_animal,
        estimates=(
            *_abundance(likelihood, optimum, structure, animals.labels.groups),
            *capture(reporter.estimates()),
            *structure.estimates(first_part, lambda at: at[model.p.size : model.p.size + 1], optimum),
        ),
        coefficients=structure.estimates(terms, lambda at: model.p.coefficients(at[: model.p.size]), optimum),
        curves=capture(reporter.curves()),
    )
    return HugginsFit(model, optimum.point, summary)


def _identifiability(records: Records, model: HugginsModel) -> Identifiability:
    """From some of the histories seen, and random ones for the same animals."""
    rng, size = np.random.default_rng(0), records.n_occasions
    seen = telling_records(records, [model.p])
    of_each_group = records.take(np.repeat(np.unique(records.group, return_index=True)[1], 4 * size + 8))
    made = stack([seen, of_each_group], records.n_groups)
    first = np.arange(len(made))[:, None] % size
    codes = (np.arange(size) == first) | ((np.arange(size) > first) & (rng.random(made.codes.shape) < 0.5))
    if model.unsampled is not None:
        codes &= ~model.unsampled[made.profile]
    made = replace(made, codes=codes.astype(np.uint8), lost=np.zeros(len(made), dtype=bool))
    histories = stack([seen, made.take(made.captures > 0)], records.n_groups)
    point = rng.uniform(0.3, 1.3, model.p.size + len(model.parts))
    if model.p.constant is not None:
        point[: model.p.size] /= 2 * model.p.size
    point[: model.p.size] += model.p.everywhere(-np.log(size) - 0.5)  # So that p* is not all but 1.
    return Identifiability.at(
        point, HugginsLikelihood(histories, model).log_probabilities(point)[1], len(histories)
    )


def _abundance(
    likelihood: HugginsLikelihood, optimum: Optimum, structure: Identifiability, groups: tuple[str, ...]
) -> list[Estimate]:
    """N of all groups together and, if there are several, of each."""
    records = likelihood.records

    def summed(per_animal: Array | float) -> Floats:
        by_group = records.by_group(per_animal)
        return np.append(by_group.sum(), by_group if len(by_group) > 1 else [])

    def abundance(parameters: Floats) -> Floats:
        return summed(1 / likelihood.ever_caught(parameters)[likelihood.kind])

    ever = likelihood.ever_caught(optimum.point)[likelihood.kind]
    caught, sizes = summed(1.0), abundance(optimum.point)
    errors = np.sqrt(summed(np.maximum(1 - ever, 0) / ever**2) + optimum.standard_errors(abundance) ** 2)
    is_known = structure.identifies(abundance)
    runs_away = caught < _FEWEST_CAUGHT * sizes
    estimates = []
    for i, group in enumerate([None, *groups][: len(sizes)]):
        label = Estimate("N", group=group)
        if is_known[i]:
            estimates.append(
                _log_normal(
                    label, caught[i], sizes[i], errors[i], bool(runs_away[i] if group else runs_away.any())
                )
            )
        else:
            estimates.append(replace(label, note=CONFOUNDED))
    return estimates


def _log_normal(label: Estimate, caught: float, size: float, error: float, runs_away: bool) -> Estimate:
    """The interval is log-normal in the number never caught, so it never falls below the number caught."""
    unseen = size - caught
    if unseen < 1e-3:
        return replace(label, estimate=float(caught), note=BOUNDARY)
    if runs_away or np.isnan(error):
        return replace(label, note=CONFOUNDED)
    factor = np.exp(Z95 * np.sqrt(np.log1p((error / unseen) ** 2)))
    lower, upper = float(caught + unseen / factor), float(caught + unseen * factor)
    return replace(label, estimate=float(size), se=float(error), lower=lower, upper=upper)
