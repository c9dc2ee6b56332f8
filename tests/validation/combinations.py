"""Random combinations of data, transforms and models, each held against the plain reference in tests/plain/.

    python -m tests.validation.combinations [N] [FIRST_SEED] [FAMILY]

With a family, it takes N of that family's seeds.
With N = 1 it also keeps the study's file, and prints the options.
"""

import json
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from click.testing import CliRunner

import ucarepy
from tests.plain.combinations.checks import UncheckableError, check
from tests.plain.combinations.draws import FAMILIES, FEATURES, draw, family_of
from ucarepy.cli.main import main as command_line

# A few random studies cannot bear their model. More than this, and the check is no longer a check.
MOST_UNCHECKED = 0.05
COMMANDS = {"huggins": "closed", "popan": "abundance"}
FLAGS = {"recode_states": "recode", "gather_occasions": "gather"}


class RefusedError(Exception):
    pass


@dataclass
class Tally:
    checked: int = 0
    rows: int = 0
    largest: float = 0.0
    features: Counter = field(default_factory=Counter)  # Of the combinations that were checked.
    unchecked: list[str] = field(default_factory=list)
    disagreements: list[str] = field(default_factory=list)

    @property
    def too_many_unchecked(self):
        return len(self.unchecked) > MOST_UNCHECKED * (self.checked + len(self.unchecked))


def run(seeds, folder):
    tally = Tally()
    for seed in seeds:
        drawn = draw(seed)
        try:
            outcome = check(drawn, report_of(drawn, folder))
        except (RefusedError, ucarepy.InputError, UncheckableError) as error:
            kind = "uncheckable" if isinstance(error, UncheckableError) else "refused"
            tally.unchecked.append(f"seed {seed} {kind}: {' '.join(str(error).split())}")
            continue
        except Exception as error:  # One crash must not hide what the other seeds find.
            tally.disagreements.append(f"seed {seed} crashed: {error!r}")
            continue
        tally.checked += 1
        tally.rows += outcome.rows
        tally.largest = max(tally.largest, outcome.difference)
        tally.features.update(drawn.features)
        tally.disagreements += [f"seed {seed} {disagreement}" for disagreement in outcome.disagreements]
    return tally


def report_of(drawn, folder):
    path = folder / "study.csv"
    path.write_text(drawn.table)
    command = COMMANDS.get(drawn.family, "fit")
    if "Python" in drawn.features:
        histories = ucarepy.read(path, **drawn.reading)
        for name, *arguments in drawn.steps:
            histories = getattr(histories, name)(*arguments)
        return getattr(ucarepy, command)(histories, **drawn.options).to_dict()

    arguments = [command, str(path), *flags_of(drawn, folder), "--format", "json"]
    result = CliRunner().invoke(command_line, arguments, catch_exceptions=False)
    if result.exit_code:
        raise RefusedError(result.stderr)
    return json.loads(result.stdout)


def flags_of(drawn, folder):
    steps = {FLAGS.get(name, name): arguments[0] if arguments else True for name, *arguments in drawn.steps}
    for name, value in (drawn.reading | steps | drawn.options).items():
        flag = "--" + name.replace("_", "-")
        if value is True:
            yield flag
        elif name == "by":
            yield from (f"--by={column}" for column in value)
        elif name == "gather":
            yield f"{flag}=" + ",".join(f"{run[0]}:{run[-1]}" for run in value)
        elif name == "covariates":
            (folder / "rain.csv").write_text("\n".join(map(str, ["rain", *value["rain"]])))
            yield f"{flag}={folder / 'rain.csv'}"
        elif isinstance(value, dict):
            yield f"{flag}=" + ",".join(f"{key}={each}" for key, each in value.items())
        else:
            yield f"{flag}=" + (",".join(map(str, value)) if isinstance(value, list) else str(value))


def main(count=2000, first_seed=0, family=None):
    candidates = range(first_seed, first_seed + count * len(FAMILIES))
    seeds = [seed for seed in candidates if family in (None, family_of(seed))][:count]
    if not seeds:
        sys.exit(f"Give at least one combination, and a family from {', '.join(sorted(set(FAMILIES)))}.")
    started = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        tally = run(seeds, Path(folder))
    if count == 1:
        drawn, kept = draw(seeds[0]), Path(tempfile.mkdtemp()) / "study.csv"
        kept.write_text(drawn.table)
        print(kept, drawn.family, drawn.reading, drawn.steps, drawn.options, sep="\n")
    print("Checked with:", ", ".join(f"{name} {tally.features[name]}" for name in sorted(FEATURES)))
    print(*tally.unchecked, *tally.disagreements, sep="\n")
    print(
        f"{tally.checked} combinations and {tally.rows} estimates checked, {len(tally.unchecked)} "
        f"combinations not, in {time.process_time() - started:.0f} s of processor time.\n"
        f"{len(tally.disagreements)} disagreements. The largest difference in −2logL is {tally.largest:.1e}."
    )
    return 1 if tally.disagreements or tally.too_many_unchecked else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3]), *sys.argv[3:]))
