"""Whole-process time and peak memory: `python -m tests.benchmarks [PART OF A CASE'S NAME]`.

Times are medians, in seconds and as multiples of importing the libraries that a small screening needs.
"""

import json
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from tests.tables import print_table

BASELINE = ["-c", "import numpy, scipy.special, click, rich.table, rich.console"]
EMIGRATION = """
import numpy, shapely, pathlib
from tests.simulators import PLOT, dispersal
dispersal(numpy.random.default_rng(1), animals=6000).to_csv(r"{0}/captures.csv", index=False)
pathlib.Path(r"{0}/plots.geojson").write_text(shapely.to_geojson(PLOT))
"""
COVARIATE = """
import numpy
rng, n = numpy.random.default_rng(1), 100_000
mass, first, alive = rng.normal(size=n), numpy.arange(n) % 14, numpy.zeros(n, bool)
codes = numpy.zeros((n, 15), int)
for t in range(15):
    alive &= rng.random(n) < 1 / (1 + numpy.exp(-1.5 - mass / 2))
    codes[:, t] = (first == t) | (alive & (rng.random(n) < 0.5))
    alive |= first == t
with open(r"{0}", "w") as file:
    file.writelines("".join(map(str, row)) + " 1 %.6f;\\n" % x for row, x in zip(codes, 100 + 15 * mass))
"""
STATES = """
import numpy, pandas, ucarepy
from tests.simulators import arnason_schwarz
rng = numpy.random.default_rng(1)
frames = [arnason_schwarz(rng, {2}, 12, {3}).to_frame().assign(group=g) for g in range({1})]
ucarepy.write(ucarepy.read(pandas.concat(frames)), r"{0}")
"""
CAPTURES = """
import numpy, pandas, ucarepy
frame = ucarepy.simulate(ucarepy.Design(animals=400_000, occasions=20, phi=0.8, p=0.4)).to_frame()
seen = numpy.array([list(ch) for ch in frame.ch]).repeat(frame.freq, axis=0) == "1"
rng, (animal, year) = numpy.random.default_rng(1), seen.nonzero()
date = (year + 30).astype("datetime64[Y]") + rng.integers(90, 240, len(year)).astype("timedelta64[D]")
rings = pandas.Series(rng.permutation(len(seen))[animal]).map("R{{:07d}}".format)
pandas.DataFrame({{"ring": rings, "date": date}}).sort_values("date").to_csv(r"{0}", index=False)
"""


def measure(arguments):
    """Seconds and megabytes. A child starts with its parent's memory, so this module imports nothing big."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0, f"{arguments} failed"
    return time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def advised(file):
    screening = subprocess.check_output([sys.executable, "-m", "ucarepy", "gof", file, "--format", "json"])
    return [*shlex.split(json.loads(screening)["verdict"]["command"])[1:], "--gof"]


def cases(folder):
    """Each name, the command, and the Python arguments that make its input."""
    reference = Path(os.environ["UCAREPY_REFERENCE_DIR"])
    wolf, geese = reference / "data/wolf.inp", reference / "data/geese.inp"
    yield "wolves, `--only cjs`", ["gof", wolf, "--only", "cjs"], None
    yield "wolves", ["gof", wolf], None
    yield "wolves, `--exact`", ["gof", wolf, "--exact"], None
    yield "geese", ["gof", geese], None
    yield (
        "kangaroo rats, 251 occasions",
        ["gof", reference / "wild/kangaroo_rat.txt", "--collapse-states"],
        None,
    )
    simulated = {
        "a million lines": "--animals 1000000 --occasions 20 --per-animal",
        "ten million lines": "--animals 10000000 --occasions 20 --per-animal",
        "1,000 groups of 100, 10 occasions": "--groups 1000 --animals 100",
    }
    for number, (name, design) in enumerate(simulated.items()):
        file = folder / f"{number}.inp"
        make = ["-m", "ucarepy", "simulate", "--scenario", "HC1", *design.split(), "-o", file]
        if "lines" in name:
            yield f"{name}, `--only cjs`", ["gof", file, "--only", "cjs"], make
        yield name, ["gof", file], make
    yield from real_shapes(folder)
    periods = ["--intervals", "0,0,1," * 4 + "0,0"]
    yield "robust design, MARK's example", ["gof", reference / "data/rd_simple1.inp", *periods], None
    file, design = folder / "robust.inp", "--occasions 20 --visits 5 --animals 5000 --phi 0.8 --p 0.2"
    make = ["-m", "ucarepy", "simulate", *design.split(), "--absence", "0.2,0.6", "-o", file]
    yield "robust design, 5,000 animals, 20 periods of 5 visits", ["gof", file], make
    yield "`fit`, wolves", ["fit", wolf], None
    for name, file in {
        "dippers": "dipper",
        "shearwaters": "shearwater",
        "wolves": "wolf",
        "geese": "geese",
    }.items():
        yield f"the advised `fit --gof`, {name}", partial(advised, reference / f"data/{file}.inp"), None
    yield "`fit`, geese, rates by state", ["fit", geese, "--phi", "~stratum", "--p", "~stratum"], None
    by_time = ["--phi", "~stratum*time", "--p", "~stratum*time", "--psi", "~-1+stratum:tostratum:time"]
    yield (
        "`fit`, geese, by state and time, normal",
        ["fit", geese, *by_time, "--heterogeneity", "normal"],
        None,
    )
    quadratic = ["--covariate-names", "mass,mass2", "--phi", "~mass+mass2"]
    yield (
        "`fit`, 3,499 animals, a quadratic in mass",
        ["fit", reference / "data/indcov1.inp", *quadratic],
        None,
    )
    file = folder / "mass.inp"
    command = ["fit", file, "--covariate-names", "mass", "--phi", "~mass", "--p", "~time"]
    yield "`fit`, 100,000 animals with a mass, 15 occasions", command, ["-c", COVARIATE.format(file)]
    capsids = ["abundance", reference / "data/capsid.inp", "--intervals", ",".join("34" * 6)]
    yield (
        "`abundance`, capsids, POPAN by time",
        [*capsids, "--phi", "~time", "--p", "~time", "--pent", "~time"],
        None,
    )
    yield "`abundance`, capsids", capsids, None
    file = folder / "rings.inp"
    design = ["--occasions", "40", "--animals", "40000", "--phi", "0.65", "--p", "0", "--recovery", "0.15"]
    yield (
        "40 years of recoveries, 40,000 animals",
        ["gof", file],
        ["-m", "ucarepy", "simulate", *design, "-o", file],
    )
    young, joint = "~I(new*(group=='1'))", [reference / "data/LD1.inp", "--data-type", "joint"]
    yield "`fit`, Burnham's model, 23,727 animals", ["fit", *joint, "--phi", young, "--fidelity", young], None
    yield "`closed`, rabbits", ["closed", reference / "data/edwardsandeberhardt.inp"], None
    command = ["emigration", folder / "captures.csv", "--plots", folder / "plots.geojson"]
    yield "`emigration`, 6,000 animals", command, ["-c", EMIGRATION.format(folder)]


def real_shapes(folder):
    def simulated(file, design):
        return [
            "-m",
            "ucarepy",
            "simulate",
            *design.split(),
            "--sigma",
            "0.7",
            "--logit-noise",
            "0.4,0.5",
            "-o",
            file,
        ]

    file = folder / "long.inp"
    yield "2,000 animals, 200 occasions", ["gof", file], simulated(file, "--occasions 200 --phi 0.98 --p 0.1")
    file = folder / "longest.inp"
    make = simulated(file, "--groups 2 --animals 1000 --occasions 1000 --phi 0.99 --p 0.1")
    for name, phi in [("no ages", "~group"), ("3 age classes", "~group+factor(pmin(tsm,2))")]:
        command = ["fit", file, "--phi", phi, "--p", "~group", "--heterogeneity", "normal"]
        yield f"`fit`, 2,000 animals, 1,000 occasions, {name}", command, make
    file = folder / "causes.inp"
    make = simulated(file, "--groups 4 --animals 5000 --occasions 40 --p 0.4 --trap 0.5 --transients 0.3")
    yield "4 groups of 5,000, 40 occasions, three causes", ["gof", file], make
    model = "--phi ~group*time --p ~group*time --transients --trap additive --heterogeneity normal"
    yield "`fit` of those three causes, by group and time", ["fit", file, *model.split()], make
    for name, *design in [
        ("50 groups of 400, 3 states", 50, 400, 3),
        ("20,000 animals, 9 states", 1, 20_000, 9),
    ]:
        file = folder / f"states{design[2]}.inp"
        yield f"{name}, 12 occasions", ["gof", file], ["-c", STATES.format(file, *design)]
    file = folder / "dated.csv"
    command = ["gof", file, "--id", "ring", "--date", "date", "--period", "year", "--only", "cjs"]
    yield "a dated table of 400,000 animals, `--only cjs`", command, ["-c", CAPTURES.format(file)]


def main(wanted=""):
    rows, baselines = [], []
    measure(["-m", "compileall", "-q", Path(__file__).parents[2] / "ucarepy"])  # As installing it does.
    with tempfile.TemporaryDirectory() as folder:
        for name, command, make in cases(Path(folder)):
            if wanted not in name:
                continue
            command = command() if callable(command) else command
            if make and not command[1].exists():
                measure(make)
            runs, base = [], []
            while len(runs) < 3 or (len(runs) < 15 and sum(seconds for seconds, _ in runs) < 5):
                base.append(measure(BASELINE)[0])
                runs.append(measure(["-m", "ucarepy", *command]))
            seconds, baseline = statistics.median(seconds for seconds, _ in runs), statistics.median(base)
            baselines.append(baseline)
            rows.append(
                [name, f"{seconds:.2f}", f"{seconds / baseline:.1f}", f"{max(mb for _, mb in runs):.0f}"]
            )
    print_table(
        f"The imports take {statistics.median(baselines):.2f} s.", ["Case", "Seconds", "Multiple", "MB"], rows
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
