"""Hold a JSON report against the reference, at the report's own coefficients.

Nothing is optimised here, so a fit that ends on a boundary or a local maximum is as good a check as any.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace
from math import log

from tests.plain import cjs, huggins, multistate, popan, recovery
from tests.plain.combinations.labels import Labels
from tests.plain.rates import Model, first_cohort

FAMILIES = {"cjs": cjs, "multistate": multistate, "huggins": huggins, "recovery": recovery}
# Both sides do the same sums in double precision, so they may differ only by rounding.
M2LOGL_TOLERANCE = 1e-6
ESTIMATE_TOLERANCE = 1e-7
# How much better −2logL may be at the reference's own super-population. This one rests on the optimiser.
SIZE_TOLERANCE = 1e-3
# Nearer to 0 or 1 than this, a rate has too few digits left to give its logit.
READABLE = 1e-7
NUMBERS = ("estimate", "se", "lower", "upper")


class UncheckableError(Exception):
    """The report does not say enough to rebuild its model."""


@dataclass
class Outcome:
    difference: float = 0.0  # In −2logL.
    rows: int = 0  # The estimates that were checked.
    disagreements: list[str] = field(default_factory=list)

    def compare(self, what, reported, plain, tolerance=0.0):
        if reported is None or not abs(reported - plain) <= tolerance:
            self.disagreements.append(f"{what}: reported {reported}, reference {plain}")


def check(drawn, report):
    (fitted,) = report["models"]
    study, model = _rebuild(drawn, fitted)
    if drawn.family == "popan":
        return _check_popan(study, model, fitted)
    family, outcome = FAMILIES[drawn.family], Outcome()
    animals = Counter(study.animals)
    labels = Labels(family, study, model, fitted["estimates"], drawn.options)
    if drawn.options.get("heterogeneity") == "mixture":
        model.shift = _shift_between_classes(model, labels)

    chances = {animal: family.probability(study, model, animal) for animal in animals}
    m2logl = sum(
        -2 * animals[each] * (log(chance) if chance > 0 else -1e9) for each, chance in chances.items()
    )
    outcome.difference = abs(fitted["m2logl"] - m2logl)
    outcome.compare("m2logl", fitted["m2logl"], m2logl, M2LOGL_TOLERANCE)
    outcome.compare("sample_size", fitted["sample_size"], family.sample_size(study, model))
    _check_rates(outcome, model, labels)
    _check_cohort_levels(outcome, study, model)
    if family is huggins:
        _check_abundance(outcome, study, model, fitted["estimates"], animals)
    return outcome


def _rebuild(drawn, fitted):
    """The animals that are fitted, and the model that the report describes."""
    study, options = drawn.study, drawn.options
    coefficients = defaultdict(dict)
    for row in fitted["coefficients"]:
        parameter, name = row["parameter"].split(":", 1)
        coefficients[parameter][name] = row["estimate"]
    model = Model(dict(coefficients), states=tuple(study.states))
    for row in fitted["estimates"]:
        if row["parameter"] in ("trap", "beta", "pi", "alpha", "memory", "memory.stay"):
            setattr(model, row["parameter"].replace(".", "_"), row["estimate"])
        if row["parameter"] == "sigma" and "sigma" not in coefficients:
            model.coefficients["sigma"] = {"Intercept": log(max(row["estimate"], 1e-300))}
        if row["parameter"] == "tau" and "tau" not in coefficients:
            model.coefficients["tau"] = {"Intercept": _logit(row["estimate"])}

    animals = [_as_modelled(animal, drawn.names) for animal in study.animals]
    study = replace(study, animals=tuple(each for each in animals if None not in dict(each.traits).values()))
    if drawn.family == "multistate":
        model.no_move = {tuple(options["no_move"].split(":"))} if "no_move" in options else set()
        named = options.get("terminal")
        model.terminal = multistate.terminal_states(drawn.study) if named is None else {named} - {"none"}
        study = multistate.with_terminal(study, model.terminal)
    ages = options.get("initial_ages", 0)
    model.initial_ages = ages if isinstance(ages, dict) else dict.fromkeys(study.groups, ages)
    model.first_cohort = first_cohort(study)
    return study, model


def _as_modelled(animal, names):
    """Without the covariates that no formula uses, more animals are alike and are summed only once."""
    traits = tuple((name, value) for name, value in animal.traits if name in names)
    return replace(animal, traits=traits, mass=animal.mass if "mass" in names else ())


def _logit(rate):
    return log(max(rate, 1e-300)) - log(max(1 - rate, 1e-300))


def _shift_between_classes(model, labels):
    """The report has no coefficient for it, so it is read from one estimate of p in class 2."""
    readings = []
    for row in labels.rows:
        if row["parameter"] == "p" and row["mixture"] == 2 and row["note"] != "fixed":
            for place in labels.places_of(row)[:1]:
                rate = row["estimate"] / model.proportion(place)
                in_class_1 = model.linear("p", place) + model.trap * place["caught"]
                readings.append((min(rate, 1 - rate), _logit(rate) - in_class_1))
    if not readings or max(readings)[0] < READABLE:
        raise UncheckableError("every p of class 2 is 0 or 1")
    return max(readings)[1]


def _named(row):
    return str({key: value for key, value in row.items() if value is not None and key not in NUMBERS})


def _check_rates(outcome, model, labels):
    for row in labels.rows:
        parameter = row["parameter"]
        if parameter not in ("phi", "p", "psi", "tau", "sigma", "r", "f", "fidelity"):
            continue
        outcome.rows += 1
        what = _named(row)
        places = labels.places_of(row)
        if not places:
            outcome.disagreements.append(f"{what}: no animal could have such a rate")
        elif parameter == "p" and row["note"] == "fixed":
            outcome.compare(what, row["estimate"], 0.0)
            if labels.anyone_sampled(row):
                outcome.disagreements.append(f"{what}: some animal has no dot there")
        else:
            rates = [getattr(model, parameter)(place) for place in places]
            furthest = max(rates, key=lambda rate: abs(rate - row["estimate"]))
            outcome.compare(what, row["estimate"], furthest, ESTIMATE_TOLERANCE * max(1, furthest))


def _check_cohort_levels(outcome, study, model):
    times = {
        each.label: each.time for each in (*(animal.marked for animal in study.animals), *study.occasions)
    }
    for parameter, coefficients in model.coefficients.items():
        levels = [
            name.removeprefix("cohort[T.")[:-1] for name in coefficients if name.startswith("cohort[T.")
        ]
        if levels != sorted(set(levels) & set(times), key=times.get):
            outcome.disagreements.append(
                f"cohorts of {parameter}: {levels} are not markings in order of time"
            )


def _check_abundance(outcome, study, model, rows, animals):
    sizes = Counter()
    for animal, count in animals.items():
        sizes[animal.group] += count * huggins.abundance(study, model, animal)
    for row in rows:
        if row["parameter"] == "N" and not (row["estimate"] is None and row["note"] == "confounded"):
            outcome.rows += 1
            size = sizes.total() if row["group"] is None or len(sizes) == 1 else sizes[row["group"]]
            outcome.compare(f"N of {row['group'] or 'all'}", row["estimate"], size, ESTIMATE_TOLERANCE * size)


def _check_popan(study, model, fitted):
    outcome, rows = Outcome(), fitted["estimates"]
    groups = {name: popan.Group(study, model, name) for name in study.groups}

    def groups_of(row):
        return list(groups) if row["group"] is None or len(groups) == 1 else [row["group"]]

    sizes = {
        groups_of(row)[0]: row["estimate"]
        for row in rows
        if row["parameter"] == "N_super" and len(groups_of(row)) == 1
    }
    m2logl = sum(group.m2logl(sizes[name]) for name, group in groups.items())
    outcome.difference = abs(fitted["m2logl"] - m2logl)
    # ln N! is large, and rounds in proportion.
    outcome.compare("m2logl", fitted["m2logl"], m2logl, M2LOGL_TOLERANCE + 1e-13 * sum(sizes.values()))
    outcome.compare("sample_size", fitted["sample_size"], popan.sample_size(study, model))
    best = sum(group.m2logl(group.best_size()) for group in groups.values())
    outcome.compare("m2logl at the likeliest N_super", m2logl, min(best, m2logl), SIZE_TOLERANCE)

    for row in rows:
        if row["estimate"] is None and row["note"] == "confounded":
            continue
        outcome.rows += 1
        parameter, names = row["parameter"], groups_of(row)
        if parameter in ("phi", "p", "pent"):  # A null label holds for all, where for a number it is the sum.
            series = [groups[name].rates()[parameter] for name in names]
        else:
            series = [popan.together([groups[name].numbers(sizes[name]) for name in names])[parameter]]
        values = [value for each in series for t, value in enumerate(each, 1) if row["occasion"] in (None, t)]
        furthest = max(values, key=lambda value: abs(value - (row["estimate"] or 0)))
        outcome.compare(_named(row), row["estimate"], furthest, ESTIMATE_TOLERANCE * max(1, abs(furthest)))
        if row["occasion"]:
            label = study.labels[row["occasion"] - 1]
            if row["occasion_label"] != label:
                outcome.disagreements.append(f"{_named(row)}: the occasion is {label}")
    return outcome
