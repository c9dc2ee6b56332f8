"""The verdict: on the field scenarios, on those of the paper, and on studies with designs drawn at random.

Give "field", "paper", "random" or "advice" to run one part.
"""

import shlex
from dataclasses import asdict, replace
from functools import partial

import numpy as np

import ucarepy
from tests.tables import percent, print_table
from tests.validation.parts import run_parts
from ucarepy.simulation.scenarios import FIELD_SCENARIOS, SCENARIOS
from ucarepy.simulation.truth import judged

REPLICATES, RANDOM_STUDIES, ADVISED_STUDIES = 200, 300, 20
OUTCOMES = {"right": "all", "open": "open", "misleading": "misleading"}
SIZES = {"150 to 499": (150, 500), "500 to 1,499": (500, 1500), "1,500 to 5,000": (1500, 5001)}
BY_AGE = "~time+factor(pmin(tsm,{}))".format
TRUE_MODELS = {
    "recruits": {"p": BY_AGE(4)},
    "chicks": {"phi": "~time+new", "p": BY_AGE(4)},
    "yearlings": {"p": BY_AGE(2)},
    "fading": {"p": BY_AGE(6)},
    "senescence": {"phi": BY_AGE(5)},
    "subadults": {"phi": BY_AGE(2)},
    "uneven_recruits": {"p": BY_AGE(4), "heterogeneity": "normal"},
    "juveniles": {"phi": "~group*time+I(new*(group=='2'))"},
    "few_transients": {"transients": True},
    "one_uneven": {"sigma": "~I(group=='2')"},
    "opposite": {"p": "~group*time+group:caught"},
    "absences": {"trap": "additive"},  # The nearest that `fit` has to temporary emigration.
}


def report_scenarios(names, executor):
    rows = []
    for seed, name in enumerate(names, 1):
        result = ucarepy.power(
            name, replicates=REPLICATES, only="heterogeneity,verdict", seed=seed, executor=executor
        )
        rates = {rate.test: rate.rate for rate in result.accuracy}
        rows.append([name, *(rates[key] for key in OUTCOMES.values())])
    rows.append(["Mean", *np.mean([row[1:] for row in rows], axis=0)])
    print_table("Scenarios", ["Scenario", *OUTCOMES], [[name, *map(percent, rest)] for name, *rest in rows])


def random_cause(rng, cause, design):
    """The change to a design that puts one cause in it, at a size drawn from weak to strong."""
    sign, ages = rng.choice([-1, 1]), np.arange(rng.integers(2, 6))

    def shifted(rate, by):
        return tuple(1 / (1 + (1 / rate - 1) * np.exp(-by)))

    if cause == "heterogeneity":
        return {"sigma": rng.uniform(0.5, 1.5)}
    if cause == "trap_response":
        return {"trap": sign * rng.uniform(0.4, 1.5)}
    if cause == "transience":
        return {"transients": rng.uniform(0.15, 0.6)}
    if cause == "age_capture":
        return {"p_by_age": shifted(design.p, sign * rng.uniform(0.7, 2.5) * (ages[::-1] / ages[-1]))}
    fall = rng.uniform(0.7, 2.5) * np.arange(len(ages) + 1) / len(ages)
    return {"phi_by_age": shifted(design.phi, 0.5 - fall)}


def random_study(number):
    """Each cause is in every group or, one time in three, in the first alone."""
    rng = np.random.default_rng([2018, number])
    occasions, groups = rng.integers(5, 26), rng.integers(1, 5)
    animals = int(150 * (5000 / 150) ** rng.random())
    phi, p = rng.uniform(0.55, 0.92), rng.uniform(0.2, 0.8)
    designs = [
        ucarepy.Design(occasions=occasions, animals=animals // groups, phi=phi, p=p, logit_noise=(0.4, 0.5))
    ] * groups
    causes = rng.choice(list(designs[0].truth), rng.integers(0, 3), replace=False)
    for cause in causes:
        change, reach = random_cause(rng, cause, designs[0]), 1 if rng.random() < 1 / 3 else groups
        designs = [replace(design, **change) if g < reach else design for g, design in enumerate(designs)]
    verdict = asdict(
        ucarepy.gof(ucarepy.simulate(designs, seed=number), only="heterogeneity,verdict").verdict
    )
    absent = [cause for cause in designs[0].truth if cause not in causes]
    names_absent = any(verdict[cause] not in (None, False, "none") for cause in absent)
    return animals, len(causes), judged(designs, verdict), names_absent


def report_random(executor):
    studies = list(executor.map(random_study, range(RANDOM_STUDIES)))
    parts = {
        f"{name} animals": [s for s in studies if low <= s[0] < high] for name, (low, high) in SIZES.items()
    }
    parts |= {f"Causes: {count}": [s for s in studies if s[1] == count] for count in range(3)} | {
        "All": studies
    }
    rows = [
        [
            name,
            len(part),
            *(percent(np.mean([s[2] == each for s in part])) for each in OUTCOMES),
            percent(np.mean([s[3] for s in part])),
        ]
        for name, part in parts.items()
    ]
    print_table("Random designs", ["Studies", "Number", *OUTCOMES, "names an absent cause"], rows)


def advised_options(command):
    """The advised command as arguments of `ucarepy.fit`. Its ĉ is left out, so that AICc can be compared."""
    options, words = {}, iter(shlex.split(command)[3:])
    for flag in words:
        options[flag[2:]] = True if flag == "--transients" else next(words)
    options.pop("c-hat", None)
    return options


def aicc_lost(name, seed):
    histories = ucarepy.simulate(name, seed=seed)
    general = "~group*time" if len(histories.groups) > 1 else "~time"
    true = {"phi": general, "p": general} | TRUE_MODELS.get(name, {})
    advised = advised_options(ucarepy.gof(histories, only="verdict").verdict.command)
    if advised == true:
        return 0.0
    return ucarepy.fit(histories, **advised).models[0].aicc - ucarepy.fit(histories, **true).models[0].aicc


def report_advice(executor):
    seeds = range(1, ADVISED_STUDIES + 1)
    lost = {name: np.array(list(executor.map(partial(aicc_lost, name), seeds))) for name in FIELD_SCENARIOS}
    lost["All"] = np.concatenate(list(lost.values()))
    rows = [
        [name, percent(np.mean(each <= 10)), f"{np.median(each):.1f}", f"{each.max():.1f}"]
        for name, each in lost.items()
    ]
    print_table("Advised less true AICc", ["Scenario", "Within 10", "Median", "Worst"], rows)


def main():
    parts = {
        "field": partial(report_scenarios, FIELD_SCENARIOS),
        "paper": partial(report_scenarios, SCENARIOS),
        "random": report_random,
        "advice": report_advice,
    }
    run_parts(parts)


if __name__ == "__main__":
    main()
