"""Huggins' likelihood for a closed population, conditional on being caught at least once.

    P(history) = Π p or 1 - p over the occasions / p*        p* = 1 - Π(1 - p of an animal not yet caught)

Both are averaged over the classes, or integrated over a normal effect of the animal (White and Cooch 2017).
An animal lost on capture counts up to its removal.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
from scipy.sparse import csr_matrix
from scipy.special import expit, log_expit, logit

from ucarepy.arrays import Bools, Floats, Ints, distinct_rows, spread, tally
from ucarepy.data.records import Records
from ucarepy.models.core.design.design_data import Kinds, Layout, traits_of
from ucarepy.models.core.design.predictor import CONSTANT, Predictor
from ucarepy.models.core.likelihood import Gradient, Likelihood
from ucarepy.models.core.model import Model, Parts
from ucarepy.models.core.reporting import Reported

CLOSED_HETEROGENEITIES = ("mixture", "normal")
_SECOND_CLASS = np.array([0, 1])


def closed_layout(occasions: int) -> Layout:
    """What p may differ by, besides the kind of animal. "Caught" is at any time before."""
    return Layout(Kinds.of_groups(1), {"interval": occasions, "caught": 2, "mixture": 2}, starts_caught=False)


@dataclass(frozen=True, eq=False)
class HugginsModel(Model):
    """The parameters are those of p, then one for each of `parts`."""

    p: Predictor
    heterogeneity: str | None = None

    @property
    def parts(self) -> tuple[str, ...]:
        if self.heterogeneity:
            return ("sigma",) if self.heterogeneity == "normal" else ("pi", "gap")
        return ("pi",) if self.p.varies_with("mixture") else ()

    @cached_property
    def predictors(self) -> dict[str, Predictor]:
        return {"p": self.p} | dict.fromkeys(self.parts, CONSTANT)

    @property
    def name(self) -> str:
        return f"p({self.p.text})" + (f" + {self.heterogeneity}" if self.heterogeneity else "")

    def first_guess(self) -> Floats:
        return np.append(self.p.everywhere(-1.0), [0.0 if name == "pi" else 1.0 for name in self.parts])

    def starts(self, records: Records, near: Floats | None = None) -> list[Floats]:
        share = records.by_group(records.captures).sum() / (records.counts.sum() * records.n_occasions)
        middle, rng = float(logit(np.clip(share, 0.02, 0.95))), np.random.default_rng(0)
        if "sigma" in self.parts:
            return [np.append(self.p.everywhere(middle - sigma / 2), sigma) for sigma in (0.5, 1.5)]
        if not self.parts:
            return [self.p.everywhere(middle)]
        return [
            np.append(
                self.p.apart(self.p.everywhere(middle + gap * expit(-pi)), rng), [pi, gap][: len(self.parts)]
            )
            for pi, gap in product((0.0, 1.5, -1.5), (1.0, 2.5))
        ]

    def coarse(self, occasions: int) -> Self:
        """N rests on the animals least likely to be caught, so every node is kept."""
        return self

    def more_axes(self, rate: str) -> list[str]:
        return ["mixture"] if "gap" in self.parts else []

    def values(self, name: str, reported: Reported, parts: Parts) -> Floats:
        gap = np.abs(parts.get("gap", 0.0))
        return np.asarray(reported.logits(parts["p"]) - gap * reported.places["mixture"])

    def unsampled_occasions(self, records: Records, dots: Bools) -> Bools:
        return np.asarray(dots.all(axis=0))


class HugginsLikelihood(Likelihood):
    model: HugginsModel

    def __init__(self, records: Records, model: HugginsModel) -> None:
        self.records, self.model = records, model
        size, own_kind = records.n_occasions, model.p.layout.kinds.of(records)
        profile = traits_of(records)["profile"]
        example, self.kind = distinct_rows(
            [own_kind] if model.unsampled is None else [own_kind, profile], len(records)
        )
        rows = model.p.row_at[own_kind[example]]
        self._rows: Ints = np.broadcast_to(rows, (len(rows), size, *rows.shape[2:]))
        """By kind, occasion, capture before, and class."""
        sampled = (
            np.ones((len(example), size), dtype=bool)
            if model.unsampled is None
            else ~model.unsampled[profile[example]]
        )
        self._sampled = sampled[:, :, None, None]

        lengths = np.where(records.lost, records.last + 1, size)
        row, t = spread(lengths)
        caught_before = t > records.first[row] if model.p.varies_with("caught") else 0
        shape = (*self._rows.shape[:3], 2)
        entry = np.ravel_multi_index((self.kind[row], t, caught_before, records.seen[row, t]), shape)
        starts = np.concatenate([[0], np.cumsum(lengths)])
        self._uses = csr_matrix((np.ones(len(entry)), entry, starts), shape=(len(records), np.prod(shape)))

    @property
    def sample_size(self) -> int:
        return int(self.records.counts.sum()) * self.records.n_occasions

    def _logits(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """Of p; and each class's log share and standard normal effect."""
        parts = self.model.split(parameters)
        logits = self.model.p.logits(parts["p"])[self._rows]
        effects, log_share = self.model.classes(parts)
        if "pi" in parts:
            logits = logits - abs(parts.get("gap", 0.0)) * _SECOND_CLASS
        return np.clip(logits + parts.get("sigma", 0.0) * effects, -200, 200), log_share, effects

    def chances(self, parameters: Floats) -> tuple[Floats, Floats]:
        """p by kind, occasion, capture before and class; and the share of each class."""
        logits, log_share, _ = self._logits(parameters)
        shape = (*logits.shape[:2], 2, len(log_share))
        return np.broadcast_to(expit(logits) * self._sampled, shape), np.exp(log_share)

    def ever_caught(self, parameters: Floats) -> Floats:
        """p*, by kind."""
        logits, log_share, _ = self._logits(parameters)
        log_never = (log_expit(-logits) * self._sampled)[:, :, 0].sum(axis=1)
        return np.asarray(-np.expm1(log_never) @ np.exp(log_share))

    def log_probabilities(self, parameters: Floats) -> tuple[Floats, Gradient]:
        logits, log_share, effects = self._logits(parameters)
        log_q = log_expit(-logits) * self._sampled
        table = np.stack([log_q, log_q + logits], axis=3)
        joint = self._uses @ table.reshape(-1, len(log_share)) + log_share
        peak = joint.max(axis=1)
        joint = np.exp(joint - peak[:, None])
        total = joint.sum(axis=1)
        log_never = log_q[:, :, 0].sum(axis=1)
        ever_by_class = -np.expm1(log_never) * np.exp(log_share)
        ever = ever_by_class.sum(axis=1)

        def gradient(weights: Floats) -> Floats:
            """Captures observed less captures expected, counting the animals never caught."""
            posterior = joint * (weights / total)[:, None]
            used = (self._uses.T @ posterior).reshape(table.shape)
            population = tally(self.kind, weights, len(ever)) / ever
            at_risk = used.sum(axis=3)
            at_risk[:, :, 0] += (population[:, None] * np.exp(log_never + log_share))[:, None]
            on_logit = (used[:, :, :, 1] - at_risk * expit(logits)) * self._sampled
            on_share = posterior.sum(axis=0) - population @ ever_by_class
            derivatives: dict[str, Callable[[float], float]] = {
                "sigma": lambda _: (on_logit @ effects).sum(),
                "pi": lambda x: on_share[0] - on_share.sum() * expit(x),
                "gap": lambda x: -on_logit[..., 1].sum() * np.sign(x),
            }
            values = parameters[self.model.p.size :].tolist()
            on_parts = [derivatives[name](x) for name, x in zip(self.model.parts, values, strict=True)]
            return np.append(self.model.p.gradient(self._rows, on_logit), on_parts)

        return peak + np.log(total) - np.log(ever)[self.kind], gradient
