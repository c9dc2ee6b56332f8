"""One seed gives one combination: a study, the transforms to apply to it, and a model to fit."""

import random
import re
from dataclasses import dataclass, field

from tests.plain import transforms
from tests.plain.combinations.field import DEATH, draw_occasions, draw_study, table_of
from tests.plain.study import Study

FAMILIES = ["cjs", "multistate", "cjs", "huggins", "multistate", "popan", "recovery"]
# The chance of each, in a study that can have it.
IN_THE_FIELD = {"losses": 0.5, "shared dots": 0.15, "dots by animal": 0.35, "empty occasion": 0.08}
# In the order of the command line.
TRANSFORMS = {
    "select_groups": 0.2,
    "pool_groups": 0.15,
    "recode_states": 0.3,
    "collapse_states": 1.0,
    "select_occasions": 0.15,
    "drop_occasions": 0.15,
    "gather_occasions": 0.2,
    "drop_empty_occasions": 0.5,
    "reverse": 0.15,
    "suppress_first": 0.15,
    "split_captures": 0.12,
}
NOT_IN_POPAN = {"shared dots", "dots by animal", "reverse", "suppress_first", "split_captures"}
NOT_WITH_DEATHS = {"reverse", "split_captures"}
NEED_RECAPTURES = {"shared dots", "dots by animal", "suppress_first"}
OF_TIME = ["time", "Time", "I(Time^2)"]
OF_AGE = ["age", "Age", "tsm", "I(Age>=2)", "pmin(tsm,2)", "new"]
OF_COHORT = ["cohort", "Cohort"]
OF_ANIMAL = ["size", "log(size)", "kind"]
FEWEST_OCCASIONS = 4

FEATURES = {
    *FAMILIES,
    *IN_THE_FIELD,
    *TRANSFORMS,
    *("numbered", "years", "given intervals", "robust design", "one primary period"),
    *("command line", "Python", "erased state", "erased marking", "missing covariate", "initial_ages"),
    *("terminal state", "terminal", "no_move", "memory", "psi", "pent", "transients", "tau", "sigma"),
    *("Seber", "Brownie", "Burnham", "last interval given"),
    *("trap additive", "trap proportional"),
    *("heterogeneity mixture", "heterogeneity proportional", "heterogeneity normal"),
    *("~time", "~Time", "~age", "~Age", "~tsm", "~cohort", "~Cohort", "~new", "~caught", "~c", "~mixture"),
    *("~group", "~sex", "~size", "~kind", "~mass", "~rain", "~stratum", "~fromstratum", "~tostratum"),
}


@dataclass
class Combination:
    family: str
    features: set[str]
    reading: dict = field(default_factory=dict)  # The keywords of `read`.
    steps: list[tuple] = field(default_factory=list)  # Each is a transform's name, then any argument.
    options: dict = field(default_factory=dict)  # The keywords of `fit`, `closed` or `abundance`.
    table: str = ""
    study: Study | None = None  # After the steps.

    @property
    def names(self):
        """The names in its formulas."""
        rates = ("phi", "p", "psi", "pent", "tau", "sigma", "r", "f", "fidelity")
        formulas = [self.options.get(each, "") for each in rates]
        return set(re.findall(r"[A-Za-z]+", " ".join(formulas)))


def family_of(seed):
    return FAMILIES[seed % len(FAMILIES)]


def draw(seed):
    # The families of live animals take the random streams in turn, and recoveries borrow the next.
    rng, family = random.Random(seed - seed // len(FAMILIES)), family_of(seed)
    drawn = Combination(family, {family, rng.choice(["command line", "command line", "Python"])})
    in_file, no_move = (_draw_deaths if family == "recovery" else _draw_data)(rng, drawn)
    drawn.study = in_file
    _draw_steps(rng, drawn)
    if family != "huggins":
        drawn.study = transforms.between_primary_periods(drawn.study)
    models = {
        "cjs": _draw_cjs,
        "multistate": _draw_multistate,
        "huggins": _draw_huggins,
        "popan": _draw_popan,
        "recovery": _draw_recovery,
    }
    models[family](rng, drawn, no_move)

    if "rain" in drawn.names:
        drawn.options["covariates"] = {"rain": [occasion.rain for occasion in in_file.occasions]}
    columns = (drawn.names - {"sex", "site"}) | {*drawn.reading.get("by", ()), drawn.reading.get("dead")}
    drawn.table = table_of(in_file, "years" in drawn.features, columns)
    _note_features(drawn)
    return drawn


def _note_features(drawn):
    if "size" not in drawn.names:
        drawn.features.discard("missing covariate")
    if drawn.family != "huggins" and not all(map(drawn.study.is_new, drawn.study.animals)):
        drawn.features.add("erased marking")
    drawn.features |= {step[0] for step in drawn.steps} | {f"~{name}" for name in drawn.names}
    for option, value in drawn.options.items():
        drawn.features.add(f"{option} {value}" if option in ("trap", "heterogeneity") else option)
    drawn.features &= FEATURES


def _draw_data(rng, drawn):
    is_closed, has_states = drawn.family == "huggins", drawn.family == "multistate"
    timing = rng.choice(
        ["numbered", "years", "given intervals", "one primary period" if is_closed else "robust design"]
    )
    drawn.features |= {timing} | {name for name, chance in IN_THE_FIELD.items() if rng.random() < chance}
    if drawn.family == "popan":
        drawn.features -= NOT_IN_POPAN
    if not is_closed and rng.random() < 0.4:
        drawn.features.add("missing covariate")
    if has_states and rng.random() < 0.35:
        drawn.features.add("terminal state")

    states = ["1"] if rng.random() < 0.8 else ["A", "B"]
    if has_states:
        states = ["A", "B"] if "terminal state" in drawn.features or rng.random() < 0.5 else ["A", "B", "C"]
    no_move = {tuple(rng.sample(states, 2))} if has_states and rng.random() < 0.4 else set()
    count = rng.choice([4, 5, 5] if has_states else [5, 6, 6]) + (timing == "robust design")
    occasions = draw_occasions(rng, count + (has_states and timing == "robust design"), timing)
    by = rng.choice([[], ["sex"], ["sex"], ["sex", "site"]])
    study = draw_study(rng, occasions, timing != "numbered", states, by, drawn.features, no_move, is_closed)
    _note_reading(drawn, study, by, timing)
    return study, no_move


def _draw_deaths(rng, drawn):
    model = rng.choice(["Seber", "Brownie", "Burnham", "Burnham"])
    timing = rng.choice(["numbered", "given intervals", "given intervals", "robust design"])
    drawn.features |= {model, timing} | {
        name for name, chance in IN_THE_FIELD.items() if rng.random() < chance
    }
    if model != "Burnham":
        drawn.features -= NEED_RECAPTURES
    if rng.random() < 0.4:
        drawn.features.add("missing covariate")
    occasions = draw_occasions(rng, rng.choice([5, 6]) + (timing == "robust design"), timing)
    last = occasions[-1].time - occasions[-2].time
    if timing != "numbered" and (not last or rng.random() < 0.5):
        drawn.features.add("last interval given")
        last = rng.choice([0.5, 1, 2.5])
    by, until = rng.choice([[], ["sex"], ["sex"], ["sex", "site"]]), occasions[-1].time + last
    study = draw_study(rng, occasions, timing != "numbered", ["1"], by, drawn.features, set(), False, until)
    _note_reading(drawn, study, by, timing)
    drawn.reading["data_type"] = "joint" if model == "Burnham" else "recoveries"
    if "last interval given" in drawn.features:
        drawn.reading["intervals"].append(last)
    return study, set()


def _note_reading(drawn, study, by, timing):
    if by:
        drawn.reading["by"] = by
    if "losses" in drawn.features:
        drawn.reading["dead"] = "dead"
    if timing not in ("numbered", "years"):
        drawn.reading["intervals"] = study.intervals


def _draw_steps(rng, drawn):
    names = list(TRANSFORMS)
    if "Python" in drawn.features:  # The methods can be called in any order.
        rng.shuffle(names)
    for name in names:
        arguments = _arguments(rng, drawn, name) if rng.random() < TRANSFORMS[name] else None
        if arguments is None:
            continue
        after = getattr(transforms, name)(drawn.study, *arguments)
        shortened = len(after.occasions) < len(drawn.study.occasions)
        periods = after if drawn.family == "huggins" else transforms.between_primary_periods(after)
        if shortened and len(periods.occasions) < FEWEST_OCCASIONS:
            continue
        if name == "recode_states" and "0" in arguments[0].values():
            drawn.features.add("erased state")
        drawn.study = after
        drawn.steps.append((name, *arguments))


def _arguments(rng, drawn, name):
    """The arguments of a transform, or None where it would make no sense."""
    study, done = drawn.study, {step[0] for step in drawn.steps}
    labels, groups, states = study.labels, study.groups, study.states
    left_out = rng.choice([labels[0], rng.choice(labels)])  # Often the first, which erases most markings.
    match name:
        case _ if drawn.family == "popan" and name in NOT_IN_POPAN:
            return None
        case _ if drawn.family == "recovery" and _is_refused_with_deaths(drawn, name, left_out):
            return None
        case "select_groups" if len(groups) > 1:
            return [sorted(rng.sample(groups, len(groups) - 1))]
        case "pool_groups" if len(groups) > 1:
            return []
        case "recode_states" if len(states) > (2 if drawn.family == "multistate" else 1):
            old, new = rng.sample([state for state in states if state != DEATH], 2)
            return [{old: rng.choice([new, "0"])}]
        case "collapse_states" if len(states) > 1 and drawn.family != "multistate":
            return []
        case "select_occasions":
            return [[label for label in labels if label != left_out]]
        case "drop_occasions":
            return [[left_out]]
        case "gather_occasions":
            start = rng.randrange(len(labels) - 1)
            return [[labels[start : start + rng.choice([2, 2, 3])]]]
        case "drop_empty_occasions" if drawn.features & {"shared dots", "empty occasion"}:
            return []
        case "reverse" if DEATH not in states and "split_captures" not in done:
            return []
        case "suppress_first" if "split_captures" not in done:
            return []
        case "split_captures" if drawn.family != "huggins":
            return []
    return None


def _is_refused_with_deaths(drawn, name, left_out):
    if name in ("select_occasions", "drop_occasions"):  # An animal removed then would pass for dead.
        t, study = drawn.study.labels.index(left_out), drawn.study
        return any(
            each.lost and each.first < each.last == t < len(study.labels) - 1 for each in study.animals
        )
    return name in NOT_WITH_DEATHS or (name in NEED_RECAPTURES and "Burnham" not in drawn.features)


def _of_groups(drawn):
    if len(drawn.study.groups) == 1:
        return []
    return ["group", *drawn.reading["by"]]


def _of_occasion(drawn):
    """Covariates by occasion have no value for occasions made into one."""
    gathered = any(occasion.rain is None for occasion in drawn.study.occasions)
    return [] if gathered else ["rain", "mass"]


def _formula(rng, kinds, always=()):
    """Up to two terms of different kinds, which now and then interact."""
    kinds = [kind for kind in kinds if kind]
    count = min(rng.choice([0, 1, 1, 2, 2]), len(kinds))
    terms = [*always, *(rng.choice(kind) for kind in rng.sample(kinds, count))][:2]
    interact = rng.random() < 0.2 and not {"time", "age", "cohort", "group"} & set(terms)
    return "~" + (("*" if interact else "+").join(terms) or "1")


def _open_kinds(drawn):
    return [OF_TIME, OF_AGE, OF_AGE[:3], OF_COHORT, OF_ANIMAL, _of_groups(drawn), _of_occasion(drawn)]


def _draw_initial_ages(rng, drawn):
    options = drawn.options
    if drawn.names & {"age", "Age"} and rng.random() < 0.6:
        options["initial_ages"] = {group: rng.choice([0, 1, 2.5]) for group in drawn.study.groups}
        if len(drawn.study.groups) == 1:
            options["initial_ages"] = rng.choice([1, 2.5])


def _draw_open_parts(rng, drawn, of_state=()):
    options = drawn.options
    _draw_initial_ages(rng, drawn)
    if any(drawn.study.is_new(animal) and animal.releases for animal in drawn.study.animals):
        if rng.random() < 0.2:
            options["transients"] = True
        elif rng.random() < 0.25:
            options["tau"] = "~" + rng.choice([*OF_COHORT, "size", "kind", *_of_groups(drawn), *of_state])


def _draw_cjs(rng, drawn, _):
    options, kinds = drawn.options, _open_kinds(drawn)
    hidden = rng.choice([None] * 6 + ["mixture", "proportional", "normal", "sigma", "in phi", "in p"])
    trap = rng.choice([None] * 4 + ["additive", "proportional", "caught"])
    in_p = ["mixture"] * (hidden == "in p") + ["caught"] * (trap == "caught")
    options["phi"] = _formula(rng, kinds, ["mixture"] * (hidden == "in phi"))
    options["p"] = _formula(rng, kinds, in_p)
    if trap in ("additive", "proportional"):
        options["trap"] = trap
    if hidden == "in phi":
        hidden = rng.choice([None, "mixture", "proportional"])
    if hidden in ("mixture", "proportional", "normal"):
        options["heterogeneity"] = hidden
    if hidden == "sigma":
        options["sigma"] = "~" + rng.choice(["Cohort", "size", "kind", *_of_groups(drawn)])
    _draw_open_parts(rng, drawn)


def _draw_multistate(rng, drawn, no_move):
    options, kinds, done = drawn.options, _open_kinds(drawn), {step[0] for step in drawn.steps}
    options["phi"] = _formula(rng, kinds, rng.choice([[], ["stratum"]]))
    in_p = rng.choice([[], [], ["stratum"], ["stratum"], ["fromstratum", "stratum"], ["caught"]])
    options["p"] = _formula(rng, kinds, in_p)
    if rng.random() < 0.4:
        options["psi"] = _formula(rng, kinds, [rng.choice(["stratum", "tostratum"])])
    if "caught" not in in_p and rng.random() < 0.2:
        options["trap"] = "additive"
    if rng.random() < 0.25:
        options["memory"] = True
    if (hidden := rng.random()) < 0.2:
        options |= (
            {"heterogeneity": "normal"}
            if hidden < 0.1
            else {"sigma": "~" + rng.choice(["Cohort", "size", *_of_groups(drawn)])}
        )
    if "reverse" in done:
        no_move = {move[::-1] for move in no_move}
    if no_move and not done & {"recode_states", "gather_occasions"} and "robust design" not in drawn.features:
        options["no_move"] = ",".join(":".join(move) for move in no_move)
    if DEATH in drawn.study.states and rng.random() < 0.5:
        options["terminal"] = rng.choice([DEATH, DEATH, "none"])
    _draw_open_parts(rng, drawn, ["stratum"])


def _draw_huggins(rng, drawn, _):
    kinds = [OF_TIME, ["Time"], OF_ANIMAL, _of_groups(drawn), _of_occasion(drawn)[1:]]
    hidden = rng.choice([None, None, "mixture", "normal", "in p"])
    drawn.options["p"] = _formula(rng, kinds, ["mixture"] * (hidden == "in p"))
    if "time" not in drawn.names and rng.random() < 0.35:  # With time, c leaves N unknowable.
        drawn.options["p"] += "+c"
    if hidden in ("mixture", "normal"):
        drawn.options["heterogeneity"] = hidden


def _draw_recovery(rng, drawn, _):
    options, kinds = drawn.options, _open_kinds(drawn)
    options["phi"] = _formula(rng, kinds)
    options["f" if "Brownie" in drawn.features else "r"] = _formula(rng, kinds)
    if "Burnham" in drawn.features:
        options["p"] = _formula(rng, kinds, rng.choice([[], [], ["caught"]]))
        options["fidelity"] = _formula(rng, kinds)
    _draw_initial_ages(rng, drawn)


def _draw_popan(rng, drawn, _):
    kinds = [OF_TIME, _of_groups(drawn), _of_occasion(drawn)[:1]]
    for parameter in ("phi", "p", "pent"):
        drawn.options[parameter] = _formula(rng, kinds)
