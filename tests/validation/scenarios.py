"""The scenarios of Jeyam et al. (2018): the paper's rejection rates."""

from concurrent.futures import ProcessPoolExecutor

import ucarepy
from tests.reference import expected
from tests.tables import percent, print_table
from ucarepy.simulation.scenarios import SCENARIOS

PAPER_REPLICATES = 250


def paper_cells(results):
    """For each cell of the paper's tables: where it is, its percentage and ours, and whether they agree."""
    for table in expected("jeyam2018")["tables"]:
        for name in filter(results.__contains__, table["percent"]):
            ours = {f"{r.test}@{r.occasion}" if r.occasion else r.test: r for r in results[name].rejections}
            for column, theirs in zip(table["columns"], table["percent"][name], strict=True):
                rate, theirs = ours[column], theirs / 100
                variance = theirs * (1 - theirs) / PAPER_REPLICATES + rate.se**2
                yield name, column, theirs, rate.rate, abs(rate.rate - theirs) <= max(3 * variance**0.5, 0.03)


def run(designs, executor, **options):
    """Each design has a seed of its own, so that their simulation errors are independent."""
    return {
        name: ucarepy.power(design, seed=seed, executor=executor, **options)
        for seed, (name, design) in enumerate(designs.items(), 1)
    }


def main():
    with ProcessPoolExecutor() as executor:
        results = run(SCENARIOS, executor, replicates=1000, only="cjs,heterogeneity")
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


if __name__ == "__main__":
    main()
