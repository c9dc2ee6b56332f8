"""How often the first suggestion reads a field table rightly. Arguments: [N] [FIRST_SEED]."""

import shlex
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from tests.field_tables import OUTCOMES, field_table, follow, outcome, words
from tests.tables import percent, print_table

KINDS = ("all", "visits", "seasons", "header", "no header", "bad rows", "no bad rows")


def trial(seed):
    table = field_table(seed)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "captures.csv")
        path.write_bytes(table.content)
        try:
            return ("all", *table.kinds), outcome(table, follow(path))
        except Exception as error:  # One crash must not cost the rest of the run.
            print(f"Seed {seed} crashed, and counts as refused: {error!r}", flush=True)
            return ("all", *table.kinds), "refused"


def show(seed):
    table = field_table(seed)
    path = Path(tempfile.mkdtemp(), f"captures_{seed}.csv")
    path.write_bytes(table.content)
    print(path, table.description, sep="\n", flush=True)
    reading = follow(path)
    print(*reading.refusals, *(f"Warning: {warning}" for warning in reading.warnings), sep="\n")
    print("Last options:", shlex.join(words(reading.options)))
    for name, histories in (("Truth", table.truth), ("Read", reading.histories)):
        if histories:
            print(f"{name}: {histories.total()} animals, {len(min(histories))} occasions")
    print("Outcome:", outcome(table, reading))


def main(number=1000, first=100_000):
    if number == 1:
        show(first)
        return
    seeds = range(first, first + number)
    with ProcessPoolExecutor() as executor:
        results = dict(zip(seeds, executor.map(trial, seeds), strict=True))
    rows = []
    for kind in KINDS:
        if ends := [end for kinds, end in results.values() if kind in kinds]:
            rows.append([kind, len(ends), *(percent(ends.count(name) / len(ends)) for name in OUTCOMES)])
    print_table("Field tables (%)", ["Kind", "Tables", *map(str.capitalize, OUTCOMES)], rows)
    for name in OUTCOMES[1:]:
        print(f"\n{name.capitalize()}:", *[seed for seed in seeds if results[seed][1] == name] or ["none"])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
