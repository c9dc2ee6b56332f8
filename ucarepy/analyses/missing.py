"""From the test of a fitted model to what it still lacks, in words."""

from ucarepy.analyses.model_check import ALPHA, ModelCheck
from ucarepy.wording import listing, p_clause

# Each statistic's cause, what it is in words, and the remedy. A cause can trip the statistics after it.
_OPEN = {
    "memory": ("memory", "memory", "--memory"),
    "age.capture": ("age_capture", "capture that depends on time since marking", "age classes in --p"),
    "heterogeneity": ("heterogeneity", "heterogeneity in capture", "--heterogeneity normal"),
    "trap": ("trap_response", "a trap response", "--trap additive"),
    "age.survival": ("age_survival", "survival that depends on time since marking", "age classes in --phi"),
    "transience": ("transience", "transience", "--transients"),
}
_MULTISTATE = _OPEN | {
    "heterogeneity": ("heterogeneity", "heterogeneity in capture", "stratum, groups or a covariate in --p")
}
_CLOSED = {
    "time": ("time", "capture that changes with time", "time in --p"),
    "closure": ("closure", "animals that came or went", "fewer occasions, or an open model"),
    "heterogeneity": ("heterogeneity", "heterogeneity in capture", "--heterogeneity normal"),
    "trap": ("trap_response", "a behavioural response", "c in --p"),
}
_CAN_TRIP = {
    "age.capture": ("heterogeneity", "trap", "age.survival", "transience"),
    "heterogeneity": ("trap", "transience"),
    "age.survival": ("transience",),
    "time": ("closure", "trap"),
    "closure": ("heterogeneity", "trap"),
}


def _causes(check: ModelCheck) -> dict[str, tuple[str, str, str]]:
    has_states = any(row.test == "gof.memory" for row in check.tests)
    return _CLOSED if check.is_closed else _MULTISTATE if has_states else _OPEN


def _significant(check: ModelCheck) -> tuple[list[str], list[str]]:
    """The statistics that name a cause, and those that one of these could have tripped."""
    named, tripped = list[str](), list[str]()
    for name in _causes(check):
        if name in check.ranked and check.ranked[name].adjusted < ALPHA:
            mimics = [cause for cause in named if name in _CAN_TRIP.get(cause, ())]
            is_shy = name == "trap" and check.ranked[name].z[0] > 0
            (tripped if mimics and not (is_shy and mimics == ["heterogeneity"]) else named).append(name)
    return named, tripped


def missing_causes(check: ModelCheck) -> list[str]:
    return [_causes(check)[name][0] for name in _significant(check)[0]]


def check_summary(check: ModelCheck) -> str:
    overall, causes = check.tests[0], _causes(check)
    if overall.p_value is None:
        return f"The fit cannot be tested: {overall.note}."
    p = f"overall {p_clause(overall.p_value)}"
    if ((overall.n or 0) + 1) * ALPHA <= 1:
        return f"There are too few draws to tell whether the model fits ({p})."
    if overall.p_value >= ALPHA:
        alone = [f"gof.{name}" for name, each in check.ranked.items() if each.p < ALPHA]
        caveat = f" Taken alone, {listing(alone)} would be significant." if alone else ""
        return f"The data do not reject the model ({p}).{caveat}"
    named, tripped = _significant(check)
    if not named:
        kinds = "group or a covariate" if check.is_closed else "time, group or a covariate"
        return (
            f"The model does not fit ({p}), but no one cause stands out. An effect of {kinds} may be "
            "missing, or the animals may not be independent."
        )
    words = (
        f"The model does not fit ({p}). What it leaves unexplained looks like "
        f"{listing(causes[name][1] for name in named)}: try {listing(causes[name][2] for name in named)}"
        f"{'' if check.is_closed else ', or a richer form of that, such as by group'}."
    )
    if tripped:
        words += f" That can also account for {listing(f'gof.{name}' for name in tripped)}, so test again."
    if "trap" in tripped and {"time", "closure"} & set(named):  # Each of these mimics the other.
        words += " A behavioural response can look the same: also try c in --p, and compare."
    return words
