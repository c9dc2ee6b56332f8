"""Follow `next_command` from the advice of `gof`, for every open-population study of the reference data."""

import json
import os
import shlex
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from click.testing import CliRunner

from tests.tables import print_table
from ucarepy.cli.main import main

MOST_STEPS = 5
OPTIONS = {
    "LD1.inp": "--data-type live-dead",
    "plover_chicks.txt": "--by sex",
    "dipper_wurm_long.txt": "--id ring --date date --period year",
    "spoonbill.csv": "--by tag",
    "stork_grouped.txt": "--count last",
    "dipper_headed.txt": "--by sex",
}


def run(words):
    result = CliRunner().invoke(main, [*words, "--format", "json"], catch_exceptions=False)
    return json.loads(result.stdout) if result.exit_code == 0 else None


def chain(path):
    """A row of the table; None for a file that is refused or gets no advice."""
    screening = run(["gof", str(path), *OPTIONS.get(path.name, "").split()])
    if not (screening and (command := screening["verdict"]["command"])):
        return None
    p_values, survivals = [], []
    while command and len(p_values) <= MOST_STEPS:
        fit = run([*shlex.split(command)[1:], "--gof", "--jobs", "1"])
        p_values += [row["p_value"] for row in fit["tests"] if row["test"] == "gof.overall"]
        survivals.append(fit["survival"][0]["estimate"])
        command = fit["next_command"]
    left = fit["gof"]["remainder"]
    end = "no end" if command else f"{left['size']}, ĉ = {left['c_hat']:.2f}" if left else "passes"
    steps = (" → ".join("–" if x is None else f"{x:.2f}" for x in each) for each in (p_values, survivals))
    return [path.name, len(p_values) - 1, *steps, end]


if __name__ == "__main__":
    folder = Path(os.environ["UCAREPY_REFERENCE_DIR"])
    paths = sorted(
        [*(folder / "data").iterdir(), *(folder / "wild").iterdir()], key=lambda each: each.name.lower()
    )
    with ProcessPoolExecutor() as executor:
        rows = list(executor.map(chain, paths))
    print_table("From the advice on", ["Study", "Steps", "p", "Survival", "End"], filter(None, rows))
    print("\nNo advice:", *(path.name for path, row in zip(paths, rows, strict=True) if not row))
