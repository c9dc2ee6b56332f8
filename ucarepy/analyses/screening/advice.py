"""The model to start from: effects only where they are needed, and no more than the data can carry."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ucarepy.analyses.causes import CAUSES
from ucarepy.analyses.remedies import Need, with_terms
from ucarepy.analyses.screening.columns import Explanation
from ucarepy.analyses.screening.verdict import Finding
from ucarepy.data.histories import Histories, records_of
from ucarepy.diagnostics.catchability.blocks import capture_varies_with_time
from ucarepy.diagnostics.specific.together import SpecificTests
from ucarepy.models.core.design.animals import animals_of
from ucarepy.models.core.design.names import Names
from ucarepy.models.core.request import Request
from ucarepy.models.multistate.states import every_move

_RECAPTURES_PER_PARAMETER = 5
"""With fewer, many estimates end on a boundary."""
_MOST_TERMS = 150
"""In one formula. A larger model takes too long to fit."""
_MOST_SEPARATE_EFFECTS = 6
"""More would make a command that nobody can read."""


@dataclass(frozen=True)
class Advice:
    request: Request
    structure: str
    """The model before any cause is allowed for, in words."""
    parts: tuple[str, ...] = ()
    """What allows for the causes, in words."""


def advise(
    histories: Histories,
    findings: Mapping[str, Finding],
    tests: SpecificTests | None,
    explained: Sequence[Explanation],
) -> Advice:
    names, animals = Names.of(histories), animals_of(histories, ())
    advice = (_multistate_model if len(histories.states) > 1 else _general_model)(histories, names)
    columns = dict.fromkeys(_column(each, names) for each in explained)
    request, parts = with_terms(with_terms(advice.request, "phi", columns), "p", columns), []
    # A cause that came from mixing the levels of a column goes once that column is in the model.
    where = {
        cause: _where(cause, finding, histories, names, explained)
        for cause, finding in findings.items()
        if not any(each.cause == cause and not each.levels for each in explained)
    }
    # Ages come first, as the frame to which the other effects are added.
    for cause in sorted(CAUSES.values(), key=lambda cause: not cause.name.startswith("age")):
        if cause.name not in where or cause.remedy is None:
            continue
        if cause.covered_by in where and where[cause.covered_by] in ([], where[cause.name]):
            continue
        finding = findings[cause.name]
        groups = [g for g, name in enumerate(histories.groups) if finding.is_shared or name in finding.z]
        request, words = cause.remedy(request, Need(names, animals, where[cause.name], groups, tests))
        parts.append(words)
    return Advice(request, advice.structure, tuple(parts))


def _multistate_model(histories: Histories, names: Names) -> Advice:
    """The most general Arnason-Schwarz model that the recaptures can carry."""
    records, groups, intervals = records_of(histories), len(histories.groups), len(histories.occasions) - 1
    group, time, state = map(names.spelling, ("group", "time", "stratum"))
    a, moves = len(histories.states), every_move(names)
    left = records.codes * (np.arange(records.n_occasions) < records.last[:, None])
    returns = [count for s in range(a) if (count := records.counts @ (left == s + 1).sum(axis=1))]
    # Every state has parameters of its own, so the rarest sets the limit.
    room = min(a * min(returns, default=0) / _RECAPTURES_PER_PARAMETER, _MOST_TERMS)
    constant = a * (a + 1)
    if 1 < groups <= room / constant:
        state, moves, constant = f"{group}*{state}", f"{moves}:{group}", groups * constant
    if constant * intervals <= room:
        return Advice(
            Request(f"~{state}*{time}", f"~{state}*{time}", f"{moves}:{time}"),
            "the time-dependent Arnason-Schwarz model",
        )
    if constant + 2 * intervals <= room:
        return Advice(
            Request(f"~{state}+{time}", f"~{state}+{time}", moves),
            "an Arnason-Schwarz model whose moves are constant,",
        )
    rate = f"~{state}" if constant <= room else "~1"
    return Advice(
        Request(rate, rate, moves), "an Arnason-Schwarz model with constant rates (the data are few)"
    )


def _general_model(histories: Histories, names: Names) -> Advice:
    """The most general that the recaptures can carry."""
    records, group, time = records_of(histories), names.spelling("group"), names.spelling("time")
    groups, intervals = len(histories.groups), len(histories.occasions) - 1
    room = records.by_group(records.captures - 1).sum() / _RECAPTURES_PER_PARAMETER
    by_group = 1 < groups <= min(room / 2, _MOST_TERMS // 2)
    terms = intervals + (groups - 1 if by_group else 0)
    constant, by_time = (f"~{group}", f"~{group}+{time}") if by_group else ("~1", f"~{time}")
    if by_group and groups * intervals <= min(room / 2, _MOST_TERMS):
        return Advice(Request(f"~{group}*{time}", f"~{group}*{time}"), "the time-dependent CJS model")
    if terms <= min(room / 2, _MOST_TERMS):
        return Advice(Request(by_time, by_time), "the time-dependent CJS model")
    if terms <= min(room, _MOST_TERMS) and capture_varies_with_time(records):
        return Advice(Request(constant, by_time), "a CJS model with constant survival (the data are few)")
    return Advice(
        Request(constant, constant), "a CJS model with constant rates (the data are too few for time effects)"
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
