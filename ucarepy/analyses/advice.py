"""The model to start from: effects only where they are needed, and no more than the data can carry."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ucarepy.analyses.candidates import age_classes, plus
from ucarepy.analyses.causes import Evidence
from ucarepy.analyses.explanations import Explanation
from ucarepy.analyses.verdict import Finding
from ucarepy.arrays import Floats, divide
from ucarepy.contingency.trend import trend
from ucarepy.data.histories import Histories, records_of
from ucarepy.diagnostics.catchability.blocks import capture_varies_with_time
from ucarepy.models.core.animals import animals_of
from ucarepy.models.core.names import Names
from ucarepy.wording import listing, shell_word

_RECAPTURES_PER_PARAMETER = 5
_MOST_TERMS = 150
_MOST_SEPARATE_EFFECTS = 6


@dataclass
class Model:
    phi: str
    p: str
    description: str
    options: list[str] = field(default_factory=list)
    parts: list[str] = field(default_factory=list)
    """In words."""

    @property
    def in_words(self) -> str:
        joined = "plus" if " with " in self.description else "with"
        return f"{self.description} {joined} {listing(self.parts)}" if self.parts else self.description

    def command(self, histories: Histories, c_hat: float | None) -> str:
        words = [
            "ucarepy",
            "fit",
            *(histories.origin.arguments or ["FILE"]),
            "--phi",
            self.phi,
            "--p",
            self.p,
            *self.options,
        ]
        if c_hat and round(c_hat, 2) > 1:
            words += ["--c-hat", f"{c_hat:.2f}"]
        return " ".join(map(shell_word, words))


def advise(
    histories: Histories,
    findings: Mapping[str, Finding],
    evidence: Evidence,
    explained: Sequence[Explanation],
) -> Model:
    names, animals = Names.of(histories), animals_of(histories, ())
    model = (_multistate_model if len(histories.states) > 1 else _general_model)(histories, names)
    for column in dict.fromkeys(_column(each, names) for each in explained):
        model.phi, model.p = plus(model.phi, column), plus(model.p, column)
    # A cause that came from mixing the levels of a column goes once that column is in the model.
    needed = {
        cause: finding
        for cause, finding in findings.items()
        if not any(e.cause == cause and not e.levels for e in explained)
    }
    where = {cause: _where(cause, finding, histories, names, explained) for cause, finding in needed.items()}

    if "age_capture" in needed:
        classes = _classes(_of_groups(evidence.captures, histories, needed["age_capture"]).sum(axis=2))
        for term in _effects(age_classes(animals, names, "p", classes), where["age_capture"]):
            model.p = plus(model.p, term)
        model.parts.append(f"{classes} age classes in capture")
    if "age_survival" in needed:
        returns = _of_groups(evidence.returns, histories, needed["age_survival"])
        classes = (
            min(4, len(histories.occasions) - 2)
            if evidence.allows_for_age
            else 1 + _classes(returns[:, :, 1:])
        )
        for term in _effects(age_classes(animals, names, "phi", classes), where["age_survival"]):
            model.phi = plus(model.phi, term)
        model.parts.append(f"{classes} age classes in survival")
    if "heterogeneity" in needed:
        model.options += ["--heterogeneity", "normal"]
        if where["heterogeneity"]:
            model.options += ["--sigma", "~" + "+".join(f"I({each})" for each in where["heterogeneity"])]
        model.parts.append("a random effect on capture")
    if "trap_response" in needed:
        for each in where["trap_response"]:
            model.p = plus(model.p, f"I({names.spelling('caught')}*({each}))")
        model.options += [] if where["trap_response"] else ["--trap", "additive"]
        model.parts.append("a trap effect")
    is_covered = "age_survival" in needed and (
        not where["age_survival"] or where["age_survival"] == where.get("transience")
    )
    if "transience" in needed and not is_covered and not animals.records.is_new.any():
        for term in _effects(age_classes(animals, names, "phi", 2), where["transience"]):
            model.phi = plus(model.phi, term)
        model.parts.append("2 age classes in survival")
    elif "transience" in needed and not is_covered:
        for each in where["transience"]:
            model.phi = plus(model.phi, f"I({names.spelling('new')}*({each}))")
        model.options += [] if where["transience"] else ["--transients"]
        model.parts.append("a first interval of its own in survival" if where["transience"] else "transients")
    if "memory" in needed:
        model.options += ["--memory"]
        model.parts.append("memory")
    return model


def _multistate_model(histories: Histories, names: Names) -> Model:
    """The most general Arnason-Schwarz model that the recaptures can carry."""
    records, groups, intervals = records_of(histories), len(histories.groups), len(histories.occasions) - 1
    group, time, state, to = map(names.spelling, ("group", "time", "stratum", "tostratum"))
    a, moves = len(histories.states), f"~-1+{state}:{to}"
    left = records.codes * (np.arange(records.n_occasions) < records.last[:, None])
    returns = [count for s in range(a) if (count := records.counts @ (left == s + 1).sum(axis=1))]
    # Every state has parameters of its own, so the rarest sets the limit.
    room = min(a * min(returns, default=0) / _RECAPTURES_PER_PARAMETER, _MOST_TERMS)
    constant = a * (a + 1)
    if 1 < groups <= room / constant:
        state, moves, constant = f"{group}*{state}", f"{moves}:{group}", groups * constant
    if constant * intervals <= room:
        return Model(
            f"~{state}*{time}",
            f"~{state}*{time}",
            "the time-dependent Arnason-Schwarz model",
            ["--psi", f"{moves}:{time}"],
        )
    if constant + 2 * intervals <= room:
        return Model(
            f"~{state}+{time}",
            f"~{state}+{time}",
            "an Arnason-Schwarz model whose moves are constant,",
            ["--psi", moves],
        )
    rate = f"~{state}" if constant <= room else "~1"
    return Model(
        rate, rate, "an Arnason-Schwarz model with constant rates (the data are few)", ["--psi", moves]
    )


def _general_model(histories: Histories, names: Names) -> Model:
    """The most general that the recaptures can carry."""
    records, group, time = records_of(histories), names.spelling("group"), names.spelling("time")
    groups, intervals = len(histories.groups), len(histories.occasions) - 1
    room = records.by_group(records.captures - 1).sum() / _RECAPTURES_PER_PARAMETER
    by_group = 1 < groups <= min(room / 2, _MOST_TERMS // 2)
    terms = intervals + (groups - 1 if by_group else 0)
    constant, by_time = (f"~{group}", f"~{group}+{time}") if by_group else ("~1", f"~{time}")
    if by_group and groups * intervals <= min(room / 2, _MOST_TERMS):
        return Model(f"~{group}*{time}", f"~{group}*{time}", "the time-dependent CJS model")
    if terms <= min(room / 2, _MOST_TERMS):
        return Model(by_time, by_time, "the time-dependent CJS model")
    if terms <= min(room, _MOST_TERMS) and capture_varies_with_time(records):
        return Model(constant, by_time, "a CJS model with constant survival (the data are few)")
    return Model(
        constant, constant, "a CJS model with constant rates (the data are too few for time effects)"
    )


def _column(explanation: Explanation, names: Names) -> str:
    name = names.animal_spelling(explanation.column)
    return f"factor({name})" if explanation.is_number and not explanation.is_continuous else name


def _where(
    cause: str, finding: Finding, histories: Histories, names: Names, explained: Sequence[Explanation]
) -> list[str]:
    """A condition for each kind of animal that needs an effect of its own. None if one serves all."""
    for each in explained:
        if (
            each.cause == cause
            and each.levels
            and not each.is_continuous
            and all(map(_is_plain, each.levels))
        ):
            name = names.animal_spelling(each.column)
            return [f"{name}=={level}" if each.is_number else f"{name}=='{level}'" for level in each.levels]
    if finding.is_shared or len(finding.z) > _MOST_SEPARATE_EFFECTS:
        return []
    group = names.spelling("group")
    return [
        f"{group}=='{name}'"
        if _is_plain(name)
        else f"as.numeric({group})=={histories.groups.index(name) + 1}"
        for name in finding.z
    ]


def _is_plain(name: str) -> bool:
    """Whether it can stand in quotes in any shell."""
    return re.fullmatch(r"[\w ./+-]+", name) is not None


def _effects(term: str, conditions: Sequence[str]) -> list[str]:
    return [f"{term}:as.numeric({each})" for each in conditions] or [term]


def _of_groups(counts: Floats | None, histories: Histories, finding: Finding) -> Floats:
    assert counts is not None
    return counts if finding.is_shared else counts[[histories.groups.index(name) for name in finding.z]]


def _classes(counts: Floats) -> int:
    """How many age classes the counts support, by AIC. They are by group, occasion, age and outcome."""
    gains = []
    for age in range(counts.shape[2] - 1):
        against_older = np.stack([counts[:, :, age], counts[:, :, age + 1 :].sum(axis=2)], axis=2)
        u, v = trend(against_older[None], np.array([0.0, 1.0]))
        gains.append(float(divide(u**2, v)[0]) - 2)
    return int(np.argmax(np.cumsum(gains))) + 2
