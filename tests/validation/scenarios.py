"""The scenarios of Jeyam et al. (2018): the paper's rejection rates, the specific tests and the verdict."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

import ucarepy
from tests.reference import expected
from tests.tables import percent, print_table
from ucarepy.simulation.scenarios import SCENARIOS

PAPER_REPLICATES = 250
CAUSES = {"heterogeneity": "heterogeneity", "trap": "trap_response", "transience": "transience"}


def paper_cells(results):
    """For each cell of the paper's tables: where it is, its percentage and ours, and whether they agree."""
    for table in expected("jeyam2018")["tables"]:
        for name in filter(results.__contains__, table["percent"]):
            ours = {f"{r.test}@{r.occasion}" if r.occasion else r.test: r for r in results[name].rejections}
            for column, theirs in zip(table["columns"], table["percent"][name], strict=True):
                rate, theirs = ours[column], theirs / 100
                variance = theirs * (1 - theirs) / PAPER_REPLICATES + rate.se**2
                yield name, column, theirs, rate.rate, abs(rate.rate - theirs) <= max(3 * variance**0.5, 0.03)


def report_verdicts(title, designs, results):
    rows, right, false_alarms = [], [], []
    for name, result in results.items():
        rates, cells = {rate.test: rate.rate for rate in result.rejections}, []
        for cause, field in CAUSES.items():
            present, rate = designs[name].truth[field] not in (False, "none"), rates[f"{cause}.specific"]
            cells.append(f"**{percent(rate)}**" if present else percent(rate))
            false_alarms += [] if present else [rate]
        right.append(result.accuracy[-1].rate)
        rows.append([name, *cells, percent(right[-1])])
    print_table(title, ["Scenario", *CAUSES, "Verdict right"], rows)
    print(
        f"\nMean {percent(np.mean(right))}, lowest {percent(min(right))}; "
        f"most false alarms {percent(max(false_alarms))}."
    )


def harder_designs():
    happy, shy, transients = SCENARIOS["TH"].trap, SCENARIOS["TS"].trap, SCENARIOS["TR"].transients
    extras = {"happy": {"trap": happy}, "shy": {"trap": shy}, "transients": {"transients": transients}}
    mixed = {
        f"{name} + {cause}": replace(SCENARIOS[name], **change)
        for name in ("HC1", "HC2", "HCc1")
        for cause, change in extras.items()
    }
    swings = np.array([0.7, -0.7, 0.3, -0.3, 0.7, 0, -0.7, 0.5, -0.5])
    phi = (0.95, 0.8, 0.9, 0.75, 0.95, 0.85, 0.9, 0.8, 0.9)
    varying = {
        name: replace(design, phi=phi, p=tuple(1 / (1 + (1 / design.p - 1) * np.exp(-swings))))
        for name, design in SCENARIOS.items()
        if not design.p_noise
    }
    small = {name: replace(design, animals=500) for name, design in SCENARIOS.items()}
    return {"Mixed causes": mixed, "Time-varying φ and p": varying, "500 animals": small}


def run(designs, executor, **options):
    """Each design has a seed of its own, so that their simulation errors are independent."""
    return {
        name: ucarepy.power(design, seed=seed, executor=executor, **options)
        for seed, (name, design) in enumerate(designs.items(), 1)
    }


def main():
    with ProcessPoolExecutor() as executor:
        results = run(SCENARIOS, executor, replicates=1000, only="cjs,heterogeneity,verdict")
        cells = list(paper_cells(results))
        others = [
            [name, test, percent(theirs), percent(ours)]
            for name, test, theirs, ours, agrees in cells
            if not agrees
        ]
        print_table(
            f"{len(cells) - len(others)} of {len(cells)} cells agree. The others:",
            ["Scenario", "Test", "Paper", "ucarepy"],
            others,
        )
        report_verdicts("The 18 scenarios", SCENARIOS, results)
        for title, designs in harder_designs().items():
            report_verdicts(title, designs, run(designs, executor, replicates=500, only="verdict"))


if __name__ == "__main__":
    main()
